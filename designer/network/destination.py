"""The last node: coded packets in, and the source's datagrams out."""

from typing import IO

from designer.coding.linear.protocols import EagerDestination
from designer.network.delivery import Delivery
from designer.network.frames import NO_PLACE, Frame
from designer.network.hop_losses import HopLosses
from designer.network.inlet import Inlet
from designer.network.node import NEVER, Counts, Send
from designer.network.plan import Plan, with_lists
from designer.network.sequencer import Sequencer, sit_out
from designer.packets.nodes import PacketDestination, Packets

_SLOTS_OF_GRACE = 64
"""Past its deadline, a message that a reordered packet still brings is better than none."""


class DestinationNode:
    """Delivers each datagram as soon as its codec can tell it.

    Args:
        plan: The design.
        send: Takes each datagram that is delivered.
        started: The time now.
        wait: Seconds to wait for a missing packet once a later one has come.
        in_order: Hold a datagram for earlier ones, for the delay budget at most.
        record: Gets the incoming hop's loss trace.
    """

    def __init__(
        self,
        plan: Plan,
        send: Send,
        started: float,
        wait: float,
        in_order: bool = False,
        record: IO[bytes] | None = None,
    ) -> None:
        self.counts, hop = Counts(), plan.hops - 1
        self._plan, self._send, self._wait = plan, send, wait
        self._hold = plan.T * plan.interval if in_order else None
        self._losses = HopLosses(plan.schedules[hop], self.counts, record)
        self._inlet = Inlet(plan, hop, self.counts, self._losses, started, self._begin)
        self._decoding: _AnyOrder | _SlotBySlot | None = None

    def on_datagram(self, datagram: bytes, now: float) -> None:
        if (frame := self._inlet.admit(datagram, now)) and self._decoding:
            self.counts.late += not self._decoding.add(frame, now)

    def on_time(self, now: float) -> float:
        return self._decoding.on_time(now) if self._decoding else NEVER

    def close(self, now: float) -> None:
        if self._decoding:
            self._decoding.close(now)
        self._losses.flush()

    def _begin(self, first: int, now: float) -> None:
        self.close(now)
        chain, delivery = (
            self._plan.own_nodes(),
            Delivery(self._send, self.counts, first, self._hold),
        )
        if isinstance(chain.destination, EagerDestination):
            self._decoding = _AnyOrder(self._plan, chain.destination, delivery)
        else:
            codec = with_lists(chain).destination
            self._decoding = _SlotBySlot(self._plan, codec, delivery, first, self._wait)


class _AnyOrder:
    """For a codec that takes packets as they come, and gives messages as soon as it has them."""

    def __init__(self, plan: Plan, codec: EagerDestination, delivery: Delivery) -> None:
        self._plan, self._codec, self._delivery = plan, codec, delivery
        self._newest = 0
        codec.allow_lateness(_SLOTS_OF_GRACE)

    def add(self, frame: Frame, now: float) -> bool:
        if frame.slot < self._newest - self._plan.T - _SLOTS_OF_GRACE:
            return frame.place == NO_PLACE
        if frame.place != NO_PLACE:
            for slot, message in self._codec.take(frame.slot, frame.place, frame.packet):
                self._delivery.add(slot, self._plan.datagram(message), now)
        if frame.slot > self._newest:
            self._newest = frame.slot
            self._delivery.give_up_before(frame.slot - self._plan.T - _SLOTS_OF_GRACE)
        return True

    def on_time(self, now: float) -> float:
        return self._delivery.on_time(now)

    def close(self, now: float) -> None:
        self._delivery.give_up_before(self._newest - self._plan.T)
        self._delivery.close()


class _SlotBySlot:
    """For any other codec, which gives each message T slots after its own."""

    def __init__(
        self, plan: Plan, codec: PacketDestination, delivery: Delivery, first: int, wait: float
    ) -> None:
        self._plan, self._codec, self._delivery = plan, codec, delivery
        self._sequencer = Sequencer(plan, plan.hops - 1, first, wait, self._step, self._skip)

    def add(self, frame: Frame, now: float) -> bool:
        return self._sequencer.add(frame, now)

    def on_time(self, now: float) -> float:
        return self._sequencer.on_time(now)

    def close(self, now: float) -> None:
        self._sequencer.flush(now)
        # If the stream broke off, the messages that came whole are still inside the codec.
        schedule, end = self._plan.schedules[-1], self._sequencer.next_slot
        for slot in range(end, end + self._plan.T):
            if (message := self._codec.receive([None] * schedule.count(slot))) is not None:
                self._give(slot - self._plan.T, message, now)

    def _step(self, slot: int, packets: Packets, now: float) -> None:
        self._give(slot - self._plan.T, self._codec.receive(packets), now)

    def _give(self, slot: int, message: bytes | None, now: float) -> None:
        self._delivery.give_up_before(slot + (message is None))
        if message is not None:
            self._delivery.add(slot, self._plan.datagram(message), now)

    def _skip(self, first: int, last: int) -> None:
        sit_out(self._plan, self._plan.hops - 1, self._codec.receive, first, last)
