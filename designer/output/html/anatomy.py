"""Where the bytes that a hop carries for one message go."""

from typing import NamedTuple

from designer.design.record import Design, parts
from designer.packets.sizing import PacketSizes, element_bits


class Anatomy(NamedTuple):
    """In bytes, with fractions: bits are packed tight, and a repair serves many messages."""

    payload: float
    parity: float
    header: float
    padding: float
    transport: float


def anatomy(design: Design, hop: int) -> Anatomy:
    """The parts add up to what the hop carries for a message. Symbols past k count as parity."""
    layout = parts(design)[2]
    sizes, spare = layout.sizes, design.n[hop] - design.k
    symbol = design.symbol_elements * element_bits(design.field_size) / 8
    parity, header, packets = spare * symbol, design.header_bits[hop] / 8, 1.0
    if isinstance(sizes, PacketSizes):
        parity = spare * sizes.body_bits(round(8 * symbol)) / 8 / sizes.messages
        header = (design.k * sizes.own_header_bits[hop] / 8 + spare * header) / sizes.messages
        packets = design.n[hop] / sizes.messages
    transport = packets * design.overhead
    padding = layout.mean_hop_bytes(hop) - transport - design.payload_bytes - parity - header
    return Anatomy(design.payload_bytes, parity, header, max(0.0, round(padding, 9)), transport)
