"""The receiving end of a hop: only sound, fresh frames of one stream get past it."""

from collections import deque
from collections.abc import Callable

from designer.network.frames import NO_PLACE, TICKS_A_SECOND, Frame
from designer.network.hop_losses import HopLosses
from designer.network.node import Counts
from designer.network.plan import Plan

_LEAST_WINDOW = 1024
_CLOCK_WAS_SET_BACK = 5.0
"""The seconds for which a stream of an earlier time must be the only one, to be believed."""
_STREAMS_REMEMBERED = 64


class Inlet:
    """Follows the sender's latest stream, and lets each of its packets through once.

    Args:
        plan: The design.
        hop: The hop that ends here, counted from 0.
        counts: Where to count what is dropped.
        losses: Told of every packet that is let through.
        started: When this node started.
        on_stream: Called before the first frame of a stream is let through, with the slot from
            which on this node is sure that nobody has handled it before, and the time.
    """

    def __init__(
        self,
        plan: Plan,
        hop: int,
        counts: Counts,
        losses: HopLosses,
        started: float,
        on_stream: Callable[[int, float], None],
    ) -> None:
        self._framer, self._schedule = plan.framer(hop), plan.schedules[hop]
        self._counts, self._losses, self._on_stream = counts, losses, on_stream
        self._keyed, self._started = bool(plan.secret), int(started * TICKS_A_SECOND)
        self._slots, self._window = plan.stream_slots, max(_LEAST_WINDOW, 2 * plan.T)
        self._stream = self._newest = self._oldest = -1
        self._places: dict[int, int] = {}
        """For each recent slot, a bit for each packet that has come."""
        self._past_streams: deque[int] = deque(maxlen=_STREAMS_REMEMBERED)
        self._earlier_stream: tuple[int, float] | None = None
        """A stream of an earlier time that is the only one to arrive, and since when."""

    def admit(self, datagram: bytes, now: float) -> Frame | None:
        counts, frame = self._counts, self._framer.unpack(datagram)
        if frame is None or not self._is_scheduled(frame):
            counts.rejected += 1
            return None
        # A node that restarts has forgotten what it let through, so only the time tells a replay.
        too_early = self._keyed and frame.stream + frame.age < self._started
        if too_early or (frame.stream != self._stream and not self._follow(frame, now)):
            counts.replayed += 1
            return None
        self._earlier_stream = None
        if frame.slot > self._newest:
            self._move_window(frame.slot)
        if frame.slot < self._oldest:
            counts.late += 1
            return None
        if frame.place != NO_PLACE:
            seen, bit = self._places.get(frame.slot, 0), 1 << frame.place
            if seen & bit:
                counts.duplicates += 1
                return None
            self._places[frame.slot] = seen | bit
            counts.received += 1
        self._losses.note(frame)
        return frame

    def _is_scheduled(self, frame: Frame) -> bool:
        if frame.place == NO_PLACE:
            return frame.slot <= self._slots
        return frame.slot < self._slots and frame.place < self._schedule.count(frame.slot)

    def _follow(self, frame: Frame, now: float) -> bool:
        """Change to the frame's stream, unless it is one that has ended."""
        if frame.stream < self._stream and not self._outlasts_the_later(frame.stream, now):
            return False
        from_the_start = frame.whole and self._saw_it_begin(frame, now)
        self._past_streams.append(self._stream)
        self._stream, self._newest, self._oldest, self._places = frame.stream, -1, -1, {}
        self._counts.streams += 1
        self._losses.begin(frame, from_the_start)
        self._on_stream(0 if from_the_start else frame.slot, now)
        return True

    def _saw_it_begin(self, frame: Frame, now: float) -> bool:
        """Whether this node was ready for the frame's stream when that began."""
        if self._stream >= 0:
            return frame.stream > self._stream
        # The sender's clock may be ahead of ours, but the age is right whatever it shows.
        running_for = int(now * TICKS_A_SECOND) - self._started
        return frame.stream >= self._started and frame.age <= running_for

    def _outlasts_the_later(self, stream: int, now: float) -> bool:
        """A sender may restart with its clock set back. With a key, that looks like a replay."""
        if self._keyed or stream in self._past_streams:
            return False
        if self._earlier_stream is None or self._earlier_stream[0] != stream:
            self._earlier_stream = stream, now
        return now - self._earlier_stream[1] >= _CLOCK_WAS_SET_BACK

    def _move_window(self, newest: int) -> None:
        self._newest, self._oldest = newest, newest - self._window
        if len(self._places) > 2 * self._window:
            self._places = {
                slot: seen for slot, seen in self._places.items() if slot >= self._oldest
            }
