"""The near end of a hop that resends."""

from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from designer.network.counts import NEVER, Counts, Send
from designer.network.plan import TIMER_MARGIN, Plan
from designer.network.resending.timing import timing_of
from designer.network.wire.frames import DETAIL_LIMIT, MESSAGE, REPORT, SPARE, Frame
from designer.packets.framing import HEADER_BYTES
from designer.resend.nodes import group_code

# The weights of RFC 6298, section 2, for a new round trip and for its deviation.
_MEAN_WEIGHT, _DEVIATION_WEIGHT, _DEVIATIONS = 1 / 8, 1 / 4, 4


@dataclass(slots=True)
class _Held:
    slot: int
    message: bytes
    entered: float
    """When it entered the source, less the time that it has spent on the way."""
    sent: float
    """When it last left; `NEVER` while a repeat of it waits for the link."""
    rounds: int = 0


class _Repeat(NamedTuple):
    """One packet that waits for the link: of these `messages`, or a spare with this `place`."""

    messages: list[_Held]
    place: int
    body: bytes


class Sender:
    """Repeats what a report lacks although it has had time to arrive, and only so often.

    Attributes:
        round_trip: As measured; None before the first report.
    """

    def __init__(self, plan: Plan, hop: int, counts: Counts, send: Send) -> None:
        self._counts, self._interval, self._timing = counts, plan.interval, timing_of(plan, hop)
        self.outlet, self._framer = plan.outlet(hop, self._paced), plan.framer(hop)
        self._send, self._overhead = send, plan.wire_bytes - plan.longest_datagram
        self._byte_time = self._timing.packet_time / (
            HEADER_BYTES + plan.message_bytes + self._overhead
        )
        self._link_free = self._deviation = 0.0
        self._oldest_first: deque[_Held] = deque()
        self._held: dict[int, _Held] = {}
        self._unconfirmed: dict[int, _Held] = {}
        self._repeats: deque[_Repeat] = deque()
        self.round_trip: float | None = None

    def add(self, slot: int, message: bytes, age: float, now: float) -> None:
        """Send a message that has waited for repairs for `age` seconds on earlier hops."""
        held = self._held[slot] = self._unconfirmed[slot] = _Held(slot, message, now - age, now)
        self._oldest_first.append(held)
        self._forget_old(now)
        self._send_message(held, now)

    def take_report(self, datagram: bytes, now: float) -> None:
        report = self._framer.unpack(datagram, now)
        if report is None or report.kind != REPORT:
            self._counts.rejected += 1
        elif report.stream != self.outlet.stream or report.sent > now * 1000:
            self._counts.replayed += 1
        else:
            self._answer(report, now)

    def on_time(self, now: float) -> float:
        """Send what is due, and say when something is due next."""
        due = self._probe(now)
        while self._repeats and self._link_free <= now:
            self._send_repeat(self._repeats.popleft(), now)
        return min(due, self._link_free) if self._repeats else due

    def forget(self) -> None:
        for memory in self._oldest_first, self._held, self._unconfirmed, self._repeats:
            memory.clear()

    def _answer(self, report: Frame, now: float) -> None:
        """A report that comes again asks for nothing: it is older than the repeats that it drew."""
        had, lacking = int.from_bytes(report.body, "little"), []
        end, confirmed = report.position + had.bit_length(), []
        for slot, held in self._unconfirmed.items():
            if slot < report.position or had >> slot - report.position & 1:
                confirmed.append(slot)
            elif held.sent * 1000 < report.sent:
                lacking.append(held)
            elif slot >= end and not held.rounds:
                break
        for slot in confirmed:
            del self._unconfirmed[slot]
        if confirmed:
            self._measure(now - report.sent / 1000)
        for held in lacking:
            if held.sent != NEVER and not self._repair_by_group(held, lacking, report, now):
                self._repeat(held, now)
        self.on_time(now)

    def _measure(self, seconds: float) -> None:
        if self.round_trip is None:
            self.round_trip = seconds
        self._deviation += _DEVIATION_WEIGHT * (abs(seconds - self.round_trip) - self._deviation)
        self.round_trip += _MEAN_WEIGHT * (seconds - self.round_trip)

    def _probe(self, now: float) -> float:
        """No later message will show that the last one was lost, so silence must. Gives a timer."""
        if not self._oldest_first or (last := self._oldest_first[-1]).slot not in self._unconfirmed:
            return NEVER
        timing = self._timing
        wait = (self.round_trip or timing.round_trip) + _DEVIATIONS * self._deviation + TIMER_MARGIN
        if len(self._oldest_first) > 1 and last.sent - self._oldest_first[-2].sent < timing.period:
            wait += timing.period + TIMER_MARGIN  # the receiver has only just reported
        due = last.sent + max(wait, 1.5 * self._interval)
        if due > now:
            return due
        return now if self._repeat(last, now) else NEVER

    def _repeat(self, held: _Held, now: float) -> bool:
        """False if the design allows no more."""
        rules, age = self._timing.rules, now - held.entered
        if held.rounds >= self._timing.rounds or age > self._timing.deadline:
            return False
        copies = rules.copies if age >= rules.copies_from * self._interval else 1
        if rules.group > 1 and not held.rounds:
            copies = rules.group_packets(1)
        self._queue([held], [_Repeat([held], 0, b"")] * copies)
        return True

    def _repair_by_group(
        self, held: _Held, lacking: list[_Held], report: Frame, now: float
    ) -> bool:
        """Send the spares of its group, or wait for the group's end. False if it is on its own."""
        size = self._timing.rules.group
        if size == 1 or held.rounds or not self._timing.rounds:
            return False
        slots = range(held.slot - held.slot % size, held.slot - held.slot % size + size)
        group = [self._held[slot] for slot in slots if slot in self._held]
        filled_at = group[-1].entered if len(group) == size else now
        if group[0].slot != slots[0] or filled_at - group[0].entered > size * self._interval:
            return False  # the stream is slower than the design's
        if len(group) == size and group[-1].entered * 1000 < report.sent:
            missing = [each for each in lacking if each.slot in slots]
            count = self._timing.rules.group_packets(len(missing))
            spares = group_code(size, count).encode([each.message for each in group])[:count]
            self._queue(missing, [_Repeat(missing, *spare) for spare in enumerate(spares, 1)])
        return True

    def _queue(self, messages: list[_Held], repeats: list[_Repeat]) -> None:
        for held in messages:
            held.sent, held.rounds = NEVER, held.rounds + 1
        self._repeats += repeats

    def _send_repeat(self, repeat: _Repeat, now: float) -> None:
        newest = repeat.messages[-1]
        for held in repeat.messages:
            held.sent = now
        if now - newest.entered > self._timing.deadline:
            return
        self._counts.repeats += 1
        if repeat.place:
            self._link_free = max(self._link_free, now - self._interval)
            first = newest.slot - newest.slot % self._timing.rules.group
            self.outlet.send(SPARE, first, repeat.place, repeat.body, now)
        else:
            self._send_message(newest, now)

    def _send_message(self, held: _Held, now: float) -> None:
        self._link_free = max(self._link_free, now - self._interval)
        age = min(int(1000 * (now - held.entered)), DETAIL_LIMIT - 1)
        self.outlet.send(MESSAGE, held.slot, age, held.message, now)

    def _paced(self, datagram: bytes) -> None:
        self._link_free += (len(datagram) + self._overhead) * self._byte_time
        self._send(datagram)

    def _forget_old(self, now: float) -> None:
        oldest_first, timing = self._oldest_first, self._timing
        while len(oldest_first) > timing.window or (
            len(oldest_first) > 1 and now - oldest_first[0].entered > timing.remembered
        ):
            slot = oldest_first.popleft().slot
            self._held.pop(slot, None)
            self._unconfirmed.pop(slot, None)
