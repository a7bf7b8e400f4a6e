"""The nodes of `state-dependent`."""

import numpy as np

from designer.coding import (
    DiagonalSource,
    Packing,
    Tables,
    clear,
    compiled,
    copy,
    galois_field,
    rebuild,
    ring_slots,
    subroutine,
)
from designer.scheme import Chain, Code, Elements, Ints, Layout
from designer_schemes.state_dependent import columns, shifts
from designer_schemes.state_dependent_labels import (
    HELD,
    ORDER,
    SENT,
    code_length,
    hold,
    holds,
    next_column,
)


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
        self._records = np.zeros((rows, ORDER + 2 * columns(code)), np.int64)
        self._cells = self._field.zeros(rows * columns(code) * layout.symbol_elements)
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
        _store(self._records, self._cells, self._newest, labels, self._inbound.unpack(packet))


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
        _emit(tables, self._records, self._cells, self._k, newest, self._labels, self._packet)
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
        whole = _assemble(tables, self._records, self._cells, self._k, due, self._message)
        return self._payload.pack(self._message) if whole else None


@compiled
def _store(records: Ints, cells: Elements, newest: int, labels: Ints, packet: Elements) -> None:
    length, width = code_length(records[0]), len(packet) // len(labels)
    for position in range(len(labels)):
        row, column = (newest - position) % len(records), labels[position]
        if column < length and not holds(records[row], column):
            hold(records[row], column)
            copy(cells, (row * length + column) * width, packet, position * width, width)


@subroutine
def _compute(
    tables: Tables, records: Ints, cells: Elements, k: int, row: int, column: int, width: int
) -> None:
    length = code_length(records[0])
    places = np.arange(row * length * width, (row + 1) * length * width, width)
    rebuild(tables, cells, places, width, records[row, ORDER : ORDER + k], np.full(1, column))


@compiled
def _emit(
    tables: Tables,
    records: Ints,
    cells: Elements,
    k: int,
    newest: int,
    labels: Ints,
    packet: Elements,
) -> None:
    length, width = code_length(records[0]), len(packet) // len(labels)
    for position in range(len(labels)):
        row = (newest - position) % len(records)
        is_new = records[row, SENT] == records[row, HELD]
        labels[position] = column = next_column(records[row], k)
        if column == length:
            clear(packet, position * width, width)
            continue
        if is_new:
            _compute(tables, records, cells, k, row, column, width)
        copy(packet, position * width, cells, (row * length + column) * width, width)


@compiled
def _assemble(
    tables: Tables, records: Ints, cells: Elements, k: int, due: int, message: Elements
) -> bool:
    length, width = code_length(records[0]), len(message) // k
    for column in range(k):
        row = (due - column) % len(records)
        if not holds(records[row], column):
            if records[row, HELD] < k:
                return False
            _compute(tables, records, cells, k, row, column, width)
        copy(message, column * width, cells, (row * length + column) * width, width)
    return True
