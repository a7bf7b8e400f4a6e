"""Which frames one hop lost, by the sender's counter, whatever earlier hops lost."""

from enum import Enum, auto
from typing import IO

from designer.network.counts import Counts
from designer.network.wire.frames import COUNTER_LIMIT, Frame
from designer.support.limits import MAX_TRACE_PACKETS

_OPEN = 4096
"""The latest frames, whose fate a late arrival may still change."""
_FEW = 64
"""If the counter moved no further over many slots, the outage was on an earlier hop."""
_ARRIVED, _LOST = b"0\n", b"1\n"
_LINE = len(_LOST)


class Arrival(Enum):
    NEWEST = auto()
    OVERTAKEN = auto()
    DUPLICATE = auto()
    TOO_OLD = auto()


class HopLosses:
    """Keeps `counts.hop_lost`, and writes a line of 0 or 1 for each frame to `record`.

    Attributes:
        newest_sent: The time in the newest frame.
    """

    def __init__(self, counts: Counts, record: IO[bytes] | None = None) -> None:
        self._counts, self._record = counts, record
        self._lines = bytearray()
        self._room = MAX_TRACE_PACKETS * _LINE
        self._next_counter = self.newest_sent = 0
        self._is_excused = False

    def begin(self, frame: Frame, from_the_start: bool) -> None:
        """At the first frame of a stream. What was sent before this node ran is not lost."""
        self.flush()
        self._next_counter, self.newest_sent = 0 if from_the_start else frame.counter, -1

    def note(self, frame: Frame, scheduled: int) -> Arrival:
        """`scheduled` is about how many packets the hop would carry from the newest to this."""
        ahead = (frame.counter - self._next_counter) % COUNTER_LIMIT
        # The counter goes round, so the time says which came first wherever it can.
        if frame.sent < self.newest_sent or (
            frame.sent == self.newest_sent and ahead >= COUNTER_LIMIT // 2
        ):
            return self._note_late(COUNTER_LIMIT - ahead)
        self._next_counter, self.newest_sent = (frame.counter + 1) % COUNTER_LIMIT, frame.sent
        if ahead and self._is_excused:
            self.flush()  # a line's place must follow from its counter
        elif ahead:
            self._note_lost(ahead, scheduled)
        self._is_excused = False
        self._lines += _ARRIVED
        if len(self._lines) > 2 * _OPEN * _LINE:
            self.flush(keep=_OPEN)
        return Arrival.NEWEST

    def excuse_next_gap(self) -> None:
        """It is this node that has dropped those frames."""
        self._is_excused = True

    def recent(self) -> tuple[int, int, int]:
        """Of the latest few thousand frames: how many, how many were lost, and in how many runs."""
        lines = self._lines[: -_FEW * _LINE]  # the very latest may only have been overtaken
        return len(lines) // _LINE, lines.count(_LOST), lines.count(_LOST + _ARRIVED)

    def flush(self, keep: int = 0) -> None:
        """Settle all but the last `keep` frames. The record ends at the limit for a trace."""
        settled = len(self._lines) - keep * _LINE
        if self._record:
            self._room -= self._record.write(self._lines[: min(settled, self._room)])
        del self._lines[:settled]

    def _note_lost(self, count: int, scheduled: int) -> None:
        if count > _FEW:  # the counter may have gone round in a long outage
            count += max(0, round((scheduled - count) / COUNTER_LIMIT)) * COUNTER_LIMIT
        self._counts.hop_lost += count
        before_the_open = max(0, count - _OPEN)
        for done in range(0, min(before_the_open, self._room) if self._record else 0, _OPEN):
            self._lines += _LOST * min(_OPEN, before_the_open - done)
            self.flush()
        self._lines += _LOST * (count - before_the_open)

    def _note_late(self, behind: int) -> Arrival:
        at = len(self._lines) - behind * _LINE
        if at < 0 or behind > _OPEN:
            return Arrival.TOO_OLD
        if self._lines[at : at + _LINE] == _ARRIVED:
            return Arrival.DUPLICATE
        self._lines[at : at + _LINE] = _ARRIVED
        self._counts.hop_lost -= 1
        return Arrival.OVERTAKEN
