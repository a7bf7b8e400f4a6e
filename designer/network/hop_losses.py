"""Which packets one hop lost, by the sender's counter, whatever earlier hops lost."""

from typing import IO

from designer.network.frames import COUNTER_LIMIT, NO_PLACE, Frame
from designer.network.node import Counts
from designer.packets.schedule import Schedule
from designer.support.limits import MAX_TRACE_PACKETS

_OPEN = 4096
"""The latest packets, whose fate a late arrival may still change."""
_FEW = 64
"""If the counter moved no further over many slots, the outage was on an earlier hop."""
_ARRIVED, _LOST = b"0\n", b"1\n"
_LINE = len(_LOST)


class HopLosses:
    """Keeps `counts.hop_lost`, and writes a line of 0 or 1 for each packet to `record`."""

    def __init__(self, schedule: Schedule, counts: Counts, record: IO[bytes] | None = None) -> None:
        self._schedule, self._counts, self._record = schedule, counts, record
        self._lines = bytearray()
        self._room = MAX_TRACE_PACKETS * _LINE
        self._next_counter = self._slot = 0

    def begin(self, frame: Frame, from_the_start: bool) -> None:
        """At the first frame of a stream. What was sent before this node ran is not lost."""
        self.flush()
        self._next_counter, self._slot = (0, 0) if from_the_start else (frame.counter, frame.slot)

    def note(self, frame: Frame) -> None:
        ahead = (frame.counter - self._next_counter) % COUNTER_LIMIT
        is_packet = frame.place != NO_PLACE
        # A relay that forwards sends slots in any order, so they tell only the rough distance.
        scheduled = 0
        if ahead and frame.slot > self._slot:
            packets_in = self._schedule.packets_in
            scheduled = packets_in(frame.slot) - packets_in(self._slot)
        if ahead >= COUNTER_LIMIT // 2 and scheduled < COUNTER_LIMIT // 4:
            if is_packet:
                self._note_late(COUNTER_LIMIT - ahead)
            return
        if ahead > _FEW:
            # The counter may have gone round in a long outage, and the slots say how often.
            ahead += max(0, round((scheduled - ahead) / COUNTER_LIMIT)) * COUNTER_LIMIT
        self._counts.hop_lost += ahead
        self._slot = max(self._slot, frame.slot)
        self._next_counter = (frame.counter + is_packet) % COUNTER_LIMIT
        for _ in range(min(ahead, self._room) // _OPEN if self._record else 0):
            self._lines += _LOST * _OPEN
            self.flush()
        self._lines += _LOST * (ahead % _OPEN) + _ARRIVED * is_packet
        if len(self._lines) > 2 * _OPEN * _LINE:
            self.flush(keep=_OPEN)

    def flush(self, keep: int = 0) -> None:
        """Settle all but the last `keep` packets. The record ends at the limit for a trace."""
        settled = len(self._lines) - keep * _LINE
        if self._record:
            self._room -= self._record.write(self._lines[: min(settled, self._room)])
        del self._lines[:settled]

    def _note_late(self, behind: int) -> None:
        at = len(self._lines) - behind * _LINE
        if at >= 0 and self._lines[at : at + _LINE] == _LOST:
            self._lines[at : at + _LINE] = _ARRIVED
            self._counts.hop_lost -= 1
