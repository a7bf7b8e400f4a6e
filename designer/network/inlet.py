"""The receiving end of a hop: only sound, fresh frames of one stream get past it."""

from collections import deque
from collections.abc import Callable
from typing import IO

from designer.network.counts import Counts
from designer.network.plan import Plan
from designer.network.wire.frames import MARK, PACKET, Frame
from designer.network.wire.hop_losses import Arrival, HopLosses
from designer.network.wire.outlet import OMITTED_BITS
from designer.network.wire.streams import Streams

_TRANSITS_KEPT = 1024
_OMISSIONS_REMEMBERED = 64


class Inlet:
    """Lets each frame of the sender's latest stream through once.

    Args:
        plan: The design.
        hop: The hop that ends here, counted from 0.
        counts: Where to count what comes and what is dropped.
        started: When this node started.
        on_stream: Called before the first frame of a stream is let through, with the slot from
            which on this node is sure that nobody has handled it before, and the time.
        record: Gets the hop's loss trace.

    Attributes:
        slot, place: Those of the frame that was let through last.
        newest: A count of the frames that were newer than all before. Only such a one shows where
            the sender is now.
        transits: For the latest frames, the seconds from the sender's clock to ours.
        refused: The latest datagram that failed its check.
    """

    def __init__(
        self,
        plan: Plan,
        hop: int,
        counts: Counts,
        started: float,
        on_stream: Callable[[int, float], None],
        record: IO[bytes] | None = None,
    ) -> None:
        self.hop, self.framer, self._schedule = hop, plan.framer(hop), plan.schedules[hop]
        self._counts, self._on_stream = counts, on_stream
        self._kinds, self._slots = plan.frame_kinds, plan.stream_slots
        self.losses, self.streams = HopLosses(counts, record), Streams(started, bool(plan.secret))
        self.slot = self.place = self.newest = self._position = 0
        self._omitted = self._omitted_slot = 0
        self.transits: deque[float] = deque(maxlen=_TRANSITS_KEPT)
        self.refused: bytes | None = None

    def admit(self, datagram: bytes, now: float) -> Frame | None:
        counts, frame = self._counts, self.framer.unpack(datagram, now)
        if frame is None or not self._locate(frame):
            counts.rejected += 1
            self.refused = datagram
            return None
        is_early = self.streams.is_from_before_the_start(frame)
        if is_early or not (self.streams.is_current(frame, now) or self._follow(frame, now)):
            counts.replayed += 1
            return None
        scheduled = 0
        if frame.kind == PACKET and frame.position > self._position:
            scheduled, self._position = frame.position - self._position, frame.position
        arrival = self.losses.note(frame, scheduled)
        if arrival is Arrival.NEWEST:
            self.newest += 1
        elif arrival is not Arrival.OVERTAKEN:
            counts.duplicates += arrival is Arrival.DUPLICATE
            counts.late += arrival is Arrival.TOO_OLD
            return None
        counts.received += frame.kind != MARK
        self.transits.append(now - frame.sent / 1000)
        return frame

    def omitted_slots(self, frame: Frame) -> list[int]:
        """Those that no frame has told of before, whose first packet was all zeros and not sent."""
        told = frame.detail & ~(frame.kind == MARK)  # a mark's own slot is still to come
        behind = self._omitted_slot - self.slot
        if behind < 0:
            shifted = self._omitted << min(-behind, _OMISSIONS_REMEMBERED)
            self._omitted, self._omitted_slot = shifted % 2**_OMISSIONS_REMEMBERED, self.slot
            behind = 0
        if behind > _OMISSIONS_REMEMBERED - OMITTED_BITS:
            behind, new = 0, told  # a packet that a node is given twice does no harm
        else:
            new = told & ~(self._omitted >> behind)
            self._omitted |= new << behind
        slots = (self.slot - age for age in reversed(range(new.bit_length())) if new >> age & 1)
        return [slot for slot in slots if slot >= 0 and self._schedule.count(slot)]

    def _locate(self, frame: Frame) -> bool:
        """False if the design has no such frame."""
        if frame.kind == PACKET:
            self.slot, self.place = self._schedule.locate(frame.position)
        else:
            self.slot, self.place = frame.position, 0
        return frame.kind in self._kinds and self.slot < self._slots + (frame.kind == MARK)

    def _follow(self, frame: Frame, now: float) -> bool:
        if not self.streams.may_follow(frame, self.losses.newest_sent, now):
            return False
        from_the_start = self.streams.follow(frame, now)
        self._counts.streams += 1
        self.losses.begin(frame, from_the_start)
        self._omitted = self._omitted_slot = 0
        self._position = 0 if from_the_start else self._schedule.packets_in(self.slot)
        self.transits.clear()
        self._on_stream(0 if from_the_start else self.slot, now)
        return True
