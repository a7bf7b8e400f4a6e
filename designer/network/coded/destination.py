"""The last node: coded packets in, and the source's messages out."""

from typing import IO

from designer.coding.linear.protocols import EagerDestination
from designer.network.coded.receiver import CodedReceiver
from designer.network.coded.sequencer import Sequencer, sit_out
from designer.network.counts import NEVER, Counts, Send
from designer.network.delivery import Delivery
from designer.network.plan import Plan, with_lists
from designer.packets.nodes import Packets

_LEAST_GRACE = 64
"""Past its deadline in slots, a message that a reordered packet brings may still be in time."""


def coded_destination(
    plan: Plan,
    counts: Counts,
    send: Send,
    started: float,
    in_order: bool,
    record: IO[bytes] | None = None,
) -> CodedReceiver:
    """One that delivers each message as soon as the design's codec can tell it."""
    is_eager = isinstance(plan.own_nodes().destination, EagerDestination)
    return (_AnyOrder if is_eager else _SlotBySlot)(plan, counts, send, started, in_order, record)


class _Destination(CodedReceiver):
    def __init__(
        self,
        plan: Plan,
        counts: Counts,
        send: Send,
        started: float,
        in_order: bool,
        record: IO[bytes] | None,
    ) -> None:
        super().__init__(plan, plan.hops - 1, counts, started, record)
        self._send, self._in_order = send, in_order
        self._hold = plan.delay + plan.grace
        self._delivery = Delivery(send, counts, 0, in_order)

    def on_time(self, now: float) -> float:
        return self._delivery.on_time(now)

    def drop_held(self) -> None:
        self._delivery.drop_held()

    def _begin(self, first: int, now: float) -> None:
        super()._begin(first, now)
        self._delivery = Delivery(self._send, self.counts, first, self._in_order)

    def _take_copy(self, slot: int, message: bytes, now: float) -> None:
        wait = min(self._reordering.wait, self._plan.room_to_wait)
        self._delivery.add(slot, message, now + self._hold + wait)


class _AnyOrder(_Destination):
    """For a codec that takes packets as they come, and gives messages as soon as it has them."""

    _newest = 0

    def close(self, now: float) -> None:
        self._delivery.give_up_before(self._newest - self._plan.T)
        self._delivery.close()

    def _begin(self, first: int, now: float) -> None:
        super()._begin(first, now)
        codec, grace = self._plan.own_nodes().destination, max(_LEAST_GRACE, self._plan.T)
        assert isinstance(codec, EagerDestination)
        codec.allow_lateness(grace)
        self._codec, self._horizon, self._newest = codec, self._plan.T + grace, 0

    def _take_packet(self, slot: int, place: int, packet: bytes, now: float) -> bool:
        if slot < self._newest - self._horizon:
            return False
        for number, message in self._codec.take(slot, place, packet):
            self._take_copy(number, message, now)
        self._take_mark(slot, now)
        return True

    def _take_mark(self, slot: int, now: float) -> None:
        if slot > self._newest:
            self._newest = slot
            self._delivery.give_up_before(slot - self._horizon)


class _SlotBySlot(_Destination):
    """For any other codec, which gives each message T slots after its own."""

    _sequencer: Sequencer | None = None

    def on_time(self, now: float) -> float:
        due = self._sequencer.on_time(now) if self._sequencer else NEVER
        return min(due, super().on_time(now))

    def drop_held(self) -> None:
        super().drop_held()
        if self._sequencer:
            self._sequencer.drop_held()
            self._delivery.give_up_before(self._sequencer.next_slot)  # those inside the codec

    def close(self, now: float) -> None:
        if self._sequencer is None:
            return
        self._sequencer.flush(now)
        # If the stream broke off, the messages that came whole are still inside the codec.
        schedule, end = self._plan.schedules[-1], self._sequencer.next_slot
        for slot in range(end, end + self._plan.T):
            if (message := self._codec.receive([None] * schedule.count(slot))) is not None:
                self._give(slot - self._plan.T, message, now)
        self._delivery.close()

    def _begin(self, first: int, now: float) -> None:
        super()._begin(first, now)
        plan = self._plan
        self._codec = with_lists(plan.own_nodes()).destination
        self._sequencer = Sequencer(
            plan, plan.hops - 1, first, self._reordering, self._step, self._skip
        )

    def _take_packet(self, slot: int, place: int, packet: bytes, now: float) -> bool:
        assert self._sequencer
        return self._sequencer.add(slot, place, packet, now)

    def _take_mark(self, slot: int, now: float) -> None:
        assert self._sequencer
        self._sequencer.mark(slot, now)

    def _step(self, slot: int, packets: Packets, now: float) -> None:
        self._give(slot - self._plan.T, self._codec.receive(packets), now)

    def _give(self, slot: int, message: bytes | None, now: float) -> None:
        self._delivery.give_up_before(slot + (message is None))
        if message is not None:
            self._take_copy(slot, message, now)

    def _skip(self, first: int, last: int) -> None:
        sit_out(self._plan, self._plan.hops - 1, self._codec.receive, first, last)
