"""From one RTP stream's packets, as they arrived, to those that never did.

The rules are those of RFC 3550, appendix A.1: a small step is loss or reordering, a lone packet far
from the others is a stray, and a jump that the next packets bear out is a new start. With the whole
stream in hand, its clocks can also tell such a jump from a long outage.
"""

from typing import NamedTuple

import numpy as np

from designer.channels.traces.clock import usual_spacing
from designer.channels.traces.numbering import absent, check_numbering, walk
from designer.channels.traces.source import TraceFile
from designer.support.arrays import Floats, Ints, Mask

MAX_MISORDER = 100
"""The RFC's name for the furthest that a packet falls behind."""
_MODULUS = 2**16
_STAMP_MODULUS = 2**32
_STRAYS_IN_A_ROW = 16
"""Jumps after which the old numbering may still resume. More bridge longer disorder, and take
longer. The value is a judgement."""


class Arrivals(NamedTuple):
    """One stream's packets in the order of arrival."""

    numbers: Ints
    seconds: Floats | None = None
    """When each was captured."""
    stamps: Ints | None = None
    """The RTP timestamps."""

    def taken(self, which: Mask | Ints) -> "Arrivals":
        """Only these packets, or these in this order."""
        seconds, stamps = self.seconds, self.stamps
        return Arrivals(
            self.numbers[which],
            None if seconds is None else seconds[which],
            None if stamps is None else stamps[which],
        )


def signed(steps: Ints, modulus: int = _MODULUS) -> Ints:
    """Steps on a counter that wraps, each the shorter way round."""
    return (steps + modulus // 2) % modulus - modulus // 2


def rtp_erasures(source: TraceFile, arrivals: Arrivals) -> Mask:
    """For each packet from the first to the last, whether it never arrived."""
    # 1. Drop the strays.
    keep = _without_strays(arrivals)
    if strays := len(keep) - np.count_nonzero(keep):
        source.warn(f"packets far out of sequence ({strays:,}) were left out as strays.")
    arrivals = arrivals.taken(keep)
    # 2. Each jump that is left is an outage, or else the sender's new start.
    steps, pace = signed(np.diff(arrivals.numbers)), _Pace(arrivals)
    restarts = 0
    for place in _jumps(arrivals).tolist():
        ahead = int(steps[place]) % _MODULUS
        is_outage = pace.is_outage(place, ahead)
        steps[place] = ahead if is_outage else 1
        restarts += not is_outage
    if restarts:
        source.warn(
            f"jumps in the sequence numbers that the clocks do not bear out ({restarts:,}) "
            "count as renumbering by the sender, not as loss."
        )
    # 3. What is missing from the numbers so joined is lost.
    numbers = walk(0, steps)
    erased = absent(numbers, int(numbers.min()), int(numbers.max()))
    check_numbering(source, numbers)
    if arrivals.seconds is not None:
        source.spacing = usual_spacing(arrivals.seconds, np.maximum.accumulate(numbers))
    return erased


def _jumps(arrivals: Arrivals) -> Ints:
    """The places after which the next packet is neither in order nor plainly reordered."""
    numbers, stamps = arrivals.numbers, arrivals.stamps
    steps = signed(np.diff(numbers))
    jump = abs(steps) > MAX_MISORDER
    if stamps is not None:
        # A short step back is a new start too, if it gives a number to a second timestamp.
        begun = 0
        for place in np.flatnonzero(jump | (steps < 0)).tolist():
            recent = slice(max(begun, place - 2 * MAX_MISORDER), place + 1)
            twins = stamps[recent][numbers[recent] == numbers[place + 1]]
            jump[place] |= len(twins) > 0 and stamps[place + 1] not in twins
            begun = place + 1 if jump[place] else begun
    return np.flatnonzero(jump)


def _without_strays(arrivals: Arrivals) -> Mask:
    """False for short stretches after which the stream goes on where it was, and for lone ends."""
    numbers = arrivals.numbers
    edges = [0, *(_jumps(arrivals) + 1).tolist(), len(numbers)]
    keep, pace = np.ones(len(numbers), bool), _Pace(arrivals)
    index = 1
    while index < len(edges) - 1:
        start, resumed = edges[index], index
        for later in range(index + 1, min(index + _STRAYS_IN_A_ROW, len(edges) - 2) + 1):
            step = int(signed(numbers[edges[later]] - numbers[start - 1]))
            if edges[later] - start <= MAX_MISORDER and 0 < step <= MAX_MISORDER:
                resumed = later
                break
        keep[start : edges[resumed]] = False
        index = resumed + 1
    for lone, place in (0, 0), (len(numbers) - 1, len(numbers) - 2):
        if place + 1 in edges[1:-1] and keep[place] and keep[place + 1]:
            keep[lone] = pace.is_outage(place, int(numbers[place + 1] - numbers[place]) % _MODULUS)
    return keep


class _Pace:
    """How far the stream's two clocks usually move from one packet to the next."""

    def __init__(self, arrivals: Arrivals) -> None:
        steps = signed(np.diff(arrivals.numbers))
        near = (abs(steps) <= MAX_MISORDER) & (steps != 0)
        packets = max(1, int(steps[near].sum()))
        self._waits = None if arrivals.seconds is None else np.diff(arrivals.seconds)
        self._ticks = None
        if arrivals.stamps is not None:
            self._ticks = signed(np.diff(arrivals.stamps), _STAMP_MODULUS)
        self._wait, self._tick = (
            0.0 if moves is None else max(0.0, float(moves[near].sum()) / packets)
            for moves in (self._waits, self._ticks)
        )
        # The packets of one video frame share a timestamp and leave together, so a frame's worth
        # can be lost in no time.
        frames = np.flatnonzero(self._ticks) if self._ticks is not None and self._tick else ()
        self._at_once = 4 * int(np.diff(frames).max(initial=1)) if len(frames) else MAX_MISORDER

    def is_outage(self, place: int, ahead: int) -> bool:
        """Whether `ahead` packets were really sent from the one at `place` to the next."""
        # The pace of packets may vary fourfold: a judgement. More would take restarts for outages.
        least = (ahead - self._at_once) / 4
        by_wait = (
            self._waits[place] / self._wait if self._waits is not None and self._wait else None
        )
        by_tick = (
            self._ticks[place] / self._tick if self._ticks is not None and self._tick else None
        )
        clocks = [packets for packets in (by_wait, by_tick) if packets is not None]
        if not clocks:
            return ahead < _MODULUS // 2
        # A sender that starts again also picks a new timestamp, which the time passed belies.
        agree = max(clocks) <= 4 * min(clocks) + 4 * MAX_MISORDER
        return bool(agree and min(clocks) >= least)
