"""Reading the formats of `ping_formats`."""

import math
import re
from array import array
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from designer.channels.traces.clock import Stamps
from designer.channels.traces.numbering import LONG_JUMP, distinct
from designer.channels.traces.ping_formats import LineFormat
from designer.channels.traces.ping_runs import Runs, Summary, runs_overlap
from designer.channels.traces.round_trips import seconds_at, seconds_in
from designer.channels.traces.source import Source, Unreadable, check_length
from designer.channels.traces.terminal import PROMPT, bare
from designer.support.arrays import Mask
from designer.support.errors import quoted

_MODULUS = 2**16
_MOST_HOSTS = 1000
_LISTED = 8
_OVERTAKEN = 100
_NEVER = "(?!)"


@dataclass
class _Run:
    whole: bool = False
    numbers: "array[int]" = field(default_factory=lambda: array("q"))
    answered: bytearray = field(default_factory=bytearray)
    delays: "array[float]" = field(default_factory=lambda: array("d"))
    highest: int | None = None
    sent: int | None = None
    received: int | None = None
    summed_up: bool = False
    """Whether the summary covers every packet so far. Some programs print one now and then."""


class _Target:
    """The packets to one host, run after run."""

    def __init__(self, source: Source, kind: LineFormat) -> None:
        self._kind, self.runs, self.run, self.stamps = kind, Runs(source), _Run(), Stamps()

    def begin(self, host: str = "") -> None:
        self.runs.begin(host)
        if self.run.whole or self.run.numbers:
            self.end()
            self.run = _Run()
        self.run.whole = True

    def add(self, number: int, answered: bool, delay: float) -> None:
        highest = self.run.highest
        if highest is not None and highest - number > _MODULUS - LONG_JUMP:
            unwrapped = number + (highest - number + LONG_JUMP) // _MODULUS * _MODULUS
            number = unwrapped if unwrapped > highest - LONG_JUMP else number
        if highest is not None and number <= highest and self._starts_over(number, highest):
            self.begin()
        run = self.run
        # With two streams in one file, the summary may come out ahead of the buffered replies.
        run.summed_up = run.summed_up and number < (self._kind.first or 0) + (run.sent or 0)
        run.numbers.append(number)
        run.answered.append(answered)
        run.delays.append(delay)
        run.highest = number if run.highest is None else max(number, run.highest)
        check_length(len(run.numbers))

    def add_next(self, answered: bool, delay: float = math.nan) -> None:
        highest = self.run.highest
        self.add((self._kind.first or 0) if highest is None else highest + 1, answered, delay)

    def end(self) -> None:
        run, kind = self.run, self._kind
        numbers, answered = np.array(run.numbers, np.int64), np.frombuffer(run.answered, bool)
        if distinct(numbers[answered]) < np.count_nonzero(answered) and kind.first is not None:
            raise runs_overlap()
        # A request's line is no timeout, so it must not make its reply look late.
        keep = answered | ~np.isin(numbers, numbers[answered])
        summary = None
        if run.summed_up and run.sent is not None and run.received is not None:
            summary = Summary(run.sent, run.received)
        self.runs.add_numbered(
            numbers[keep],
            answered[keep],
            np.array(run.delays)[keep],
            kind.first or 0,
            summary,
            whole=kind.first is not None and (run.whole or kind.first in numbers[:1]),
            prints_losses=kind.prints_losses or bool(kind.signs) or not answered.all(),
        )

    def _starts_over(self, number: int, highest: int) -> bool:
        kind = self._kind
        back_at_first = kind.prints_losses and number == kind.first and number < highest
        if self.run.summed_up or back_at_first:
            return True
        # A timeout's line may come after the replies to later packets.
        behind = highest - number
        return kind.one_line_each and (
            behind > LONG_JUMP or number in self.run.numbers[-2 * behind - _OVERTAKEN :]
        )


class _Reader:
    def __init__(self, source: Source, kind: LineFormat) -> None:
        self._kind = kind
        self.targets: dict[str, _Target] = defaultdict(lambda: _Target(source, kind))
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

    def read(self, line: str, stamped: str) -> None:
        if self._other_command and re.search(self._kind.mark, line):
            self._other_command = False
        if found := self._header.search(line):
            self.targets[""].begin(found.groupdict().get("host") or "")
            self._other_command = False
        elif PROMPT.match(line) and not self._packet.search(line):
            self._other_command = True
        elif self._other_command:
            self._read_summary(line)
        elif found := self._packet.search(line):
            self._read_packet(found, stamped)
        elif found := self._signs.search(line):
            target = self._target(found)
            for reply in self._sign.findall(found["signs"]):
                target.add_next(bool(reply), seconds_in(reply))
        elif self._loss.search(line):
            self.targets[""].add_next(False)
        else:
            self._read_summary(line)

    def _read_packet(self, found: re.Match[str], stamped: str) -> None:
        target, answered = self._target(found), found["reply"] is not None
        target.runs.check_host(found.groupdict().get("only_host") or "")
        delay = seconds_at(self._delay, found.string)
        if found["number"] is None:
            target.add_next(answered, delay)
        else:
            target.add(int(found["number"]), answered, delay)
            target.stamps.note(stamped, int(found["number"]))

    def _read_summary(self, line: str) -> None:
        if found := self._sent.search(line):
            run = self._target(found).run
            run.sent, run.summed_up = int(found["count"]), True
        if found := self._received.search(line):
            self._target(found).run.received = int(found["count"])

    def _target(self, found: re.Match[str]) -> _Target:
        if len(self.targets) > _MOST_HOSTS:
            raise Unreadable(f"over the limit of {_MOST_HOSTS:,} hosts. Keep the lines of one.")
        return self.targets[found.groupdict().get("host") or ""]


def read_ping_lines(source: Source, kind: LineFormat) -> tuple[Mask, str]:
    reader = _Reader(source, kind)
    for line in source.lines():
        text = bare(line)
        # A last line that is cut short might read as a loss, or as another number.
        if line.endswith("\n") or not _is_unanswered(kind, text):
            reader.read(text if kind.signs else text[:500], line[:500])
    target = reader.targets[_chosen_host(source, list(reader.targets))]
    target.end()
    source.spacing = target.stamps.spacing()
    return target.runs.joined(), kind.name


def _is_unanswered(kind: LineFormat, line: str) -> bool:
    found = re.search(kind.packet or _NEVER, line)
    says_lost = re.search(r"time ?d? ?out|unreach|no response", line)
    return bool(found and found["reply"] is None and not says_lost)


def _chosen_host(source: Source, hosts: list[str]) -> str:
    if hosts in ([], [""]):
        source.refuse_choice()
        return ""
    wanted = source.choice.lower()
    if wanted in hosts or (not wanted and len(hosts) == 1):
        return wanted or hosts[0]
    known = ", ".join(map(quoted, hosts[:_LISTED])) + " and more" * (len(hosts) > _LISTED)
    raise Unreadable(f"it holds pings to {known}. Choose one: {source.choosing(hosts[0])}")
