"""CSV and its kin, with a column of sequence numbers, a column that marks losses, or both."""

import contextlib
import csv
import re
from array import array
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import islice
from operator import itemgetter

import numpy as np

from designer.channels.traces.clock import TIMES_USED, Stamps, time_in
from designer.channels.traces.numbering import (
    LONG_JUMP,
    absent,
    check_numbering,
    distinct,
    walk,
    wrapped_steps,
)
from designer.channels.traces.round_trips import UNITS, by_packet, seconds_in
from designer.channels.traces.source import TraceFile, Unreadable, check_length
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
_DELAY_CELL = re.compile(rf"<? ?\d[\d.,]*(?:e[-+]?\d\d?)? ?(?:{_UNIT})?")
_LOST_DELAY = re.compile(rf"[-\u2212]1(?:[.,]0+)?(?:e\+0+)? ?(?:{_UNIT})?")
_ONE_WAY = re.compile(r"(up|down)(link|stream)?|owd|oneway|send|receive|forward|reverse")
_VALUE = re.compile(rf"[-+\u2212<\d.,:/ etz]*(?:[ap]m|{_UNIT}|nan|n/a|inf\w*)?", re.IGNORECASE)
_ARRIVAL = re.compile(rf"(recv|received?|rx|arrival|arrived)(time|timestamp|ts|at|{_UNIT}){{1,2}}")
_BLANKS = ("", "nan", "na", "n/a", "#n/a", "null", "none", "-")
_ZERO_DELAY, _BLANK, _NO_DELAY = 2, 3, 4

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
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/[AVD]|NV)|```")
# The tuning values here are judgements, not measured optima.
_BATCH = 512
"""Rows converted at once: fewer calls against more memory."""
_WIDEST = 2000
"""Characters of a line that may name columns. It bounds the time of the patterns."""
_COUNTING_SHARE = 0.6
"""A column holds sequence numbers if this share of its steps are 1. Less would allow more loss, and
mistake other columns."""

Row = list[str]


@dataclass(frozen=True)
class Header:
    line: int
    """Counted from 0. For a made-up header, the line before the first row."""
    delimiter: str
    names: Row
    only: tuple[int, str] | None = None
    """The column that tells hosts or streams apart, and the one that is chosen."""

    def rows(self, lines: Iterator[str]) -> Iterator[Row]:
        """Those of other hosts are emptied, so that the rest keep their numbers."""
        rows = _split(lines, self.delimiter)
        if not self.only:
            return rows
        index, chosen = self.only
        return (row if _cell(row, index) == chosen else [] for row in rows)


@dataclass(frozen=True)
class _Column:
    index: int
    name: str
    marks: dict[str, int] | None = None
    """Which cells mean lost (1) and arrived (0). A column of sequence numbers has none."""

    @property
    def counts(self) -> bool:
        """Whether it holds sequence numbers."""
        return self.marks is None and not isinstance(self, _LostDelays)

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


@dataclass(frozen=True)
class _LostDelays(_Column):
    """Delays in place of marks: -1, or a word for a loss, stands for a packet without one."""

    one_way: tuple[int, ...] = ()
    """The columns whose -1 explains a round trip of 0."""
    alone: bool = True
    """Without sequence numbers, a row is no proof that its packet arrived."""
    are_times: bool = False
    """They are times of arrival, in any form."""

    def quickly(self) -> Callable[[str], int]:
        return _positive

    def carefully(self, row: Row) -> int:
        cell, *others = (_cell(row, index) for index in (self.index, *self.one_way))
        if _LOST_DELAY.fullmatch(cell) or _WORDS.get(cell):
            return 1
        known = _DELAY_CELL.fullmatch(cell)
        # A row that ends before the column may have been cut off.
        if cell in _BLANKS and self.index < len(row):
            return _BLANK
        if self.are_times or (known and seconds_in(cell)):
            return 0
        if any(map(_LOST_DELAY.fullmatch, others)):
            return 1
        if known or not self.alone:
            return _ZERO_DELAY if known else _NO_DELAY
        raise ValueError(f"{quoted(cell)} in column {quoted(self.name)} is neither a delay nor -1")


def _positive(cell: str) -> int:
    if not float(cell) > 0:
        raise ValueError
    return 0


def _cell(row: Row, index: int) -> str:
    return row[index].strip(" '\t").lower() if index < len(row) else ""


def _delay_names(names: Row) -> list[re.Match[str]]:
    """The columns of round trips, or else those of any delay."""
    found = [match for name in names if (match := _DELAY.fullmatch(name.lower()))]
    return [match for match in found if match[1]] or found


def _first_rows(head: str, header: Header) -> list[Row]:
    lines = head.split("\n")[header.line + 1 :][:TIMES_USED]
    rows: list[Row] = []
    with contextlib.suppress(csv.Error):  # the full reading reports it
        rows += (row for row in header.rows(iter(lines)) if "".join(row).strip())
    return rows


class _DelayColumn:
    """The round trip in each row, if one column plainly holds them."""

    def __init__(self, source: TraceFile, header: Header) -> None:
        self.seconds = array("d")
        names = [name.lower() for name in header.names]
        found = _delay_names(names)
        # A chosen column with a name of its own may be about another path than the delays are.
        related = (
            not source.choice or _is_useful([source.choice], "") or _delay_names([source.choice])
        )
        self._index = names.index(found[0].string) if len(found) == 1 and related else None
        if self._index is None:
            return
        self._unit = UNITS.get(found[0][2], np.nan)
        cells = [*filter(_DELAY_CELL.fullmatch, self._cells(_first_rows(source.head_text, header)))]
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
        self.seconds.extend(map(self._seconds_in, self._cells(rows)))

    def _cells(self, rows: list[Row]) -> list[str]:
        return [_cell(row, self._index or 0) for row in rows if row]

    def _parse(self, cell: str) -> float:
        if not _DELAY_CELL.fullmatch(cell):
            return np.nan
        return seconds_in(self._grouping.sub("", cell), self._unit)


def find_header(head: str, choice: str, *, by_delays: bool = False) -> Header | None:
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
        useful = [
            header
            for header in headers
            if _is_useful(header.names, choice) or (by_delays and _delay_names(header.names))
        ]
        useful = [header for header in useful if not _is_data(header.names)]
        if found and any(_key(name) in _WORDS for h in useful for name in h.names):
            useful = [header for header in useful if any(_matching(_SEQUENCE, header.names))]
        found = max(useful, key=lambda header: len(header.names), default=found)
    return found


def _first_values(head: str) -> Header | None:
    """The first row of only numbers and times, unless a line above it may name its columns."""
    above = ""
    for number, line in enumerate(head.split("\n")[:50]):
        if not re.search(r"\w", line) or _COMMENT.match(line):
            continue
        mark = next((mark for mark in "\t;|," if mark in line), " ")
        cells = _names(line[:_WIDEST], mark)
        if re.search(r"\d", line) and all(_VALUE.fullmatch(c) or _key(c) in _WORDS for c in cells):
            named = sum(map(bool, _names(above, mark))) >= sum(map(bool, cells))
            return None if named else Header(number, mark, cells)
        above = line[:_WIDEST]
    return None


def delay_header(head: str) -> Header | None:
    """A header that names only delays, which tell the losses if some of them are marked so."""
    header = find_header(head, "", by_delays=True)
    flags = header and all(set(row) <= {"0", "1"} for row in _first_rows(head, header))
    return None if flags else header


def host_header(source: TraceFile) -> Header | None:
    """The header of a table in which the suffix names a host or a stream, and not a column."""
    head, chosen = source.head_text, source.choice.lower()
    header = find_header(head, "") or delay_header(head)
    if not header or _is_useful(header.names, chosen):
        return None
    for index in map(header.names.index, _matching(_STREAM, header.names)):
        if any(_cell(row, index) == chosen for row in _first_rows(head, header)):
            source.choice = ""
            return replace(header, only=(index, chosen))
    return None


def made_up_header(source: TraceFile) -> Header | None:
    """Names for a table without any, if a column is chosen by number or has -1 among delays."""
    if not (first := _first_values(source.head_text)):
        return None
    names = [f"column {place + 1}" for place in range(len(first.names))]
    header = Header(first.line - 1, first.delimiter, names)
    rows = _first_rows(source.head_text, header)
    roles: dict[str, list[int]] = {"time": [], "seq": [], "delay": []}
    for place in range(len(names)):
        if role := _role([cell for row in rows if (cell := _cell(row, place))]):
            roles[role].append(place)
    if source.choice:
        if not 0 < int(source.choice[:9]) <= len(names):
            raise Unreadable(f"it has no header, so choose a column from 1 to {len(names)}.")
        chosen = int(source.choice) - 1
        roles = {role: [chosen] if chosen in at else at for role, at in roles.items()}
    elif not roles["delay"]:
        return None
    if len(rivals := roles["delay"]) > 1 and (not source.choice or roles["seq"] == [chosen]):
        raise Unreadable(
            f"it has no header, and both column {rivals[0] + 1} and {rivals[1] + 1} have -1 among "
            f"delays. Choose one: {source.choosing(str(rivals[0] + 1))}."
        )
    taken = {role: at[0] for role, at in roles.items() if len(at) == 1}
    for role, place in taken.items():
        names[place] = role
    if source.choice:
        source.choice = "" if names[chosen] == "delay" else names[chosen]
    if taken:
        said = ", ".join(f"column {place + 1} for {role!r}" for role, place in taken.items())
        source.warn(
            f"it has no header, so took {said}. Add one to say otherwise, or to give a unit."
        )
    return header


def _role(cells: list[str]) -> str:
    """What a column without a name plainly holds."""
    # Most cells are enough: a bad one must be reported, and not hide its column.
    if sum(time_in(cell) is not None for cell in cells) > len(cells) / 2:
        return "time"
    whole = [int(cell) for cell in cells if re.fullmatch(r"\d{1,9}", cell)]
    if len(whole) > 2 and np.count_nonzero(np.diff(whole) == 1) > _COUNTING_SHARE * (
        len(cells) - 1
    ):
        return "seq"
    others = {cell for cell in cells if not _LOST_DELAY.fullmatch(cell)}
    delays = others - {"0", "1"} and not any(cell.startswith("-") for cell in others)
    return "delay" if delays and others != set(cells) else ""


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


def read_table(source: TraceFile, header: Header) -> tuple[Mask, str]:
    columns = _choose_columns(source, header)
    _look_over_first_rows(source, header, columns)
    delays = _DelayColumn(source, header)
    values = _read_columns(source, header, columns, delays)
    kind = "table, by " + " and ".join(quoted(column.name) for column in columns)
    if isinstance(last_column := columns[-1], _LostDelays):
        values[-1] = _lost_by_delay(source, last_column, values[-1])
        if len(columns) == 2 and not values[1].any():
            del columns[1]
            kind = kind.rpartition(" and ")[0]
    if not len(values[0]) or not columns[0].counts:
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


def _lost_by_delay(source: TraceFile, column: _LostDelays, fates: Ints) -> Ints:
    name, marked, blank = quoted(column.name), fates == 1, fates == _BLANK
    if not column.alone and not (fates == 0).any():  # the column is not in use
        blank[:] = False
    lost = np.where(marked | blank, 1, 0)
    if column.alone and len(lost) and not lost.any() and not source.choice:
        raise Unreadable(
            f"no column is named 'seq' or 'lost', and no delay in {name} is -1, so losses would go "
            f"unseen. If every packet has a row and arrived, give {source.choosing(column.name)}."
        )
    if marked.any():
        source.warn(
            f"rows with -1 or a word for a loss as their delay ({marked.sum():,}) count as lost."
        )
    if blank.any():
        source.warn(
            f"rows with a blank or NaN in {name} ({blank.sum():,}) count as lost. If they arrived, "
            "add a column 'lost'."
        )
    if unread := np.count_nonzero(fates == _NO_DELAY):
        source.warn(
            f"rows with no delay in {name} ({unread:,}) count as arrived. If lost, write -1."
        )
    if zeros := np.count_nonzero(fates == _ZERO_DELAY):
        source.warn(f"rows with 0 in {name} ({zeros:,}) count as arrived. If lost, write -1.")
    return lost


def _look_over_first_rows(source: TraceFile, header: Header, columns: list[_Column]) -> None:
    """Find the spacing, and speak up if the header may be a packet itself."""
    first, stamps, words, packets = columns[0], Stamps(), False, 0
    timed = [place for place, name in enumerate(header.names) if _TIME.search(_key(name))]
    for row in _first_rows(source.head_text.rpartition("\n")[0], header):
        with contextlib.suppress(ValueError):
            value = first.carefully(row)
            words |= _key(_cell(row, first.index)) in _WORDS
            packets += 1
            times = " ".join(row[index] for index in timed if index < len(row))
            stamps.note(times, value if first.counts else packets)
    source.spacing = stamps.spacing()
    if words and _key(first.name) in _WORDS:
        source.warn(
            f"took {quoted(first.name)} in line {header.line + 1} for a column's name. If it is a "
            "packet, add a header with the name 'status'."
        )


def _choose_columns(source: TraceFile, header: Header) -> list[_Column]:
    """The sequence numbers come first, where there are any."""
    names = header.names
    delays = [name for name in names if name.lower() in [m.string for m in _delay_names(names)]]
    if source.choice:
        groups = [[name for name in names if _key(name) == _key(source.choice)]]
    else:
        marks = _matching(_LOST, names) or _matching(_ARRIVED, names) or _matching(_OUTCOME, names)
        groups = [_matching(_SEQUENCE, names), marks]
        if not any(groups):
            groups = [delays]
    for group in groups:
        if len(group) > 1:
            raise Unreadable(
                f"both {quoted(group[0])} and {quoted(group[1])} could be the column to read. "
                f"Rename one, or choose: {source.choosing(group[0])}."
            )
    columns = [_column(source, header, group[0]) for group in groups if group]
    delays = delays or _matching(_ARRIVAL, names)
    if len(columns) == len(delays) == 1 and columns[0].counts:
        columns.append(_lost_delays(names, delays[0], alone=False))
    return columns


def _lost_delays(names: Row, name: str, *, alone: bool = True) -> _LostDelays:
    one_way = [at for at, other in enumerate(names) if _ONE_WAY.match(_key(other))]
    one_way *= bool(_delay_names([name]))
    are_times = bool(_ARRIVAL.fullmatch(_key(name)))
    return _LostDelays(names.index(name), name, None, tuple(one_way), alone, are_times)


def _column(source: TraceFile, header: Header, name: str) -> _Column:
    index, key = header.names.index(name), _key(name)
    if _SEQUENCE.fullmatch(key):
        return _Column(index, name)
    if _ARRIVAL.fullmatch(key):
        return _lost_delays(header.names, name)
    if _OUTCOME.fullmatch(key):
        # Status 0 is success to some programs and failure to others, so only words will do.
        return _Column(index, name, dict(_WORDS))
    yes = 0 if _ARRIVED.fullmatch(key) else 1
    marks = _WORDS | dict.fromkeys(_YES, yes) | dict.fromkeys(_NO, 1 - yes)
    column = _Column(index, name, marks)
    if yes and not _LOST.fullmatch(key):
        cells = [_cell(row, index) for row in _first_rows(source.head_text, header)]
        if _role(cells) == "delay" or (_delay_names([name]) and set(cells) - set(marks)):
            return _lost_delays(header.names, name)
        if any(cell.isdecimal() and cell not in marks for cell in cells[:20]):
            return _Column(index, name)
        source.warn(f"took 1 in column {quoted(name)} to mean lost. If not, name it 'received'.")
    return column


def _read_columns(
    source: TraceFile, header: Header, columns: list[_Column], delays: _DelayColumn
) -> list[Ints]:
    rows = header.rows(islice(source.lines(), header.line + 1, None))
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
                f"{quoted(first)} and {quoted(second)}. Choose one with FILE#NAME."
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
    if not _SEQUENCE.fullmatch(_key(name)) and distinct(numbers) < len(numbers) / 2:
        raise Unreadable(
            f"column {quoted(name)} mostly repeats its values, so it does not number packets. "
            "Totals are no trace: give their share as --loss."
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
