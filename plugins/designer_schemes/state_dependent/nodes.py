"""The nodes of `state-dependent`."""

import numpy as np

from designer.coding import DiagonalSource, Packing, galois_field, ring_slots
from designer.scheme import Chain, Code, Ints, Layout
from designer_schemes.state_dependent.columns import columns, shifts
from designer_schemes.state_dependent.labels import record_length
from designer_schemes.state_dependent.steps import Codewords, assemble, emit, store


def chain(code: Code, layout: Layout) -> Chain:
    source = DiagonalSource(layout, range(code.a + code.N[0]), code.a, columns(code))
    relays = [_Relay(code, layout, hop) for hop in range(len(code.N) - 1)]
    return Chain(source, relays, _Destination(code, layout, len(code.N) - 1))


class _Node:
    """Collects the columns of each codeword that arrive over one hop."""

    def __init__(self, code: Code, layout: Layout, hop: int) -> None:
        self._field, self._k = galois_field(layout.field_size), code.a
        self._label_bits = columns(code).bit_length()
        rows = ring_slots(code.T + code.a + 1)
        self._records = np.zeros((rows, record_length(columns(code))), np.int64)
        symbols = self._field.zeros(rows * columns(code) * layout.symbol_elements)
        self._held = Codewords(self._records, symbols)
        self._inbound, self._labelled = Packing.of_hop(layout, hop), hop > 0
        self._in_order = np.arange(layout.sizes.n[hop])
        self._newest = -shifts(code)[hop] - (code.T + 1) - 1
        # A node starts as if it had just been through T + 1 calm slots of zero messages.
        zeros = self._field.zeros(layout.sizes.n[hop] * layout.symbol_elements)
        header = self._header(self._in_order) if self._labelled else 0
        self._calm_past = [self._inbound.pack(zeros, header)] * (code.T + 1)

    def _header(self, labels: Ints) -> int:
        header = 0
        for label in labels.tolist():
            header = header << self._label_bits | label
        return header

    def _take(self, packet: bytes | None) -> None:
        self._newest += 1
        self._records[self._newest % len(self._records)] = 0
        if packet is None:
            return
        labels = self._in_order
        if self._labelled:
            header, bits = self._inbound.header(packet), self._label_bits
            places = range(bits * (len(labels) - 1), -1, -bits)
            labels = np.array([header >> place & ((1 << bits) - 1) for place in places])
        store(self._held, self._newest, labels, self._inbound.unpack(packet))


class _Relay(_Node):
    def __init__(self, code: Code, layout: Layout, hop: int) -> None:
        super().__init__(code, layout, hop)
        self._outbound, self._wait = Packing.of_hop(layout, hop + 1), code.N[hop]
        self._labels = np.zeros(layout.sizes.n[hop + 1], np.int64)
        self._packet = self._field.zeros(len(self._labels) * layout.symbol_elements)
        for packet in self._calm_past:
            self.forward(packet)

    def forward(self, packet: bytes | None) -> bytes:
        self._take(packet)
        newest, tables = self._newest - self._wait, self._field.tables
        emit(tables, self._held, self._k, newest, self._labels, self._packet)
        return self._outbound.pack(self._packet, self._header(self._labels))


class _Destination(_Node):
    def __init__(self, code: Code, layout: Layout, hop: int) -> None:
        super().__init__(code, layout, hop)
        self._payload, self._wait = Packing.of_payload(layout), code.T - shifts(code)[hop]
        self._message = self._field.zeros(code.a * layout.symbol_elements)
        for packet in self._calm_past:
            self._take(packet)

    def receive(self, packet: bytes | None) -> bytes | None:
        self._take(packet)
        due, tables = self._newest - self._wait, self._field.tables
        whole = assemble(tables, self._held, self._k, due, self._message)
        return self._payload.pack(self._message) if whole else None
