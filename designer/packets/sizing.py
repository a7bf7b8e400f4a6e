"""From symbols to bytes: the field, the symbol size and every packet's length.

    payload_bytes = floor(k s m / 8)
    hop_bytes[h]  = ceil((n_h s m + header_bits[h]) / 8) + overhead

where a symbol is s elements of GF(2^m).
"""

import math
from functools import cache
from typing import NamedTuple

from designer.support.limits import MAX_FIELD_BITS

SEARCHED_FIELDS = (2, 16, 256, 65536)
PREFERRED_FIELD = 256


class Sizes(NamedTuple):
    """A code with one packet a slot, in symbols.

    Attributes:
        k: Symbols in a message.
        n: For each hop, symbols in a packet.
        header_bits: For each hop, the bits that follow a packet's symbols.
        min_field_size: The smallest field in which the code exists.

    >>> Sizes(k=8, n=(12, 10), header_bits=(0, 3), min_field_size=13).rate == 8 / 12
    True
    """

    k: int
    n: tuple[int, ...]
    header_bits: tuple[int, ...]
    min_field_size: int

    @property
    def rate(self) -> float:
        """The share of the busiest hop's symbols that are message, before any header."""
        return self.k / max(self.n)

    @property
    def message_symbols(self) -> int:
        """Symbols in one message."""
        return self.k

    @property
    def packet_symbols(self) -> tuple[int, ...]:
        """For each hop, symbols in one packet."""
        return self.n


