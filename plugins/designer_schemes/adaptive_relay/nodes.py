"""The family's relay and destination: their state, and the bytes around the compiled steps."""

import numpy as np

from designer.coding import DiagonalSource, Packing, galois_field, ring_slots
from designer.scheme import Chain, Layout
from designer_schemes.adaptive_relay.destination_steps import DestinationRings, decode, sort_packet
from designer_schemes.adaptive_relay.plan import Plan
from designer_schemes.adaptive_relay.relay_steps import RelayRings, relay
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
        self._rows = ring_slots(2 * plan.T + 2 - plan.N1 - plan.N2)
        longest = max((-(-plan.k // w) + plan.N2) * w for w in plan.width.tolist())
        self._symbols = max(longest, plan.k + plan.layers)
        self._row_elements = self._symbols * layout.symbol_elements
        self._messages = self._field.zeros(self._rows * self._row_elements)
        self._erased = np.zeros(self._rows, bool)


class _Relay(_Node):
    def __init__(self, plan: Plan, layout: Layout) -> None:
        super().__init__(plan, layout)
        self._inbound, self._outbound = Packing.of_hop(layout, 0), Packing.of_hop(layout, 1)
        inbound, outbound = (n * layout.symbol_elements for n in layout.sizes.n)
        self._rings = RelayRings(
            self._erased, self._field.zeros(self._rows * inbound), self._messages
        )
        self._packets_by_row = self._rings.packets.reshape(self._rows, inbound)
        self._packet = self._field.zeros(outbound)
        self._header = 0

    def forward(self, packet: bytes | None) -> bytes:
        self._slot += 1
        row = self._slot % self._rows
        self._erased[row] = packet is None
        if packet is not None:
            self._packets_by_row[row] = self._inbound.unpack(packet)
        self._header = self._header % (1 << self._plan.T) << 1 | (packet is None)
        relay(self._field.tables, self._plan, self._rings, self._slot, self._packet)
        return self._outbound.pack(self._packet, self._header)


class _Destination(_Node):
    def __init__(self, plan: Plan, layout: Layout) -> None:
        super().__init__(plan, layout)
        self._inbound, self._payload = Packing.of_hop(layout, 1), Packing.of_payload(layout)
        arrived, lost = np.zeros((self._rows, self._symbols), bool), np.zeros(self._rows, bool)
        self._rings = DestinationRings(self._erased, self._messages, arrived, lost)
        self._message_elements = plan.k * layout.symbol_elements

    def receive(self, packet: bytes | None) -> bytes | None:
        self._slot += 1
        plan, rings, row = self._plan, self._rings, self._slot % self._rows
        rings.arrived[row] = False
        rings.erased[row] = True  # until a header says otherwise
        if packet is not None:
            header = self._inbound.header(packet).to_bytes(plan.T // 8 + 1, "little")
            sort_packet(plan, rings, self._slot, header, self._inbound.unpack(packet))
        due = self._slot - plan.T
        if due < 0 or not decode(self._field.tables, plan, rings, due):
            return None
        start = due % self._rows * self._row_elements
        return self._payload.pack(self._messages[start : start + self._message_elements])
