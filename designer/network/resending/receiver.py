"""The far end of a hop that resends."""

from collections import deque
from itertools import islice
from typing import IO

from designer.network.counts import NEVER, Counts, Send
from designer.network.flow import Flow
from designer.network.inlet import Inlet
from designer.network.plan import TIMER_MARGIN, Plan
from designer.network.reordering import Reordering
from designer.network.resending.timing import timing_of
from designer.network.wire.frames import COUNTER_LIMIT, MARK, MESSAGE, REPORT, Frame
from designer.resend.nodes import rebuilt_group

_REPORTS_OF_NEWS = 3
"""After the last packet, unless something is lacking. One that is lost then costs no repeat."""
_TRANSITS_WEIGHED = 64
"""The slowest of so many stands for the slowest. Over more, the two clocks would drift."""


class ResendReceiver(Flow):
    """Reports what it has, and by when the rest should have come. `answer` takes each report."""

    inlet: Inlet
    _last_regular: float

    def __init__(
        self,
        plan: Plan,
        hop: int,
        counts: Counts,
        answer: Send,
        started: float,
        record: IO[bytes] | None,
    ) -> None:
        super().__init__(counts)
        self._plan, self._timing, self._answer = plan, timing_of(plan, hop), answer
        self.inlet = Inlet(plan, hop, counts, started, self._begin, record)
        self._reset(0)

    def take(self, data: bytes, now: float) -> None:
        if (frame := self.inlet.admit(data, now)) is None:
            return
        self._note_order(frame, now)
        if frame.kind == MARK:
            self._take_mark(frame.position, now)
            return
        if frame.kind == MESSAGE:
            self._add(frame.position, frame.body, frame.detail / 1000, now)
        if self._timing.rules.group > 1:
            self._rebuild(frame, now)
        self._reports_left = _REPORTS_OF_NEWS
        # A report is most recent just after a new message, so its timer moves with those.
        newest = self._wanted + self._had.bit_length() - 1
        is_new = frame.kind == MESSAGE and frame.position == newest
        if is_new and now - self._last_regular >= self._timing.period - self._plan.interval / 2:
            self._last_regular = now
            self._report(now)

    def on_time(self, now: float) -> float:
        oldest = now - self._timing.remembered - self._reordering.wait
        while self._gaps and (self._gaps[0][0] <= oldest or self._gaps[0][1] <= self._wanted):
            self._give_up_before(self._gaps.popleft()[1])
        is_due = self._take_follow_up(now)
        if self._next_regular() <= now:
            self._last_regular, is_due = now - TIMER_MARGIN, True
        if is_due:
            self._report(now)
        if self._gaps and self._reported:
            follow_up = self._reported[0] + self._timing.round_trip + TIMER_MARGIN
            return min(self._next_regular(), follow_up)
        return self._next_regular()

    def _begin(self, first: int, now: float) -> None:
        """A new stream, to be joined at slot `first`."""
        self.close(now)
        self._reset(first)

    def _take_message(self, slot: int, message: bytes, age: float, now: float) -> None:
        """One that is new, and has waited `age` seconds for repairs."""
        raise NotImplementedError

    def _take_mark(self, slot: int, now: float) -> None:
        """The sender is idle, and keeps the way open."""

    def _reset(self, first: int) -> None:
        self._wanted, self._had = first, 0
        """The oldest slot that is still wanted. Bit i is set if the slot i after it has come."""
        self._gaps: deque[tuple[float, int]] = deque()
        """For each gap, when it was noticed, and the slot after it."""
        self._messages: dict[int, bytes] = {}
        self._spares: dict[int, dict[int, bytes]] = {}
        self._reordering = Reordering(self._plan, self.inlet.hop)
        self._frames = -1
        self._last_regular, self._reports_left = -NEVER, 0
        self._reported: deque[float] = deque()
        """When the reports of the last round trip were made."""

    def _note_order(self, frame: Frame, now: float) -> None:
        """Repeats come late by design, so it is the counter that shows reordering."""
        half = COUNTER_LIMIT // 2
        number = self._frames + (frame.counter - self._frames + half) % COUNTER_LIMIT - half
        self._frames = max(self._frames, number)
        self._reordering.note(number, now)

    def _add(self, slot: int, message: bytes, age: float, now: float) -> None:
        self._give_up_before(slot + 1 - self._timing.window)
        ahead = slot - self._wanted
        if ahead < 0 or self._had >> ahead & 1:
            self.counts.duplicates += 1
            return
        if ahead > self._had.bit_length():
            self._gaps.append((now, slot))
        self._had |= 1 << ahead
        self._move_on(0)
        if self._timing.rules.group > 1:
            self._keep(slot, message)
        self._take_message(slot, message, age, now)

    def _give_up_before(self, end: int) -> None:
        if end > self._wanted:
            self._move_on(end - self._wanted)

    def _move_on(self, slots: int) -> None:
        """By so many, and then past all that have come."""
        had = self._had >> slots
        in_a_row = (~had & had + 1).bit_length() - 1
        self._wanted, self._had = self._wanted + slots + in_a_row, had >> in_a_row

    def _keep(self, slot: int, message: bytes) -> None:
        self._messages[slot] = message
        if len(self._messages) > 2 * self._timing.window:
            oldest = self._wanted - self._timing.rules.group
            self._messages = {slot: kept for slot, kept in self._messages.items() if slot >= oldest}

    def _rebuild(self, frame: Frame, now: float) -> None:
        size = self._timing.rules.group
        first = frame.position - frame.position % size
        if frame.kind != MESSAGE and -size < first - self._wanted < self._timing.window:
            self._spares = {
                at: kept for at, kept in self._spares.items() if at > self._wanted - size
            }
            if 0 < frame.detail <= 256 - size:
                self._spares.setdefault(first, {})[frame.detail] = frame.body
        if first in self._spares:
            for slot, message in rebuilt_group(
                range(first, first + size), self._messages, self._spares[first]
            ):
                self._add(slot, message, 0.0, now)

    def _next_regular(self) -> float:
        """It is a little after a message would come, so that it can tell of that one's loss."""
        is_active = self._had or self._reports_left
        return self._last_regular + self._timing.period + TIMER_MARGIN if is_active else NEVER

    def _take_follow_up(self, now: float) -> bool:
        """Whether the answer to an earlier report is overdue, and must be asked for again.

        That is a little more than a round trip later, so it has just missed a regular report.
        """
        asked = -NEVER
        while self._reported and self._reported[0] + self._timing.round_trip + TIMER_MARGIN <= now:
            asked = self._reported.popleft()
        # A gap shows one slot after its loss, and with groups is answered only at the group's end.
        shown_by = asked + (2 - self._timing.rules.group) * self._plan.interval + TIMER_MARGIN
        was_lacking = self._gaps and self._gaps[0][0] <= shown_by
        return bool(was_lacking) and self._next_regular() > now + TIMER_MARGIN

    def _report(self, now: float) -> None:
        """What left before `settled`, by the sender's clock, has come by now or never will."""
        inlet = self.inlet
        slowest = max(islice(reversed(inlet.transits), _TRANSITS_WEIGHED))
        by_clock = 1000 * (now - slowest)
        settled = int(max(by_clock, inlet.losses.newest_sent - 1000 * self._reordering.wait))
        had = self._had.to_bytes(-(-self._had.bit_length() // 8), "little")
        report = Frame(REPORT, 0, settled, inlet.streams.name, 0, self._wanted, 0, had)
        self._answer(inlet.framer.pack(report))
        self._reported.append(now)
        self._reports_left = max(0, self._reports_left - 1)
