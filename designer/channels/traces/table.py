"""CSV and its kin, with a column of sequence numbers, a column that marks losses, or both."""

import contextlib
import csv
import re
from array import array
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from operator import itemgetter

import numpy as np

from designer.channels.traces.clock import TIMES_USED, Stamps
from designer.channels.traces.numbering import (
    LONG_JUMP,
    absent,
    check_numbering,
    walk,
    wrapped_steps,
)
from designer.channels.traces.round_trips import UNITS, by_packet, seconds_in
from designer.channels.traces.source import Source, Unreadable, check_length
from designer.support.arrays import Ints, Mask
from designer.support.errors import quoted

# Names are compared in lower case, without spaces and punctuation.
_SEQUENCE = re.compile(r"(rtp|icmp|packet|pkt)?(seq|sequence)(n|no|nr|num|number|id)?")
_LOST = re.compile(r"(is|was|packet|pkt)?(lost|loss|drop|dropped|erased|erasure|missing)")
_ARRIVED = re.compile(r"(is|was|packet|pkt)?(received|arrived|delivered|acked|ok|success)")
_OUTCOME = re.compile(r"status|result|outcome")
_TIME = re.compile(r"time|date|epoch|^ts$|^t$")
_STREAM = re.compile(r"(rtp)?ssrc|(stream|flow)(id)?|host|target")
# This one sees punctuation, since the s of 'delays' is no unit.
_UNIT = "|".join(UNITS)
_DELAY = re.compile(
    r"(?:(rtt|round.?trip|ping)|latency|delay|response(?=.?time))(?:.?(?:time|delay|latency))?"
    rf"(?!s$)[\W_]*?(?:in[ _])?({_UNIT})?\W*"
)
_DELAY_CELL = re.compile(rf"<? ?\d[\d.,]*(?:e-?\d\d?)? ?(?:{_UNIT})?")

_YES = ("1", "true", "yes", "t", "y", "wahr", "vrai", "verdadero")
_NO = ("0", "false", "no", "f", "n", "falsch", "faux", "falso")
_WORDS = {
    **dict.fromkeys(("lost", "dropped", "erased", "missing", "timeout", "timedout"), 1),
    **dict.fromkeys(("timed out", "time out", "request timed out", "unreachable"), 1),
    **dict.fromkeys(("destinationhostunreachable", "destinationnetworkunreachable"), 1),
    **dict.fromkeys(("fail", "failed", "failure", "error", "down", "no reply"), 1),
    **dict.fromkeys(("true_up", "true_down"), 1),
    **dict.fromkeys(("ok", "received", "arrived", "delivered", "success"), 0),
    **dict.fromkeys(("successful", "succeeded", "reply", "up"), 0),
}
# Three zeros are left alone: 1.000 may be a thousand.
_DECIMALS = re.compile(r"[.,]0{1,2}$")
# A spreadsheet's #N/A or #DIV/0! stands for a packet, and must not pass for a comment.
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/[AVD]|NV)")
_BATCH = 512

Row = list[str]


@dataclass(frozen=True)
class Header:
    line: int
    """Counted from 0."""
    delimiter: str
    names: Row


@dataclass(frozen=True)
class _Column:
    index: int
    name: str
    marks: dict[str, int] | None = None
    """Which cells mean lost (1) and arrived (0). A column of sequence numbers has none."""

    def quickly(self) -> Callable[[str], int]:
        """Reads only tidy cells, and runs no Python code to do so."""
        return int if self.marks is None else self.marks.__getitem__

    def carefully(self, row: Row) -> int:
        cell = row[self.index].strip() if self.index < len(row) else ""
        tidy = _DECIMALS.sub("", cell.lower().strip("'\"[]. "))
        if self.marks is None and re.fullmatch(r"[+-]?\d{1,18}", tidy):
            return int(tidy)
        if self.marks and tidy in self.marks:
            self.marks[cell] = self.marks[tidy]
            return self.marks[tidy]
        wanted = "a plain whole number" if self.marks is None else "0 or 1, true or false"
        if self.marks and _YES[0] not in self.marks:
            wanted = "'lost' or 'ok'"
        raise ValueError(f"{quoted(cell)} in column {quoted(self.name)} is not {wanted}")


