"""The codec of a path cut into segments, each with a diagonal code of its own.

Inside a segment relays pass packets on. Between segments a relay decodes whole messages and
encodes them anew; one that it lost goes on as zeros, flagged in the header. Bit j of a header
flags the message that entered offsets[j] slots ago, for one more j than the code has parities,
so a message whose flags are all erased is lost in any case.
"""

from collections.abc import Sequence
from functools import cached_property

from designer.coding.diagonal import DiagonalDecoder, DiagonalEncoder, DiagonalSource
from designer.coding.field import galois_field
from designer.coding.forwarding import ForwardingRelay
from designer.coding.linear.decoders import EliminatingDecoder
from designer.coding.packing import Packing
from designer.loss.rules import DiagonalRule
from designer.packets.linear import EncodeHop, LinearCode, Own, ReedSolomon
from designer.packets.linear_path import LinearPath
from designer.packets.nodes import Chain, Relay
from designer.packets.sizing import Layout
from designer.support.arrays import Elements


def diagonal_chain(segments: Sequence[DiagonalRule], layout: Layout, T: int) -> Chain:
    """Fresh nodes that lose exactly what the rules of these `segments` say.

    Args:
        segments: One rule for each stretch of hops between two nodes that have the messages, in
            order. Its offsets start at 0, and its shift is the slot in which it sends message 0.
        layout: The code in bytes, as `DiagonalScheme.sizes` sizes it.
        T: The delay.
    """
    ends = [segment.shift for segment in segments[1:]] + [T]
    readers = [_Reader(s, layout, end - s.shift) for s, end in zip(segments, ends, strict=True)]
    relays: list[Relay] = []
    for index, segment in enumerate(segments):
        if index:
            relays.append(_Recoder(readers[index - 1], segment, layout))
        relays += [ForwardingRelay() for _ in segment.hops[1:]]
    source = DiagonalSource(layout, segments[0].offsets, segments[0].k)
    return Chain(source, relays, _Receiver(readers[-1], segments[-1], layout, T))


class _Reader:
    """The far end of a segment: packets in, whole messages out."""

    def __init__(self, segment: DiagonalRule, layout: Layout, delay: int) -> None:
        block = layout.sizes.k * layout.symbol_elements // segment.k
        field = galois_field(layout.field_size)
        self._decoder = DiagonalDecoder(field, segment.offsets, [delay] * segment.k, block)
        self._packing = Packing.of_hop(layout, segment.hops[-1])
        self._flag_ages = segment.offsets[: segment.tolerated + 1]
        self._due = 1 << delay
        self._flagged = 0

    def read(self, packet: bytes | None) -> Elements | None:
        self._flagged = self._flagged % self._due << 1
        if packet is not None and (flags := self._packing.header(packet)):
            self._flagged |= sum((flags >> j & 1) << age for j, age in enumerate(self._flag_ages))
        elements = None if packet is None else self._packing.unpack(packet)
        message, failed = self._decoder.decode(elements)
        return None if failed or self._flagged & self._due else message


class _Recoder:
    def __init__(self, reader: _Reader, segment: DiagonalRule, layout: Layout) -> None:
        field = galois_field(layout.field_size)
        self._reader = reader
        self._zeros = field.zeros(layout.sizes.k * layout.symbol_elements)
        block = len(self._zeros) // segment.k
        self._encoder = DiagonalEncoder(field, segment.offsets, segment.k, block)
        self._packing = Packing.of_hop(layout, segment.hops[0])
        self._flag_ages = segment.offsets[: segment.tolerated + 1]
        self._lost = 0

    def forward(self, packet: bytes | None) -> bytes:
        message = self._reader.read(packet)
        self._lost = lost = self._lost % (1 << self._flag_ages[-1]) << 1 | (message is None)
        flags = lost and sum((lost >> age & 1) << j for j, age in enumerate(self._flag_ages))
        elements = self._encoder.encode(self._zeros if message is None else message)
        return self._packing.pack(elements, flags)


class _Receiver:
    """The destination. It is also an `EagerDestination`."""

    def __init__(self, reader: _Reader, segment: DiagonalRule, layout: Layout, T: int) -> None:
        self._reader, self._payload = reader, Packing.of_payload(layout)
        self._segment, self._layout, self._wait = segment, layout, T - segment.shift
        self._packing = Packing.of_hop(layout, -1)
        self._flagged: set[int] = set()

    def allow_lateness(self, slots: int) -> None:
        self._wait += slots

    @cached_property
    def _eager(self) -> EliminatingDecoder:
        """The last segment's code in the linear engine, which takes packets in any order."""
        offsets, k = self._segment.offsets, self._segment.k
        parities = [
            ReedSolomon([sent - at for at in offsets[:k]], row, len(offsets) - k, range(k))
            for row, sent in enumerate(offsets[k:])
        ]
        path = LinearPath(LinearCode([EncodeHop([[Own(), *parities]])], k), self._wait, False)
        block = self._layout.sizes.k * self._layout.symbol_elements // k
        return EliminatingDecoder(path, path.legs[0], self._layout._replace(symbol_elements=block))

    def take(self, slot: int, place: int, packet: bytes) -> list[tuple[int, bytes]]:
        slot -= self._segment.shift
        if flags := self._packing.header(packet):
            self._flagged = {number for number in self._flagged if number >= slot - self._wait}
            ages = enumerate(self._segment.offsets)
            self._flagged.update(slot - age for j, age in ages if flags >> j & 1)
        solved = self._eager.take(slot, place, packet)
        return [(t, self._payload.pack(message)) for t, message in solved if t not in self._flagged]

    def receive(self, packet: bytes | None) -> bytes | None:
        message = self._reader.read(packet)
        return None if message is None else self._payload.pack(message)
