"""Between a stage's symbols and its packets."""

from designer.coding.field import galois_field
from designer.coding.packing import Packing
from designer.packets.linear_path import Leg, LinearPath
from designer.packets.sizing import Layout
from designer.support.arrays import Elements


class StagePackets:
    """The packets of one stage of a leg: its symbols, its header and its padding.

    Attributes:
        arrival_bits: The width of each field of a recoding relay's header.
    """

    def __init__(self, path: LinearPath, leg: Leg, index: int, layout: Layout) -> None:
        stage, field = leg.stages[index], galois_field(layout.field_size)
        elements = layout.symbol_elements * (1 if path.separate else stage.symbols[0])
        self.arrival_bits = leg.arrival_bits(index)
        own_bits = sum(self.arrival_bits)
        self._has_header = own_bits + leg.missing_bits > 0
        self._full = Packing(field, elements, own_bits + leg.missing_bits)
        self._own = Packing(field, elements, own_bits)
        self._missing_bits = leg.missing_bits
        self._own_padding = bytes(path.code.own_padding)
        self._full_padding = bytes(path.code.repair_padding) if path.separate else self._own_padding
        self._length = (elements * field.bits + own_bits + leg.missing_bits + 7) // 8

    def pack(self, symbols: Elements, header: int, own: bool) -> bytes:
        """One packet. `own` says that it is in the place of a message's own packet."""
        if own and not (self._missing_bits and header):
            return self._own.pack(symbols, header) + self._own_padding
        return self._full.pack(symbols, header) + self._full_padding

    def symbols(self, packet: bytes) -> Elements:
        """The elements of the packet's symbols, which must not be changed."""
        return self._full.unpack(packet)

    def header(self, packet: bytes) -> int:
        """The header as a number. It is 0 for a packet that has none."""
        if not self._has_header:
            return 0
        return self._full.header(packet[: self._length].ljust(self._length, b"\0"))

    def arrivals(self, packet: bytes) -> list[int]:
        """The fields of a recoding relay's header, the first stage's first."""
        if len(self.arrival_bits) < 2:
            return [self.header(packet)] if self.arrival_bits else []
        header, fields = self.header(packet), []
        for bits in reversed(self.arrival_bits):
            fields.append(header & ((1 << bits) - 1))
            header >>= bits
        return fields[::-1]
