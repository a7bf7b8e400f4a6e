"""Proposals for codes with a guarantee: regions of slots made to hold too many erasures."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from designer.loss.importance import conditioned
from designer.loss.importance.chains import Chains
from designer.support.arrays import Floats, Ints, Mask

# The tuning values here are judgements, not measured optima.
_MAX_WIDTHS = 32
"""Widths of a run of erasures that are proposed. More fit the code better, and each slows the
weighing."""
_MAX_PROBED = 16
"""The same for the regions that probing the code finds."""
_LEAST_CHANCE = 1e-290
"""Rarer regions are left out, as dividing by their chance could overflow a float."""


class Region(NamedTuple):
    """A set of `cells` [hop, slot], of which `need` or more are to be erased."""

    cells: Mask
    need: int

    def regions(self) -> list["Region"]:
        """Itself, as a group of one."""
        return [self]

    def met(self, erased: Mask, rows: Ints) -> Floats:
        """[0, i]: the share of places at which sample rows[i] meets the need."""
        out = np.ones((1, len(rows)))
        if self.need:
            conditioned.places_met(self.cells, self.need, erased, rows, out[0])
        return out


class Runs(NamedTuple):
    """Regions of consecutive slots on the same `hops`, one for each of the rising `widths`."""

    hops: Mask
    need: int
    widths: Ints

    def regions(self) -> list[Region]:
        """One for each width."""
        return [Region(np.repeat(self.hops[:, None], w, axis=1), self.need) for w in self.widths]

    def met(self, erased: Mask, rows: Ints) -> Floats:
        """[w, i]: the share of places at which widths[w] slots of sample rows[i] meet the need."""
        out = np.zeros((len(self.widths), len(rows)))
        conditioned.runs_met(self.hops, self.need, self.widths, erased, rows, out)
        return out


Group = Region | Runs


class Regions:
    """`Proposals` that each follow the true hops, given that one region is met at a random place.

    Attributes:
        chances: For each region, the chance that it is met at a given place.
    """

    def __init__(self, chains: Chains, groups: Sequence[Group]) -> None:
        self._chains, self._groups = chains, groups
        self._table = _table([region for group in groups for region in group.regions()])
        self.chances = np.empty(len(self._table.need))
        conditioned.chances(chains, self._table, self.chances)
        self.possible = self.chances >= _LEAST_CHANCE

    def draw(self, erased: Mask, chosen: Ints, rows: Ints, rng: np.random.Generator) -> None:
        """Fill sample rows[i] with region chosen[i] met."""
        conditioned.draw(self._chains, self._table, chosen, erased, rows, int(rng.integers(2**32)))

    def ratios(self, erased: Mask, rows: Ints) -> Floats:
        """The share of places at which each region is met, over its chance."""
        met = np.vstack([group.met(erased, rows) for group in self._groups])
        return np.asarray(met / np.where(self.possible, self.chances, np.inf)[:, None])


def _table(regions: Sequence[Region]) -> conditioned.RegionTable:
    widths = np.array([region.cells.shape[1] for region in regions])
    cells = np.zeros((len(regions), len(regions[0].cells), widths.max()), bool)
    for padded, region, width in zip(cells, regions, widths, strict=True):
        padded[:, :width] = region.cells
    return conditioned.RegionTable(cells, widths, np.array([region.need for region in regions]))


def safe_groups(T: int, N: Sequence[int]) -> list[Group]:
    """No condition at all, then for each hop a broken guarantee. No loss escapes these."""
    alone = np.eye(len(N), dtype=bool)
    breaches = [Runs(alone[hop], count + 1, np.array([T + 1])) for hop, count in enumerate(N)]
    return [Region(np.zeros((len(N), 1), bool), 0), *breaches]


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
    """A few of the probed regions for each set of hops. One without slack is a single pattern."""
    distinct = {(cells.tobytes(), need): Region(cells, need) for cells, need in found}.values()
    by_hops: dict[bytes, list[Region]] = {}
    for region in sorted(distinct, key=lambda r: (r.cells.sum() == r.need, r.cells.sum())):
        by_hops.setdefault(region.cells.any(axis=1).tobytes(), []).append(region)
    each = max(2, _MAX_PROBED // max(1, len(by_hops)))
    return [region for regions in by_hops.values() for region in regions[:each]]