class _DelayColumn:
    """The round trip in each row, if one column plainly holds them."""

    def __init__(self, source: Source, header: Header) -> None:
        self.seconds = array("d")
        names = [name.lower() for name in header.names]
        found = [match for match in map(_DELAY.fullmatch, names) if match]
        found = [match for match in found if match[1]] or found
        # A chosen column with a name of its own may be about another path than the delays are.
        related = not source.choice or _is_useful([source.choice], "")
        self._index = names.index(found[0].string) if len(found) == 1 and related else None
        if self._index is None:
            return
        self._unit = UNITS.get(found[0][2], np.nan)
        lines = source.head_text.split("\n")[header.line + 1 :][:TIMES_USED]
        cells: list[str] = []
        with contextlib.suppress(csv.Error):  # the full reading reports it
            cells += filter(
                _DELAY_CELL.fullmatch, self._cells(_split(iter(lines), header.delimiter))
            )
        # The comma of 1,020 groups digits, unless other cells show it to be the decimal mark.
        decimal_comma = any(re.search(r"^0,|\..*,|,(?!\d{3}(?!\d))", cell) for cell in cells) or (
            not self._unit < 1e-3 and all("," in cell and "." not in cell for cell in cells or [""])
        )
        self._decimal_comma = decimal_comma
        self._grouping = re.compile(rf"(?<!^0)[{'.' if decimal_comma else ','}](?=\d{{3}}(?!\d))")
        self._seconds_in = lru_cache(2**16)(self._parse)

    def read(self, rows: list[Row]) -> None:
        if self._index is None:
            return
        if not self._decimal_comma:
            with contextlib.suppress(ValueError, IndexError):  # plain numbers are read quickly
                plain = np.fromiter(map(float, map(itemgetter(self._index), rows)), float)
                self.seconds.frombytes((np.where(plain < 0, np.nan, plain) * self._unit).tobytes())
                return
        self.seconds.extend(map(self._seconds_in, self._cells(iter(rows))))

    def _cells(self, rows: Iterator[Row]) -> list[str]:
        index = self._index or 0
        return [row[index].strip(" '\t").lower() if index < len(row) else "" for row in rows if row]

    def _parse(self, cell: str) -> float:
        if not _DELAY_CELL.fullmatch(cell):
            return np.nan
        return seconds_in(self._grouping.sub("", cell), self._unit)


def find_header(head: str, choice: str) -> Header | None:
    """The last line before the data to name a column of use: a title may hold such words too."""
    found = None
    lines = ((number, line) for number, line in enumerate(head.split("\n")) if line.strip())
    for number, line in islice(lines, 50):
        if found and (re.search(r"(^|[\s,;|\"])\d", line) or _key(line) in _WORDS):
            break
        headers = [Header(number, mark, _names(line, mark)) for mark in ",\t;| "]
        # Words in a title are not columns, so spaces divide only where nothing else could.
        if re.search(r"[,\t;|]", line) or not _same_width(headers[-1], head):
            headers.pop()
        useful = [header for header in headers if _is_useful(header.names, choice)]
        useful = [header for header in useful if not _is_data(header.names)]
        if found and any(_key(name) in _WORDS for h in useful for name in h.names):
            useful = [header for header in useful if any(_matching(_SEQUENCE, header.names))]
        found = max(useful, key=lambda header: len(header.names), default=found)
    return found


def _is_data(cells: Row) -> bool:
    """A row such as `1, 20, Success` has a word that could name a column, but amid numbers."""
    useful = [cell for cell in cells if _is_useful([cell], "")]
    only_words = bool(useful) and all(_key(cell) in _WORDS for cell in useful)
    return only_words and any(cell[:1].isdecimal() for cell in cells)


def _same_width(header: Header, head: str) -> bool:
    following = head.split("\n", header.line + 1)[-1].lstrip().partition("\n")[0]
    return len(following.split()) == len(header.names)


def _names(line: str, delimiter: str) -> Row:
    text = line.lstrip("# ").rstrip(" ")
    return [name.strip() for name in next(_split(iter([text]), delimiter), [])]


def _split(lines: Iterator[str], delimiter: str) -> Iterator[Row]:
    if delimiter == " ":
        return map(str.split, lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold()) or name


def _matching(pattern: re.Pattern[str], names: Row) -> list[str]:
    return [name for name in names if pattern.fullmatch(_key(name))]


def _is_useful(names: Row, choice: str) -> bool:
    if choice:
        return _key(choice) in map(_key, names)
    return any(_matching(pattern, names) for pattern in (_SEQUENCE, _LOST, _ARRIVED, _OUTCOME))


