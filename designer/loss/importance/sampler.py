"""Importance sampling of rare losses, from the erasure model alone.

A sample is a short stream with more erasures at one random place than the hops would give. Its
losses are weighted by the exact likelihood ratio against the whole mixture of proposals and places,
so the mean is unbiased whatever the proposals are; good ones only lower the variance.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from designer.channels.models import RandomChannel
from designer.loss.estimate import Tally
from designer.loss.importance import regions, tilts
from designer.loss.importance.chains import chains_of
from designer.loss.importance.mixture import SAFE_SHARE, Mixture
from designer.loss.importance.proposals import Proposals
from designer.loss.importance.weak_spots import probing_cost, weak_spots
from designer.loss.model import ErasureModel, Losses
from designer.loss.samples import Samples, most_steps, sample_length, step_schedules
from designer.loss.stopping import Effort, spent
from designer.support.arrays import Floats, Mask
from designer.support.work import count_work

_BATCH_SIZES = (48, 600)
"""The samples in a first batch: as many as the effort affords, within these limits."""
# The tuning values here are judgements, not measured optima.
_BATCHES_IN_USUAL_SLOTS = 16
"""The effort's `usual_slots` should hold so many batches. Smaller ones tune sooner and cost more
calls."""
_MAX_BATCH_CELLS = 2**21
"""Packets in a batch, over all hops. It bounds the memory."""
_MOST_TRIAL_BATCHES = 3
"""Batches spent on finding proposals that lose often enough."""
_BATCHES_BEFORE_REVIEW = 3
"""Batches before the proposals are judged. Fewer react sooner, on less evidence."""
_POOR_EFFICIENCY = 0.02
"""Effective events for each sample, below which the proposals count as poor."""
_FAIR_HITS = 0.1
"""The share of a proposal's samples that should lose a message."""
_NARROWEST_WINDOW = 32
"""T + 1 is divided by this. Narrower windows catch shorter bursts, and add proposals."""


class _Batch(NamedTuple):
    """Some samples, of which only those with a loss are listed.

    Attributes:
        samples: How many were drawn.
        lost: For each that is listed, the share of its measured messages that were lost.
        values: That share times the sample's weight.
        ratios: [proposal, listed sample]: the likelihood ratios.
    """

    samples: int
    lost: Floats
    values: Floats
    ratios: Floats


