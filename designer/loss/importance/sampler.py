"""Importance sampling of rare losses, from the erasure model alone.

A sample is a short stream in which one shape (a set of slots) at one random place is forced to
hold enough erasures to matter. Its losses are weighted by the exact likelihood ratio against the
whole mixture of shapes and places, so the mean is unbiased whatever the shapes are; good shapes
only lower the variance. docs/loss.md has the argument.
"""

from collections.abc import Sequence

import numpy as np

from designer.channels.models import Iid, RandomChannel
from designer.loss import probe
from designer.loss.estimate import Model, Tally
from designer.loss.importance import conditioned
from designer.loss.importance.regions import Group, Shape, likely_groups, safe_groups, tightest
from designer.support.arrays import Floats, Mask

_LEAST_BATCH = 600
_MAX_BATCH_CELLS = 2**21
_LEAST_CHANCE = 1e-290
_SAFE_SHARE = 0.1
_EXPLORING_SHARE = 0.1
_LESSONS = 4000
_SAMPLES_BEFORE_PROBING = 2000
_POOR_EFFICIENCY = 0.02
_FAIR_HITS = 0.1


class RareLosses:
    """Each call of `sample` adds a batch to `tally` and tunes the mixture for the next."""

    tally: Tally
    _mix: Floats
    _values: Floats
    _ratios: Floats

    def __init__(
        self,
        model: Model,
        T: int,
        N: Sequence[int],
        channels: Sequence[RandomChannel],
        memory: int,
        rng: np.random.Generator,
    ) -> None:
        self._model, self._T, self._rng = model, T, rng
        self._hops = np.array([_as_row(channel) for channel in channels])
        self._memory = memory
        self._measured = self._memory + T + 1
        self._length = self._memory + self._measured + T
        self._groups: list[Group] = []
        self._shapes: list[Shape] = []
        self._chances = np.zeros(0)
        self._probed = False
        self.slots = 0
        self._add([*safe_groups(T, N), *likely_groups(T, N)])

    def sample(self) -> None:
        while not self.tally.samples and not self._taught():
            self._probe()
        samples, values, ratios = self._batch(max(_LEAST_BATCH, self.tally.samples // 3))
        self.tally.add(values, samples)
        poor = self.tally.effective_events < _POOR_EFFICIENCY * self.tally.samples
        if poor and not self._probed and self.tally.samples >= _SAMPLES_BEFORE_PROBING:
            self._probe()
        else:
            self._learn(values, ratios)

    def _taught(self) -> bool:
        """Draw a batch that only teaches. False if the shapes barely reach some hop's losses.

        Those could then go unseen while another hop's make the interval look tight.
        """
        samples, values, ratios = self._batch(_LEAST_BATCH)
        self._learn(values, ratios)
        breaches = slice(1, len(self._hops) + 1)
        seen = np.count_nonzero(ratios[breaches], axis=1)[self._chances[breaches] >= _LEAST_CHANCE]
        return self._probed or bool((seen >= _FAIR_HITS * samples / breaches.stop).all())

    def _probe(self) -> None:
        self._probed = True
        gap = min(self._memory, 4 * (self._T + 1))  # with no traffic, nothing lingers for long
        found = probe.weak_spots(self._model, self._T, len(self._hops), gap, self._rng)
        self._add(tightest(found))

    def _batch(self, wanted: int) -> tuple[int, Floats, Floats]:
        """How many samples were drawn; and of those with a loss, the estimates and the ratios."""
        width = self._length + self._memory
        samples = max(4, min(wanted, _MAX_BATCH_CELLS // (width * len(self._hops))))
        erased = self._draw(samples, width)
        lost = probe.run_apart(self._model, self._T, erased)
        measured = lost[:, self._memory : self._memory + self._measured]
        hits = np.flatnonzero(measured.any(axis=1))
        ratios = np.vstack([group.met(erased, hits, self._length) for group in self._groups])
        ratios /= np.maximum(self._chances, _LEAST_CHANCE)[:, None]
        ratios[self._chances < _LEAST_CHANCE] = 0
        self.slots += samples * width
        return samples, measured[hits].mean(axis=1) / (self._mix @ ratios), ratios

    def _draw(self, samples: int, width: int) -> Mask:
        erased = np.zeros((len(self._hops), samples, width), bool)
        first = 0
        counts = self._rng.multinomial(samples, self._mix).tolist()
        for shape, count in zip(self._shapes, counts, strict=True):
            if count:
                table, seed, last = self._odds(shape), int(self._rng.integers(2**32)), first + count
                conditioned.draw(self._hops, *shape, table, erased, first, last, self._length, seed)
                first = last
        return erased

    def _odds(self, shape: Shape) -> Floats:
        hops, width = shape.cells.shape
        table = np.zeros((hops + 1, width + 1, 3, shape.need + 1))
        conditioned.odds(self._hops, *shape, table)
        return table

    def _add(self, groups: Sequence[Group]) -> None:
        """Add shapes and start afresh: what poorer shapes drew would only add noise."""
        shapes = [shape for group in groups for shape in group.shapes()]
        chances = [self._odds(shape)[0, 0, 2, shape.need] for shape in shapes]
        self._groups += groups
        self._shapes += shapes
        self._chances = np.concatenate([self._chances, chances])
        fresh = np.arange(len(self._shapes)) >= len(self._shapes) - len(shapes)
        self._mix = self._cautious(
            fresh / len(shapes) + 1 / len(self._shapes) if shapes else self._mix
        )
        self._values, self._ratios = np.zeros(0), np.zeros((len(self._shapes), 0))
        # A loss breaks the guarantee somewhere, and the safe shapes cap the weight of that.
        safe = len(self._hops) + 1
        breach = max(float(self._chances[1:safe].max()), _LEAST_CHANCE)
        self.tally = Tally(min(1.0, breach * self._length) * safe / _SAFE_SHARE)

    def _learn(self, values: Floats, ratios: Floats) -> None:
        if len(values) and len(self._values) < _LESSONS:
            self._values = np.concatenate([self._values, values])
            self._ratios = np.hstack([self._ratios, ratios])
            self._mix = self._cautious(_best_mix(self._values, self._ratios))

    def _cautious(self, mix: Floats) -> Floats:
        """Keep a share for the safe shapes and one for all, and none for the impossible."""
        safe = len(self._hops) + 1
        mix = mix / mix.sum() * (1 - _SAFE_SHARE - _EXPLORING_SHARE) + _EXPLORING_SHARE / len(mix)
        mix[:safe] += _SAFE_SHARE / safe
        mix[self._chances < _LEAST_CHANCE] = 0
        return np.asarray(mix / mix.sum())


def _as_row(channel: RandomChannel) -> list[float]:
    if isinstance(channel, Iid):
        return [0.0, 1.0, channel.loss, channel.loss]
    return [channel.p, channel.r, channel.loss_good, channel.loss_bad]


def _best_mix(values: Floats, ratios: Floats) -> Floats:
    """The mixture under which the weighted losses are likeliest, by expectation-maximisation."""
    mix = np.full(len(ratios), 1 / len(ratios))
    weights, scaled = values / values.sum(), ratios / ratios.max(axis=0)
    for _ in range(15):
        mix *= scaled @ (weights / np.maximum(mix @ scaled, 1e-300))
    return mix
