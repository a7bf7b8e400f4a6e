"""The output of ping on Windows: no sequence numbers, but one line for every request."""

import re
from array import array
from collections import Counter
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from designer.channels.traces.clock import TIMES_USED, Stamps
from designer.channels.traces.ping_runs import OTHER_COUNT, Runs, Summary, disagreement
from designer.channels.traces.source import TraceFile, Unreadable, check_length
from designer.channels.traces.windows_lines import (
    COUNTS,
    Kind,
    Line,
    classified,
    host_in,
    names_a_sender,
)
from designer.support.arrays import Mask
from designer.support.errors import quoted

WINDOWS_MARK = re.compile(
    r"[=<]\d+.{0,12} TTL=\d|Pinging \S+ |Reply from \S+: |^Request timed out\."
    # In any language: the summary's counts, or a header and then a reply or a sentence.
    rf"|{COUNTS.pattern}"
    r"|^(?=.*(ping|\d\.\d+\.\d+\.\d|::))(?=.* \d{1,5}[^\d.:]).*:\n.*([=<]\d|[.\x80-\uffff][BC]?$)",
    re.MULTILINE | re.IGNORECASE | re.ASCII,
)

_ARRIVED, _LOST, _PERHAPS_LOST = range(3)
_MOST_STRAYS = 1000
_MOST_WORDINGS = 8
"""Ping has few ways to say that a packet was lost. Lines of more kinds are something else."""
_OTHER_COMMAND = re.compile(
    r"[>$] *(tracert|pathping|ipconfig|netstat|netsh|nslookup|route|arp|test-netconnection)\b"
)
"""Their output is apt to stand in the same log, and has lines that look like ping's."""
_NUMBER = re.compile(r"seq=(\d{1,10})")


@dataclass
class _Run:
    whole: bool = False
    """Whether the log holds the run's header."""
    fates: bytearray = field(default_factory=bytearray)
    delays: "array[float]" = field(default_factory=lambda: array("d"))
    """One for each reply."""
    wordings: Counter[str] = field(default_factory=Counter)
    """The sentences in unknown words."""
    strays: list[tuple[int, str, int]] = field(default_factory=list)
    """The lines amid the packets that are nothing like ping's: number, text and place."""
    bounced: int = 0
    """The errors that came from a router."""
    summary: Summary | None = None
    summed_up: int = 0
    """The packets before the latest summary. Ctrl-Break prints one in the middle of a run."""
    first_number: int | None = None

    def check_number(self, number: int) -> None:
        """Some imitations of ping number their replies, and print nothing for a lost one."""
        if self.first_number is None:
            self.first_number = number - len(self.fates)
        if number != self.first_number + len(self.fates):
            raise Unreadable(
                f"the reply with seq={number} does not follow from the lines before it. "
                "Make a table of the replies, with a column named 'seq'."
            )

    def _take_in_strays(self, runs: Runs) -> None:
        """They are garbled packets if the summary lacks just so many."""
        summary, count = self.summary, len(self.strays)
        if not summary or not count or summary.sent == self.summed_up:
            return
        first = f"line {self.strays[0][0]:,}" + f" (and {count - 1:,} more)" * (count > 1)
        unseen = max(summary.received - self.fates.count(_ARRIVED) - self.bounced, 0)
        if summary.sent != len(self.fates) + count or unseen not in (0, count):
            runs.notes[f"{first} is nothing like ping's, and is left out."] += 1
            return
        for _, _, place in reversed(self.strays):
            if unseen:
                self.delays.insert(self.fates.count(_ARRIVED, 0, place), np.nan)
            self.fates.insert(place, _ARRIVED if unseen else _LOST)
        fate = "arrived" if unseen else "lost"
        runs.notes[f"{first} is garbled; by ping's summary it counts as {fate}."] += 1
        self.summed_up, self.strays = len(self.fates), []

    def erased(self, runs: Runs) -> bytes:
        """Settle the lines in unknown words: by the summary, or else by their shape."""
        self._take_in_strays(runs)
        before = self.fates[: self.summed_up]
        unsure = before.count(_PERHAPS_LOST)
        summary = self.summary
        # Ctrl-C can leave one request without a line.
        if summary and 0 <= summary.sent - len(before) <= 1:
            if before.count(_ARRIVED) > summary.received:
                raise disagreement(summary, before.count(_ARRIVED))
            if _PERHAPS_LOST in self.fates[self.summed_up :]:
                self._note_guess(runs)
        elif summary and unsure and 0 <= summary.sent - (len(before) - unsure) <= 1:
            runs.notes["by ping's summary, lines in other words ({}) are no packets."] += unsure
            return bytes(self.fates.replace(bytes([_PERHAPS_LOST]), b""))
        else:
            self._check_without_summary(runs)
        return bytes(self.fates.replace(bytes([_PERHAPS_LOST]), bytes([_LOST])))

    def _check_without_summary(self, runs: Runs) -> None:
        if self.strays:
            raise Unreadable(
                f"line {self.strays[0][0]:,}, {quoted(self.strays[0][1])}, is neither a reply nor "
                "an error. Remove such lines, or put 'Request timed out.' for each lost packet."
            )
        if summary := self.summary:
            unseen = (
                summary.sent - summary.received - (len(self.fates) - self.fates.count(_ARRIVED))
            )
            if not self.fates or (self.whole and (unseen > 1 or self.wordings)):
                raise disagreement(summary, self.fates.count(_ARRIVED))
            runs.notes[OTHER_COUNT] += 1
        self._note_guess(runs)

    def _note_guess(self, runs: Runs) -> None:
        if len(self.wordings) > _MOST_WORDINGS:
            raise Unreadable(
                f"lines such as {quoted(next(iter(self.wordings)))} may be lost packets, and "
                "no summary tells. Remove them, or replace them with 'Request timed out.'"
            )
        for text, count in self.wordings.items():
            runs.notes[f"took the lines {quoted(text)} ({{}}) for lost packets."] += count


