"""A node between two hops."""

from typing import IO

from designer.coding.forwarding import ForwardingRelay, ListForwardingRelay
from designer.coding.linear.protocols import SkippingRelay
from designer.network.coded.receiver import CodedReceiver
from designer.network.coded.sequencer import Sequencer, sit_out
from designer.network.counts import NEVER, Counts, Send
from designer.network.plan import Plan, with_lists
from designer.network.wire.frames import MESSAGE
from designer.packets.nodes import Packets


class CodedRelay(CodedReceiver):
    """Passes packets on at once if the code allows, and else slot by slot through its codec."""

    def __init__(
        self,
        plan: Plan,
        hop: int,
        counts: Counts,
        send: Send,
        started: float,
        record: IO[bytes] | None = None,
    ) -> None:
        super().__init__(plan, hop, counts, started, record)
        self._hop, self._outlet = hop, plan.outlet(hop + 1, send)
        self._sequencer: Sequencer | None = None
        self._mark_at: int | None = None
        self._make_codec()

    def on_time(self, now: float) -> float:
        if self._sequencer is None:
            return NEVER
        due = self._sequencer.on_time(now)
        if self._mark_at is not None and self._sequencer.next_slot >= self._mark_at:
            self._outlet.mark(self._sequencer.next_slot, now)
            self._mark_at = None
        return due

    def drop_held(self) -> None:
        if self._sequencer:
            self._sequencer.drop_held()

    def close(self, now: float) -> None:
        if self._sequencer:
            self._sequencer.flush(now)
            self._outlet.mark(self._sequencer.next_slot, now)

    def _take_packet(self, slot: int, place: int, packet: bytes, now: float) -> bool:
        if self._sequencer:
            return self._sequencer.add(slot, place, packet, now)
        self._outlet.send_packet(slot, place, packet, now)
        return True

    def _take_copy(self, slot: int, message: bytes, now: float) -> None:
        self._outlet.send(MESSAGE, slot, 0, message, now)

    def _take_mark(self, slot: int, now: float) -> None:
        if self._sequencer is None:
            self._outlet.mark(slot, now)
            return
        self._sequencer.mark(slot, now)
        self._mark_at = slot
        self.on_time(now)

    def _begin(self, first: int, now: float) -> None:
        super()._begin(first, now)
        if self._sequencer:
            self._make_codec()
        # A new stream on the next hop too: what is sent from now on does not fit what came before.
        self._outlet.begin_stream(now, whole=first == 0)
        self._mark_at = None
        if not isinstance(self._own, ForwardingRelay | ListForwardingRelay):
            self._sequencer = Sequencer(
                self._plan, self._hop, first, self._reordering, self._step, self._skip
            )

    def _make_codec(self) -> None:
        chain = self._plan.own_nodes()
        self._own, self._codec = chain.relays[self._hop], with_lists(chain).relays[self._hop]

    def _step(self, slot: int, packets: Packets, now: float) -> None:
        self._outlet.send_slot(slot, self._codec.forward(packets), now)

    def _skip(self, first: int, last: int) -> None:
        if isinstance(self._own, SkippingRelay):
            self._own.skip_to(last)
        else:
            sit_out(self._plan, self._hop, self._codec.forward, first, last)
