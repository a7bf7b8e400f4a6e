"""The family's relay and destination: their state, and the bytes around the compiled steps."""

import numpy as np

from designer.coding import DiagonalSource, Packing, galois_field, ring_slots
from designer.scheme import Chain, Layout
from designer_schemes.adaptive_relay import steps
from designer_schemes.adaptive_relay.family import Plan
from designer_schemes.common import first_block_first


def chain(plan: Plan, layout: Layout) -> Chain:
    a = plan.T + 1 - plan.N1 - plan.N2
    source = DiagonalSource(layout, first_block_first(a, plan.N1), a)
    return Chain(source, [_Relay(plan, layout)], _Destination(plan, layout))


class _Node:
    """Rings of the recent messages' hop-2 symbols, and of hop 1's erasures."""

    def __init__(self, plan: Plan, layout: Layout) -> None:
        self._plan, self._field, self._slot = plan, galois_field(layout.field_size), -1
        # An estimate reaches back at most T - N1 - N2 slots before its message.
        rows = ring_slots(2 * plan.T + 2 - plan.N1 - plan.N2)
        longest = max((-(-plan.k // w) + plan.N2) * w for w in plan.width.tolist())
        self._symbols = max(longest, plan.k + plan.layers)
        self._words = self._field.zeros(rows * self._symbols * layout.symbol_elements)
        self._erased = np.zeros(rows, bool)
        self._table = np.zeros((3, plan.T + 1), np.int64)


class _Relay(_Node):
    def __init__(self, plan: Plan, layout: Layout) -> None:
        super().__init__(plan, layout)
        self._inbound, self._outbound = Packing.of_hop(layout, 0), Packing.of_hop(layout, 1)
        inbound, outbound = (n * layout.symbol_elements for n in layout.sizes.n)
        self._packets = self._field.zeros(len(self._erased) * inbound).reshape(-1, inbound)
        self._packet = self._field.zeros(outbound)
        self._pattern = 0

    def forward(self, packet: bytes | None) -> bytes:
        self._slot += 1
        row = self._slot % len(self._erased)
        self._erased[row] = packet is None
        if packet is not None:
            self._packets[row] = self._inbound.unpack(packet)
        self._pattern = self._pattern % (1 << self._plan.T) << 1 | (packet is None)
        steps.relay(
            self._field.tables,
            self._plan,
            self._packets.reshape(-1),
            self._erased,
            self._words,
            self._slot,
            self._table,
            self._packet,
        )
        return self._outbound.pack(self._packet, self._pattern)


class _Destination(_Node):
    def __init__(self, plan: Plan, layout: Layout) -> None:
        super().__init__(plan, layout)
        self._inbound, self._payload = Packing.of_hop(layout, 1), Packing.of_payload(layout)
        self._arrived = np.zeros((len(self._erased), self._symbols), bool)
        self._lost = np.zeros(len(self._erased), bool)
        self._message_elements = plan.k * layout.symbol_elements

    def receive(self, packet: bytes | None) -> bytes | None:
        self._slot += 1
        plan, rows = self._plan, len(self._erased)
        self._arrived[self._slot % rows] = False
        self._erased[self._slot % rows] = True  # until a header says otherwise
        state = self._erased, self._words, self._arrived, self._table
        if packet is not None:
            pattern = self._inbound.header(packet).to_bytes(plan.T // 8 + 1, "little")
            steps.sort_packet(plan, *state, self._slot, pattern, self._inbound.unpack(packet))
        due = self._slot - plan.T
        if due < 0 or not steps.decode(self._field.tables, plan, *state, self._lost, due):
            return None
        start = due % rows * (len(self._words) // rows)
        return self._payload.pack(self._words[start : start + self._message_elements])