class _Reader:
    def __init__(self, source: TraceFile) -> None:
        self._runs, self._run = Runs(source), _Run()
        self._running = False
        """Whether the latest line of ping's was a header or a packet, and not its summary."""
        self._between: list[Line] = []
        """Sentences since then, which are packets only if the run turns out to go on."""
        self._skipped = 0
        self._other_command = False

    def read(self, number: int, line: Line) -> None:
        kind = line.kind
        if kind is Kind.PROMPT:
            self._other_command = bool(_OTHER_COMMAND.search(line.text))
        elif self._other_command:
            if "ttl=" in line.text:
                raise Unreadable(f"line {number:,} is a reply amid other output. Remove that.")
        elif kind is Kind.REPLY or kind is Kind.ERROR:
            self._go_on()
            if "seq=" in line.text and (found := _NUMBER.search(line.text)):
                self._run.check_number(int(found[1]))
            self._run.fates.append(_ARRIVED if kind is Kind.REPLY else _LOST)
            if kind is Kind.REPLY:
                self._run.delays.append(line.delay)
            else:
                self._run.bounced += names_a_sender(line.text)
        elif kind is Kind.HEADER:
            self._end_run()
            self._runs.begin(host_in(line.text))
            self._run, self._running = _Run(whole=True), True
        elif kind is Kind.SUMMARY:
            self._running = False
        elif kind is Kind.COUNTS and (counts := COUNTS.search(line.text)):
            self._take_summary(Summary(int(counts[1]), int(counts[2])))
        elif kind is Kind.MESSAGE and self._running:
            self._add_message(line.text)
        elif kind is Kind.MESSAGE:
            self._between.append(line)
        elif kind is Kind.UNKNOWN and self._running:
            if len(self._run.strays) < _MOST_STRAYS:
                self._run.strays.append((number, line.text, len(self._run.fates)))
        elif kind is Kind.UNKNOWN and not self._run.fates:
            self._skipped += 1

    @property
    def wanted(self) -> bool:
        return self._runs.wanted

    def finish(self) -> Mask:
        self._end_run()
        if self._skipped:
            self._runs.notes["skipped the lines before the first packet ({})."] = self._skipped
        return self._runs.joined()

    def _go_on(self) -> None:
        self._running = True
        if self._between:
            for line in self._between:
                self._add_message(line.text)
            self._between.clear()

    def _add_message(self, text: str) -> None:
        self._run.fates.append(_PERHAPS_LOST)
        self._run.bounced += names_a_sender(text)
        if text in self._run.wordings or len(self._run.wordings) <= _MOST_WORDINGS:
            self._run.wordings[text] += 1

    def _take_summary(self, summary: Summary) -> None:
        self._go_on()
        self._running = False
        run = self._run
        if run.summary and summary.sent < len(run.fates) - 1:
            # Runs without their headers: each summary counts only the lines since the last.
            summary = Summary(*map(sum, zip(run.summary, summary, strict=True)))
        run.summary, run.summed_up = summary, len(run.fates)

    def _end_run(self) -> None:
        if not self._runs.wanted:
            self._between.clear()
            return
        if self._run.fates:
            for line in self._between[:_MOST_WORDINGS]:
                note = f"skipped {quoted(line.text)} ({{}}), which follows a summary of ping."
                self._runs.notes[note] += 1
        else:
            self._skipped = 0  # a prompt or a banner, before the first header
        self._between.clear()
        erased = self._run.erased(self._runs)
        replies = np.flatnonzero(np.frombuffer(erased, np.uint8) == _ARRIVED)
        self._runs.add(erased, replies, np.array(self._run.delays))


def read_windows_ping(source: TraceFile) -> tuple[Mask, str]:
    reader, stamps, classify, replies = _Reader(source), Stamps(), lru_cache(2**12)(classified), 0
    for number, text in enumerate(source.lines(), 1):
        line = classify(text[:500])
        if text[-1] != "\n" and line.kind is Kind.UNKNOWN:
            continue  # the log is cut short
        check_length(number // 2)
        reader.read(number, line)
        if number > 2 * TIMES_USED or not line.text or not reader.wanted:
            continue
        # A timeout takes seconds, so only the step from one reply to the next tells the spacing.
        replies = replies + 1 if line.kind is Kind.REPLY else 0
        if replies:
            stamps.note(text, replies)
    source.spacing = stamps.spacing()
    return reader.finish(), "Windows ping output"
