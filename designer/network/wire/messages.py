"""A datagram and its sender's number as a codec's message, which has a fixed length."""

from designer.packets.framing import LENGTH_BYTES

SENDER_LIMIT = 2**14

# The top two bits of a message. The length of a shorter datagram fits where its padding would be.
_EMPTY, _FULL, _ONE_SHORT, _LENGTH_FOLLOWS = range(4)


def pack_message(datagram: bytes, sender: int, payload_bytes: int) -> bytes:
    """
    >>> pack_message(b"ab", 5, payload_bytes=2).hex(), pack_message(b"a", 5, payload_bytes=4).hex()
    ('40056162', 'c00500016100')
    """
    form = min(_FULL + payload_bytes - len(datagram), _LENGTH_FOLLOWS)
    head = (form * SENDER_LIMIT + sender).to_bytes(LENGTH_BYTES)
    if form == _LENGTH_FOLLOWS:
        head += len(datagram).to_bytes(LENGTH_BYTES)
    return (head + datagram).ljust(LENGTH_BYTES + payload_bytes, b"\0")


def unpack_message(message: bytes) -> tuple[bytes, int]:
    """The datagram and the sender of a message that is not empty."""
    form, sender = divmod(message[0] << 8 | message[1], SENDER_LIMIT)
    if form == _LENGTH_FOLLOWS:
        start = 2 * LENGTH_BYTES
        return message[start : start + int.from_bytes(message[LENGTH_BYTES:start])], sender
    return message[LENGTH_BYTES : len(message) - (form == _ONE_SHORT)], sender


def is_empty(message: bytes) -> bool:
    """Whether it only fills a slot for which there was no datagram."""
    return message[0] >> 6 == _EMPTY
