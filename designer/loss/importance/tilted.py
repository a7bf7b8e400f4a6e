"""Kernels for erasures that are drawn with a window tilted towards more of them.

A tilt t multiplies the chance of each pattern by exp(t S) / M, where S is the number of erasures in
the window and M = E[exp(t S)]. A window starts at a multiple of its stride.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from designer.loss.importance.chains import BACKWARD, BAD, FORWARD, GOOD, Chains, run_freely
from designer.support.arrays import Floats, Ints, Mask
from designer.support.jit import compiled, inlined, step, subroutine

_LARGEST_EXPONENT = 650.0
"""A float overflows at exp(709.8). This leaves room to add up many terms."""
_FEW_COUNTS = 8
"""Below this, a vectorised pass for each count beats one pass for all. It affects only speed."""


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
def ratios(windows: Windows, erased: Mask, out: Floats) -> None:
    """Fill the zeros of out[w, sample] with the mean of exp(t S) / M over window w's places.

    The samples of erased[hop, step, sample] lie side by side, so loops over them are vectorised.
    """
    hops, length, samples = erased.shape
    # 1. Running totals make each window's count one subtraction. The last line has all hops.
    before = np.zeros((hops + 1, length + 1, samples), np.int32)
    for hop in range(hops):
        for at in range(length):
            for each in range(samples):
                before[hop, at + 1, each] = before[hop, at, each] + erased[hop, at, each]
            for each in range(samples):
                before[hops, at + 1, each] += before[hop, at + 1, each]
    places_with = np.zeros((0, samples), np.int32)
    for window in range(len(windows.width)):
        struck, width = windows.struck[window], windows.width[window]
        # 2. Count the places by their erasures, once for all tilts of these hops and this width.
        if not window or struck != windows.struck[window - 1] or width != windows.width[window - 1]:
            places_with = _places_by_erasures(before[struck], width)
        for count in range(len(places_with)):
            exponent = windows.tilt[window] * count - windows.log_scale[window]
            ratio = math.exp(min(exponent, _LARGEST_EXPONENT))
            for each in range(samples):
                out[window, each] += places_with[count, each] * ratio
        places = (length - width) // _stride(width) + 1
        for each in range(samples):
            out[window, each] /= places


@subroutine
def _places_by_erasures(before: NDArray[np.int32], width: int) -> NDArray[np.int32]:
    """[count, sample]: the places of a window of this `width` that hold so many erasures."""
    starts, samples = range(0, len(before) - width, _stride(width)), before.shape[1]
    most = np.int32(0)
    for start in starts:
        first, last = before[start], before[start + width]
        for each in range(samples):
            most = max(most, np.int32(last[each] - first[each]))
    places_with = np.zeros((most + 1, samples), np.int32)
    for start in starts:
        first, last = before[start], before[start + width]
        if most < _FEW_COUNTS:
            for count in range(most + 1):
                wanted = np.int32(count)
                for each in range(samples):
                    places_with[count, each] += np.int32(last[each] - first[each]) == wanted
        else:
            for each in range(samples):
                # An unsigned index spares Numba's check for negative ones.
                places_with[np.uint64(last[each] - first[each]), each] += 1
    return places_with
