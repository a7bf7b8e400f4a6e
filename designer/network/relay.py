"""A node between two hops."""

from typing import IO

from designer.coding import ForwardingRelay
from designer.coding.linear.protocols import SkippingRelay
from designer.network.frames import NO_PLACE
from designer.network.hop_losses import HopLosses
from designer.network.inlet import Inlet
from designer.network.node import NEVER, Counts, Send
from designer.network.outlet import Outlet
from designer.network.plan import Plan, with_lists
from designer.network.sequencer import Sequencer, sit_out
from designer.packets.nodes import Packets


class RelayNode:
    """Passes packets on at once if the code allows, and else slot by slot through its codec.

    Args:
        plan: The design.
        hop: The hop that it receives, counted from 0.
        send: Takes each datagram for the next hop.
        started: The time now.
        wait: Seconds to wait for a missing packet once a later one has come.
        record: Gets the incoming hop's loss trace.
    """

    def __init__(
        self,
        plan: Plan,
        hop: int,
        send: Send,
        started: float,
        wait: float,
        record: IO[bytes] | None = None,
    ) -> None:
        self.counts = Counts()
        self._plan, self._hop, self._wait = plan, hop, wait
        self._losses = HopLosses(plan.schedules[hop], self.counts, record)
        self._inlet = Inlet(plan, hop, self.counts, self._losses, started, self._begin)
        self._outlet = Outlet(plan.framer(hop + 1), send)
        self._sequencer: Sequencer | None = None
        self._announce_at: int | None = None
        self._make_codec()

    def on_datagram(self, datagram: bytes, now: float) -> None:
        frame = self._inlet.admit(datagram, now)
        if frame is None:
            return
        if self._sequencer is None:
            self._outlet.send(frame.slot, frame.place, frame.packet, now)
            return
        self.counts.late += not self._sequencer.add(frame, now)
        if frame.place == NO_PLACE:
            self._announce_at = frame.slot
            self.on_time(now)

    def on_time(self, now: float) -> float:
        if self._sequencer is None:
            return NEVER
        due = self._sequencer.on_time(now)
        if self._announce_at is not None and self._sequencer.next_slot >= self._announce_at:
            self._outlet.announce(self._sequencer.next_slot, now)
            self._announce_at = None
        return due

    def close(self, now: float) -> None:
        if self._sequencer:
            self._sequencer.flush(now)
            self._outlet.announce(self._sequencer.next_slot, now)
        self._losses.flush()

    def _begin(self, first: int, now: float) -> None:
        if self._sequencer:
            self.close(now)
            self._make_codec()
        # A new stream on the next hop too: what is sent from now on does not fit what came before.
        self._outlet.begin_stream(now, whole=first == 0)
        self._announce_at = None
        if not isinstance(self._own, ForwardingRelay):
            self._sequencer = Sequencer(
                self._plan, self._hop, first, self._wait, self._step, self._skip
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
