"""How long to wait for a missing packet, learned from those that were overtaken."""

from collections import deque

from designer.network.plan import Plan

_UNKNOWN_FOR, _WARY_AT_FIRST, _WARY_AFTER_REORDERING = 32, 100, 10_000
"""In packets. After so many in order, the wait is first the least, and then none."""
_MARGIN = 1.5
"""The next packet may be later than any so far. More would hold up the repair of real losses."""
_RECORDS_KEPT = 1024


class Reordering:
    """A wait is no part of the design's delay, so there is none while packets keep their order.

    Args:
        plan: The design. Its jitter is always waited for, and its budget at most.
        hop: The hop that the packets come from, counted from 0.

    Attributes:
        wait: The seconds for which a packet may still come once a later one has.
    """

    def __init__(self, plan: Plan, hop: int) -> None:
        self._planned = plan.jitter_up_to(hop)
        self._least = max(plan.reorder_wait, self._planned)
        self._longest = max(plan.budget, self._least)
        self._records: deque[tuple[int, float]] = deque([(-1, 0.0)], maxlen=_RECORDS_KEPT)
        """The position and the arrival of each packet that was further on than all before it."""
        self._latest = self._latest_before = 0.0
        """The greatest lateness since the last review, and before that."""
        self._packets, self._next_review = 0, _UNKNOWN_FOR
        self.wait = max(self._least, plan.budget / 2)

    def note(self, position: int, now: float) -> None:
        """A packet has come. Those that are sent later have a higher `position`."""
        self._packets += 1
        if position > self._records[-1][0]:
            self._records.append((position, now))
        elif position < self._records[-1][0]:
            self._latest = max(self._latest, now - self._first_after(position), 1e-9)
            self.wait = max(self.wait, self._learned())
        if self._packets >= self._next_review:
            self._review()

    def _first_after(self, position: int) -> float:
        first = 0.0
        for later, came in reversed(self._records):
            if later <= position:
                break
            first = came
        return first

    def _learned(self) -> float:
        latest = max(self._latest, self._latest_before)
        return min(self._longest, max(self._least, _MARGIN * latest))

    def _review(self) -> None:
        is_new = self._packets < _WARY_AT_FIRST
        is_wary = is_new or self._latest or self._latest_before
        self.wait = self._learned() if is_wary else self._planned
        if is_new:
            self._next_review = _WARY_AT_FIRST
        else:
            self._latest, self._latest_before = 0.0, self._latest
            self._next_review += _WARY_AFTER_REORDERING // 2
