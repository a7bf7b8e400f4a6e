"""Between a receiver's buffer in time, as its settings give it, and in slots, as a code has it."""

import math
from fractions import Fraction

from designer.scheme import Code, Goal, Parameter, Traffic
from designer_schemes.grid.matrix import MOST_MESSAGES
from designer_schemes.grid.scheme import MatrixScheme

MILLISECOND = Fraction(1, 1000)
LONGEST_WAIT = 2 * MOST_MESSAGES
"""No matrix repairs a message later than this many slots."""

LATENCY = Parameter("latency", "Slots that the receiver waits for a repair.", range(LONGEST_WAIT))


def slots_within(seconds: Fraction | None, traffic: Traffic, most: int) -> int:
    """The whole slots in this time, up to `most`; `most` if the time or the interval is unknown."""
    if seconds is None or traffic.interval is None:
        return most
    return min(most, seconds // traffic.interval)


class BufferedMatrix(MatrixScheme):
    """A matrix whose receiver plays each message out after a latency in whole milliseconds."""

    def longest_deadline(self, goal: Goal) -> int:
        slots, interval = super().longest_deadline(goal), goal.traffic.interval
        if interval is None or "latency" in goal.fixed:
            return slots
        return slots_within(slots * interval // MILLISECOND * MILLISECOND, goal.traffic, slots)

    def latency_ms(self, code: Code, traffic: Traffic) -> int | None:
        """The latency to set; None if the interval is unknown.

        A code that has all the time it needs also gets what is left of T, as room for jitter.
        """
        if traffic.interval is None:
            return None
        slot_ms, wait = traffic.interval / MILLISECOND, self.delay(code)
        least = math.ceil(wait * slot_ms)
        has_enough = wait == self.matrix(code.params).longest_wait
        return max(least, math.floor(code.T * slot_ms)) if has_enough else least

    def latency_remark(self, code: Code, traffic: Traffic) -> str:
        """What the latency must cover, and what more of it would bring."""
        wait, longest = self.delay(code), self.matrix(code.params).longest_wait
        if traffic.interval is None:
            return (
                f"The latency must cover {wait:,} messages. Give --bitrate or --pps to have it "
                "worked out, and a latency in the setting taken into account."
            )
        jitter = "Add the jitter of the path and of the sender to the latency."
        if wait == longest:
            return jitter
        return f"{jitter} Some repairs come too late; {traffic.span(longest)} would use them all."
