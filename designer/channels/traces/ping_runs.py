"""What all kinds of ping have in common: a file may hold several runs, each with a summary."""

from array import array
from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from designer.channels.traces.numbering import absent, check_numbering, distinct
from designer.channels.traces.round_trips import by_packet
from designer.channels.traces.source import TraceFile, Unreadable, check_length
from designer.channels.traces.totals import loss_option
from designer.support.arrays import Floats, Ints, Mask
from designer.support.errors import quoted

MAX_RUNS = 100_000
"""This and `MAX_HOSTS` bound time and memory, far above what a real log needs. The value is a
judgement."""
MAX_HOSTS = 1000
OTHER_COUNT = "ping's summary counts other requests than its lines; the lines count."
_LISTED = 8

_NO_SUMMARY = "found no summary from ping, so losses at the very end may be missing."
_LATE = "replies that came after a timeout or an error ({}) count as arrived."


class Summary(NamedTuple):
    """What ping says of a run when it ends."""

    sent: int
    received: int


class Garbled(NamedTuple):
    """A line that holds pieces of a packet's line."""

    line: int
    place: int
    """How many packets' lines of its run stand before it."""


class Runs:
    """The runs to the chosen host, joined end to end."""

    def __init__(self, source: TraceFile, *, by_host: bool = True) -> None:
        """Without `by_host`, the suffix of the file's name chooses something else."""
        self._source, self._by_host = source, by_host
        self._erased = bytearray()
        self._places, self._delays = array("q"), array("d")
        self._host = ""
        self._hosts: dict[str, None] = {}
        self._begun = 0
        self._joined = 0
        self.notes = Counter[str]()
        """Warnings to give once, each with a count to put in its braces."""

    @property
    def wanted(self) -> bool:
        """Whether the present run goes to the chosen host."""
        if choice := self._source.choice:
            return _is_host(choice, self._host)
        return len(self._hosts) < 2

    def other_hosts(self) -> list[str]:
        return [host for host in self._hosts if host != self._host]

    def name_host(self, host: str) -> None:
        """The present run goes to this host, and so do later ones that name none."""
        if host:
            self._host = host.lower()
            self._hosts[self._host] = None
            check_hosts(self._hosts)

    def begin(self, host: str) -> None:
        self.name_host(host)
        self._begun += 1
        if self._begun > MAX_RUNS:
            raise Unreadable(f"over the limit of {MAX_RUNS:,} runs of ping. Use a part of it.")

    def add(self, erased: bytes | bytearray, replies: Ints, delays: Floats) -> None:
        """Add a run, with the place in it and the round trip of each reply."""
        check_length(len(self._erased) + len(erased))
        self._places.frombytes((replies + len(self._erased)).tobytes())
        self._delays.frombytes(delays.tobytes())
        self._erased += erased
        self._joined += bool(erased)

    def add_numbered(
        self,
        numbers: Ints,
        answered: Mask,
        delays: Floats,
        first: int,
        summary: Summary | None,
        *,
        whole: bool,
        prints_losses: bool = False,
        garbled: Sequence[Garbled] = (),
    ) -> None:
        """Add a run whose packets are numbered, and hold it to its summary.

        Args:
            numbers: The number on each line, with any wrap undone.
            answered: For each line, whether it is a reply.
            delays: For each line, the seconds of its round trip, or NaN.
            first: The number that this ping gives its first request.
            summary: None if the run has none.
            whole: Whether the log is known to hold the start of the run.
            prints_losses: Whether this ping prints a line for a lost packet.
            garbled: The lines that could not be read.
        """
        if not len(numbers) and not summary:
            return
        replies, delays = numbers[answered], delays[answered]
        if garbled:
            hidden = _hidden_replies(numbers, replies, first, summary, garbled)
            replies, delays = np.append(replies, hidden), np.append(delays, hidden * np.nan)
            lines = ", ".join(f"{line:,}" for line, _ in garbled[:_LISTED])
            lines += " and more" * (len(garbled) > _LISTED)
            fate = (
                "the summary shows a reply there, taken for the one just before the next line's"
                if len(hidden)
                else "a reply there counts as lost"
            )
            self.notes[f"line {lines} is garbled; {fate}."] += 1
        check_numbering(self._source, replies)
        heard = distinct(replies)
        seen = (int(numbers.min()), int(numbers.max())) if len(numbers) else (first, first - 1)
        low, high = min(first, seen[0]) if whole else seen[0], seen[1]
        if summary is None:
            if not prints_losses:
                self.notes[_NO_SUMMARY] += 1
        elif heard == summary.received and first <= seen[0] and seen[1] < first + summary.sent:
            low, high = first, first + summary.sent - 1
        elif whole or not len(numbers):
            raise disagreement(summary, heard, garbled)
        else:
            self.notes["the start of the log is missing, so its summary was not used."] += 1
        erased = absent(replies, low, high)
        if late := np.count_nonzero(~erased[np.unique(numbers[~answered]) - low]):
            self.notes[_LATE] += int(late)
        self.add(erased.tobytes(), replies - low, delays)

    def joined(self) -> Mask:
        if self._by_host:
            chosen_host(self._source, self._hosts)
        for note, count in self.notes.items():
            self._source.warn(note.replace("{}", f"{count:,}"))
        if self._joined > 1:
            self._source.warn(f"its {self._joined:,} runs of ping were joined end to end.")
        if self._erased:
            self._source.warn(
                "ping measures the round trip, so one direction alone loses less. "
                "Its bursts hold only for the interval at which it ran."
            )
        erased = np.frombuffer(self._erased, bool)
        self._source.delays = by_packet(erased, self._delays, self._places)
        return erased


