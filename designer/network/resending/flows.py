"""The source, a relay and the destination of a design that resends."""

from typing import IO

from designer.network.counts import NEVER, Counts, Send
from designer.network.delivery import Delivery
from designer.network.flow import Flow
from designer.network.plan import Plan
from designer.network.resending.receiver import ResendReceiver
from designer.network.resending.sender import Sender
from designer.network.wire.outlet import KEEP_ALIVE_SECONDS


class _Sending(Flow):
    _sender: Sender

    def take_report(self, datagram: bytes, now: float) -> None:
        self._sender.take_report(datagram, now)
        self.round_trip = self._sender.round_trip

    def drop_held(self) -> None:
        self._sender.forget()


class ResendSource(_Sending):
    def __init__(self, plan: Plan, counts: Counts, send: Send) -> None:
        super().__init__(counts)
        self._sender, self._slots, self._slot = Sender(plan, 0, counts, send), plan.stream_slots, 0

    def take(self, data: bytes, now: float) -> None:
        if self._slot in (0, self._slots):
            self._sender.forget()
            self._sender.outlet.begin_stream(now, whole=True)
            self._slot = 0
            self.counts.streams += 1
        self._sender.add(self._slot, data, 0.0, now)
        self._slot += 1

    def on_time(self, now: float) -> float:
        if not self._slot:
            return NEVER
        due, outlet = self._sender.on_time(now), self._sender.outlet
        if outlet.last_sent + KEEP_ALIVE_SECONDS <= now:
            outlet.mark(self._slot, now)
        return min(due, outlet.last_sent + KEEP_ALIVE_SECONDS)


class ResendRelay(_Sending, ResendReceiver):
    """It passes on what it gets at once, and repairs its own hop."""

    def __init__(
        self,
        plan: Plan,
        hop: int,
        counts: Counts,
        send: Send,
        answer: Send,
        started: float,
        record: IO[bytes] | None,
    ) -> None:
        super().__init__(plan, hop, counts, answer, started, record)
        self._sender = Sender(plan, hop + 1, counts, send)

    def on_time(self, now: float) -> float:
        return min(super().on_time(now), self._sender.on_time(now))

    def _begin(self, first: int, now: float) -> None:
        super()._begin(first, now)
        self._sender.forget()
        self._sender.outlet.begin_stream(now, whole=first == 0)

    def _take_message(self, slot: int, message: bytes, age: float, now: float) -> None:
        self._sender.add(slot, message, age, now)

    def _take_mark(self, slot: int, now: float) -> None:
        self._sender.outlet.mark(slot, now)


class ResendDestination(ResendReceiver):
    def __init__(
        self,
        plan: Plan,
        counts: Counts,
        send: Send,
        answer: Send,
        started: float,
        in_order: bool,
        record: IO[bytes] | None,
    ) -> None:
        super().__init__(plan, plan.hops - 1, counts, answer, started, record)
        self._send, self._in_order = send, in_order
        self._delivery = Delivery(send, counts, 0, in_order)

    def on_time(self, now: float) -> float:
        due = super().on_time(now)
        self._delivery.give_up_before(self._wanted)
        return min(due, self._delivery.on_time(now))

    def drop_held(self) -> None:
        self._delivery.drop_held()

    def close(self, now: float) -> None:
        self._delivery.close()

    def _begin(self, first: int, now: float) -> None:
        super()._begin(first, now)
        self._delivery = Delivery(self._send, self.counts, first, self._in_order)

    def _take_message(self, slot: int, message: bytes, age: float, now: float) -> None:
        jitter = max(min(self._reordering.wait, self._plan.room_to_wait), sum(self._plan.jitters))
        self._delivery.add(slot, message, now + self._timing.deadline - age + jitter)
