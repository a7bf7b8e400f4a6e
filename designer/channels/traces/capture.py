"""The frames of a pcap or pcapng file, in batches.

dpkt's own file readers take one link type for all interfaces, trust every length and build an
object for each frame, so the records are walked here and dpkt decodes what is in them.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from dpkt import pcapng
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from designer.channels.traces.source import BLOCK, TraceFile, Unreadable
from designer.support.arrays import Floats, Ints

_DAMAGED = "the capture is damaged: a record has an impossible length. Copy it again."
# The tuning values here are judgements, not measured optima.
_MAX_RECORD = 16 * BLOCK
"""Far above any real packet. A longer record is taken for damage, and not read into memory."""
_MAX_OTHER_BLOCKS = 1_000_000
"""Blocks that hold no packet are read one by one, so this bounds the time."""
_PADDING = bytes(64)
_PACKET_BLOCKS = (pcapng.PCAPNG_BT_EPB, pcapng.PCAPNG_BT_PB)


def rows(data: bytes, at: Ints, size: int) -> NDArray[np.uint8]:
    """`size` bytes from each place. Places past the end give the zeros that pad the data."""
    windows = sliding_window_view(np.frombuffer(data, np.uint8), size)
    return windows[np.minimum(at, len(windows) - 1)]


def integers(data: bytes, at: Ints, code: str) -> Ints:
    """The integer of NumPy type `code` at each place."""
    return rows(data, at, np.dtype(code).itemsize).view(code)[:, 0].astype(np.int64)


@dataclass(frozen=True)
class Frames:
    """Frames of one interface, as places in `data`."""

    data: bytes
    interface: int
    link: int
    start: Ints
    end: Ints
    seconds: Floats


def read_frames(source: TraceFile) -> Iterator[Frames]:
    walker = _Pcapng() if source.head.startswith(b"\n") else _Pcap(source.head)
    data, skip = b"", walker.file_header
    for block in source.blocks():
        data = data + block[skip:]
        skip = 0
        frames, used = walker.walk(data)
        yield from frames
        data = data[used:]
        if len(data) > _MAX_RECORD:
            raise Unreadable(_DAMAGED)
    if data:
        source.warn("the capture is cut short or damaged; it was read up to that point.")


class _Pcap:
    file_header = 24

    def __init__(self, head: bytes) -> None:
        if len(head) < self.file_header:
            raise Unreadable("the capture ends within its header. Record it again.")
        self._order = ">" if head[0] == 0xA1 else "<"
        magic, link = struct.unpack_from(self._order + "I16xI", head)
        self._ticks = 10**6 if magic == 0xA1B2C3D4 else 10**9
        self._link = link & 0xFFFF

    def walk(self, data: bytes) -> tuple[list[Frames], int]:
        """The whole records in `data`, and how many bytes they take."""
        length_at = struct.Struct(self._order + "8xI").unpack_from
        places, at, size = [], 0, len(data)
        while at + 16 <= size:
            (length,) = length_at(data, at)
            if not 0 < length <= _MAX_RECORD:
                raise Unreadable(_DAMAGED)
            if at + 16 + length > size:
                break
            places.append(at)
            at += 16 + length
        data += _PADDING
        records = np.array(places, np.int64)
        seconds, ticks, lengths = (
            integers(data, records + offset, self._order + "u4") for offset in (0, 4, 8)
        )
        start = records + 16
        times = seconds + ticks / self._ticks
        return [Frames(data, 0, self._link, start, start + lengths, times)], at


class _Pcapng:
    file_header = 0

    def __init__(self) -> None:
        self._order = "<"
        self._links: list[int] = []
        self._tick_seconds: list[float] = []
        self._other_blocks = 0

    def walk(self, data: bytes) -> tuple[list[Frames], int]:
        """The whole blocks in `data`, and how many bytes they take."""
        padded = data + _PADDING
        block_at = struct.Struct(self._order + "II").unpack_from
        frames, places, at, size = [], list[int](), 0, len(data)
        while at + 12 <= size:
            kind, length = block_at(data, at)
            if kind == pcapng.PCAPNG_BT_SHB:
                frames += self._frames(padded, places)
                places, self._links, self._tick_seconds = [], [], []
                self._order = ">" if data[at + 8] == 0x1A else "<"
                block_at = struct.Struct(self._order + "II").unpack_from
                kind, length = block_at(data, at)
            if not 12 <= length <= _MAX_RECORD or length % 4:
                raise Unreadable(_DAMAGED)
            if at + length > size:
                break
            if kind in _PACKET_BLOCKS:
                places.append(at)
            else:
                self._note(kind, padded, at, length)
            at += length
        return frames + self._frames(padded, places), at

    def _note(self, kind: int, data: bytes, at: int, length: int) -> None:
        self._other_blocks += 1
        if kind == pcapng.PCAPNG_BT_SPB or self._other_blocks > _MAX_OTHER_BLOCKS:
            raise Unreadable("its blocks are of an unusual kind. Convert it with editcap -F pcap.")
        if kind == pcapng.PCAPNG_BT_IDB:
            self._links += struct.unpack_from(self._order + "H", data, at + 8)
            self._tick_seconds.append(self._tick_of(data, at + 16, at + length - 4))

    def _tick_of(self, data: bytes, at: int, end: int) -> float:
        """The length of a tick of an interface's clock, by its options."""
        while at + 4 < end:
            code, length = struct.unpack_from(self._order + "HH", data, at)
            if code == pcapng.PCAPNG_OPT_IF_TSRESOL:
                base = 2.0 if data[at + 4] & 0x80 else 10.0
                return float(base ** -(data[at + 4] & 0x7F))
            at += 4 + length + -length % 4
        return 1e-6

    def _frames(self, data: bytes, places: list[int]) -> list[Frames]:
        if not places:
            return []
        blocks = np.array(places, np.int64)
        kind, size, interface, high, low, length = (
            integers(data, blocks + offset, self._order + "u4") for offset in range(0, 24, 4)
        )
        old = kind == pcapng.PCAPNG_BT_PB
        interface[old] = integers(data, blocks[old] + 8, self._order + "u2")
        if (interface >= len(self._links)).any() or (length + 32 > size).any():
            raise Unreadable(_DAMAGED)
        start, end = blocks + 28, blocks + 28 + length
        seconds = (high * 2.0**32 + low) * np.array(self._tick_seconds)[interface]
        return [
            Frames(data, number, self._links[number], start[same], end[same], seconds[same])
            for number in np.unique(interface).tolist()
            for same in [interface == number]
        ]
