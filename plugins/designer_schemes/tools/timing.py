"""What frames that come back to back, and a path's jitter, do to a program's timers."""

import math
from fractions import Fraction

from designer.scheme import InputError, Traffic

MILLISECOND = Fraction(1, 1000)
MARGIN = 2 * MILLISECOND
"""A timer that ends just as a frame is due would race with it."""
USUAL_OVERHEAD = 28
"""IPv4 and UDP, for remarks: they do not know the request's own."""


def burst_of(traffic: Traffic) -> int:
    """The messages that come at one instant."""
    return traffic.longest_wait(1) if traffic.interval else 1


def whole_frames(slots: int, traffic: Traffic) -> int:
    """The messages that are sure to come within so many intervals."""
    return slots - slots % burst_of(traffic)


def frames_before(seconds: Fraction, traffic: Traffic) -> int:
    """The later frames that come before a timer ends which one frame has started."""
    assert traffic.interval
    return max(0, math.ceil(seconds / (burst_of(traffic) * traffic.interval)) - 1)


def filling_wait(k: int, traffic: Traffic) -> int:
    """The most intervals that one of a run of blocks of `k` takes to fill.

    >>> frames = Traffic(Fraction(1, 420), frame=14, back_to_back=True)
    >>> [filling_wait(k, frames) for k in (7, 8, 20, 28)]
    [0, 14, 28, 14]
    """
    burst = burst_of(traffic)
    latest_start = burst - math.gcd(k, burst)
    return whole_frames(latest_start + k - 1, traffic)


def straddles(block: int | None, traffic: Traffic) -> bool:
    """Whether a repair may wait for a later frame. `block` is None if the code has no blocks."""
    burst = burst_of(traffic)
    return burst > 1 and (block is None or burst % block > 0)


def time_for(slots: int, block: int | None, traffic: Traffic) -> Fraction:
    """The seconds in which so many more messages come, back to back or evenly."""
    assert traffic.interval
    if slots and straddles(block, traffic):
        # The margin must not reach the frame after, or a setting would read as another.
        margin = min(MARGIN, burst_of(traffic) * traffic.interval / 4)
        return traffic.longest_wait(slots) * traffic.interval + margin
    return slots * traffic.interval


def slots_for(seconds: Fraction, block: int | None, traffic: Traffic) -> int:
    """The messages that are sure to come in this time: the inverse of `time_for`."""
    assert traffic.interval
    if straddles(block, traffic):
        return frames_before(seconds, traffic) * burst_of(traffic)
    return seconds // traffic.interval


def jitter_ms(traffic: Traffic) -> int:
    """Rounded up once for writing and for reading, so that a setting reads back."""
    return math.ceil(traffic.jitter / MILLISECOND)


def less_jitter(latency: Fraction, traffic: Traffic) -> Fraction:
    """The seconds that a receiver's `latency` leaves for repairs."""
    if latency < traffic.jitter:
        raise InputError(
            f"the setting's latency of {float(latency / MILLISECOND):g} ms is less than --jitter, "
            f"so packets that arrive would be dropped as late. Raise it to {jitter_ms(traffic)} ms "
            "or more."
        )
    return max(Fraction(0), latency - jitter_ms(traffic) * MILLISECOND)


def jitter_remark(traffic: Traffic) -> str:
    """Whether a printed latency allows for jitter."""
    if traffic.jitter:
        return f"The latency includes {jitter_ms(traffic):,} ms for jitter."
    return "Add the jitter of the path and of the sender to the latency, or give it as --jitter."
