"""The nodes of `symbol-wise`.

Symbol i of message t leaves the relay in slot t + N1 + i. A diagonal code over what leaves in
each slot therefore has one message in each codeword.
"""

from designer.coding import DiagonalDecoder, DiagonalEncoder, DiagonalSource, Packing, galois_field
from designer.scheme import Chain, Code, Layout
from designer_schemes.common import first_block_first


def chain(code: Code, layout: Layout) -> Chain:
    source = DiagonalSource(layout, first_block_first(code.a, code.N[0]), code.a)
    return Chain(source, [_Relay(code, layout)], _Destination(code, layout))


class _Relay:
    def __init__(self, code: Code, layout: Layout) -> None:
        k, (N1, N2) = code.a, code.N
        field, block = galois_field(layout.field_size), layout.symbol_elements
        self._decoder = DiagonalDecoder(field, first_block_first(k, N1), range(N1, N1 + k), block)
        self._encoder = DiagonalEncoder(field, range(k + N2), k, block)
        self._inbound, self._outbound = Packing.of_hop(layout, 0), Packing.of_hop(layout, 1)
        self._k, self._oldest = k, 1 << (k + N2 - 1)
        self._lost = 0  # bit i: the message whose symbol i leaves now

    def forward(self, packet: bytes | None) -> bytes:
        elements = None if packet is None else self._inbound.unpack(packet)
        symbols, failed = self._decoder.decode(elements)
        self._lost = self._lost % self._oldest << 1
        for position in failed:
            self._lost |= 1 << position
        return self._outbound.pack(self._encoder.encode(symbols), self._lost >> (self._k - 1))


class _Destination:
    def __init__(self, code: Code, layout: Layout) -> None:
        k, N2 = code.a, code.N[1]
        field, ages = galois_field(layout.field_size), range(k + N2 - 1, N2 - 1, -1)
        self._decoder = DiagonalDecoder(field, range(k + N2), ages, layout.symbol_elements)
        self._inbound, self._payload = Packing.of_hop(layout, 1), Packing.of_payload(layout)
        self._due = 1 << N2
        self._flagged = 0

    def receive(self, packet: bytes | None) -> bytes | None:
        self._flagged = self._flagged % self._due << 1
        if packet is not None:
            self._flagged |= self._inbound.header(packet)
        elements = None if packet is None else self._inbound.unpack(packet)
        message, failed = self._decoder.decode(elements)
        return None if failed or self._flagged & self._due else self._payload.pack(message)
