"""Leaving the zeros out of a packet. Short messages are padded with them, and so their repairs."""

import re
import struct

_GAP = struct.Struct(">HH")
LEAST_GAP = bytes(8)
"""Longer than a gap's entry and the count together, so that a packet never grows."""
_MOST_GAPS = 255
_NOT_ZERO = re.compile(rb"[^\0]")


def without_zeros(packet: bytes) -> tuple[bytes, bool]:
    """The packet without its trailing zeros and its long runs of them; and whether it has gaps.

    With gaps it begins with their count, and for each the bytes kept before it and its length.

    >>> without_zeros(b"a" + bytes(20) + b"b" + bytes(20))[0].hex(" ")
    '01 00 01 00 14 61 62'
    """
    start = packet.find(LEAST_GAP)
    entries, pieces, kept_from = [b""], list[bytes](), 0
    while start >= 0 and len(pieces) < _MOST_GAPS:
        if not (found := _NOT_ZERO.search(packet, start)):
            packet = packet[:start]
            break
        entries.append(_GAP.pack(start - kept_from, found.start() - start))
        pieces.append(packet[kept_from:start])
        kept_from = found.start()
        start = packet.find(LEAST_GAP, kept_from)
    rest = packet[kept_from:].rstrip(b"\0")
    if not pieces:
        return rest, False
    entries[0] = bytes([len(pieces)])
    return b"".join([*entries, *pieces, rest]), True


def with_zeros(body: bytes, has_gaps: bool, length: int) -> bytes | None:
    """The reverse, for a packet of this `length`. None if the `body` cannot be such a packet."""
    if has_gaps:
        at = 1 + _GAP.size * body[0] if body else 1
        if at > len(body):
            return None
        pieces, total = [], 0
        for kept, zeros in _GAP.iter_unpack(body[1:at]):
            total += kept + zeros
            if at + kept > len(body) or total > length:
                return None
            pieces += [body[at : at + kept], bytes(zeros)]
            at += kept
        body = b"".join([*pieces, body[at:]])
    return body.ljust(length, b"\0") if len(body) <= length else None
