"""Reading the formats of `ping_formats`."""

import math
import re
from array import array
from dataclasses import dataclass, field

import numpy as np

from designer.channels.traces.clock import Stamps
from designer.channels.traces.numbering import LONG_JUMP, distinct
from designer.channels.traces.ping_formats import LineFormat
from designer.channels.traces.ping_runs import (
    OTHER_COUNT,
    Garbled,
    Runs,
    Summary,
    check_hosts,
    chosen_host,
    runs_overlap,
)
from designer.channels.traces.round_trips import seconds_at, seconds_in
from designer.channels.traces.source import TraceFile, check_length
from designer.channels.traces.terminal import PROMPT, bare
from designer.support.arrays import Mask

_MODULUS = 2**16
_OVERTAKEN = 100
"""Further replies searched for a number that was seen before: time against reordering. The value is
a judgement."""
_NEVER = "(?!)"
_NO_PACKET = re.compile(r"\bdup|\(warmup\)")
_PAIRED = "its replies have no numbers, so each was taken to answer the latest request."


@dataclass
class _Run:
    whole: bool = False
    numbers: "array[int]" = field(default_factory=lambda: array("q"))
    answered: bytearray = field(default_factory=bytearray)
    delays: "array[float]" = field(default_factory=lambda: array("d"))
    garbled: list[Garbled] = field(default_factory=list)
    asked: dict[int, float] = field(default_factory=dict)
    """When each request left, where it has a line of its own, until it is answered."""
    highest: int | None = None
    sent: int | None = None
    received: int | None = None
    summed_up: bool = False
    """Whether the summary covers every packet so far. Some programs print one now and then."""


class _Target:
    """The packets to one host, run after run."""

    def __init__(self, source: TraceFile, kind: LineFormat) -> None:
        self._kind, self.runs, self.run, self.stamps = kind, Runs(source), _Run(), Stamps()
        self._unnumbered = bool(kind.packet) and "<number>" not in kind.packet
        self.streak = 0
        """The replies since the latest loss."""
        self._timed = "<clock>" in kind.packet

    def begin(self, host: str = "") -> None:
        if self.run.whole or self.run.numbers:
            self.end()
            self.run = _Run()
        self.runs.begin(host)
        self.run.whole = True

    def add(self, number: int, answered: bool, delay: float) -> None:
        highest = self.run.highest
        if highest is not None and highest - number > _MODULUS - LONG_JUMP:
            unwrapped = number + (highest - number + LONG_JUMP) // _MODULUS * _MODULUS
            number = unwrapped if unwrapped > highest - LONG_JUMP else number
        if highest is not None and number <= highest and self._starts_over(number, answered):
            self.begin()
        run = self.run
        # With two streams in one file, the summary may come out ahead of the buffered replies.
        run.summed_up = run.summed_up and number < (self._kind.first or 0) + (run.sent or 0)
        run.numbers.append(number)
        run.answered.append(answered)
        run.delays.append(delay)
        run.highest = number if run.highest is None else max(number, run.highest)
        check_length(len(run.numbers))

    def next_number(self) -> int:
        if self._unnumbered and self.run.summed_up:
            self.begin()
        return (self._kind.first or 0) if self.run.highest is None else self.run.highest + 1

    def add_next(self, answered: bool, delay: float = math.nan) -> None:
        self.add(self.next_number(), answered, delay)

    def add_timed(self, number: int | None, answered: bool, clock: float) -> None:
        if not answered:
            number = self.next_number() if number is None else number
            self.add(number, False, math.nan)
            self.run.asked[number] = clock
            self.stamps.note(clock, number)
            return
        if number is None:
            number = self.next_number() - 1
            self.runs.notes[_PAIRED] += 1
        # A duplicate, or a reply to a request from before the log, adds nothing.
        if (asked := self.run.asked.pop(number, None)) is not None:
            self.add(number, True, round(clock - asked, 9))

    def add_garbled(self, line: int, packets: int) -> None:
        if self._unnumbered:
            self.run.highest = self.next_number() + packets - 1
        self.run.garbled.append(Garbled(line, len(self.run.numbers)))

    def end(self) -> None:
        if not self.runs.wanted:
            return
        run, kind = self.run, self._kind
        numbers, answered = np.array(run.numbers, np.int64), np.frombuffer(run.answered, bool)
        if distinct(numbers[answered]) < np.count_nonzero(answered) and kind.first is not None:
            raise runs_overlap()
        # A request's line is no timeout, so it must not make its reply look late.
        keep = answered | ~np.isin(numbers, numbers[answered])
        summary = None
        if run.summed_up and run.sent is not None and run.received is not None:
            summary = Summary(run.sent, run.received)
            if self._unnumbered and run.highest not in (None, run.sent - 1):
                self.runs.notes[OTHER_COUNT] += 1
                summary = None
        places = np.concatenate([[0], np.cumsum(keep)])
        self.runs.add_numbered(
            numbers[keep],
            answered[keep],
            np.array(run.delays)[keep],
            kind.first or 0,
            summary,
            whole=kind.first is not None and (run.whole or kind.first in numbers[:1]),
            prints_losses=kind.prints_losses or bool(kind.signs) or not answered.all(),
            garbled=[Garbled(line, int(places[at])) for line, at in run.garbled],
        )

    def _starts_over(self, number: int, answered: bool) -> bool:
        if self._timed:
            return not answered
        kind, highest = self._kind, self.run.highest or 0
        back_at_first = kind.prints_losses and number == kind.first and number < highest
        if self.run.summed_up or back_at_first:
            return True
        # A timeout's line may come after the replies to later packets.
        behind = highest - number
        return kind.one_line_each and (
            behind > LONG_JUMP or number in self.run.numbers[-2 * behind - _OVERTAKEN :]
        )


