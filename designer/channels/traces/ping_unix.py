"""The output of ping on Linux, BusyBox, macOS and the BSDs, which numbers its packets."""

import re
from collections import Counter
from dataclasses import dataclass, field
from operator import itemgetter

import numpy as np

from designer.channels.traces.numbering import absent, check_numbering, walk, wrapped_steps
from designer.channels.traces.ping_runs import Runs
from designer.channels.traces.source import Source, Unreadable
from designer.support.arrays import Ints, Mask

# Patterns see lower case, and begin with a literal, which makes them many times quicker.
_HEADER = re.compile(r"ping(?<!\wping)(?=6\(| \S+ ?\()(.{0,400}\d.{0,20}(?:bytes|octets).*)")
_COUNTS_FROM_ZERO = re.compile(r"^6\(|: \d+ data bytes")
_PACKET = re.compile(r"eq(?<=[sr]eq)[= ](\d{1,10})(?:[ \t]+(t(?=tl=|ime=)|h(?=lim=)))?")
_DAMAGED = re.compile(r" ttl=.{0,60}\(bad checksum")
_SUMMARY = re.compile(r" packets transmitted, (\d{1,15}) (packets )?received(.*)")
_UNPRINTED = re.compile(r"(\d{1,15}) packets out of wait time")
_CUT_REPLY = re.compile(r"bytes from(?!.*(ttl|hlim|time)=)")
_MODULUS = 2**16


@dataclass
class _Run:
    first: int | None = None
    """The number of the first request, where a header tells which ping this is."""
    numbers: list[Ints] = field(default_factory=list)
    answered: list[Mask] = field(default_factory=list)
    summary: tuple[int, int, int] | None = None
    """The number of the first request, how many were sent, and how many replies were printed."""

    def read(self, text: str) -> None:
        if found := _PACKET.findall(_DAMAGED.sub("", text) if "(bad" in text else text):
            self.numbers.append(np.fromiter(map(int, map(itemgetter(0), found)), np.int64))
            self.answered.append(np.fromiter(map(itemgetter(1), found), bool))
        for summary in _SUMMARY.finditer(text):
            if self.summary:
                raise Unreadable("it holds several runs without their PING lines. Keep one run.")
            before = text[max(0, summary.start() - 15) : summary.start()]
            if sent := re.search(r"\d+$", before):
                unprinted = sum(map(int, _UNPRINTED.findall(summary[3])))
                self.summary = (0 if summary[2] else 1, int(sent[0]), int(summary[1]) - unprinted)

    def drop_cut_number(self) -> None:
        """The file ends in mid-number, which shows as a number below the one before."""
        if len(self.numbers) > 1 and self.numbers[-1][-1] < self.numbers[-2][-1]:
            del self.numbers[-1], self.answered[-1]


def read_unix_ping(source: Source) -> Mask:
    runs, run, notes = Runs(source), _Run(), Counter[str]()
    for piece in source.whole_lines():
        text = piece.lower()
        if not text.endswith("\n") and _CUT_REPLY.search(text):
            continue
        parts = _HEADER.split(text)
        run.read(parts[0])
        for header, body in zip(parts[1::2], parts[2::2], strict=True):
            runs.add(_erasures(source, run, notes).tobytes())
            runs.begin(header.rpartition("-->")[2].partition("(")[0].strip())
            run = _Run(0 if _COUNTS_FROM_ZERO.search(header) else 1)
            run.read(body)
        if re.search(r"eq[= ]\d+\Z", text[-20:]):
            run.drop_cut_number()
    runs.add(_erasures(source, run, notes).tobytes())
    for note, count in notes.items():
        source.warn(note.format(count))
    return runs.joined()


def _erasures(source: Source, run: _Run, notes: Counter[str]) -> Mask:
    numbers, answered = np.empty(0, np.int64), np.empty(0, bool)
    if run.numbers:
        numbers, answered = np.concatenate(run.numbers), np.concatenate(run.answered)
        numbers = walk(numbers[0], wrapped_steps(numbers, _MODULUS))
    elif not run.summary:
        return answered
    replies = numbers[answered]
    check_numbering(source, replies)
    seen = (int(numbers.min()), int(numbers.max())) if len(numbers) else None
    heard = np.count_nonzero(~absent(replies, *seen)) if seen else 0
    first, last = _extent(run, seen, int(heard), notes)
    erased = absent(replies, first, last)
    if late := np.count_nonzero(~erased[np.unique(numbers[~answered]) - first]):
        notes["replies that came after a timeout or an error ({:,}) count as arrived."] += int(late)
    return erased


def _extent(
    run: _Run, seen: tuple[int, int] | None, heard: int, notes: Counter[str]
) -> tuple[int, int]:
    """The first and last number sent: Linux prints nothing for a lost packet."""
    if run.summary:
        first, sent, received = run.summary
        last = first + sent - 1
        if heard == received and (not seen or first <= seen[0] <= seen[1] <= last):
            return first, last
        if run.first is not None or not seen:
            raise Unreadable(
                f"ping's summary counts {received:,} replies to {sent:,} requests, but its lines "
                f"show {heard:,} replies, or other numbers. Record it whole, without -q or -f."
            )
        notes["the start of the log is missing, so its summary was not used."] += 1
    else:
        notes["found no summary from ping, so losses at the very end may be missing."] += 1
    assert seen
    return min(seen[0], seen[0] if run.first is None else run.first), seen[1]
