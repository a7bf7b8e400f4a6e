"""What all kinds of ping have in common: a file may hold several runs, each with a summary."""

from array import array
from collections import Counter
from typing import NamedTuple

import numpy as np

from designer.channels.traces.numbering import absent, check_numbering, distinct
from designer.channels.traces.round_trips import by_packet
from designer.channels.traces.source import Source, Unreadable, check_length
from designer.support.arrays import Floats, Ints, Mask
from designer.support.errors import quoted

MAX_RUNS = 100_000

_NO_SUMMARY = "found no summary from ping, so losses at the very end may be missing."
_LATE = "replies that came after a timeout or an error ({}) count as arrived."


class Summary(NamedTuple):
    """What ping says of a run when it ends."""

    sent: int
    received: int


class Runs:
    """Runs to one host, joined end to end."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._erased = bytearray()
        self._places, self._delays = array("q"), array("d")
        self._host = ""
        self._begun = 0
        self._joined = 0
        self.notes = Counter[str]()
        """Warnings to give once, each with a count to put in its braces."""

    def check_host(self, host: str) -> None:
        if self._host and host and host.lower() != self._host:
            raise Unreadable(
                f"it holds pings to both {quoted(self._host)} and {quoted(host)}. Keep one host."
            )
        self._host = host.lower() or self._host

    def begin(self, host: str) -> None:
        self.check_host(host)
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
        """
        if not len(numbers) and not summary:
            return
        replies = numbers[answered]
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
            raise disagreement(summary, heard)
        else:
            self.notes["the start of the log is missing, so its summary was not used."] += 1
        erased = absent(replies, low, high)
        if late := np.count_nonzero(~erased[np.unique(numbers[~answered]) - low]):
            self.notes[_LATE] += int(late)
        self.add(erased.tobytes(), replies - low, delays[answered])

    def joined(self) -> Mask:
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


def disagreement(summary: Summary, heard: int) -> Unreadable:
    return Unreadable(
        f"ping's summary counts {summary.received:,} replies to {summary.sent:,} requests, but its "
        f"lines show {heard:,} replies, or other numbers. Record it whole, without -q or -f."
    )


def runs_overlap() -> Unreadable:
    return Unreadable(
        "its sequence numbers start over with no line to mark a new run, so lost packets would go "
        "unseen. Keep ping's whole output, or one run."
    )