class _Reader:
    def __init__(self, source: TraceFile, kind: LineFormat) -> None:
        self._source, self._kind = source, kind
        self.targets: dict[str, _Target] = {}
        self._latest = _Target(source, kind)
        """What a line that names no host is about."""
        self._header, self._packet, self._signs, self._loss, self._sent, self._received = (
            re.compile(pattern or _NEVER)
            for pattern in (
                *(kind.header, kind.packet, kind.signs),
                *(kind.unnumbered_loss, kind.sent, kind.received),
            )
        )
        self._delay = re.compile(kind.delay)
        self._sign = re.compile(rf"({kind.arrived})|\S")
        self._other_command = False
        """Whether a prompt has come, and since then nothing that only this program prints."""

    def read(self, number: int, line: str, stamped: str) -> None:
        if self._other_command and re.search(self._kind.mark, line):
            self._other_command = False
        if found := self._header.search(line):
            self._latest.begin(found.groupdict().get("host") or "")
            self._other_command = False
        elif PROMPT.match(line) and not self._packet.search(line):
            self._other_command = True
        elif self._other_command:
            self._read_summary(line)
        elif packets := self._garbled_packets(line, found := self._packet.search(line)):
            self._latest.add_garbled(number, packets)
        elif found:
            self._read_packet(found, stamped)
        elif found := self._signs.search(line):
            target = self._target(found)
            for reply in self._sign.findall(found["signs"]):
                target.add_next(bool(reply), seconds_in(reply))
        elif self._loss.search(line):
            self._latest.add_next(False)
        else:
            self._read_summary(line)

    def chosen(self) -> _Target:
        if not self.targets:
            return self._latest
        return self.targets[chosen_host(self._source, self.targets)]

    def _garbled_packets(self, line: str, packet: re.Match[str] | None) -> int:
        pieces = max(map(line.count, self._kind.pieces), default=0)
        return pieces if pieces > bool(packet) and not _NO_PACKET.search(line) else 0

    def _read_packet(self, found: re.Match[str], stamped: str) -> None:
        target, answered, groups = (
            self._target(found),
            found["reply"] is not None,
            found.groupdict(),
        )
        number = int(groups["number"]) if groups.get("number") else None
        delay = seconds_at(self._delay, found.string)
        if "clock" in groups:
            target.add_timed(number, answered, float(groups["clock"]))
        elif number is None:
            target.add_next(answered, delay)
            # A timeout takes seconds, so only the step from reply to reply tells the spacing.
            target.streak = target.streak + 1 if answered else 0
            if answered:
                target.stamps.note(stamped, target.streak)
        else:
            target.add(number, answered, delay)
            target.runs.name_host(groups.get("run_host") or "")
            if target.runs.wanted:
                target.stamps.note(stamped, number)

    def _read_summary(self, line: str) -> None:
        if found := self._sent.search(line):
            run = self._target(found).run
            run.sent, run.summed_up = int(found["count"]), True
        if found := self._received.search(line):
            self._target(found).run.received = int(found["count"])

    def _target(self, found: re.Match[str]) -> _Target:
        if host := found.groupdict().get("host"):
            if host not in self.targets:
                # Lines before the first name belong to it.
                self.targets[host] = (
                    _Target(self._source, self._kind) if self.targets else self._latest
                )
                self.targets[host].runs.name_host(host)
                check_hosts(self.targets)
            self._latest = self.targets[host]
        return self._latest


def read_ping_lines(source: TraceFile, kind: LineFormat) -> tuple[Mask, str]:
    reader = _Reader(source, kind)
    for number, line in enumerate(source.lines(), 1):
        text = bare(line)
        # A last line that is cut short might read as a loss, or as another number.
        if line.endswith("\n") or not _is_unanswered(kind, text):
            reader.read(number, text if kind.signs else text[:500], line[:500])
    target = reader.chosen()
    target.end()
    source.spacing = target.stamps.spacing()
    return target.runs.joined(), kind.name


def _is_unanswered(kind: LineFormat, line: str) -> bool:
    found = re.search(kind.packet or _NEVER, line)
    says_lost = re.search(r"time ?d? ?out|unreach|no re(sponse|ply)", line)
    return bool(found and found["reply"] is None and not says_lost)
