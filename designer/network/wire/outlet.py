"""The sending end of a hop."""

from collections.abc import Sequence

from designer.network.counts import Send
from designer.network.wire.frames import (
    COUNTER_LIMIT,
    DETAIL_LIMIT,
    MARK,
    PACKET,
    STREAM_LIMIT,
    WHOLE,
    YOUNG,
    YOUNG_MS,
    Framer,
)
from designer.packets.schedule import Schedule

OMITTED_BITS = 16
MOST_OMITTED = 4
"""In a row. Three of the frames that follow then tell of each, so losing one does no harm."""
KEEP_ALIVE_SECONDS = 1.0


class Outlet:
    """Numbers and frames what is sent in one stream after another.

    Args:
        framer: The hop's.
        schedule: The hop's.
        send: Takes each datagram.
        most_omitted: How many packets of zeros in a row may be left out.

    Attributes:
        stream: The name of the current stream.
        last_sent: When the latest frame left.
    """

    def __init__(self, framer: Framer, schedule: Schedule, send: Send, most_omitted: int) -> None:
        self._framer, self._schedule, self._send = framer, schedule, send
        self._most_omitted = most_omitted
        self._began = self._whole = self._counter = self.stream = 0
        self._omitted = self._omitted_slot = self._omitted_in_a_row = 0
        """Bit i is set if the first packet of the slot i before `_omitted_slot` was left out."""
        self.last_sent = 0.0

    def begin_stream(self, now: float, whole: bool) -> None:
        """The next node then forgets all that came before. `whole`: it begins at slot 0."""
        self._began = max(int(now * 1000), self._began + 1)
        self.stream, self._whole = self._began % STREAM_LIMIT, WHOLE * whole
        self._counter = self._omitted = self._omitted_slot = 0

    def send_slot(self, slot: int, packets: Sequence[bytes | None], now: float) -> None:
        for place, packet in enumerate(packets):
            if packet is not None:
                self.send_packet(slot, place, packet, now)

    def send_packet(self, slot: int, place: int, packet: bytes, now: float) -> None:
        """One of the codec's. If it is a slot's first and all zeros, later frames say just that."""
        may_omit = self._omitted_in_a_row < self._most_omitted and slot >= self._omitted_slot
        if may_omit and not place and packet == self._framer.zero_packet:
            self._omitted, self._omitted_slot = self._omitted_before(slot) | 1, slot
            self._omitted_in_a_row += 1
            return
        omitted = self._omitted and self._omitted_before(slot)
        self.send(PACKET, self._schedule.packets_in(slot) + place, omitted, packet, now)

    def mark(self, slot: int, now: float) -> None:
        """Tell the next node that it need not wait for any packet before this slot."""
        self.send(MARK, slot, self._omitted_before(slot), b"", now)

    def send(self, kind: int, position: int, detail: int, body: bytes, now: float) -> None:
        sent = max(int(now * 1000), self._began)
        flags = self._whole | YOUNG * (sent - self._began < YOUNG_MS)
        frame = kind, flags, sent, self.stream, self._counter, position, detail, body
        self._send(self._framer.pack(frame))
        self._counter, self.last_sent = (self._counter + 1) % COUNTER_LIMIT, now
        if kind in (PACKET, MARK):
            self._omitted_in_a_row = 0

    def _omitted_before(self, slot: int) -> int:
        ahead = slot - self._omitted_slot
        if ahead < 0:
            return self._omitted >> -ahead
        return (self._omitted << min(ahead, OMITTED_BITS)) % DETAIL_LIMIT
