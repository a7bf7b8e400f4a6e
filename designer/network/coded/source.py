"""The first node: messages in, one to a slot, and coded packets out."""

from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from designer.network.coded.protection import MARKS_WHEN_IDLE, protection_of
from designer.network.counts import NEVER, Counts, Send
from designer.network.flow import Flow
from designer.network.plan import Plan, with_lists
from designer.network.wire.frames import MESSAGE
from designer.network.wire.outlet import KEEP_ALIVE_SECONDS

_SECONDS_BETWEEN_MARKS = 0.005


class _Unfinished(NamedTuple):
    """A message that is owed every slot up to `end`. Slot s is due at `base` + s filler gaps."""

    end: int
    base: float


@dataclass
class _Lone:
    """A message that gets copies, unless others soon follow it."""

    slot: int
    end: int
    came: float
    message: bytes
    copies_sent: int = 0


class CodedSource(Flow):
    """Sends empty slots or copies when datagrams are too few to carry the repairs in time."""

    def __init__(self, plan: Plan, counts: Counts, send: Send) -> None:
        super().__init__(counts)
        self._plan, self._outlet = plan, plan.outlet(0, send)
        self._protection = protection_of(plan)
        self._encoder = with_lists(plan.own_nodes()).source
        self._slot = self._marks_left = 0
        self._unfinished: deque[_Unfinished] = deque()
        """Only those that no later one is as pressed as, so the first is the most pressed."""
        self._lone: deque[_Lone] = deque()
        self._arrivals = deque([-NEVER] * self._protection.few, maxlen=self._protection.few)

    def take(self, data: bytes, now: float) -> None:
        plan, protection = self._plan, self._protection
        if self._slot + 2 * plan.T >= plan.stream_slots:
            self.close(now)
            self._encoder, self._slot = with_lists(plan.own_nodes()).source, 0
        if self._slot == 0:
            self._outlet.begin_stream(now, whole=True)
            self.counts.streams += 1
        slot = self._slot
        end = slot + protection.following[slot % len(protection.following)]
        if self._arrivals and self._arrivals[0] < now - protection.window:
            self._lone.append(_Lone(slot, end, now, data))
        else:
            if self._lone:
                self._cancel_copies()
            self._owe_slots(end, now)
        self._arrivals.append(now)
        self._send(data, now)
        self._marks_left = 0

    def on_time(self, now: float) -> float:
        due = self._send_copies(now) if self._lone else NEVER
        while self._unfinished:
            filler_due = self._unfinished[0].base + self._slot * self._protection.filler_gap
            if filler_due > now:
                return min(due, filler_due)
            self._send_filler(now)
        return min(due, self._send_mark(now)) if self._slot else NEVER

    def drop_held(self) -> None:
        self._unfinished.clear()
        self._lone.clear()

    def close(self, now: float) -> None:
        while self._lone:
            self._send_copies(now, early=NEVER)
        while self._unfinished:
            self._send_filler(now)
        for _ in range(MARKS_WHEN_IDLE if self._slot else 0):
            self._outlet.mark(self._slot, now)

    def _owe_slots(self, end: int, came: float) -> None:
        """Real datagrams may fill the slots until the last moment at which empty ones still can.

        The last slot leaves in the middle of its time: a stream at the usual pace may then jitter
        by half an interval, and need no empty slot.
        """
        plan = self._plan
        base = came + plan.delay + plan.interval / 2 - end * self._protection.filler_gap
        while self._unfinished and self._unfinished[-1].base >= base:
            self._unfinished.pop()
        self._unfinished.append(_Unfinished(end, base))

    def _cancel_copies(self) -> None:
        """The stream has become dense enough for the code to protect the latest lone messages."""
        for lone in [lone for lone in self._lone if not lone.copies_sent]:
            self._lone.remove(lone)
            self._owe_slots(lone.end, lone.came)

    def _send_copies(self, now: float, early: float = 0.0) -> float:
        """They are spread over the second half of the delay. Gives when the next is due."""
        copies, soonest = self._protection.copies, NEVER
        for lone in list(self._lone):
            while lone.copies_sent < copies and lone.slot + self._plan.T >= self._slot:
                due = lone.came + self._plan.delay * (1 + lone.copies_sent / copies) / 2
                if due > now + early:
                    soonest = min(soonest, due)
                    break
                self._outlet.send(MESSAGE, lone.slot, 0, lone.message, now)
                lone.copies_sent += 1
                self.counts.copies += 1
            else:
                self._lone.remove(lone)
        return soonest

    def _send_filler(self, now: float) -> None:
        self._send(bytes(self._plan.message_bytes), now)
        self.counts.fillers += 1
        if not self._unfinished:
            self._outlet.mark(self._slot, now)
            self._marks_left = MARKS_WHEN_IDLE - 1

    def _send(self, message: bytes, now: float) -> None:
        for place, packet in enumerate(self._encoder.send(message)):
            self._outlet.send_packet(self._slot, place, packet, now)
        self._slot += 1
        while self._unfinished and self._unfinished[0].end < self._slot:
            self._unfinished.popleft()

    def _send_mark(self, now: float) -> float:
        """Gives when the next is due."""
        if self._next_mark() <= now:
            self._outlet.mark(self._slot, now)
            self._marks_left = max(0, self._marks_left - 1)
        return self._next_mark()

    def _next_mark(self) -> float:
        pause = _SECONDS_BETWEEN_MARKS if self._marks_left else KEEP_ALIVE_SECONDS
        return self._outlet.last_sent + pause