class ImportanceSampler:
    """Each call of `sample` adds a batch to `tally` and tunes the mixture for the next.

    Args:
        model: The code.
        N: Its guarantee, or zeros.
        channels: The hops.
        memory: The slots after which the code has forgotten an outage.
        rng: Draws everything.
        effort: Sets the size of the batches, and what may be spent on probing.
        may_give_way: Whether plain simulation could take over.

    Attributes:
        tally: The samples of the present set of proposals.
        slots: The work so far.
        plain_is_better: Whether the samples so far show that plain simulation would be quicker.
    """

    def __init__(
        self,
        model: ErasureModel,
        N: Sequence[int],
        channels: Sequence[RandomChannel],
        memory: int,
        rng: np.random.Generator,
        effort: Effort,
        may_give_way: bool,
    ) -> None:
        self._may_give_way = may_give_way
        self._model, self._channels, self._rng, self._effort = model, channels, rng, effort
        self._memory = memory
        self._length = sample_length(model, memory)
        self._measured = self._length - memory - model.T
        self._schedules = step_schedules(model, channels)
        self._steps = most_steps(self._schedules, self._length)
        affordable = effort.usual_slots // _BATCHES_IN_USUAL_SLOTS // self._length
        self._least_batch = int(np.clip(affordable, *_BATCH_SIZES))
        self._breach_chances: Floats | None = None
        self._reserves: Iterator[Proposals]
        if any(N) and model.one_packet_a_slot:
            self._start_from_guarantee(N)
        else:
            self._mixture, self._unseen = Mixture(tilts.untilted(channels)), 1 / SAFE_SHARE
            self._reserves = self._tilts()
        self.slots = 0
        self.plain_is_better = False
        self._widen()

    def sample(self) -> None:
        """Draw a batch. The first call tries out the proposals beforehand."""
        if not self.tally.samples:
            self._try_out()
            if self.tally.samples or self.plain_is_better:
                return
        batch = self._draw(max(self._least_batch, self.tally.samples // 3))
        self._count(batch)
        self._mixture.tune(batch.lost, batch.values, batch.ratios)
        if self.tally.samples >= _BATCHES_BEFORE_REVIEW * self._least_batch:
            self._review()

    def compare(self, other: Losses) -> tuple[Floats, Floats, int]:
        """Some fresh samples by the model and by an `other`, and the slots that they took."""
        erased, places = self._erasures(self._least_batch // 4)
        lost = np.array(
            [
                places.lost(erased, losses)[:, self._memory :].mean(axis=1)
                for losses in (None, other)
            ]
        )
        rows = np.flatnonzero(lost.any(axis=0))
        lost[:, rows] *= self._mixture.weights(self._mixture.ratios(erased, rows))
        return lost[0], lost[1], erased.shape[1] * self._length

    def _start_from_guarantee(self, N: Sequence[int]) -> None:
        chains, T = chains_of(self._channels), self._model.delay
        safe = regions.Regions(chains, regions.safe_groups(T, N))
        self._mixture, self._breach_chances = Mixture(safe), safe.chances[1:] * safe.possible[1:]
        # A loss breaks the guarantee somewhere, and the safe regions cap the weight of that.
        breach = max(float(self._breach_chances.max()), 1e-290)
        self._unseen = min(1.0, breach * self._length) * len(safe.chances) / SAFE_SHARE
        self._reserves = self._regions(N)

    def _regions(self, N: Sequence[int]) -> Iterator[Proposals]:
        """Runs of slots; then the model's own weak spots, or tilts if those cost too much."""
        model, chains = self._model, chains_of(self._channels)
        yield regions.Regions(chains, regions.likely_groups(model.delay, N))
        gap = min(self._memory, 4 * (model.T + 1))  # with no traffic, nothing lingers for long
        if probing_cost(model, gap) > self._effort.most_slots // 2:
            yield from self._tilts()
        elif found := regions.tightest(weak_spots(model, gap, self._rng)):
            yield regions.Regions(chains, found)

    def _tilts(self) -> Iterator[Proposals]:
        window = most_steps(self._schedules, self._model.delay + 1)
        widest = min(self._steps, max(4 * window, self._memory // 2))
        widths = tilts.window_widths(window // _NARROWEST_WINDOW, widest)
        for surprises in tilts.SURPRISES:
            yield tilts.Tilts(self._channels, widths, surprises)

    def _widen(self) -> bool:
        """Add proposals and start afresh, as poorer ones only add noise. False if none is left."""
        family = next(self._reserves, None)
        if family is not None:
            self._mixture.add(family)
            self._start_afresh()
        return family is not None

    def _start_afresh(self) -> None:
        self.tally = Tally(self._unseen, weighted=True)
        self._plain_squares = 0.0

    def _try_out(self) -> None:
        """Draw batches that only tune, until one is good enough to go on from."""
        trials = 0
        while trials < _MOST_TRIAL_BATCHES and spent(self.slots) < self._effort.most_slots // 2:
            batch = self._draw(self._least_batch)
            self._mixture.tune(batch.lost, batch.values, batch.ratios)
            self._count(batch)
            trials += 1
            if not self._reaches_the_losses(batch):
                self.plain_is_better = self._plain_is_cheap()
                if not self.plain_is_better and self._widen():
                    trials = 0
                    continue
            fit = self._breach_chances is not None or not self._is_poor()
            # A batch that is kept for its result is slightly biased, which only a screening bears.
            if not (fit and self._effort.side_only):
                self._start_afresh()
            if fit or self.plain_is_better:
                return

    def _reaches_the_losses(self, batch: _Batch) -> bool:
        """With a guarantee, on every hop: one hop's losses could hide behind another's."""
        if self._breach_chances is None:
            return len(batch.values) >= _FAIR_HITS * batch.samples / 4
        hops = self._model.hops
        hits = np.count_nonzero(batch.ratios[1 : hops + 1], axis=1)[self._breach_chances > 0]
        return bool((hits >= _FAIR_HITS * batch.samples / (hops + 1)).all())

    def _review(self) -> None:
        """Give way to plain simulation if that is quicker, or else widen a poor mixture."""
        own_rate = self.tally.information / (self.tally.samples * self._length)
        self.plain_is_better = self._plain_rate() > own_rate
        if self._is_poor() and self._breach_chances is not None and not self.plain_is_better:
            self.plain_is_better = self._plain_is_cheap()
            if not self.plain_is_better and spent(self.slots) < self._effort.most_slots // 2:
                self._widen()

    def _is_poor(self) -> bool:
        return self.tally.effective_events < max(3, _POOR_EFFICIENCY * self.tally.samples)

    def _plain_rate(self) -> float:
        """The `information` that each slot of a plain simulation would bring, by these samples."""
        if not (self._may_give_way and self._plain_squares):
            return 0.0
        mean = self.tally.mean
        return mean * (mean * self.tally.samples / self._plain_squares) / self._measured

    def _plain_is_cheap(self) -> bool:
        return self._plain_rate() * self._effort.usual_slots >= self._effort.information

    def _count(self, batch: _Batch) -> None:
        self.tally.add(batch.values, batch.samples)
        self._plain_squares += float(batch.values @ batch.lost)

    def _draw(self, wanted: int) -> _Batch:
        erased, places = self._erasures(wanted)
        samples = erased.shape[1]
        counts = np.count_nonzero(places.lost(erased)[:, self._memory :], axis=1)
        rows = np.flatnonzero(counts)
        ratios, lost = self._mixture.ratios(erased, rows), counts[rows] / self._measured
        self.slots += samples * self._length
        return _Batch(samples, lost, lost * self._mixture.weights(ratios), ratios)

    def _erasures(self, wanted: int) -> tuple[Mask, Samples]:
        """Up to `wanted` samples from the mixture, as [hop, sample, step], and their places."""
        model, rng = self._model, self._rng
        samples = max(4, min(wanted, _MAX_BATCH_CELLS // (self._steps * model.hops)))
        count_work(2000 + 0.015 * model.hops * samples * self._steps)
        erased = np.zeros((model.hops, samples, self._steps), bool)
        self._mixture.draw(erased, rng)
        return erased, Samples(model, self._channels, samples, self._length, self._memory, rng)
