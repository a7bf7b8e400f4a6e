"""The sending end of a hop."""

from collections.abc import Sequence

from designer.network.frames import (
    AGE_LIMIT,
    COUNTER_LIMIT,
    NO_PLACE,
    TICKS_A_SECOND,
    Frame,
    Framer,
)
from designer.network.node import Send


class Outlet:
    """Numbers and frames the packets of one stream after another."""

    def __init__(self, framer: Framer, send: Send) -> None:
        self._framer, self._send = framer, send
        self._stream = self._counter = 0
        self._whole = False

    def begin_stream(self, now: float, whole: bool) -> None:
        """The next node then forgets all that came before. `whole`: it begins at slot 0."""
        self._stream = max(int(now * TICKS_A_SECOND), self._stream + 1)
        self._whole, self._counter = whole, 0

    def is_old(self, now: float) -> bool:
        """Whether the stream should be begun anew, well before its age outgrows the header."""
        return now * TICKS_A_SECOND - self._stream > AGE_LIMIT / 2

    def send_slot(self, slot: int, packets: Sequence[bytes | None], now: float) -> None:
        for place, packet in enumerate(packets):
            if packet is not None:
                self.send(slot, place, packet, now)

    def announce(self, slot: int, now: float) -> None:
        """Tell the next node that it need not wait for any packet before this slot."""
        self.send(slot, NO_PLACE, b"", now)

    def send(self, slot: int, place: int, packet: bytes, now: float) -> None:
        age = min(max(0, int(now * TICKS_A_SECOND) - self._stream), AGE_LIMIT - 1)
        frame = Frame(self._stream, age, self._whole, slot, place, self._counter, packet)
        self._send(self._framer.pack(frame))
        self._counter = (self._counter + (place != NO_PLACE)) % COUNTER_LIMIT