def read_table(source: Source, header: Header) -> tuple[Mask, str]:
    columns = _choose_columns(source, header)
    _look_over_first_rows(source, header, columns)
    delays = _DelayColumn(source, header)
    values = _read_columns(source, header, columns, delays)
    kind = "table, by " + " and ".join(quoted(column.name) for column in columns)
    if not len(values[0]) or columns[0].marks:
        source.delays = by_packet(values[0] != 0, delays.seconds)
        return values[0].astype(bool), kind
    numbers = _unwrap(values[0], columns[0].name)
    first, last = int(numbers.min()), int(numbers.max())
    unlisted = absent(numbers, first, last)
    check_numbering(source, numbers)
    gaps = np.count_nonzero(unlisted)
    if repeats := len(numbers) - (len(unlisted) - gaps):
        source.warn(f"rows that repeat a sequence number ({repeats:,}) count as one packet.")
    arrived = values[1] == 0 if len(columns) == 2 else slice(None)
    erased = absent(numbers[arrived], first, last) if len(columns) == 2 else unlisted
    if delays.seconds:
        seconds = np.array(delays.seconds)[arrived]
        source.delays = by_packet(erased, seconds, numbers[arrived] - first)
    if len(columns) == 2:
        if gaps:
            source.warn(f"sequence numbers without a row ({gaps:,}) count as lost.")
    elif not gaps and len(header.names) > 1 and not source.choice:
        source.warn(
            "no sequence number is missing, so nothing counts as lost. If another column marks "
            f"the losses, choose it: {source.choosing('COLUMN')}."
        )
    return erased, kind


def _look_over_first_rows(source: Source, header: Header, columns: list[_Column]) -> None:
    """Find the spacing, and speak up if the header may be a packet itself."""
    lines = source.head_text.split("\n")[header.line + 1 : -1][:TIMES_USED]
    first, stamps, words = columns[0], Stamps(), False
    timed = [place for place, name in enumerate(header.names) if _TIME.search(_key(name))]
    with contextlib.suppress(csv.Error):  # the full reading reports it
        for place, row in enumerate(_split(iter(lines), header.delimiter)):
            with contextlib.suppress(ValueError):
                value = first.carefully(row)
                words |= _key(row[first.index]) in _WORDS
                times = " ".join(row[index] for index in timed if index < len(row))
                stamps.note(times, place if first.marks else value)
    source.spacing = stamps.spacing()
    if words and _key(first.name) in _WORDS:
        source.warn(
            f"took {quoted(first.name)} in line {header.line + 1} for a column's name. If it is a "
            "packet, add a header with the name 'status'."
        )


def _choose_columns(source: Source, header: Header) -> list[_Column]:
    """The sequence numbers come first, where there are any."""
    names = header.names
    if source.choice:
        groups = [[name for name in names if _key(name) == _key(source.choice)]]
    else:
        marks = _matching(_LOST, names) or _matching(_ARRIVED, names) or _matching(_OUTCOME, names)
        groups = [_matching(_SEQUENCE, names), marks]
    for group in groups:
        if len(group) > 1:
            raise Unreadable(
                f"both {quoted(group[0])} and {quoted(group[1])} could be the column to read. "
                f"Rename one, or choose: {source.choosing(group[0])}."
            )
    return [_column(source, header, group[0]) for group in groups if group]


def _column(source: Source, header: Header, name: str) -> _Column:
    index, key = header.names.index(name), _key(name)
    if _SEQUENCE.fullmatch(key):
        return _Column(index, name)
    if _OUTCOME.fullmatch(key):
        # Status 0 is success to some programs and failure to others, so only words will do.
        return _Column(index, name, dict(_WORDS))
    yes = 0 if _ARRIVED.fullmatch(key) else 1
    marks = _WORDS | dict.fromkeys(_YES, yes) | dict.fromkeys(_NO, 1 - yes)
    column = _Column(index, name, marks)
    if yes and not _LOST.fullmatch(key):
        lines = source.head_text.split("\n")[header.line + 1 :][:20]
        cells = [row[index] for row in _split(iter(lines), header.delimiter) if len(row) > index]
        if any(cell.strip().isdecimal() and cell.strip() not in marks for cell in cells):
            return _Column(index, name)
        source.warn(f"took 1 in column {quoted(name)} to mean lost. If not, name it 'received'.")
    return column


