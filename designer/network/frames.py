"""A codec's packet as a UDP datagram. docs/running.md has the layout."""

import hashlib
import hmac
import struct
from typing import NamedTuple

from designer.packets.framing import HEADER_BYTES

TICKS_A_SECOND = 100
"""The unit of a frame's two times."""
AGE_LIMIT = 2**24
SLOT_LIMIT = 2**32
COUNTER_LIMIT = 2**16
NO_PLACE = 2**14 - 1
"""Marks a frame without a packet, which says that every slot before its own has been sent."""

_FIELDS = struct.Struct(">QIHH")
_TAG_BYTES = HEADER_BYTES - _FIELDS.size
_WHOLE, _LONG = 2**15, 2**14


class Frame(NamedTuple):
    stream: int
    """When the sender began this stream, in ticks since 1970. It begins anew when it restarts."""
    age: int
    """The ticks from then to the sending of this frame."""
    whole: bool
    """Whether every node so far has run this stream from slot 0."""
    slot: int
    place: int
    """Which of the slot's packets this is, from 0; or `NO_PLACE`."""
    counter: int
    """The packets sent on this hop before this one, which shows the hop's own losses."""
    packet: bytes


class Framer:
    """Packs and checks the frames of one hop of one design.

    Args:
        identity: Bytes that differ for any other design or hop.
        lengths: The one or two lengths that the hop's packets have, shortest first.
        secret: The content of the key file; empty if there is none.
    """

    def __init__(self, identity: bytes, lengths: tuple[int, ...], secret: bytes = b"") -> None:
        key = hashlib.sha256(hashlib.sha256(identity).digest() + secret).digest()
        self._hash = hashlib.blake2b(key=key, digest_size=_TAG_BYTES)
        self._short, self._long = lengths[0], lengths[-1]

    def pack(self, frame: Frame) -> bytes:
        flags = _WHOLE * frame.whole | _LONG * (len(frame.packet) > self._short)
        times = frame.stream * AGE_LIMIT + frame.age
        fields = _FIELDS.pack(times, frame.slot, flags | frame.place, frame.counter)
        # Short messages are padded with zeros, and so are the repairs that cover only such.
        body = fields + frame.packet.rstrip(b"\0")
        return self._tag(body) + body

    def unpack(self, datagram: bytes) -> Frame | None:
        """None unless it is whole, of this design and hop, and made with this key."""
        if not HEADER_BYTES <= len(datagram) <= HEADER_BYTES + self._long:
            return None
        body = datagram[_TAG_BYTES:]
        if not hmac.compare_digest(self._tag(body), datagram[:_TAG_BYTES]):
            return None
        times, slot, flags, counter = _FIELDS.unpack_from(body)
        length = self._long if flags & _LONG else self._short
        if len(datagram) > HEADER_BYTES + length:
            return None
        stream, age = divmod(times, AGE_LIMIT)
        place = flags & NO_PLACE
        packet = b"" if place == NO_PLACE else datagram[HEADER_BYTES:].ljust(length, b"\0")
        return Frame(stream, age, bool(flags & _WHOLE), slot, place, counter, packet)

    def _tag(self, body: bytes) -> bytes:
        digest = self._hash.copy()
        digest.update(body)
        return digest.digest()
