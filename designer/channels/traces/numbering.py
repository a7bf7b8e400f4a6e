"""From sequence numbers, as they arrived, to the packets that never did."""

import numpy as np

from designer.channels.traces.source import TraceFile, Unreadable, check_length
from designer.support.arrays import Ints, Mask

LONG_JUMP = 3000
"""No packet is overtaken by this many others, and a gap this long deserves a second look."""
_REPLAYED = 16
"""So many old numbers in a row are a repeated stretch, and fewer are stray duplicates. The value is
a judgement."""


def wrapped_steps(numbers: Ints, modulus: int) -> Ints:
    """How far each number is past the one before, on a counter that wraps."""
    steps = np.diff(numbers)
    odd = np.flatnonzero(steps != 1)
    steps[odd] = (steps[odd] + LONG_JUMP) % modulus - LONG_JUMP
    return steps


def walk(first: int, steps: Ints) -> Ints:
    numbers = np.concatenate([[first], steps])
    return np.cumsum(numbers, out=numbers)


def absent(arrived: Ints, first: int, last: int) -> Mask:
    """For each number from `first` to `last`, whether it is missing from `arrived`."""
    check_length(last - first + 1)
    erased = np.ones(last - first + 1, bool)
    erased[arrived - first] = False
    return erased


def distinct(numbers: Ints) -> int:
    """How many different ones there are. On sorted input this is far quicker than `np.unique`."""
    return int(np.count_nonzero(np.diff(np.sort(numbers)))) + bool(len(numbers))


def check_numbering(source: TraceFile, numbers: Ints) -> None:
    """Speak up where unwrapped numbers may not be those of one run of one sender."""
    steps = np.diff(numbers)
    if (steps < 0).any():
        _refuse_restart(numbers, steps)
        steps = np.diff(np.sort(numbers))
    if (longest := steps.max(initial=0)) > LONG_JUMP:
        source.warn(
            f"the sequence numbers skip {longest - 1:,} at once, which counts as one burst. "
            "If the sender restarted there, split the file."
        )


def _refuse_restart(numbers: Ints, steps: Ints) -> None:
    """A second run would fill the gaps of the first, and so hide the losses of both."""
    repeated = np.ones(len(numbers), bool)
    repeated[np.unique(numbers, return_index=True)[1]] = False
    replaying = repeated[1:] & repeated[:-1] & (steps > 0)
    edges = np.flatnonzero(np.diff(replaying, prepend=False, append=False))
    starts = edges[::2][edges[1::2] - edges[::2] >= _REPLAYED]
    if len(starts):
        raise Unreadable(
            f"the sequence numbers start over at record {starts[0] + 1:,}, so it holds more "
            "than one run. Split it there."
        )
