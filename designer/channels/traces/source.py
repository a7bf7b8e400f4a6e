"""A file or a pipe, unpacked and decoded a block at a time, so that limits bite early."""

import codecs
import gzip
import io
import os
import re
import sys
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain
from typing import IO, TYPE_CHECKING

from designer.support.arrays import Floats
from designer.support.errors import InputError, quoted, warn
from designer.support.files import marked_encoding, reason
from designer.support.limits import MAX_TRACE_BYTES, MAX_TRACE_PACKETS
from designer.support.shell import quote

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

BLOCK = 2**20
"""Bytes read at a time, and so the longest line or JSON value that is sure to be accepted."""
_COLOUR = re.compile(r"\x1b\[[\d;?]{0,20}[A-Za-z]")
_CAPTURE = re.compile(
    rb"\xa1\xb2(\xc3\xd4|\x3c\x4d)|(\xd4\xc3|\x4d\x3c)\xb2\xa1"
    rb"|\n\r\r\n....(\x1a\x2b\x3c\x4d|\x4d\x3c\x2b\x1a)",
    re.DOTALL,
)
_GZIP = b"\x1f\x8b"
_TOO_LARGE = f"over the limit of {MAX_TRACE_BYTES // 2**30} GiB, unpacked. Use a part of it."


class Unreadable(Exception):
    """The cause and the fix; `opened` puts the file's name in front."""


def check_length(packets: int) -> None:
    if packets > MAX_TRACE_PACKETS:
        raise Unreadable(f"over the limit of {MAX_TRACE_PACKETS:,} packets. Use a part of it.")


@dataclass
class TraceFile:
    """Only one of `blocks`, `text`, `whole_lines` and `lines` may be consumed, and only once."""

    path: str
    name: str
    choice: str
    """What followed the # after the path."""
    head: bytes
    rest: Iterator[bytes]
    spacing: float | None = None
    """The usual seconds between two packets, which a reader sets if the file has times."""
    delays: Floats | None = None
    """Each packet's round trip, which a reader sets likewise."""

    def warn(self, message: str) -> None:
        warn(f"{self.name}: {message}")

    def choosing(self, choice: str) -> str:
        """What to type to make this choice."""
        typed = f"{self.path}#{choice}"
        return typed if quote(self.path + choice) == self.path + choice else quote(typed)

    @property
    def is_capture(self) -> bool:
        """Whether it is a pcap or pcapng file."""
        return bool(_CAPTURE.match(self.head))

    def refuse_choice(self) -> None:
        """For a file with nothing to choose from."""
        if self.choice:
            raise Unreadable(
                f"it holds just one trace. Drop the suffix {quoted('#' + self.choice)}."
            )

    def lines(self) -> Iterator[str]:
        """Each line with its line end, which the last may lack."""
        return chain.from_iterable(map(io.StringIO, self.whole_lines()))

    @cached_property
    def head_text(self) -> str:
        """Enough of the beginning to tell the format by."""
        return next(self._decoded(iter([self.head[: 2**16]])), "")

    def blocks(self) -> Iterator[bytes]:
        return chain([self.head], self.rest)

    def text(self) -> Iterator[str]:
        """Pieces of the text, with LF line ends."""
        for piece in self._decoded(self.blocks()):
            if "\0" in piece:
                raise Unreadable(
                    "zero bytes amid the text: it is damaged or mixes encodings. Save it as UTF-8."
                )
            if len(piece) >= BLOCK // 8 and piece[-BLOCK // 8 :].isspace():
                raise Unreadable("a vast stretch of it is blank. Remove the blank space.")
            yield piece

    def whole_lines(self) -> Iterator[str]:
        """Pieces that end with a line end, except where the file itself does not."""
        unfinished = ""
        for piece in self.text():
            lines, end, unfinished = (unfinished + piece).rpartition("\n")
            if len(unfinished) > BLOCK:
                raise Unreadable("a line is over the limit of 1 MiB. Put each packet on a line.")
            if end:
                yield lines + end
        if unfinished:
            yield unfinished

    def _decoded(self, blocks: Iterator[bytes]) -> Iterator[str]:
        # All that the readers look for is ASCII, so the code page of other letters is no matter.
        encoding = marked_encoding(self.head) or _unmarked_encoding(self.head)
        letters = codecs.getincrementaldecoder(encoding)("replace")
        decoder = io.IncrementalNewlineDecoder(letters, translate=True)
        for block in chain(blocks, [b""]):
            piece = decoder.decode(block, final=not block)
            # Joined files have marks in the middle, and DOS tools end a file with Ctrl-Z.
            piece = _COLOUR.sub("", piece) if "\x1b" in piece else piece  # from a terminal's log
            yield piece.replace("\ufeff", "").replace("\x1a", "").replace("\xa0", " ")


