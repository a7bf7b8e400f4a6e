"""What one UDP datagram between two nodes holds."""

import hashlib
import hmac
import struct
from typing import NamedTuple

from designer.network.wire.gaps import LEAST_GAP, with_zeros, without_zeros
from designer.packets.framing import HEADER_BYTES

VERSION = 2
PACKET, MESSAGE, SPARE, MARK, REPORT = range(5)
"""The kinds of frame."""
WHOLE, YOUNG = 8, 16
"""Every node so far has run this stream from slot 0; the stream is under `YOUNG_MS` old."""
YOUNG_MS = 60_000
STREAM_LIMIT = COUNTER_LIMIT = DETAIL_LIMIT = 2**16
POSITION_LIMIT = 2**32

_FIELDS = struct.Struct(">BBIHHIH")
_TAG_BYTES = HEADER_BYTES - _FIELDS.size
_KIND, _LONG, _GAPS = 7, 32, 64
_TIME_LIMIT = 2**40


class Frame(NamedTuple):
    kind: int
    flags: int
    """`WHOLE` and `YOUNG`."""
    sent: int
    """Milliseconds since 1970 by the sender's clock. In a report, by the other node's."""
    stream: int
    """The last bits of the time at which the sender began it. A restart begins a new one."""
    counter: int
    """The frames sent on this hop before this one, which shows the hop's own losses."""
    position: int
    """For a `PACKET`, its number in the hop's schedule. For the other kinds, a slot."""
    detail: int
    body: bytes


Fields = tuple[int, int, int, int, int, int, int, bytes]
"""A `Frame`, or the same as a plain tuple, which is quicker to make."""


def is_report(datagram: bytes) -> bool:
    """Whether it claims to be one. Reports and the way back's frames come to the same socket."""
    return len(datagram) >= HEADER_BYTES and datagram[_TAG_BYTES] & _KIND == REPORT


def design_digest(identity: bytes) -> bytes:
    """The part of a hop's key that is no secret, and so can be built into a program."""
    return hashlib.blake2b(b"%d %s" % (VERSION, identity), digest_size=32).digest()


class Framer:
    """Packs and checks the frames of one hop of one design, in one direction.

    Args:
        identity: Bytes that differ for any other design, hop or direction.
        lengths: The one or two lengths that the hop's packets have, shortest first.
        message_bytes: The length of a message.
        secret: The content of the key file; empty if there is none.
    """

    def __init__(
        self, identity: bytes, lengths: tuple[int, ...], message_bytes: int, secret: bytes = b""
    ) -> None:
        key = hashlib.blake2b(design_digest(identity) + secret, digest_size=32).digest()
        self._hash = hashlib.blake2b(key=key, digest_size=_TAG_BYTES)
        self._first_key = hashlib.sha256(hashlib.sha256(identity).digest() + secret).digest()
        self._short, self._long = lengths[0], lengths[-1]
        self._lengths = self._short, message_bytes, message_bytes, 0, 0  # by kind
        self.zero_packet = bytes(lengths[0])

    def pack(self, frame: Fields) -> bytes:
        kind, flags, sent, stream, counter, position, detail, body = frame
        if kind == PACKET and len(body) > self._short:
            flags |= _LONG
        if kind != REPORT and (LEAST_GAP in body or body.endswith(b"\0")):
            body, has_gaps = without_zeros(body)
            flags |= _GAPS * has_gaps
        time = sent >> 32 & 0xFF, sent & 0xFFFFFFFF
        signed = _FIELDS.pack(flags | kind, *time, stream, counter, position, detail) + body
        digest = self._hash.copy()
        digest.update(signed)
        return digest.digest() + signed

    def unpack(self, datagram: bytes, now: float) -> Frame | None:
        """None unless it is whole, of this design and hop, and made with this key."""
        digest = self._hash.copy()
        digest.update(datagram[_TAG_BYTES:])
        is_signed = hmac.compare_digest(digest.digest(), datagram[:_TAG_BYTES])
        if not is_signed or len(datagram) < HEADER_BYTES:
            return None
        flags, high, low, stream, counter, position, detail = _FIELDS.unpack_from(
            datagram, _TAG_BYTES
        )
        kind, body = flags & _KIND, datagram[HEADER_BYTES:]
        if kind > REPORT or (flags & _LONG and kind != PACKET):
            return None
        length = self._long if flags & _LONG else self._lengths[kind]
        if kind != REPORT and (flags & _GAPS or len(body) != length):
            if (whole := with_zeros(body, bool(flags & _GAPS), length)) is None:
                return None
            body = whole
        # Its 40 bits go round in 35 years, so the time is the one that is nearest to ours.
        earliest = int(now * 1000) - _TIME_LIMIT // 2
        sent = earliest + ((high << 32 | low) - earliest) % _TIME_LIMIT
        return Frame(kind, flags & (WHOLE | YOUNG), sent, stream, counter, position, detail, body)

    def is_first_version(self, datagram: bytes) -> bool:
        """Whether it would be sound for a node of release 0.2, with the same design and key."""
        digest = hashlib.blake2b(datagram[_TAG_BYTES:], key=self._first_key, digest_size=_TAG_BYTES)
        return hmac.compare_digest(digest.digest(), datagram[:_TAG_BYTES])
