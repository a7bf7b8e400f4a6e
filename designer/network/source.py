"""The first node: datagrams in, one to a slot, and coded packets out."""

from collections import deque

from designer.network.node import NEVER, Counts, Send
from designer.network.outlet import Outlet
from designer.network.plan import Plan, with_lists
from designer.support.errors import warn

_ANNOUNCEMENTS_WHEN_IDLE = 8
_SECONDS_BETWEEN_THOSE = 0.005
_SECONDS_BETWEEN_LATER_ONES = 1.0


class SourceNode:
    """Sends empty slots when datagrams are too few to carry the last ones' repairs in time."""

    def __init__(self, plan: Plan, send: Send) -> None:
        self.counts = Counts()
        self._plan, self._outlet = plan, Outlet(plan.framer(0), send)
        self._encoder = with_lists(plan.own_nodes()).source
        self._slot = 0
        self._unfinished: deque[tuple[int, float]] = deque()
        """Of the last T messages, the ones that are most pressed: each one's slot and time."""
        self._announcements, self._next_announcement = 0, NEVER

    def on_datagram(self, datagram: bytes, now: float) -> None:
        plan = self._plan
        self.counts.received += 1
        if len(datagram) > plan.design.payload_bytes:
            self._refuse(len(datagram))
            return
        if self._slot + plan.T >= plan.stream_slots or (self._slot and self._outlet.is_old(now)):
            self.close(now)
            self._encoder, self._slot = with_lists(plan.own_nodes()).source, 0
        if self._slot == 0:
            self._outlet.begin_stream(now, whole=True)
            self.counts.streams += 1
        newest = self._slot, now
        while self._unfinished and self._due(self._unfinished[-1]) >= self._due(newest):
            self._unfinished.pop()
        self._unfinished.append(newest)
        self._send(datagram, now)

    def on_time(self, now: float) -> float:
        while self._unfinished:
            if (due := self._due(self._unfinished[0])) > now:
                return due
            self._send(None, now)
        if self._next_announcement <= now:
            self._announce(now)
        return self._next_announcement

    def close(self, now: float) -> None:
        while self._unfinished:
            self._send(None, now)
        while self._slot and self._announcements < _ANNOUNCEMENTS_WHEN_IDLE:
            self._announce(now)

    def _due(self, message: tuple[int, float]) -> float:
        """When the next slot must go for this message's sake.

        For half its delay budget real datagrams may do the job. The slots then go at twice the
        usual pace, so that its last one leaves in the middle of its time: a stream at the usual
        pace may then jitter by half an interval and need no empty slot.
        """
        slot, came = message
        return came + (self._plan.T + 1 + self._slot - slot) * self._plan.interval / 2

    def _send(self, datagram: bytes | None, now: float) -> None:
        packets = self._encoder.send(self._plan.message(datagram))
        self._outlet.send_slot(self._slot, packets, now)
        self.counts.fillers += datagram is None
        self._slot += 1
        while self._unfinished and self._unfinished[0][0] + self._plan.T < self._slot:
            self._unfinished.popleft()
        self._announcements = 0
        pause = min(2 * self._plan.interval, _SECONDS_BETWEEN_LATER_ONES)
        self._next_announcement = now + (0 if datagram is None else pause)

    def _announce(self, now: float) -> None:
        """If the last packets were lost, nothing else would tell the next node to stop waiting."""
        self._outlet.announce(self._slot, now)
        self._announcements += 1
        soon = self._announcements < _ANNOUNCEMENTS_WHEN_IDLE
        self._next_announcement = now + (
            _SECONDS_BETWEEN_THOSE if soon else _SECONDS_BETWEEN_LATER_ONES
        )

    def _refuse(self, length: int) -> None:
        self.counts.too_long += 1
        if self.counts.too_long == 1:
            warn(
                f"a datagram of {length:,} bytes is too long for this design's payload of "
                f"{self._plan.design.payload_bytes:,}, and all such are dropped. Send shorter "
                f"ones, or make a design with --payload {length}."
            )
