"""RTP in Wireshark's text exports: the packet list, and the table of its stream analysis."""

import csv
import re
from dataclasses import dataclass, field

import numpy as np

from designer.channels.traces.clock import time_in
from designer.channels.traces.rtp_numbering import Arrivals
from designer.channels.traces.rtp_streams import Stream, check_flows, read_chosen
from designer.channels.traces.source import TraceFile, Unreadable, check_length
from designer.support.arrays import Mask
from designer.support.errors import quoted

LIST_MARK = re.compile(r"SSRC=0x([\dA-Fa-f]{1,8}), Seq=(\d{1,5}), Time=(\d{1,10})")
# The names are translated, but not their units or their order.
ANALYSIS_MARK = re.compile(r"^[^\d\n]*Delta ?\(ms\)[^\d\n]*\(ms\)[^\d\n]*$", re.MULTILINE | re.I)

_ADDRESS = re.compile(
    r"(?<![\w.:])(?:\d{1,3}(?:\.\d{1,3}){3}|(?:[\da-f]{1,4}:){7}[\da-f]{1,4}|[\da-f:]*::[\da-f:]+)"
)
_SECONDS = re.compile(r"(?<![\d.:])\d{1,10}[.,]\d{3,9}(?![\d.])")
_SSRC = re.compile(r"0x([\da-f]{1,8})\b")


@dataclass
class _Rows:
    numbers: list[int] = field(default_factory=list)
    seconds: list[float | None] = field(default_factory=list)
    stamps: list[int | None] = field(default_factory=list)

    def add(self, number: int, seconds: float | None, stamp: int | None) -> None:
        self.numbers.append(number)
        self.seconds.append(seconds)
        self.stamps.append(stamp)
        check_length(len(self.numbers))

    def arrivals(self) -> Arrivals:
        return Arrivals(
            np.array(self.numbers),
            None if None in self.seconds else np.array(self.seconds),
            None if None in self.stamps else np.array(self.stamps),
        )


def read_packet_list(source: TraceFile) -> tuple[Mask, str]:
    """As CSV or plain text. The Info column names each packet, and those before it its route."""
    flows: dict[tuple[str, str], _Rows] = {}
    for line in source.lines():
        if packet := LIST_MARK.search(line):
            before = line[: packet.start()][:500]
            key = f"0x{int(packet[1], 16):08x}", " to ".join(_ADDRESS.findall(before)[:2])
            flows.setdefault(key, _Rows()).add(int(packet[2]), _seconds(before), int(packet[3]))
            check_flows(len(flows))
    streams = [Stream(*key, rows.arrivals()) for key, rows in flows.items()]
    erased, which = read_chosen(source, streams)
    return erased, f"Wireshark packet list, {which}"


def read_stream_analysis(source: TraceFile) -> tuple[Mask, str]:
    """One table for each direction, under a title or a block that has its SSRC."""
    tables: list[tuple[str, _Rows]] = []
    name, names, elapsed, delimiter = "", list[str](), 0.0, ","
    for number, line in enumerate(source.lines(), 1):
        cells = _cells(line, delimiter)
        if ANALYSIS_MARK.search(line[:500]):
            delimiter = max(",;\t|", key=line.count)
            names, elapsed = _cells(line, delimiter), 0.0
            tables.append((name or f"table{len(tables) + 1}", _Rows()))
            check_flows(len(tables))
            name = ""
        elif ssrc := _SSRC.search(line.lower()):
            name = f"0x{int(ssrc[1], 16):08x}"
        elif direction := re.match(r"\W*(forward|reverse)\W*$", line[:500].lower()):
            name = direction[1]
        elif names and cells[0][:1].isdecimal():
            sequence, stamp, delta = _row(number, cells, names)
            elapsed += delta
            tables[-1][1].add(sequence, elapsed, stamp)
    streams = [Stream(name, "", rows.arrivals()) for name, rows in tables if rows.numbers]
    if not streams:
        raise Unreadable("no packets in this RTP analysis. Export a stream that has some.")
    erased, which = read_chosen(source, streams)
    return erased, f"Wireshark RTP analysis, {which}"


def _cells(line: str, delimiter: str) -> list[str]:
    text = line[:500].strip().lower()
    return [cell.strip() for cell in next(csv.reader([text], delimiter=delimiter), [])] or [""]


def _row(number: int, cells: list[str], names: list[str]) -> tuple[int, int | None, float]:
    """The sequence number, the timestamp if the table has them, and the seconds since the last."""
    delta = next((place for place, name in enumerate(names) if "delta" in name), len(names))
    whole = [cell for cell in cells[1:delta] if re.fullmatch(r"[0-9]{1,10}", cell)]
    waited = re.fullmatch(
        r"-?[0-9]{1,12}(?:[.,][0-9]+)?(?:e[+-]?[0-9]{1,2})?", "".join(cells[delta : delta + 1])
    )
    if not whole or len(whole) != delta - 1 or not waited:
        raise Unreadable(f"row {number:,}, {quoted(','.join(cells))}, is damaged. Correct it.")
    stamp = int(whole[1]) if len(whole) > 1 else None
    return int(whole[0]), stamp, float(waited[0].replace(",", ".")) / 1000


def _seconds(columns: str) -> float | None:
    if (clock := time_in(columns)) is not None:
        return clock
    found = _SECONDS.search(columns)
    return float(found[0].replace(",", ".")) if found else None
