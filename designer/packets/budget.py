"""Fitting a code into the bytes that a request allows."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from designer.packets.framing import HEADER_BYTES, LENGTH_BYTES
from designer.packets.sizing import (
    PREFERRED_FIELD,
    SEARCHED_FIELDS,
    Layout,
    Sizes,
    element_bits,
    elements_for,
    largest_headers,
    lay_out,
)
from designer.support.arrays import Ints
from designer.support.limits import MAX_PACKET_BYTES

# A share that someone typed, such as 20%, must admit a design that has exactly that share.
_ROUNDING = 1e-12


class Misfit(Enum):
    """The constraint that ruled a design out."""

    FIELD = auto()
    BYTES = auto()
    RATE = auto()
    EXTRA = auto()
    LOSS = auto()
    BURST = auto()
    WORK = auto()


@dataclass(frozen=True)
class Budget:
    """What the request allows in a packet.

    Attributes:
        max_bytes: The largest packet, everything included.
        payload: Bytes in a message; None to take whatever is best.
        overhead: The transport's bytes in each packet.
        fields: The field sizes that may be used, smallest first.
        min_rate: The least effective rate.
        smallest: Seek the smallest packet, and not the best effective rate.
        stretch: A code whose smallest packet is over `max_bytes` may have that packet.
        max_extra: The most extra bandwidth, as a share; None for any.
        framed: Count the bytes that `designer run` adds. A code without parity needs none.

    >>> layout = Budget(max_bytes=200).fit(Sizes(2, (3,), (0,), 2))
    >>> layout.payload_bytes, layout.packet_bytes
    (132, 198)
    """

    max_bytes: int
    payload: int | None = None
    overhead: int = 0
    fields: tuple[int, ...] = SEARCHED_FIELDS
    min_rate: float = 0.0
    smallest: bool = False
    stretch: bool = False
    max_extra: float | None = None
    framed: bool = False

    @property
    def least_rate(self) -> float:
        """An effective rate below which no code meets both `min_rate` and `max_extra`."""
        if self.max_extra is None:
            return self.min_rate
        payload = self.payload or 1
        uncoded = payload / (payload + self.overhead)
        return max(self.min_rate, uncoded / (1 + self.max_extra) - _ROUNDING)

    def extra(self, layout: Layout) -> float:
        """Extra bandwidth on the busiest hop, against the same messages with no code."""
        return layout.mean_bytes / (layout.payload_bytes + self.overhead) - 1

    def fields_for(self, least: int) -> list[int]:
        """The fields worth trying. A larger one only rounds more coarsely, so two will do."""
        allowed = [field for field in self.fields if field >= least]
        return allowed[:1] + [field for field in allowed[1:] if field == PREFERRED_FIELD]

    def fit(self, sizes: Sizes) -> Layout | Misfit:
        """The best way to put a code of these `sizes` into bytes, or the limit that it misses."""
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
        if not layouts:
            return Misfit.RATE
        if self.max_extra is not None:
            most = self.max_extra + _ROUNDING
            layouts = [layout for layout in layouts if self.extra(layout) <= most]
        return min(layouts, key=self.rank, default=Misfit.EXTRA)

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
        inside, around = (LENGTH_BYTES, HEADER_BYTES) if self.framed and sizes.rate < 1 else (0, 0)
        elements = elements_for(sizes, field, payload + inside if payload else 1)
        return lay_out(sizes, field, elements, self.overhead + around, payload)

    def _layouts(self, sizes: Sizes, field: int) -> Iterator[Layout]:
        least = self._least(sizes, field, self.payload)
        if least.packet_bytes > self.max_bytes:
            return
        if self.payload:
            yield least
            return
        bits = element_bits(field)
        room = 8 * (self.max_bytes - self.overhead)
        by_hop = zip(sizes.packet_symbols, largest_headers(sizes), strict=True)
        most = min((room - header) // (n * bits) for n, header in by_hop)

        def rate(elements: int) -> float:
            return lay_out(sizes, field, elements, self.overhead).effective_rate

        # Rounding to bytes repeats with this period, and within one phase more is never worse.
        period = 8 // math.gcd(bits, 8)
        for first in range(least.symbol_elements, min(least.symbol_elements + period, most + 1)):
            phase = range(first, most + 1, period)
            place = bisect_left(phase, self.min_rate, key=rate) if self.smallest else len(phase)
            yield lay_out(sizes, field, phase[min(place, len(phase) - 1)], self.overhead)
