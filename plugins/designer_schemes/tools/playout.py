"""Between a receiver's buffer in time, as its settings give it, and in slots, as a code has it."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from designer.scheme import Code, CodeSeries, Goal, Parameter, Traffic
from designer_schemes.grid.matrix import EVEN, MOST_MESSAGES
from designer_schemes.grid.scheme import MatrixScheme
from designer_schemes.tools.timing import (
    MILLISECOND,
    burst_of,
    jitter_ms,
    jitter_remark,
    less_jitter,
    slots_for,
    straddles,
    time_for,
    whole_frames,
)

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
        if burst_of(goal.traffic) > 1:
            return whole_frames(slots, goal.traffic) or slots
        seconds = slots * interval + goal.spare_time
        return slots_within(seconds // MILLISECOND * MILLISECOND, goal.traffic, slots)

    def code_series(self, goal: Goal) -> list[Sequence[Code]]:
        series = super().code_series(goal)
        if not straddles(None, goal.traffic) or whole_frames(goal.T, goal.traffic) or goal.fixed:
            return series
        # No later frame comes in time, so a matrix must end with its own.
        codes = (codes[0] for codes in series)
        kept = [code for code in codes if not straddles(self.block(code.params), goal.traffic)]
        return [CodeSeries([code], lambda code: code, complete=False) for code in kept]

    def block(self, params: Mapping[str, Any]) -> int | None:
        """The messages after which every repair has been sent; None if there is no such point."""
        matrix = self.matrix(params)
        return matrix.period if matrix.layout == EVEN else None

    def slots_of(
        self, latency: Fraction | None, shape: Mapping[str, Any], traffic: Traffic, most: int
    ) -> int:
        """The slots that a setting's `latency` covers, up to `most`, which is also the default."""
        if latency is None or traffic.interval is None:
            return most
        return min(most, slots_for(less_jitter(latency, traffic), self.block(shape), traffic))

    def latency_ms(self, code: Code, traffic: Traffic) -> int | None:
        """The latency to set; None if the interval is unknown.

        A code that has all the time it needs also gets what is left of T, as room to spare.
        """
        if traffic.interval is None:
            return None
        slot_ms, wait = traffic.interval / MILLISECOND, self.delay(code)
        least = math.ceil(time_for(wait, self.block(code.params), traffic) / MILLISECOND)
        has_enough = wait == self.matrix(code.params).longest_wait
        latency = max(least, math.floor(code.T * slot_ms)) if has_enough else least
        return latency + jitter_ms(traffic)

    def latency_remark(self, code: Code, traffic: Traffic) -> str:
        """What the latency must cover, and what more of it would bring."""
        wait, longest = self.delay(code), self.matrix(code.params).longest_wait
        if traffic.interval is None:
            return (
                f"The latency must cover {wait:,} messages. Give --bitrate or --pps to have it "
                "worked out, and a latency in the setting taken into account."
            )
        remark = jitter_remark(traffic)
        if straddles(self.block(code.params), traffic):
            remark += " Repairs wait for later frames, so it covers whole frames and a little more."
            longest = traffic.longest_wait(longest) if wait < longest else longest
        if wait == longest:
            return remark
        seconds = time_for(longest, self.block(code.params), traffic)
        enough = math.ceil(seconds / MILLISECOND) + jitter_ms(traffic)
        remark += f" Some repairs come too late; a latency of {enough:,} ms would use them all."
        if burst_of(traffic) > 1:
            remark += " A frame's first messages get more repairs, so the loss is an upper bound."
        return remark
