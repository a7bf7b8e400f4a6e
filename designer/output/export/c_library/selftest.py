"""The vectors of selftest.c: the run that it makes, made here with the design's own codec."""

import zlib
from collections.abc import Sequence
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from designer.design.record import Design
from designer.output.export.c_library.data import defines
from designer.packets.nodes import Packets

_ERASED_PER_MILLE = (50, 0, 20, 100, 200, 400, 1000, 50)
"""For each stretch of the run: within most codes' reach, then past it, an outage, and healing."""
_SHORTEST_STRETCH = 40
_MOST_BYTES = 2**24
"""Of payload. A longer run is cut, but never so far that it delivers nothing."""


def vector_section(design: Design) -> str:
    stretches = len(_ERASED_PER_MILLE)
    affordable = _MOST_BYTES // (stretches * design.payload_bytes)
    wanted = max(_SHORTEST_STRETCH, design.T + 1)
    slots = max(min(wanted, affordable), 2 * design.T // stretches + 1)
    rows = [
        f"    {{{share}, {{{', '.join(f'0x{crc:08x}' for crc in crcs)}}}}},"
        for share, crcs in zip(_ERASED_PER_MILLE, _checksums(design, slots), strict=True)
    ]
    table = ["static const Stretch stretches[] = {", *rows, "};"]
    return "\n".join([defines({"STRETCH_SLOTS": slots}), "", *table])


def _checksums(design: Design, stretch_slots: int) -> list[list[int]]:
    source, relays, destination = design.packet_codec()
    slots, packets_sent = count(), count()
    checksums = []
    for share in _ERASED_PER_MILLE:
        crcs = [0] * (len(relays) + 2)
        for _ in range(stretch_slots):
            packets: Packets = source.send(_message_of(next(slots), design.payload_bytes))
            for hop in range(len(relays) + 1):
                crcs[hop] = _recorded(crcs[hop], packets)
                draws = _scramble(np.array([next(packets_sent) for _ in packets], np.uint32)) % 1000
                packets = [
                    None if draw < share else packet
                    for packet, draw in zip(packets, draws.tolist(), strict=True)
                ]
                if hop < len(relays):
                    packets = relays[hop].forward(packets)
            crcs[-1] = _recorded(crcs[-1], [destination.receive(packets)])
        checksums.append(crcs)
    return checksums


def _scramble(values: NDArray[Any]) -> NDArray[Any]:
    """`scramble` of selftest.c, for an array of uint32."""
    values = (values ^ values >> 16) * np.uint32(0x85EBCA6B)
    values = (values ^ values >> 13) * np.uint32(0xC2B2AE35)
    values ^= values >> 16
    return values


def _message_of(slot: int, length: int) -> bytes:
    places = np.arange(slot * length, (slot + 1) * length).astype(np.uint32)
    return (_scramble(places) >> 24).astype(np.uint8).tobytes()


def _recorded(crc: int, items: Sequence[bytes | None]) -> int:
    for item in items:
        crc = zlib.crc32(b"\0" if item is None else b"\1" + item, crc)
    return crc
