"""The two ways in which an MDS code loses a message, as tests on erasure patterns.

Hops count from 0. Slots before and after a pattern count as received.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from designer.support.arrays import Elements, Mask

Offsets = range | tuple[int, ...]

_LONG_RUN = 8
"""From this many offsets a running sum is used, and not a pass for each. It affects only speed. The
value is a judgement."""


class WindowRule(NamedTuple):
    """Message t is lost if more than `tolerated` of the slots t + shift + offsets are erased.

    Attributes:
        hops: The hops, counted from 0. A slot counts as erased when any of them erases it.
        offsets: The slots of one codeword, in rising order from 0.
        tolerated: The erasures that the codeword survives.
        shift: Slots from the message's own to the codeword's first.

    >>> erased = np.array([[False, True, True, False]])
    >>> WindowRule(hops=(0,), offsets=range(2), tolerated=1).fires(erased).tolist()
    [False, True, False, False]
    """

    hops: tuple[int, ...]
    offsets: Offsets
    tolerated: int
    shift: int = 0

    def fires(self, erased: Mask) -> Mask:
        """For booleans erased[hop, slot], whether each slot's message is lost."""
        over = _counts(_pooled(erased, self.hops), self.offsets, -self.shift) > self.tolerated
        return np.asarray(over[: erased.shape[1]])


class DiagonalRule(NamedTuple):
    """A diagonal MDS code over `hops`, with symbol i of each codeword `offsets[i]` slots in.

    Message t is lost if its own packet, in slot t + shift, is erased and one of its k
    codewords has more erasures than parities.

    Attributes:
        hops: The hops, counted from 0. A slot counts as erased when any of them erases it.
        offsets: The slots of one codeword, in rising order from 0. The message symbols come first.
        k: Message symbols in a codeword.
        shift: Slots from the message's own to the one in which it enters this code.

    >>> erased = np.array([[False, True, True, False, False]])
    >>> DiagonalRule(hops=(0,), offsets=range(3), k=2).fires(erased).tolist()
    [False, True, True, False, False]
    """

    hops: tuple[int, ...]
    offsets: Offsets
    k: int
    shift: int = 0

    @property
    def tolerated(self) -> int:
        """The erasures that a codeword survives: its parities."""
        return len(self.offsets) - self.k

    def fires(self, erased: Mask) -> Mask:
        """For booleans erased[hop, slot], whether each slot's message is lost."""
        own = _pooled(erased, self.hops)
        slots, lead = len(own), self.offsets[self.k - 1]
        broken = _counts(own, self.offsets, lead) > self.tolerated
        lost = np.zeros(slots + self.shift, bool)
        own_offsets = self.offsets[: self.k]
        if isinstance(own_offsets, range) and self.k >= _LONG_RUN:
            # Adding booleans is an OR.
            lost[:slots] = _run_counts(broken, self.k, own_offsets.step)[:slots]
        else:
            for offset in own_offsets:
                lost[:slots] |= broken[lead - offset : lead - offset + slots]
        lost[:slots] &= own
        return lost[self.shift :]


Rule = WindowRule | DiagonalRule


def most_hit(offsets: Sequence[int], burst: int) -> int:
    """The most symbols of one codeword that a burst of this length can erase."""
    starts = np.asarray(offsets)
    return int((np.searchsorted(starts, starts + burst) - np.arange(len(starts))).max())


def _pooled(erased: Mask, hops: tuple[int, ...]) -> Mask:
    pooled: Mask = erased[hops[0]]
    for hop in hops[1:]:
        pooled = pooled | erased[hop]
    return pooled


def _counts(erased: Mask, offsets: Offsets, lead: int) -> Elements:
    """Element d is the number of erasures in the slots d - lead + offsets."""
    before, skip = max(lead, 0), max(-lead, 0)
    length = len(erased) + before
    padded = np.zeros(length + skip + offsets[-1], np.uint8 if len(offsets) < 256 else np.uint16)
    padded[before:length] = erased
    if isinstance(offsets, range) and len(offsets) >= _LONG_RUN:
        return _run_counts(padded[skip + offsets[0] :], len(offsets), offsets.step)[:length]
    counts = np.zeros(length, padded.dtype)
    for offset in offsets:
        counts += padded[skip + offset : skip + offset + length]
    return counts


def _run_counts(values: Elements, count: int, step: int) -> Elements:
    """Element d is the sum of `count` values from d on, `step` apart. Halving spares passes."""
    if count == 1:
        return values
    halves, reach = _run_counts(values, count // 2, step), count // 2 * step
    sums = halves[:-reach] + halves[reach:]
    return sums[:-step] + values[2 * reach :] if count % 2 else sums
