"""Importance sampling of rare losses, from the erasure model alone.

A sample is a short stream in which one shape (a set of slots) at one random place is forced to
hold enough erasures to matter. Its losses are weighted by the exact likelihood ratio against the
whole mixture of shapes and places, so the mean is unbiased whatever the shapes are; good shapes
only lower the variance. docs/loss.md has the argument.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from designer.arrays import Floats, Mask
from designer.channels.models import Iid, RandomChannel
from designer.loss import conditioned, probe
from designer.loss.estimate import Model, Tally

_FIRST_SAMPLES = 512
_MAX_BATCH_CELLS = 2**22
_LEAST_CHANCE = 1e-290
_SAFETY_SHARE = 0.15
_EXPLORING_SHARE = 0.1
_LESSONS = 3000
_MAX_PROBED_SHAPES = 16
_SAMPLES_BEFORE_PROBING = 2000
_POOR_EFFICIENCY = 0.01


class _Shape(NamedTuple):
    cells: Mask
    need: int
    table: Floats
    chance: float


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
        rng: np.random.Generator,
    ) -> None:
        self._model, self._T, self._rng = model, T, rng
        self._hops = np.array([_as_row(channel) for channel in channels])
        self._memory = probe.memory(model, T, channels, rng)
        self._measured = self._memory + T + 1
        self._length = self._memory + self._measured + T
        self._shapes: list[_Shape] = []
        # No condition at all, then every way to break the guarantee: these bound the weights.
        self._learn_shapes([(np.zeros((len(N), 1), bool), 0), *_windows(N, [T + 1])])
        self._safe = len(self._shapes)
        self._learn_shapes(_likely_shapes(T, N))
        self._probed = False
        self._batch = _FIRST_SAMPLES
        self.slots = 0

    def sample(self) -> None:
        width = self._length + self._memory
        samples = max(16, min(self._batch, _MAX_BATCH_CELLS // (width * len(self._hops))))
        erased = np.zeros((len(self._hops), samples, width), bool)
        ends = np.cumsum(self._rng.multinomial(samples, self._mix)).tolist()
        for shape, first, last in zip(self._shapes, [0, *ends], ends, strict=False):
            seed = int(self._rng.integers(2**32))
            conditioned.draw(self._hops, *shape[:3], erased, first, last, self._length, seed)
        lost = probe.run_apart(self._model, self._T, erased)
        counts = np.count_nonzero(lost[:, self._memory : self._memory + self._measured], axis=1)
        hits = np.flatnonzero(counts)
        ratios = np.empty((len(self._shapes), len(hits)))
        for shape, row in zip(self._shapes, ratios, strict=True):
            conditioned.places_met(shape.cells, shape.need, erased, hits, self._length, row)
            row /= shape.chance
        values = counts[hits] / self._measured / (self._mix @ ratios)
        self.tally.add(values, samples)
        self.slots += samples * width
        self._batch = max(_FIRST_SAMPLES, self.tally.samples // 2)
        self._tune(values, ratios)

    def _tune(self, values: Floats, ratios: Floats) -> None:
        poor = self.tally.effective_events < _POOR_EFFICIENCY * self.tally.samples
        if poor and not self._probed and self.tally.samples >= _SAMPLES_BEFORE_PROBING:
            self._probed = True
            found = probe.weak_spots(self._model, self._T, len(self._hops), self._memory, self._rng)
            distinct = {(cells.tobytes(), need): (cells, need) for cells, need in found}
            self._learn_shapes(_spread_over_hops(list(distinct.values())))
        elif len(values) and len(self._values) < _LESSONS:
            self._values = np.concatenate([self._values, values])
            self._ratios = np.hstack([self._ratios, ratios])
            self._mix = self._cautious(_best_mix(self._values, self._ratios))

    def _learn_shapes(self, shapes: Sequence[tuple[Mask, int]]) -> None:
        """Add shapes and start afresh: what poorer shapes drew would only add noise."""
        for cells, need in shapes:
            table = np.zeros((len(cells) + 1, cells.shape[1] + 1, 3, need + 1))
            conditioned.odds(self._hops, cells, need, table)
            if (chance := float(table[0, 0, 2, need])) > _LEAST_CHANCE:
                self._shapes.append(_Shape(cells, need, table, chance))
        count = len(self._shapes)
        self._mix = np.full(count, 1 / count)
        self._values, self._ratios = np.zeros(0), np.zeros((count, 0))
        self.tally = Tally(self._largest_weight())

    def _largest_weight(self) -> float:
        """A loss breaks the guarantee somewhere, which caps its weight."""
        chance = max((shape.chance for shape in self._shapes[1:]), default=_LEAST_CHANCE)
        return chance * self._length * len(self._shapes) / _SAFETY_SHARE

    def _cautious(self, mix: Floats) -> Floats:
        mix = mix * (1 - _SAFETY_SHARE - _EXPLORING_SHARE) + _EXPLORING_SHARE / len(mix)
        mix[: self._safe] += _SAFETY_SHARE / self._safe
        return np.asarray(mix / mix.sum())


def _as_row(channel: RandomChannel) -> list[float]:
    if isinstance(channel, Iid):
        return [0.0, 1.0, channel.loss, channel.loss]
    return [channel.p, channel.r, channel.loss_good, channel.loss_bad]


def _windows(N: Sequence[int], widths: Sequence[int]) -> Iterator[tuple[Mask, int]]:
    """Runs of slots on one hop, with one erasure more than that hop's guarantee."""
    for hop, tolerated in enumerate(N):
        for width in widths:
            if width > tolerated:
                cells = np.zeros((len(N), width), bool)
                cells[hop] = True
                yield cells, tolerated + 1


def _likely_shapes(T: int, N: Sequence[int]) -> list[tuple[Mask, int]]:
    """Shorter windows, since most codewords span less than T + 1, and all hops as one."""
    widths = sorted({round((T + 1) * 0.8**step) for step in range(1, 6)})
    pooled = [(np.ones((len(N), T + 1), bool), sum(N) + 1)] if len(N) > 1 else []
    return [*_windows(N, widths), *pooled]


def _spread_over_hops(shapes: list[tuple[Mask, int]]) -> list[tuple[Mask, int]]:
    """The tightest few shapes for each set of hops. Shapes without slack are single patterns."""
    groups: dict[bytes, list[tuple[Mask, int]]] = {}
    for cells, need in sorted(shapes, key=lambda s: (s[0].sum() == s[1], s[0].sum())):
        groups.setdefault(cells.any(axis=1).tobytes(), []).append((cells, need))
    each = max(2, _MAX_PROBED_SHAPES // max(1, len(groups)))
    return [shape for group in groups.values() for shape in group[:each]]


def _best_mix(values: Floats, ratios: Floats) -> Floats:
    """The mixture under which the weighted losses are likeliest, by expectation-maximisation."""
    mix = np.full(len(ratios), 1 / len(ratios))
    weights, scaled = values / values.sum(), ratios / ratios.max(axis=0)
    for _ in range(20):
        mix *= scaled @ (weights / np.maximum(mix @ scaled, 1e-300))
    return mix
