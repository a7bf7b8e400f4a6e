"""Erasure patterns drawn on the condition that some set of slots is hit hard.

A hop is a row (p, r, loss in the good state, loss in the bad state). A shape is a mask
[hop, slot] of the cells that count; it needs so many of them erased.
"""

import math

import numpy as np

from designer.support.arrays import Floats, Ints, Mask
from designer.support.jit import compiled, subroutine


@compiled
def odds(hops: Floats, shape: Mask, need: int, table: Floats) -> None:
    """Fill table[hop, slot, state, c]: the chance of c or more erasures from that cell on.

    State 2 stands for a state not yet known.
    """
    count, width = shape.shape
    table[count, 0, 2, 0] = 1
    for hop in range(count - 1, -1, -1):
        p, r = hops[hop, 0], hops[hop, 1]
        for c in range(need + 1):
            for state in range(2):
                table[hop, width, state, c] = table[hop + 1, 0, 2, c]
        for slot in range(width - 1, -1, -1):
            for state in range(2):
                erase = hops[hop, 2 + state] if shape[hop, slot] else 0.0
                for c in range(need + 1):
                    hit = _onward(hops, table, hop, slot, state, max(c - 1, 0))
                    missed = _onward(hops, table, hop, slot, state, c)
                    table[hop, slot, state, c] = erase * hit + (1 - erase) * missed
        for c in range(need + 1):
            table[hop, 0, 2, c] = (r * table[hop, 0, 0, c] + p * table[hop, 0, 1, c]) / (p + r)


@subroutine
def _onward(hops: Floats, table: Floats, hop: int, slot: int, state: int, need: int) -> float:
    leave, after = hops[hop, state], slot + 1
    stay, go = table[hop, after, state, need], table[hop, after, 1 - state, need]
    return float((1 - leave) * stay + leave * go)


@compiled
def draw(
    hops: Floats,
    shape: Mask,
    need: int,
    table: Floats,
    erased: Mask,
    first: int,
    last: int,
    length: int,
    seed: int,
) -> None:
    """Fill erased[hop, first:last, :length], with the shape's need met at a random place."""
    np.random.seed(seed)
    count, width = shape.shape
    for sample in range(first, last):
        place = int(np.random.random() * (length - width + 1))
        left = need
        for hop in range(count):
            bad = hops[hop, 0] / (hops[hop, 0] + hops[hop, 1])
            state = int(np.random.random() * table[hop, 0, 2, left] < bad * table[hop, 0, 1, left])
            _freely(hops, hop, erased, sample, place, -1, state, 1)
            slot = 0
            while left > 0 and slot < width:
                erase = hops[hop, 2 + state]
                if shape[hop, slot]:
                    erase *= _onward(hops, table, hop, slot, state, left - 1)
                    erase /= table[hop, slot, state, left]
                if np.random.random() < erase:
                    erased[hop, sample, place + slot] = True
                    left -= shape[hop, slot]
                leave = hops[hop, state] * table[hop, slot + 1, 1 - state, left]
                if leave > 0:
                    total = _onward(hops, table, hop, slot, state, left)
                    state ^= int(np.random.random() * total < leave)
                slot += 1
            if place + slot < length:
                _freely(hops, hop, erased, sample, place + slot, length, state, 0)


@subroutine
def _wait(chance: float, most: int) -> int:
    """How many slots pass before the first success."""
    if chance <= 0 or chance >= 1:
        return most if chance <= 0 else 0
    return int(min(math.log(1 - np.random.random()) / math.log1p(-chance), most))


@subroutine
def _freely(
    hops: Floats, hop: int, erased: Mask, sample: int, start: int, stop: int, state: int, skip: int
) -> None:
    """Let the chain run from `start`, in `state`, either way; the first `skip` slots stay."""
    direction, total = (1 if stop > start else -1), abs(stop - start)
    done = 0
    while done < total:
        end = min(total, done + 1 + _wait(hops[hop, state], total))
        slot = max(done, skip) + _wait(hops[hop, 2 + state], total)
        while slot < end:
            erased[hop, sample, start + direction * slot] = True
            slot += 1 + _wait(hops[hop, 2 + state], total)
        done, state = end, 1 - state


@compiled
def runs_met(
    hops: Mask, need: int, widths: Ints, erased: Mask, samples: Ints, length: int, out: Floats
) -> None:
    """out[i, j]: the share of places at which widths[i] slots of sample j meet the need.

    Only the few tight groups of erasures matter, so all widths together cost little.
    """
    slots = np.empty(length * len(hops), np.int64)
    counted_to = np.empty(len(widths), np.int64)
    for column in range(len(samples)):
        found = 0
        for slot in range(length):
            for hop in range(len(hops)):
                if hops[hop] and erased[hop, samples[column], slot]:
                    slots[found] = slot
                    found += 1
        for row in range(len(widths)):
            counted_to[row] = 0
        for i in range(found - need + 1):
            first, last = slots[i], slots[i + need - 1]
            row = len(widths) - 1
            while row >= 0 and widths[row] > last - first:
                start = max(last - widths[row] + 1, counted_to[row])
                counted_to[row] = min(first, length - widths[row]) + 1
                out[row, column] += max(0, counted_to[row] - start) / (length - widths[row] + 1)
                row -= 1


@compiled
def places_met(
    shape: Mask, need: int, erased: Mask, samples: Ints, length: int, out: Floats
) -> None:
    """For each of these samples, the share of places at which the shape's need is met."""
    count, width = shape.shape
    places = length - width + 1
    hits = np.empty(length + width, np.int16)
    for row in range(len(samples)):
        for place in range(length + width):
            hits[place] = 0
        for hop in range(count):
            for slot in range(length):
                if erased[hop, samples[row], slot]:
                    for back in range(width):
                        hits[np.uint64(slot + back)] += shape[hop, np.uint64(width - 1 - back)]
        met = 0
        for place in range(places):
            met += hits[np.uint64(place + width - 1)] >= need
        out[row] = met / places