def _hidden_replies(
    numbers: Ints, replies: Ints, first: int, summary: Summary | None, garbled: Sequence[Garbled]
) -> Ints:
    """The replies that only the summary counts, if the gaps at garbled lines have room for them."""
    if summary:
        edges = np.concatenate([[first - 1], numbers, [first + summary.sent]])
        for each in 1, 2:  # two lines may have run together
            gaps = [range(edges[at] + 1, edges[at + 1])[-each:] for _, at in garbled]
            hidden = np.setdiff1d(np.array([n for gap in gaps for n in gap], np.int64), replies)
            if distinct(replies) + len(hidden) == summary.received:
                return hidden
    return np.empty(0, np.int64)


def check_hosts(hosts: Collection[str]) -> None:
    if len(hosts) > MAX_HOSTS:
        raise Unreadable(f"over the limit of {MAX_HOSTS:,} hosts. Keep the lines of one.")


def _is_host(choice: str, host: str) -> bool:
    """The port may be left out, unless an IPv6 address makes it unclear what the port is."""
    return choice.lower() in (host, host.partition(":")[0] if host.count(":") == 1 else host)


def chosen_host(source: TraceFile, hosts: Collection[str]) -> str:
    if not any(hosts):
        source.refuse_choice()
        return ""
    fitting = [host for host in hosts if not source.choice or _is_host(source.choice, host)]
    if len(fitting) == 1:
        return fitting[0]
    listed = list(hosts)[:_LISTED]
    known = ", ".join(map(quoted, listed)) + " and more" * (len(hosts) > _LISTED)
    raise Unreadable(f"it holds pings to {known}. Choose one: {source.choosing(listed[0])}")


def disagreement(summary: Summary, heard: int, garbled: Sequence[Garbled] = ()) -> Unreadable:
    fix = "Record it whole, without -q or -f"
    if garbled:
        fix = f"Correct line {garbled[0].line:,}, which is garbled"
    elif 0 < summary.received <= summary.sent:
        fix += f", or give {loss_option(1 - summary.received / summary.sent)}"
    return Unreadable(
        f"ping's summary counts {summary.received:,} replies to {summary.sent:,} requests, but its "
        f"lines show {heard:,} replies, or other numbers. {fix}."
    )


def runs_overlap() -> Unreadable:
    return Unreadable(
        "its sequence numbers start over with no line to mark a new run, so lost packets would go "
        "unseen. Keep ping's whole output, or one run."
    )
