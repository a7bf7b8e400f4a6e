"""What a relay and a destination share: from datagrams to the codec's packets."""

from typing import IO

from designer.network.counts import Counts
from designer.network.flow import Flow
from designer.network.inlet import Inlet
from designer.network.plan import Plan
from designer.network.reordering import Reordering
from designer.network.wire.frames import MESSAGE, PACKET


class CodedReceiver(Flow):
    """The end of a `hop`, counted from 0. It puts back the packets of zeros that were left out."""

    inlet: Inlet

    def __init__(
        self, plan: Plan, hop: int, counts: Counts, started: float, record: IO[bytes] | None
    ) -> None:
        super().__init__(counts)
        self._plan, self._reordering = plan, Reordering(plan, hop)
        self.inlet = Inlet(plan, hop, counts, started, self._begin, record)

    def take(self, data: bytes, now: float) -> None:
        inlet = self.inlet
        if (frame := inlet.admit(data, now)) is None:
            return
        if frame.kind == MESSAGE:
            self._take_copy(inlet.slot, frame.body, now)
            return
        if frame.detail:
            for slot in inlet.omitted_slots(frame):
                self._take_packet(slot, 0, inlet.framer.zero_packet, now)
        if frame.kind == PACKET:
            self._reordering.note(frame.position, now)
            self.counts.late += not self._take_packet(inlet.slot, inlet.place, frame.body, now)
        else:
            self._take_mark(inlet.slot, now)

    def _begin(self, first: int, now: float) -> None:
        """A new stream, to be joined at slot `first`."""
        self.close(now)
        self._reordering = Reordering(self._plan, self.inlet.hop)

    def _take_packet(self, slot: int, place: int, packet: bytes, now: float) -> bool:
        """False if it comes too late."""
        raise NotImplementedError

    def _take_copy(self, slot: int, message: bytes, now: float) -> None:
        raise NotImplementedError

    def _take_mark(self, slot: int, now: float) -> None:
        raise NotImplementedError
