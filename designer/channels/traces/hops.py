"""Programs that probe every hop of a route: `mtr --raw` and PingPlotter's export."""

import csv
import re
from array import array
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import chain, count

import numpy as np

from designer.channels.traces.clock import Stamps
from designer.channels.traces.round_trips import by_packet, seconds_in
from designer.channels.traces.source import TraceFile, Unreadable, check_length
from designer.channels.traces.terminal import PROMPT
from designer.support.arrays import Mask
from designer.support.errors import quoted

MTR_MARK = re.compile(
    r"\A\s*(?:[xp] \d+ \d+(?: \d+)?|h \d+ \S+) *$|^x 0 \d+\n[xh] \d+ \S+$", re.MULTILINE
)
PINGPLOTTER_MARK = re.compile(r'^"?(?:Host|Sample) Information\W*$', re.MULTILINE | re.IGNORECASE)

_MAX_HOPS = 255
_MTR_LINE = re.compile(r"([a-z]) (\d{1,3}) (\S+)(?: (\S+))?.*")
_LATENCY = re.compile(r"<? ?\d+(?:[.,]\d+)?(?: ?ms)?")
_NO_ANSWER = ("*", "err", "timeout")
_NOT_PROBED = ("", "n/a")


def read_mtr(source: TraceFile) -> tuple[Mask, str]:
    """Hops count from 0 here. `x HOP NUMBER` is a probe, and `p HOP TIME NUMBER` its answer."""
    erased: dict[int, bytearray] = defaultdict(bytearray)
    addresses: dict[int, str] = {}
    delays: dict[int, array[float]] = defaultdict(lambda: array("d"))
    waiting: dict[tuple[int, str], int] = {}
    running = False
    for number, line in enumerate(source.lines(), 1):
        found = _MTR_LINE.fullmatch(line.strip())
        if not found or int(found[2]) >= _MAX_HOPS:
            running = running and not PROMPT.match(line.lower().removeprefix("^c"))
            if running and line.strip() not in ("", "^C") and line.endswith("\n"):
                raise Unreadable(f"line {number:,}, {quoted(line.strip())}, is not from mtr --raw.")
            continue
        kind, hop, running = found[1], int(found[2]) + 1, True
        if kind == "h":
            addresses[hop] = found[3]
        elif kind == "x":
            waiting[hop, found[3]] = len(erased[hop])
            erased[hop].append(1)
            delays[hop].append(np.nan)
            check_length(len(erased[hop]))
        elif kind == "p" and (place := waiting.pop((hop, found[4]), None)) is not None:
            erased[hop][place] = 0
            delays[hop][place] = float(found[3]) / 1e6 if found[3].isdecimal() else np.nan
    if not erased:
        raise Unreadable("it has no line for a probe that was sent. Record it with a newer mtr.")
    hop = _chosen_hop(source, erased, addresses)
    lost = np.frombuffer(erased[hop], bool)
    source.delays = by_packet(lost, delays[hop])
    return lost, f"mtr --raw, up to hop {hop}"


def read_pingplotter(source: TraceFile) -> tuple[Mask, str]:
    """A row for each hop, and then a row for each sample: its time, and each hop's latency."""
    erased: dict[int, bytearray] = defaultdict(bytearray)
    addresses: dict[int, str] = {}
    delays: dict[int, array[float]] = defaultdict(lambda: array("d"))
    unprobed: dict[int, int] = defaultdict(int)
    stamps, samples, in_samples = Stamps(), count(), False
    for number, (first, *cells) in _rows(source):
        if "information" in first:
            in_samples = "sample" in first
        elif not in_samples and first.isdecimal() and len(first) <= 3:
            addresses[int(first)] = next(filter(None, reversed(cells)), "")
        elif in_samples and re.search(r"\d", first):
            hops = sorted(addresses) or range(1, min(len(cells), _MAX_HOPS) + 1)
            if any(cells[len(hops) :]):
                raise Unreadable(f"row {number:,} has more cells than there are hops. Correct it.")
            for hop, cell in zip(hops, chain(cells, [""] * len(hops)), strict=False):
                if cell in _NOT_PROBED:
                    unprobed[hop] += 1
                else:
                    erased[hop].append(_is_lost(cell, number))
                    delays[hop].append(seconds_in(cell))
            stamps.note(first, next(samples))
            check_length(number)
    if not erased:
        raise Unreadable("it has no samples. Export them with the sample times.")
    hop = _chosen_hop(source, erased, addresses)
    if unprobed[hop]:
        source.warn(f"samples in which hop {hop} was not probed ({unprobed[hop]:,}) are left out.")
    source.spacing = stamps.spacing()
    lost = np.frombuffer(erased[hop], bool)
    source.delays = by_packet(lost, delays[hop])
    return lost, f"PingPlotter export, up to hop {hop}"


def _rows(source: TraceFile) -> Iterator[tuple[int, list[str]]]:
    """The rows that hold something, in lower case, each with its number."""
    delimiter = _delimiter(source.head_text)
    try:
        for number, row in enumerate(csv.reader(source.lines(), delimiter=delimiter), 1):
            if any(cells := [cell.strip().lower() for cell in row]):
                yield number, cells
    except csv.Error:
        raise Unreadable("a cell is huge or has an unclosed quote. Correct it.") from None


def _delimiter(head: str) -> str:
    """Commas come last, since a number may have one."""
    rows = sum(any(map(str.isdecimal, line)) for line in head.splitlines())
    return next((mark for mark in "\t;" if head.count(mark) > rows / 2), ",")


def _is_lost(cell: str, row: int) -> bool:
    if cell not in _NO_ANSWER and not _LATENCY.fullmatch(cell):
        raise Unreadable(f"row {row:,}: {quoted(cell)} is neither a latency nor a *. Correct it.")
    return cell in _NO_ANSWER


def _chosen_hop(
    source: TraceFile, erased: Mapping[int, bytearray], addresses: Mapping[int, str]
) -> int:
    hops = sorted(erased)
    answering = [hop for hop in hops if 0 in erased[hop]] or hops
    # mtr probes past the end of the route for a while, and the last host answers those too.
    last = answering[-1]
    end = next(h for h in answering if h == last or addresses.get(h, h) == addresses.get(last))
    by_name = {str(hop): hop for hop in hops} | {addresses.get(h, ""): h for h in reversed(hops)}
    wanted = source.choice.lower().removeprefix("hop").strip()
    if source.choice and (not wanted or wanted not in by_name):
        raise Unreadable(f"no hop is {quoted(source.choice)}. Choose from {hops[0]} to {hops[-1]}.")
    hop = by_name[wanted] if source.choice else end
    address = f" ({quoted(addresses[hop])[1:-1]})" if addresses.get(hop) else ""
    others = [other for other in hops if other != hop]
    source.warn(
        f"this is the loss of the whole path up to hop {hop}{address} and back, not of that hop "
        "alone; a router may also ignore probes while it forwards traffic."
        + (f" Choose another hop like this: {source.choosing(str(others[0]))}" if others else "")
    )
    return hop