# A subclass and not a fifth field, since plugins may unpack `Sizes` into four names.
class PacketSizes(Sizes):
    """A code with repair packets. A symbol is a whole message, and a packet holds one.

    Args:
        k: Messages in one period of the code.
        n: For each hop, the packets that it carries in that period.
        header_bits: For each hop, the header of a repair packet.
        min_field_size: The smallest field in which the code exists.
        own_header_bits: For each hop, the header of a message's own packet. Default: the same.
        joined: For a program that joins a period's messages and cuts the whole into k equal
            packets, the number of those messages. It needs a fixed payload.
        joining_bytes: The bytes that such a program adds to the joined messages.

    >>> PacketSizes(k=20, n=(30,), header_bits=(0,), min_field_size=31).rate == 2 / 3
    True
    """

    own_header_bits: tuple[int, ...]
    joined: int | None
    joining_bytes: int

    def __new__(
        cls,
        k: int,
        n: tuple[int, ...],
        header_bits: tuple[int, ...],
        min_field_size: int,
        own_header_bits: tuple[int, ...] | None = None,
        joined: int | None = None,
        joining_bytes: int = 0,
    ) -> "PacketSizes":
        sizes = tuple.__new__(cls, (k, n, header_bits, min_field_size))
        sizes.own_header_bits = header_bits if own_header_bits is None else own_header_bits
        sizes.joined, sizes.joining_bytes = joined, joining_bytes
        return sizes

    @property
    def messages(self) -> int:
        """The messages in one period."""
        return self.joined or self.k

    def body_bits(self, symbol_bits: int) -> int:
        """The bits of a packet before its header, if a message takes `symbol_bits`."""
        if self.joined is None:
            return symbol_bits
        whole = self.joined * -(-symbol_bits // 8) + self.joining_bytes
        return 8 * -(-whole // self.k)

    @property
    def message_symbols(self) -> int:
        return 1

    @property
    def packet_symbols(self) -> tuple[int, ...]:
        return (1,) * len(self.n)


class Layout(NamedTuple):
    """A code in bytes.

    Attributes:
        sizes: The code in symbols.
        field_size: The field that was chosen, a power of two.
        symbol_elements: Field elements in a symbol.
        payload_bytes: Bytes in a message. Its symbols may have room for a few more.
        hop_bytes: For each hop, its largest packet, `overhead` included.
        overhead: Bytes of each packet that the codec leaves to the transport.
    """

    sizes: Sizes
    field_size: int
    symbol_elements: int
    payload_bytes: int
    hop_bytes: tuple[int, ...]
    overhead: int

    @property
    def packet_bytes(self) -> int:
        """The largest packet on any hop."""
        return max(self.hop_bytes)

    @property
    def mean_bytes(self) -> float:
        """The bytes that the busiest hop carries for each message, `overhead` included."""
        if not isinstance(self.sizes, PacketSizes):
            return max(self.hop_bytes)
        return max(map(self.mean_hop_bytes, range(len(self.hop_bytes))))

    def mean_hop_bytes(self, hop: int) -> float:
        """The same for this hop, counted from 0."""
        sizes = self.sizes
        if not isinstance(sizes, PacketSizes):
            return self.hop_bytes[hop]
        own, repair = self._lengths(hop)
        packets = sizes.n[hop]
        return (
            sizes.k * own + (packets - sizes.k) * repair + packets * self.overhead
        ) / sizes.messages

    @property
    def effective_rate(self) -> float:
        """Payload bytes over all the bytes that the busiest hop carries."""
        return self.payload_bytes / self.mean_bytes

    def emitted_bytes(self, hop: int) -> int:
        """The length of the largest packet that the codec hands to this hop, counted from 0."""
        return self.hop_bytes[hop] - self.overhead

    def emitted_lengths(self, hop: int) -> tuple[int, ...]:
        """Every length that the codec's packets have on this hop, shortest first."""
        if not isinstance(self.sizes, PacketSizes):
            return (self.emitted_bytes(hop),)
        return tuple(sorted(set(self._lengths(hop))))

    def _lengths(self, hop: int) -> tuple[int, int]:
        """Of a message's own packet, and of a repair."""
        sizes = self.sizes
        assert isinstance(sizes, PacketSizes)
        body = sizes.body_bits(self.symbol_elements * element_bits(self.field_size)) + 7
        return (body + sizes.own_header_bits[hop]) // 8, (body + sizes.header_bits[hop]) // 8


def element_bits(field_size: int) -> int:
    """The bits that one element of a field with `field_size` elements takes.

    >>> element_bits(256), element_bits(13)
    (8, 4)
    """
    return (field_size - 1).bit_length()


def min_field_size(*codes: tuple[int, int]) -> int:
    """The size of the smallest field that holds MDS codes of these (length, dimension) pairs.

    A repetition or a single parity fits any field, and gives 2.

    >>> min_field_size((12, 8)), min_field_size((5, 4), (7, 1))
    (13, 2)
    """
    if all(k == 1 or n - k <= 1 for n, k in codes):
        return 2
    return _prime_power_from(max(codes)[0])


@cache
def _prime_power_from(length: int) -> int:
    if length > 2**MAX_FIELD_BITS:
        return 1 << element_bits(length)  # out of reach anyway, and too large to factor
    prime = next((p for p in range(2, math.isqrt(length) + 1) if length % p == 0), length)
    rest = length
    while rest % prime == 0:
        rest //= prime
    return length if rest == 1 else _prime_power_from(length + 1)


def lay_out(
    sizes: Sizes, field_size: int, elements: int, overhead: int, payload: int | None = None
) -> Layout:
    """The code with symbols of `elements` field elements. By default the payload fills them."""
    bits = elements * element_bits(field_size)
    each = sizes.body_bits(bits) if isinstance(sizes, PacketSizes) else bits
    lengths = zip(sizes.packet_symbols, largest_headers(sizes), strict=True)
    hop_bytes = tuple([(n * each + header + 7) // 8 + overhead for n, header in lengths])
    payload = payload or sizes.message_symbols * bits // 8
    return Layout(sizes, field_size, elements, payload, hop_bytes, overhead)


def elements_for(sizes: Sizes, field_size: int, message_bytes: int) -> int:
    """The fewest elements in a symbol with which a message holds this many bytes."""
    return -(-8 * message_bytes // (sizes.message_symbols * element_bits(field_size)))


def largest_headers(sizes: Sizes) -> tuple[int, ...]:
    """For each hop, the bits of the longest header that it carries."""
    if not isinstance(sizes, PacketSizes):
        return sizes.header_bits
    by_hop = zip(sizes.n, sizes.own_header_bits, sizes.header_bits, strict=True)
    return tuple(max(own, repair) if n > sizes.k else own for n, own, repair in by_hop)
