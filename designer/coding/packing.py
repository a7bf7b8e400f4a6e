"""Between bytes and field elements.

A packet is its elements, m bits each, then its header, then zero bits up to a whole byte; all
most significant bit first. The header comes last so that the elements stay aligned.
"""

import numpy as np

from designer.coding.field import Field, galois_field
from designer.packets.sizing import Layout
from designer.support.arrays import Elements
from designer.support.jit import compiled


class Packing:
    """One shape of packet or payload, and the way between its bytes and its elements.

    Args:
        field: The elements' field.
        elements: How many there are.
        header_bits: The bits that follow them.
        length: For a payload that is shorter than its elements, its bytes. The rest is zero.

    >>> packing = Packing(galois_field(16), elements=3, header_bits=2)
    >>> packet = packing.pack(np.uint8([1, 2, 3]), header=0b11)
    >>> packet.hex(), packing.unpack(packet).tolist(), packing.header(packet)
    ('123c', [1, 2, 3], 3)
    """

    def __init__(
        self, field: Field, elements: int, header_bits: int = 0, length: int | None = None
    ) -> None:
        self._field, self._elements, self._header_bits = field, elements, header_bits
        body_bits = elements * field.bits
        self._whole_bytes = body_bits // 8
        self._full_length = (body_bits + header_bits + 7) // 8
        self._length = self._full_length if length is None else length
        self._padding_bits = 8 * self._full_length - body_bits - header_bits

    @classmethod
    def of_payload(cls, layout: Layout) -> "Packing":
        """The messages of a code with this `layout`."""
        elements = layout.sizes.message_symbols * layout.symbol_elements
        return cls(galois_field(layout.field_size), elements, 0, layout.payload_bytes)

    @classmethod
    def of_hop(cls, layout: Layout, hop: int) -> "Packing":
        """The packets of this hop, counted from 0."""
        elements = layout.sizes.packet_symbols[hop] * layout.symbol_elements
        return cls(galois_field(layout.field_size), elements, layout.sizes.header_bits[hop])

    def unpack(self, data: bytes) -> Elements:
        """The elements, which may share memory with `data`: copy them, do not change them."""
        bits = self._field.bits
        octets = np.frombuffer(data.ljust(self._full_length, b"\0"), np.uint8)
        if bits == 8:
            return octets[: self._elements]
        if bits == 1:
            elements = np.unpackbits(octets, count=self._elements)
        else:
            elements = self._field.zeros(self._elements)
            _split(octets, bits, elements)
        elements.flags.writeable = False  # one array type, so that loops compile once
        return elements

    def header(self, packet: bytes) -> int:
        """The packet's header, as a number whose last bit is the header's last."""
        tail = int.from_bytes(packet[self._whole_bytes :])
        return (tail >> self._padding_bits) & ((1 << self._header_bits) - 1)

    def pack(self, elements: Elements, header: int = 0) -> bytes:
        """The bytes of these `elements`, followed by the number `header`."""
        bits = self._field.bits
        if bits == 8:
            octets = elements
        elif bits == 1:
            octets = np.packbits(elements)
        else:
            octets = np.empty((self._elements * bits + 7) // 8, np.uint8)
            _join(elements, bits, octets)
        body = octets.tobytes()
        if not self._header_bits:
            return body[: self._length]
        tail_bytes = self._full_length - self._whole_bytes
        if len(body) == self._whole_bytes:
            return body + (header << self._padding_bits).to_bytes(tail_bytes)
        begun = int.from_bytes(body[self._whole_bytes :].ljust(tail_bytes, b"\0"))
        tail = begun | header << self._padding_bits
        return body[: self._whole_bytes] + tail.to_bytes(tail_bytes)


@compiled
def _split(octets: Elements, bits: int, elements: Elements) -> None:
    done = taken = 0
    if bits == 4:
        taken = len(elements) // 2
        done = 2 * taken
        for i in range(taken):
            elements[2 * i] = octets[i] >> 4
            elements[2 * i + 1] = octets[i] & 15
    held = count = 0
    for i in range(done, len(elements)):
        while count < bits:
            held = (held << 8 | octets[np.uint64(taken)]) & 0xFFFFFF
            taken += 1
            count += 8
        count -= bits
        elements[np.uint64(i)] = held >> count & ((1 << bits) - 1)


@compiled
def _join(elements: Elements, bits: int, octets: Elements) -> None:
    done = given = 0
    if bits == 4:
        given = len(elements) // 2
        done = 2 * given
        for i in range(given):
            octets[i] = elements[2 * i] << 4 | elements[2 * i + 1]
    held = count = 0
    for i in range(done, len(elements)):
        held = (held << bits | elements[np.uint64(i)]) & 0xFFFFFF
        count += bits
        while count >= 8:
            count -= 8
            octets[np.uint64(given)] = held >> count & 255
            given += 1
    if count:
        octets[given] = held << (8 - count) & 255
