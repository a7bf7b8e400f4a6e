"""Kernels for erasures that are drawn with a window tilted towards more of them.

A tilt t multiplies the chance of each pattern by exp(t S) / M, where S is the number of erasures in
the window and M = E[exp(t S)]. A window starts at a multiple of its stride.
"""

import math
from typing import NamedTuple

import numpy as np

from designer.loss.importance.chains import BACKWARD, BAD, FORWARD, GOOD, Chains, run_freely
from designer.support.arrays import Floats, Ints, Mask
from designer.support.jit import compiled, inlined, step, subroutine

_LARGEST_EXPONENT = 650.0
"""A float overflows at exp(709.8). This leaves room to add up many terms."""


class Windows(NamedTuple):
    """Tilted windows. Those with the same hops and width are neighbours.

    Attributes:
        struck: The one hop on which each window lies, or -1 for all hops.
        width: Its length in steps.
        tilt: Its t.
        log_scale: Its log M.
    """

    struck: Ints
    width: Ints
    tilt: Floats
    log_scale: Floats


@subroutine
def _stride(width: int) -> int:
    return max(1, width // 4)


@compiled
def draw(
    chains: Chains, windows: Windows, chosen: Ints, erased: Mask, rows: Ints, seed: int
) -> None:
    """Fill sample rows[i] of erased[hop, sample, step], with window chosen[i] at a random place."""
    np.random.seed(seed)
    hops, _, length = erased.shape
    onward = np.empty((hops, length + 1, 2))
    for index in range(len(rows)):
        window = chosen[index]
        width, discount = windows.width[window], math.exp(-windows.tilt[window])
        places = (length - width) // _stride(width) + 1
        place = int(np.random.random() * places) * _stride(width)
        for hop in range(hops):
            tilted = width if windows.struck[window] < 0 or windows.struck[window] == hop else 0
            if index == 0 or window != chosen[index - 1]:
                _weigh(chains, hop, tilted, discount, onward[hop])
            _draw_row(chains, hop, erased[hop, rows[index]], place, tilted, discount, onward[hop])


@inlined
def _weight(chains: Chains, hop: int, state: int, discount: float) -> float:
    """Of one step in the window, where a packet that arrives has the weight `discount`."""
    return chains.erase[hop, state] + (1 - chains.erase[hop, state]) * discount  # type: ignore[no-any-return]


@step
def _weigh(chains: Chains, hop: int, width: int, discount: float, onward: Floats) -> None:
    """Set onward[step, state] to the window's weight from that step on, up to a factor a step."""
    leave_good, leave_bad = chains.leave[hop, GOOD], chains.leave[hop, BAD]
    weight_good, weight_bad = (
        _weight(chains, hop, GOOD, discount),
        _weight(chains, hop, BAD, discount),
    )
    onward[width, GOOD] = onward[width, BAD] = 1.0
    for at in range(width - 1, -1, -1):
        next_good, next_bad = onward[at + 1, GOOD], onward[at + 1, BAD]
        good = weight_good * ((1 - leave_good) * next_good + leave_good * next_bad)
        bad = weight_bad * ((1 - leave_bad) * next_bad + leave_bad * next_good)
        onward[at, GOOD], onward[at, BAD] = good / (good + bad), bad / (good + bad)


@step
def _draw_row(
    chains: Chains, hop: int, row: Mask, place: int, width: int, discount: float, onward: Floats
) -> None:
    """One hop's steps, with a window of this `width` that `_weigh` has prepared."""
    # 1. The state at the window's start. The steps before it are undisturbed.
    if_good = chains.steady[hop, GOOD] * onward[0, GOOD]
    if_bad = chains.steady[hop, BAD] * onward[0, BAD]
    state = int(np.random.random() * (if_good + if_bad) < if_bad)
    run_freely(chains, hop, state, row, place, BACKWARD)
    # 2. Within the window, each outcome's chance is scaled by the weight that it leaves.
    for at in range(width):
        erase, leave = chains.erase[hop, state], chains.leave[hop, state]
        if 0 < erase < 1:
            row[place + at] = np.random.random() * _weight(chains, hop, state, discount) < erase
        else:
            row[place + at] = erase == 1
        if leave > 0:
            if_changed = leave * onward[at + 1, 1 - state]
            if_same = (1 - leave) * onward[at + 1, state]
            state ^= int(np.random.random() * (if_changed + if_same) < if_changed)
    # 3. The steps after it are undisturbed.
    run_freely(chains, hop, state, row, place + width, FORWARD)


@compiled
def ratios(windows: Windows, erased: Mask, rows: Ints, out: Floats) -> None:
    """Set out[i, w] to the mean of exp(t S) / M over the places of window w in sample rows[i]."""
    hops, _, length = erased.shape
    before = np.zeros((hops + 1, length + 1), np.int64)
    places_with = np.zeros(hops * length + 1, np.int64)
    # known[window, count]: the ratio for that many erasures, once it has been worked out.
    known = np.zeros((len(windows.width), hops * windows.width.max() + 1))
    for index in range(len(rows)):
        # 1. Running totals make each window's count one subtraction.
        _count_running(erased, rows[index], before)
        window = 0
        while window < len(windows.width):
            # 2. Count the places by their number of erasures.
            struck, width = windows.struck[window], windows.width[window]
            stride, line = _stride(width), struck if struck >= 0 else hops
            places, most = (length - width) // stride + 1, 0
            for place in range(places):
                # Unsigned indices spare Numba's check for negative ones.
                start, end = np.uint64(place * stride), np.uint64(place * stride + width)
                count = before[np.uint64(line), end] - before[np.uint64(line), start]
                places_with[np.uint64(count)] += 1
                most = max(most, count)
            # 3. Those counts serve every tilt of these hops and this width.
            while (
                window < len(windows.width)
                and windows.struck[window] == struck
                and windows.width[window] == width
            ):
                total_ratio = 0.0
                for count in range(most + 1):
                    if places_with[count]:
                        if not known[window, count]:
                            exponent = windows.tilt[window] * count - windows.log_scale[window]
                            known[window, count] = math.exp(min(exponent, _LARGEST_EXPONENT))
                        total_ratio += places_with[count] * known[window, count]
                out[index, window] = total_ratio / places
                window += 1
            for count in range(most + 1):
                places_with[count] = 0


@subroutine
def _count_running(erased: Mask, sample: int, before: Ints) -> None:
    """Set before[hop, step] to the erasures before that step, and its last row to their sum."""
    hops, _, length = erased.shape
    for at in range(length):
        before[hops, at + 1] = 0
    for hop in range(hops):
        total = 0
        for at in range(length):
            total += erased[hop, sample, at]
            before[hop, at + 1] = total
            before[hops, at + 1] += total
