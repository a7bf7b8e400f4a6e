"""Kernels for erasures that are drawn on the condition that a region of slots is hit hard.

A region is a mask `cells` [hop, slot] and a number `need`: it is *met* where so many of its cells
are erased. Cells are taken hop by hop, and slot by slot within a hop.
"""

from typing import NamedTuple

import numpy as np

from designer.loss.importance.chains import BACKWARD, BAD, FORWARD, GOOD, Chains, run_freely
from designer.support.arrays import Floats, Ints, Mask
from designer.support.jit import compiled, subroutine


class RegionTable(NamedTuple):
    """Many regions in arrays.

    Attributes:
        cells: [region, hop, slot], padded to the widest.
        width: The slots that each spans.
        need: The erasures that each needs.
    """

    cells: Mask
    width: Ints
    need: Ints


@compiled
def chances(chains: Chains, table: RegionTable, out: Floats) -> None:
    """Set out[region] to the chance that the region is met at a given place."""
    for region in range(len(out)):
        _, from_hop = _tails(chains, table, region)
        out[region] = from_hop[0, table.need[region]]


@subroutine
def _tails(chains: Chains, table: RegionTable, region: int) -> tuple[Floats, Floats]:
    """The chance that c or more of the region's remaining cells are erased, in two tables.

    from_cell[hop, slot, state, c] is from that cell on, with its hop in that state there.
    from_hop[hop, c] is from that hop's first cell on, in an unknown state.
    """
    cells, width, need = table.cells[region], table.width[region], table.need[region]
    hops = len(cells)
    from_cell, from_hop = np.empty((hops, width + 1, 2, need + 1)), np.zeros((hops + 1, need + 1))
    # 1. Past the last hop, only a need of 0 is met.
    from_hop[hops, 0] = 1
    for hop in range(hops - 1, -1, -1):
        # 2. Past a hop's last cell, the later hops must do the rest.
        for c in range(need + 1):
            from_cell[hop, width, GOOD, c] = from_cell[hop, width, BAD, c] = from_hop[hop + 1, c]
        # 3. tail(slot, c) = erase * next(c - 1) + (1 - erase) * next(c)
        for slot in range(width - 1, -1, -1):
            for state in range(2):
                erase = chains.erase[hop, state] if cells[hop, slot] else 0.0
                leave = chains.leave[hop, state]
                if_erased = 1.0
                for c in range(need + 1):
                    if_spared = _next_tail(from_cell, leave, hop, slot, state, c)
                    from_cell[hop, slot, state, c] = erase * if_erased + (1 - erase) * if_spared
                    if_erased = if_spared
        # 4. The hop starts in its steady state.
        for c in range(need + 1):
            for state in range(2):
                from_hop[hop, c] += chains.steady[hop, state] * from_cell[hop, 0, state, c]
    return from_cell, from_hop


@subroutine
def _next_tail(from_cell: Floats, leave: float, hop: int, slot: int, state: int, c: int) -> float:
    """The tail after `slot`, given the `state` in `slot` and the `leave` chance."""
    stay, change = from_cell[hop, slot + 1, state, c], from_cell[hop, slot + 1, 1 - state, c]
    return float((1 - leave) * stay + leave * change)


@compiled
def draw(
    chains: Chains, table: RegionTable, chosen: Ints, erased: Mask, rows: Ints, seed: int
) -> None:
    """Fill sample rows[i] of erased[hop, sample, slot], with region chosen[i] met somewhere."""
    np.random.seed(seed)
    first = 0
    for end in range(1, len(rows) + 1):
        if end == len(rows) or chosen[end] != chosen[first]:
            _draw_region(chains, table, chosen[first], erased, rows[first:end])
            first = end


@subroutine
def _draw_region(chains: Chains, table: RegionTable, region: int, erased: Mask, rows: Ints) -> None:
    cells, width, need = table.cells[region], table.width[region], table.need[region]
    from_cell, from_hop = _tails(chains, table, region)
    for sample in rows:
        place = int(np.random.random() * (erased.shape[2] - width + 1))
        missing = need
        for hop in range(len(cells)):
            row = erased[hop, sample]
            # 1. The state at the region's start, given that the need will be met.
            if_bad = chains.steady[hop, BAD] * from_cell[hop, 0, BAD, missing]
            state = int(np.random.random() * from_hop[hop, missing] < if_bad)
            # 2. The slots before the region are undisturbed.
            run_freely(chains, hop, state, row, place, BACKWARD)
            # 3. Within it, each outcome's chance is scaled by the tail that it leaves.
            slot = 0
            while missing > 0 and slot < width:
                erase, leave = chains.erase[hop, state], chains.leave[hop, state]
                if cells[hop, slot]:
                    erase *= _next_tail(from_cell, leave, hop, slot, state, missing - 1)
                    erase /= from_cell[hop, slot, state, missing]
                if np.random.random() < erase:
                    row[place + slot] = True
                    missing -= cells[hop, slot]
                if_changed = leave * from_cell[hop, slot + 1, 1 - state, missing]
                if if_changed > 0:
                    either = _next_tail(from_cell, leave, hop, slot, state, missing)
                    state ^= int(np.random.random() * either < if_changed)
                slot += 1
            # 4. Once the need is met or the region is over, the hop is undisturbed again.
            run_freely(chains, hop, state, row, place + slot, FORWARD)


@compiled
def runs_met(hops: Mask, need: int, widths: Ints, erased: Mask, rows: Ints, out: Floats) -> None:
    """Add to out[i, j] the share of places where widths[i] slots of sample rows[j] meet the need.

    Erasures count on the `hops` that are set, and `widths` rise. Only the few tight groups of
    erasures matter, so all widths together cost little.
    """
    length = erased.shape[2]
    erasures = np.empty(length * len(hops), np.int64)
    counted_to = np.empty(len(widths), np.int64)
    for column in range(len(rows)):
        # 1. List the slots of the erasures, in order.
        sample, found = rows[column], 0
        for slot in range(length):
            for hop in range(len(hops)):
                if erased[hop, sample, slot] and hops[hop]:
                    erasures[found] = slot
                    found += 1
        for index in range(len(widths)):
            counted_to[index] = 0
        # 2. Each `need` of them in a row are covered from a stretch of places. Count those once.
        for group in range(found - need + 1):
            first, last = erasures[group], erasures[group + need - 1]
            index = len(widths) - 1
            while index >= 0 and widths[index] > last - first:
                places = length - widths[index] + 1
                start = max(last - widths[index] + 1, counted_to[index])
                counted_to[index] = min(first + 1, places)
                out[index, column] += max(0, counted_to[index] - start) / places
                index -= 1


@compiled
def places_met(cells: Mask, need: int, erased: Mask, rows: Ints, out: Floats) -> None:
    """Set out[j] to the share of places at which sample rows[j] meets the region's need."""
    hops, width = cells.shape
    length = erased.shape[2]
    places = length - width + 1
    # hits[s]: the erased cells when the region ends in slot s. Unsigned indices spare a check.
    hits = np.empty(length + width, np.int16)
    for column in range(len(rows)):
        for end in range(length + width):
            hits[end] = 0
        # 1. Each erasure counts for every place at which it is a cell.
        for hop in range(hops):
            for slot in range(length):
                if erased[hop, rows[column], slot]:
                    for back in range(width):
                        hits[np.uint64(slot + back)] += cells[hop, np.uint64(width - 1 - back)]
        # 2. Count the places that have enough.
        met = 0
        for place in range(places):
            met += hits[np.uint64(place + width - 1)] >= need
        out[column] = met / places