def _unmarked_encoding(head: bytes) -> str:
    """The zero bytes of ASCII characters give UTF-16 away."""
    even, odd = head[:400:2].count(0), head[1:400:2].count(0)
    if max(even, odd) <= len(head[:400]) // 4:
        return "utf-8"
    return "utf-16-be" if even > odd else "utf-16-le"


@contextmanager
def opened(typed: str) -> Iterator[TraceFile]:
    """The file `PATH` or `PATH#CHOICE`. What is `Unreadable` in the block is an `InputError`."""
    path, choice = _split(typed)
    name = "standard input" if path == "-" else path or quoted(path)
    try:
        with _open_source(path, name, choice) as source:
            yield source
    except Unreadable as error:
        raise InputError(f"{name}: {error}") from None
    except MemoryError:
        raise InputError(f"{name}: too large for the free memory. Use a part of it.") from None


def _split(typed: str) -> tuple[str, str]:
    """The longest existing path wins, since both a file and a column may have # in their name."""
    path = typed
    while path != "-" and not os.path.exists(path):
        if "#" not in path:
            return typed, ""
        path = path.rpartition("#")[0]
    return path, typed[len(path) + 1 :].strip()


@contextmanager
def _open_source(path: str, name: str, choice: str) -> Iterator[TraceFile]:
    with ExitStack() as stack:
        try:
            file = _stdin() if path == "-" else stack.enter_context(open(path, "rb"))
            size = 0 if path == "-" else os.fstat(file.fileno()).st_size
        except (OSError, ValueError) as error:
            raise Unreadable(f"cannot read it: {reason(error)}. Check the path.") from None
        if size > MAX_TRACE_BYTES:
            raise Unreadable(_TOO_LARGE)
        blocks = _blocks(file)
        head = next(blocks, b"")
        if head.startswith(_GZIP):
            packed = io.BufferedReader(_Replay(chain([head], blocks)))
            blocks = _blocks(stack.enter_context(gzip.open(packed)))
            head = next(blocks, b"")
        if not head:
            raise Unreadable("it is empty. Check the command that recorded it.")
        yield TraceFile(path, name, choice, head, blocks)


def _stdin() -> IO[bytes]:
    if sys.stdin is None or sys.stdin.isatty():
        raise Unreadable("nothing is piped in. Pipe a trace in, or name a file.")
    return sys.stdin.buffer


def _blocks(file: IO[bytes] | gzip.GzipFile) -> Iterator[bytes]:
    total = 0
    try:
        for block in iter(partial(file.read, BLOCK), b""):
            total += len(block)
            if total > MAX_TRACE_BYTES:
                raise Unreadable(_TOO_LARGE)
            yield block
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise Unreadable("the gzip data is damaged or cut short. Copy or pack it again.") from None
    except OSError as error:
        raise Unreadable(f"cannot read it: {reason(error)}. Check the path.") from None


class _Replay(io.RawIOBase):
    """Blocks as a file again: a pipe cannot be rewound after a look at its beginning."""

    def __init__(self, blocks: Iterator[bytes]) -> None:
        self._blocks = blocks
        self._current = io.BytesIO()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: "WriteableBuffer") -> int:
        if count := self._current.readinto(buffer):
            return count
        self._current = io.BytesIO(next(self._blocks, b""))
        return self._current.readinto(buffer)
