"""The output of ping on Linux, BusyBox, macOS and the BSDs, which numbers its packets.

It is read by its structure, which is the same in every language.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from operator import itemgetter

import numpy as np

from designer.channels.traces.clock import TIMES_USED, Stamps
from designer.channels.traces.numbering import distinct, walk, wrapped_steps
from designer.channels.traces.ping_runs import Garbled, Runs, Summary, runs_overlap
from designer.channels.traces.round_trips import LABELLED, seconds_in
from designer.channels.traces.source import TraceFile, Unreadable
from designer.support.arrays import Floats, Ints, Mask
from designer.support.errors import quoted

# Even the word for the sequence number may be translated. It is the value just before the TTL.
_NUMBER_WORD = re.compile(r": ([^\s=]+=)\d+ ttl=\d+ \S+=\d")
UNIX_MARK = re.compile(
    r"icmp_[sr]eq[= ]\d|: seq=\d+ ttl=|\d packets transmitted|^PING(6\(| \S+ ?\([^()]+\)+:? \d)"
    rf"|{_NUMBER_WORD.pattern}",
    re.MULTILINE | re.IGNORECASE,
)

# Patterns see lower case, and begin with a literal, which makes them many times quicker.
_HEADER = re.compile(r"ping(?<!\wping)(6?\(\d+=.{0,400}| \S+ ?\(.{0,200}\).{0,200}\d\d.{0,80})")
# Linux counts from one. Over IPv6 it words its header like the others, but for the interface.
_COUNTS_FROM_ZERO = re.compile(r"^6?\(|\)(?: from \S+| )?: \d+ data bytes")
# After the number, a reply has a value such as ttl=55, and an error has words.
_PACKET = re.compile(
    r"eq(?<=[sr]eq)[= ](\d{1,10})"
    rf"(?:\.?[ \t]+[^\s=<(]{{1,20}}(?=([=<])\d)(?:(?:.[^=<\n]{{1,30}}){{0,3}}?{LABELLED})?)?"
)
_REPLY_START = "bytes from"
_PIECE = re.compile(r"ttl=|time=\d|bytes from.*(?:eq=|[:,] (?:ic|se)\w*\s*$)")
"""Only a reply has these. An error may begin like one, but goes on in words."""
_DAMAGED = re.compile(
    r"\d+ bytes from.{0,300}?(?= \S*eq=.*\(bad checksum)| ttl=.{0,60}\(bad checksum"
)
_REMARK_ON_A_REPLY = re.compile(r"[)\uff09](?<!\d.) *$", re.MULTILINE)
"""Such as (DUP!), and unlike a time in brackets."""
_NO_START = re.compile(r"(?:ping6?|connect): .*")
_IN_A_SUMMARY = re.compile(r"%(?:[\s,\uff0c]|$|(?<= %)\d)| transmitted", re.MULTILINE)
_COUNTS = re.compile(
    r"(?<![\d.:/-])(\d{1,15})(?![\d.:/%-])[^\d,\uff0c\u3001]{0,60}[,\uff0c\u3001]"
    r"\D{1,60}(\d{1,15})(?![\d.%])( packets received)?"
)
_UNPRINTED = re.compile(r"(\d{1,15}) packets out of wait time")
_DURATION = re.compile(r"%.* (\d{1,15}) ?ms$")
_MODULUS = 2**16
_FAILED_STARTS = "runs that failed to start ({}) are left out, but the link may have been down."


@dataclass
class _Run:
    first: int | None = None
    """The number of the first request, where a header tells which ping this is."""
    numbers: list[Ints] = field(default_factory=list)
    answered: list[Mask] = field(default_factory=list)
    delays: list[Floats] = field(default_factory=list)
    garbled: list[Garbled] = field(default_factory=list)
    remarks: int = 0
    failed_starts: int = 0
    """The errors after the summary: in a loop, later runs that sent nothing."""
    summary: Summary | None = None
    first_by_summary: int = 1
    spacing: float | None = None

    def read(self, text: str, first_line: int) -> None:
        whole = _DAMAGED.sub("", text) if "(bad" in text else text
        found = _PACKET.findall(whole)
        replies = sum(map(bool, map(itemgetter(1), found)))
        if max(map(whole.count, (_REPLY_START, "ttl=", "time="))) > replies:
            found = self._read_line_by_line(whole, first_line)
        if found:
            self.numbers.append(np.fromiter(map(int, map(itemgetter(0), found)), np.int64))
            self.answered.append(np.fromiter(map(itemgetter(1), found), bool))
            self.delays.append(np.fromiter(map(seconds_in, map(itemgetter(2), found)), float))
            self.remarks += len(_REMARK_ON_A_REPLY.findall(text))
        rest = text
        if "%" in text or " transmitted" in text:
            for line in _lines_with(_IN_A_SUMMARY, text):
                if not _PACKET.search(line) and (counts := _COUNTS.search(line)):
                    self._take_summary(line, counts)
                    rest = text.rpartition(line)[2]
        if self.summary:
            self.failed_starts += len(_NO_START.findall(rest))

    def _read_line_by_line(self, text: str, first_line: int) -> list[tuple[str, ...]]:
        """Keeps what is whole of a garbled line, and notes the rest."""
        found: list[tuple[str, ...]] = []
        before = sum(map(len, self.numbers))
        for number, line in enumerate(text.split("\n"), first_line):
            parts = (
                re.split(f"(?={_REPLY_START})", line) if line.count(_REPLY_START) > 1 else [line]
            )
            for place, part in enumerate(parts):
                packets = _PACKET.findall(part)
                replies = [packet for packet in packets if packet[1]]
                cut = 0 < place < len(parts) - 1
                if part.count("ttl=") > len(replies) or (
                    not replies and (cut or _PIECE.search(part[:500]))
                ):
                    self.garbled.append(Garbled(number, before + len(found)))
                    packets = replies
                found += packets
        return found

    def drop_cut_number(self) -> None:
        """The file ends in mid-number, which shows as a number below the one before."""
        if len(self.numbers) > 1 and self.numbers[-1][-1] < self.numbers[-2][-1]:
            del self.numbers[-1], self.answered[-1], self.delays[-1]

    def add_to(self, runs: Runs) -> None:
        if not runs.wanted:
            return
        numbers, answered = np.empty(0, np.int64), np.empty(0, bool)
        if self.numbers:
            numbers, answered = np.concatenate(self.numbers), np.concatenate(self.answered)
            numbers = walk(numbers[0], wrapped_steps(numbers, _MODULUS))
        repeats = np.count_nonzero(answered) - distinct(numbers[answered])
        if repeats > self.remarks:
            raise runs_overlap()
        if self.failed_starts:
            runs.notes[_FAILED_STARTS] += self.failed_starts
        first = self.first_by_summary if self.first is None else self.first
        delays, whole = np.concatenate([[], *self.delays]), self.first is not None
        runs.add_numbered(
            numbers, answered, delays, first, self.summary, whole=whole, garbled=self.garbled
        )

    def _take_summary(self, line: str, counts: re.Match[str]) -> None:
        if self.summary:
            raise Unreadable("it holds several runs without their PING lines. Keep one run.")
        sent, unprinted = int(counts[1]), sum(map(int, _UNPRINTED.findall(line)))
        self.summary = Summary(sent, int(counts[2]) - unprinted)
        self.first_by_summary = 0 if counts[3] else 1  # the BSDs' wording
        if sent > 1 and (duration := _DURATION.search(line.rstrip())):
            self.spacing = int(duration[1]) / 1000 / (sent - 1)


def read_unix_ping(source: TraceFile) -> tuple[Mask, str]:
    runs, run, line = Runs(source), _Run(), 1
    spacing: float | None = None
    word = _NUMBER_WORD.search(source.head_text.lower())
    for piece in source.whole_lines():
        text = piece.lower()
        if word and not word[1].endswith(("seq=", "req=")):
            text = text.replace(f" {word[1]}", " seq=")
        if not text.endswith("\n") and _is_cut_reply(text):
            continue
        parts = _HEADER.split(text)
        _refuse_mixed_hosts(runs, parts[0])
        run.read(parts[0], line)
        line += parts[0].count("\n")
        for header, body in zip(parts[1::2], parts[2::2], strict=True):
            run.add_to(runs)
            spacing = run.spacing if runs.wanted else spacing
            runs.begin(header.rpartition("-->")[2].partition("(")[0].strip())
            run = _Run(0 if _COUNTS_FROM_ZERO.search(header) else 1)
            _refuse_mixed_hosts(runs, body)
            run.read(body, line)
            line += body.count("\n")
        if re.search(r"eq[= ]\d+\Z", text[-20:]):
            run.drop_cut_number()
    run.add_to(runs)
    spacing = run.spacing if runs.wanted else spacing
    source.spacing = _stamped_spacing(source.head_text, source.choice) or spacing
    return runs.joined(), "ping output"


def _refuse_mixed_hosts(runs: Runs, text: str) -> None:
    """Two pings that write to one file at once would fill each other's gaps."""
    if runs.wanted and (others := runs.other_hosts()):
        senders = set(re.findall(r"bytes from (\S+?)(?: \(\S+\))?[:,] \S*eq=", text))
        if mixed := senders.intersection(others):
            raise Unreadable(
                f"replies from {quoted(min(mixed))} stand amid those of the chosen host. "
                "Keep the lines of one, or record each ping in a file of its own."
            )


def _is_cut_reply(line: str) -> bool:
    """A reply begins with its size. This one ends before the value that would show it as one."""
    packet = _PACKET.search(line)
    return bool(packet and not packet[2] and re.search(r"(^|[\s\]])\d+ \D", line[: packet.start()]))


def _lines_with(pattern: re.Pattern[str], text: str) -> Iterator[str]:
    at = 0
    while found := pattern.search(text, at):
        at = text.find("\n", found.start()) + 1 or len(text)
        yield text[text.rfind("\n", 0, found.start()) + 1 : at][:500]


def _stamped_spacing(head: str, host: str) -> float | None:
    stamps = Stamps()
    for line in islice(head.lower().splitlines(), TIMES_USED):
        if (packet := _PACKET.search(line)) and packet[2] and host.lower() in line:
            stamps.note(line, int(packet[1]))
    return stamps.spacing()
