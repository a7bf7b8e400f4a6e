"""From symbols to bytes: the field, the symbol size and every packet's length.

    payload_bytes = floor(k s m / 8)
    hop_bytes[h]  = ceil((n_h s m + header_bits[h]) / 8) + overhead

where a symbol is s elements of GF(2^m).
"""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cache
from typing import NamedTuple

import numpy as np

from designer.support.arrays import Ints
from designer.support.limits import MAX_FIELD_BITS, MAX_PACKET_BYTES

SEARCHED_FIELDS = (2, 16, 256, 65536)
PREFERRED_FIELD = 256


class Sizes(NamedTuple):
    """A code in symbols: k in a message, and n[h] plus a header in a packet of hop h."""

    k: int
    n: tuple[int, ...]
    header_bits: tuple[int, ...]
    min_field_size: int

    @property
    def rate(self) -> float:
        return self.k / max(self.n)


class Layout(NamedTuple):
    """A code in bytes."""

    sizes: Sizes
    field_size: int
    symbol_elements: int
    payload_bytes: int
    hop_bytes: tuple[int, ...]
    """With the transport's overhead, which the codec leaves to the transport."""
    overhead: int

    @property
    def packet_bytes(self) -> int:
        return max(self.hop_bytes)

    @property
    def effective_rate(self) -> float:
        return self.payload_bytes / max(self.hop_bytes)

    def emitted_bytes(self, hop: int) -> int:
        """The length of the packets that the codec hands to this hop, counted from 0."""
        return self.hop_bytes[hop] - self.overhead


class Misfit(Enum):
    """The constraint that ruled a design out."""

    FIELD = auto()
    BYTES = auto()
    RATE = auto()
    LOSS = auto()
    BURST = auto()


def element_bits(field_size: int) -> int:
    """ceil(log2(field_size))"""
    return (field_size - 1).bit_length()


def min_field_size(*codes: tuple[int, int]) -> int:
    """The smallest field that holds these (n, k) MDS codes.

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
    bits = elements * element_bits(field_size)
    lengths = zip(sizes.n, sizes.header_bits, strict=True)
    hop_bytes = tuple([(n * bits + header + 7) // 8 + overhead for n, header in lengths])
    return Layout(sizes, field_size, elements, payload or sizes.k * bits // 8, hop_bytes, overhead)


@dataclass(frozen=True)
class Budget:
    """What the request allows in a packet."""

    max_bytes: int
    payload: int | None = None
    overhead: int = 0
    fields: tuple[int, ...] = SEARCHED_FIELDS
    min_rate: float = 0.0
    smallest: bool = False
    """Seek the smallest packet, and not the best effective rate."""
    stretch: bool = False
    """A code whose smallest packet is over `max_bytes` may have that packet."""

    def fields_for(self, least: int) -> list[int]:
        """The fields worth trying. A larger one only rounds more coarsely, so two will do."""
        allowed = [field for field in self.fields if field >= least]
        return allowed[:1] + [field for field in allowed[1:] if field == PREFERRED_FIELD]

    def fit(self, sizes: Sizes) -> Layout | Misfit:
        """The best way to put this code into bytes."""
        fields = self.fields_for(sizes.min_field_size)
        if not fields:
            return Misfit.FIELD
        layouts = [layout for field in fields for layout in self._layouts(sizes, field)]
        if not layouts and self.stretch:
            least = min((self._least(sizes, f, self.payload) for f in fields), key=self.rank)
            layouts = [least] if least.packet_bytes <= MAX_PACKET_BYTES else []
        if not layouts:
            return Misfit.BYTES
        layouts = [layout for layout in layouts if layout.effective_rate >= self.min_rate]
        return min(layouts, key=self.rank, default=Misfit.RATE)

    def rank(self, layout: Layout) -> tuple[int, float, bool, int]:
        """Lower is better."""
        return (
            layout.packet_bytes if self.smallest else 0,
            -layout.effective_rate,
            layout.field_size != PREFERRED_FIELD,
            -layout.payload_bytes,
        )

    def min_packet_bytes(self, layout: Layout) -> int:
        """The shortest packet that carries a byte, in the layout's field or an allowed one."""
        fields = (layout.field_size, *self.fields_for(layout.sizes.min_field_size))
        return min(self._least(layout.sizes, field, None).packet_bytes for field in fields)

    def pick(
        self, k: Ints, n: Sequence[Ints], header_bits: Sequence[int], field_size: int
    ) -> int | None:
        """The best of many message lengths `k`, with `n[h]` beside each and one-element symbols.

        None if none fits.
        """
        bits = element_bits(field_size)
        longest = np.maximum.reduce([m * bits + h for m, h in zip(n, header_bits, strict=True)])
        packet = ((longest + 7) >> 3) + self.overhead
        rate = np.where(packet <= self.max_bytes, ((k * bits) >> 3) / packet, 0)
        rate[rate < self.min_rate] = 0
        if self.smallest and rate.any():
            rate[packet > packet[rate > 0].min()] = 0
        best = len(k) - 1 - int(rate[::-1].argmax())
        return int(k[best]) if rate[best] else None

    def _least(self, sizes: Sizes, field: int, payload: int | None) -> Layout:
        elements = -(-8 * (payload or 1) // (sizes.k * element_bits(field)))
        return lay_out(sizes, field, elements, self.overhead, payload)

    def _layouts(self, sizes: Sizes, field: int) -> Iterator[Layout]:
        least = self._least(sizes, field, self.payload)
        if least.packet_bytes > self.max_bytes:
            return
        if self.payload:
            yield least
            return
        bits = element_bits(field)
        room = 8 * (self.max_bytes - self.overhead)
        most = min(
            (room - h) // (n * bits) for n, h in zip(sizes.n, sizes.header_bits, strict=True)
        )

        def rate(elements: int) -> float:
            return lay_out(sizes, field, elements, self.overhead).effective_rate

        # Rounding to bytes repeats with this period, and within one phase more is never worse.
        period = 8 // math.gcd(bits, 8)
        for first in range(least.symbol_elements, min(least.symbol_elements + period, most + 1)):
            phase = range(first, most + 1, period)
            place = bisect_left(phase, self.min_rate, key=rate) if self.smallest else len(phase)
            yield lay_out(sizes, field, phase[min(place, len(phase) - 1)], self.overhead)
