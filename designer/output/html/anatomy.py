"""Where the bytes of a packet go."""

from typing import NamedTuple

from designer.design.record import Design
from designer.packets.sizing import element_bits


class Anatomy(NamedTuple):
    """In bytes, which may be eighths: symbols and headers are packed bit to bit."""

    payload: float
    parity: float
    header: float
    padding: float
    transport: float


def anatomy(design: Design, hop: int) -> Anatomy:
    """The parts add up to `design.hop_bytes[hop]`. Symbols beyond the first k count as parity."""
    symbol_bits = design.symbol_elements * element_bits(design.field_size)
    parity = (design.n[hop] - design.k) * symbol_bits / 8
    header = design.header_bits[hop] / 8
    padding = design.hop_bytes[hop] - design.overhead - design.payload_bytes - parity - header
    return Anatomy(design.payload_bytes, parity, header, padding, design.overhead)
