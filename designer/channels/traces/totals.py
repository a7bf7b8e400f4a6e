"""Reports that hold sums and no single packets. They are no trace, but they show a loss rate."""

import csv
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import pairwise

from designer.channels.traces.source import BLOCK, TraceFile, Unreadable

_Shown = tuple[float, str] | None
"""The share lost, and where the report shows it."""
_LONGEST = 32 * BLOCK
"""The most text held in memory to look for totals. The value is a judgement."""
_PERCENT = r"(\d{1,3}(?:[.,]\d+)?(?:e[-+]\d\d?)?)"


def loss_option(share: float) -> str:
    percent = float(f"{share * 100:.3g}")
    return "--loss " + f"{percent:.8f}".rstrip("0").rstrip(".") + "%"


def _rows(text: str, column: str) -> Iterator[dict[str, str]]:
    """The rows below the header that names this column. Names lose their spaces."""
    names: list[str] = []
    mark = ","
    for line in text.splitlines():
        if column in (plain := re.sub(r'[ _"]', "", line)):
            mark = max(",;\t|", key=line.count)
            names = plain.split(mark)
        elif names and re.search(r"\d", line):
            with suppress(csv.Error):
                yield dict(
                    zip(
                        names,
                        map(str.strip, next(csv.reader([line], delimiter=mark))),
                        strict=False,
                    )
                )


def _count(cell: str) -> int | None:
    """A whole number, however a spreadsheet wrote it."""
    digits = re.sub(r"[.,\s'](?=\d{3}\b)|[.,]00?$", "", cell)
    return int(digits) if re.fullmatch(r"\d{1,18}", digits) else None


def _mtr(text: str) -> _Shown:
    cells = (
        re.findall(rf'(?:"loss%": *"?|<loss%?> *){_PERCENT}', text)  # --json, --xml
        or re.findall(rf"(?m)^ *\d+\.\S* .{{0,200}}? {_PERCENT}(?:% +\d| +\d+ +\d+[.,]\d)", text)
        or re.findall(r"(?m) - +(\d{1,3}) \| +\d+ \|", text)  # WinMTR
        or [row.get("loss%", "").rstrip("% ") for row in _rows(text, "loss%")]
    )
    hops = [float(cell.replace(",", ".")) / 100 for cell in cells if re.fullmatch(_PERCENT, cell)]
    if not (answering := [share for share in hops if share < 1]):
        return None
    return answering[-1], "to the last hop" + " that answers" * (hops[-1] >= 1) + " and back"


def _srt(text: str) -> _Shown:
    sides = {
        "recv": ("pktrecv", "pktrcvloss", "pktrcvretrans"),
        "send": ("pktsent", "pktsndloss", "pktretrans"),
    }
    for side, names in sides.items():
        rows = [[row.get(name, "0") for name in names] for row in _rows(text, names[1])]
        for body in re.findall(rf'"{side}": *\{{([^{{}}]*)', text):
            values = dict(re.findall(r'"packets(\w*)": *(\d+)', body))
            rows.append([values.get(key, "0") for key in ("", "lost", "retransmitted")])
        counts = [[n for n in map(_count, row) if n is not None] for row in rows]
        if not (counts := [row for row in counts if len(row) == len(names) and row[0]]):
            continue
        # With -fullstats each row counts from the start, and so holds the rows before it.
        running = counts[-1][0] > 2 * counts[0][0] and all(
            a[0] < b[0] and a[1] <= b[1] for a, b in pairwise(counts)
        )
        packets, lost, resent = map(sum, zip(*(counts[-1:] if running else counts), strict=True))
        if (first_tries := packets - resent + lost * (side == "recv")) > 0:
            rows_used = "its last row, taken for a running total" if running else "all its rows"
            return lost / first_tries, f"before resending, by {rows_used}"
    return None


def _iperf(text: str) -> _Shown:
    if ending := re.search(r'"end": *\{|"event": *"end"', text):
        found = re.findall(
            rf'"lost_percent":\s*"?{_PERCENT}', text[ending.end() :].replace(",", " ")
        )
        return (float(found[-1]) / 100, "in its last summary") if found else None
    # A summary repeats its intervals, which leaves the share as it is. A sender sees no loss.
    counts = re.findall(r" (\d{1,15})/ *(\d{1,15}) +\(\S+%\)(?!.*(?:sender|omitted))", text)
    counts += re.findall(r"(?m)^\d{14}(?:[^,\n]*,){10}(\d{1,15}),(\d{1,15}),", text)  # -y C
    lost, sent = (sum(int(pair[side]) for pair in counts) for side in (0, 1))
    return (lost / sent, "over all its streams") if sent else None


# The name, what tells it, the loss that it shows, and how to get a trace instead.
_REPORTS: tuple[tuple[str, str, Callable[[str], _Shown], str], ...] = (
    (
        "a report of mtr",
        r"loss%.*\bsnt\b|\bsnt\b.*loss%|mtr.version|^\W*mtr\.\d\S*[,;\t]"
        r'|"hubs":|<mtr |winmtr statistics',
        _mtr,
        "record with mtr --raw",
    ),
    (
        "SRT's statistics",
        r'\bpkt[ _]?(?:rcv|snd)[ _]?loss\b|"(?:recv|send)":\s*\{[^{}]{0,200}"packetslost"',
        _srt,
        "record with ping or irtt",
    ),
    (
        "a report of iperf",
        r'^.{0,40}\[ *(?:\d+|sum)\].{0,30}\d +sec .*bytes|"version":\s*"iperf|"test_start":'
        r"|^\d{14}[.\d]*,[^,\n]+,\d+,[^,\n]+,\d+,-?\d+,[\d.]+-[\d.]+,",
        _iperf,
        "record with irtt, or capture RTP",
    ),
)


def refuse_totals(source: TraceFile, head: str) -> None:
    """If the file begins as one of these reports does, say what it is and what it shows."""
    for name, mark, read, instead in _REPORTS:
        if not re.search(mark, head.lower(), re.MULTILINE):
            continue
        text = ""
        for piece in source.text():
            text += piece.lower()
            if len(text) > _LONGEST:
                raise Unreadable(f"it is {name}, with totals and no single packets: {instead}.")
        advice = "It shows no loss rate" + " (iperf needs -u, at the receiver)" * (read is _iperf)
        if (shown := read(text)) and shown[0] <= 1:
            advice = f"For the loss that it shows ({shown[1]}), give {loss_option(shown[0])}"
        raise Unreadable(
            f"it is {name}, with totals and no single packets, so it is no trace. "
            f"{advice}. To see bursts, {instead}."
        )
