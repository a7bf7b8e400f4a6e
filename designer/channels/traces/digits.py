"""Text of 0 and 1, where 1 is lost: one a line, run together, or as a list."""

import re
from collections.abc import Iterator

import numpy as np

from designer.channels.traces.source import BLOCK, TraceFile, Unreadable, check_length
from designer.support.arrays import Mask
from designer.support.errors import quoted

_SEPARATORS = " \t\n,;[]\"'"
_TITLE = re.compile(r"(?:[ \t,;\n]*+\"?(?!true\b|false\b)(?:[^\W\d]|#).*\n){0,20}", re.IGNORECASE)
_COMMENT = re.compile(r"#.*")
# As numpy.savetxt and spreadsheets write whole numbers.
_DECIMALS = re.compile(r"\.(?<=[01]\.)(?<![\d.][01]\.)0+(?:e\+0+)?(?![\d.])")
_SIDE_BY_SIDE = re.compile(r"[01][ \t,;\"']+[01]")


def read_digits(source: TraceFile) -> Mask:
    heading = _TITLE.match(source.head_text)
    title = heading[0] if heading else ""
    digits = bytearray()
    line = 1 + title.count("\n")
    for piece in _between_values(source, skip=len(title)):
        plain = _DECIMALS.sub("", _COMMENT.sub("", piece).lower())
        plain = plain.replace("true", "1").replace("false", "0")
        found = plain.encode().translate(None, _SEPARATORS.encode())
        if found.translate(None, b"01"):
            raise _stray(piece, plain, line, title)
        check_length(len(digits) + len(found))
        digits += found
        line += piece.count("\n")
    if not digits and title:
        raise _unknown("it holds only words", title)
    if words := _COMMENT.sub("", title).strip():
        source.warn(f"skipped the title {quoted(words)} and took 1 to mean lost.")
    _check_layout(source, _COMMENT.sub("", source.head_text[len(title) :]))
    erased: Mask = np.frombuffer(digits, np.uint8) == ord("1")
    return erased


def _between_values(source: TraceFile, skip: int) -> Iterator[str]:
    """Pieces cut at line ends, or between values where the whole trace is one line."""
    unfinished = ""
    for piece in source.text():
        text, skip = unfinished + piece[skip:], 0
        cut = text.rfind("\n") + 1
        if len(text) - cut > BLOCK // 8:
            if "#" in text[cut:]:
                raise Unreadable("a comment is on a very long line. Remove it.")
            cut = max(cut, *(text.rfind(mark) + 1 for mark in _SEPARATORS))
            cut = cut if len(text) - cut < 100 else len(text)
        yield text[:cut]
        unfinished = text[cut:]
    yield unfinished


def _check_layout(source: TraceFile, head: str) -> None:
    rows = [row for row in head.split("\n") if "0" in row or "1" in row]
    if len(rows) > 1 and any(_SIDE_BY_SIDE.search(row) for row in rows):
        source.warn(
            "its lines hold several values, which were read as packets from left to right. "
            "If they are columns, add a header row and name one of them 'lost'."
        )


def _stray(piece: str, plain: str, first_line: int, title: str) -> Unreadable:
    before = plain.count("\n", 0, len(plain) - len(plain.lstrip("01" + _SEPARATORS)))
    text = piece.split("\n")[before].strip()
    return _unknown(f"line {first_line + before:,}, {quoted(text)}, is not 0 or 1", title)


def _unknown(cause: str, title: str) -> Unreadable:
    heading = f" in {quoted(title.strip().splitlines()[-1], 60)}" if title else ""
    return Unreadable(
        f"{cause}, and no column{heading} is named 'seq' or 'lost'. Give 0/1 text, a ping log, "
        "a capture, or a table with such a header (FILE#COLUMN picks another column, by number "
        "if there is no header)."
    )
