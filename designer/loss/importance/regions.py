"""The sets of slots that importance sampling forces erasures into."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from designer.loss.importance import conditioned
from designer.support.arrays import Floats, Ints, Mask

_MAX_WIDTHS = 32
_MAX_PROBED = 16


class Shape(NamedTuple):
    cells: Mask
    """[hop, slot]"""
    need: int

    def shapes(self) -> list["Shape"]:
        return [self]

    def met(self, erased: Mask, samples: Ints, length: int) -> Floats:
        """For each of these samples, the share of places at which the need is met."""
        out = np.ones((1, len(samples)))
        if self.need:
            conditioned.places_met(self.cells, self.need, erased, samples, length, out[0])
        return out


class Runs(NamedTuple):
    """Shapes of consecutive slots, one for each width, in rising order."""

    hops: Mask
    need: int
    widths: Ints

    def shapes(self) -> list[Shape]:
        return [Shape(np.repeat(self.hops[:, None], w, axis=1), self.need) for w in self.widths]

    def met(self, erased: Mask, samples: Ints, length: int) -> Floats:
        out = np.zeros((len(self.widths), len(samples)))
        conditioned.runs_met(self.hops, self.need, self.widths, erased, samples, length, out)
        return out


Group = Shape | Runs


def safe_groups(T: int, N: Sequence[int]) -> list[Group]:
    """No condition at all, then every way to break the guarantee. No loss escapes these."""
    alone = np.eye(len(N), dtype=bool)
    breaches = [Runs(alone[hop], count + 1, np.array([T + 1])) for hop, count in enumerate(N)]
    return [Shape(np.zeros((len(N), 1), bool), 0), *breaches]


def likely_groups(T: int, N: Sequence[int]) -> list[Group]:
    """A codeword of any length with one erasure too many, on one hop or on all as one."""
    needs = [(hop, count + 1) for hop, count in zip(np.eye(len(N), dtype=bool), N, strict=True)]
    if len(N) > 1:
        needs.append((np.ones(len(N), bool), sum(N) + 1))
    return [
        Runs(hops, need, np.unique(np.linspace(need, T + 1, _MAX_WIDTHS).round().astype(np.int64)))
        for hops, need in needs
    ]


def tightest(found: Iterable[tuple[Mask, int]]) -> list[Group]:
    """A few of the probed shapes for each set of hops. One without slack is a single pattern."""
    distinct = {(cells.tobytes(), need): Shape(cells, need) for cells, need in found}.values()
    by_hops: dict[bytes, list[Shape]] = {}
    for shape in sorted(distinct, key=lambda s: (s.cells.sum() == s.need, s.cells.sum())):
        by_hops.setdefault(shape.cells.any(axis=1).tobytes(), []).append(shape)
    each = max(2, _MAX_PROBED // max(1, len(by_hops)))
    return [shape for shapes in by_hops.values() for shape in shapes[:each]]