def _read_columns(
    source: Source, header: Header, columns: list[_Column], delays: _DelayColumn
) -> list[Ints]:
    rows = _split(islice(source.lines(), header.line + 1, None), header.delimiter)
    streams = {header.names.index(name): set[str]() for name in _matching(_STREAM, header.names)}
    values: list[list[Ints]] = [[np.empty(0, np.int64)] for _ in columns]
    done = header.line + 1
    try:
        while batch := list(islice(rows, _BATCH)):
            _refuse_swallowed_rows(batch, done)
            try:
                kept, parts = batch, _convert_quickly(batch, header, columns)
            except (ValueError, LookupError, OverflowError):
                kept, parts = _convert_carefully(batch, header, columns, done)
            for collected, part in zip(values, parts, strict=True):
                collected.append(part)
            delays.read(kept)
            _refuse_mixed_streams(kept, header, streams)
            done += len(batch)
            check_length(done - header.line - 1)
    except csv.Error:
        raise Unreadable(
            f"a cell after row {done:,} is huge or has an unclosed quote. Correct it."
        ) from None
    return [np.concatenate(parts) for parts in values]


def _refuse_swallowed_rows(batch: list[Row], done: int) -> None:
    """A note may run over several lines, but not over lines that look like rows of their own."""
    if "\n" not in "".join(map("".join, batch)):
        return
    for number, row in enumerate(batch, done + 1):
        if any(re.search(r"\n\S*\d\S*[,;|\t]", cell) for cell in row):
            raise Unreadable(f"row {number:,} has a quote that takes in later rows. Close it.")


def _convert_quickly(batch: list[Row], header: Header, columns: list[_Column]) -> list[Ints]:
    rows = list(filter(None, batch))
    if max(map(len, rows), default=0) > len(header.names):
        raise ValueError
    return [
        np.fromiter(map(column.quickly(), map(itemgetter(column.index), rows)), np.int64)
        for column in columns
    ]


def _convert_carefully(
    batch: list[Row], header: Header, columns: list[_Column], done: int
) -> tuple[list[Row], list[Ints]]:
    kept, values = [], []
    for number, row in enumerate(batch, done + 1):
        text = "".join(row).strip()
        if not text or _COMMENT.match(text) or [cell.strip() for cell in row] == header.names:
            continue
        try:
            if any(cell.strip() for cell in row[len(header.names) :]):
                raise ValueError("it has more cells than the header")
            values.append([column.carefully(row) for column in columns])
        except ValueError as error:
            raise Unreadable(
                f"row {number:,}: {error}. Correct the row, or pick a column with FILE#COLUMN."
            ) from None
        kept.append(row)
    return kept, list(np.array(values, np.int64).reshape(-1, len(columns)).T)


def _refuse_mixed_streams(rows: list[Row], header: Header, streams: dict[int, set[str]]) -> None:
    for index, seen in streams.items():
        seen |= {row[index].strip().lower() for row in rows if len(row) > index} - {""}
        if len(seen) > 1:
            first, second = sorted(seen)[:2]
            raise Unreadable(
                f"column {quoted(header.names[index])} shows several streams, such as "
                f"{quoted(first)} and {quoted(second)}. Keep the rows of one."
            )


def _unwrap(numbers: Ints, name: str) -> Ints:
    """Undo the wrap of a 16-bit or 32-bit counter, in rows that run oldest first."""
    low, high = int(numbers.min()), int(numbers.max())
    if max(-low, high) >= 10**18:
        raise Unreadable(f"column {quoted(name)} has a number of over 18 digits. Correct it.")
    steps = np.diff(numbers)
    if len(steps) >= 8 and not (abs(steps) == 1).any() and high - low > len(steps):
        raise Unreadable(
            f"column {quoted(name)} never counts up by one, so it does not number packets. "
            "Pick another with FILE#COLUMN."
        )
    for row in np.flatnonzero(steps < -LONG_JUMP)[:1]:
        modulus = 2**16 if high < 2**16 else 2**32
        wrapped = wrapped_steps(numbers, modulus)
        if low < 0 or high >= modulus or (wrapped[steps < -LONG_JUMP] > LONG_JUMP).any():
            raise Unreadable(
                f"column {quoted(name)} falls back, first from {numbers[row]:,} to "
                f"{numbers[row + 1]:,}, and not only where a counter wraps. "
                "Put the rows in order, or split the runs."
            )
        return walk(0, wrapped)
    return numbers
