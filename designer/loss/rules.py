"""The two ways in which an MDS code loses a message, as tests on erasure patterns.

Hops count from 0. Slots before and after a pattern count as received.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from designer.support.arrays import Elements, Mask

Offsets = range | tuple[int, ...]


class WindowRule(NamedTuple):
    """Message t is lost if more than `tolerated` of the slots t + shift + offsets are erased.

    The slots lie on `hops`, and one counts as erased when any of those hops erases it.
    """

    hops: tuple[int, ...]
    offsets: Offsets
    tolerated: int
    shift: int = 0

    def fires(self, erased: Mask) -> Mask:
        over = _counts(_pooled(erased, self.hops), self.offsets, -self.shift) > self.tolerated
        return np.asarray(over[: erased.shape[1]])


class DiagonalRule(NamedTuple):
    """A diagonal MDS code over `hops`, with symbol i of each codeword `offsets[i]` slots in.

    Message t is lost if its own packet, in slot t + shift, is erased and one of its k
    codewords has more erasures than parities.
    """

    hops: tuple[int, ...]
    offsets: Offsets
    k: int
    shift: int = 0

    @property
    def tolerated(self) -> int:
        return len(self.offsets) - self.k

    def fires(self, erased: Mask) -> Mask:
        own = _pooled(erased, self.hops)
        slots, lead = len(own), self.offsets[self.k - 1]
        broken = _counts(own, self.offsets, lead) > self.tolerated
        lost = np.zeros(slots + self.shift, bool)
        for offset in self.offsets[: self.k]:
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
    counts = np.zeros(length, padded.dtype)
    for offset in offsets:
        counts += padded[skip + offset : skip + offset + length]
    return counts
