"""The nodes that make packets: one that has the messages, and one that recodes."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from designer.coding.diagonal import ring_slots
from designer.coding.field import Tables, clear, copy, galois_field
from designer.coding.linear.kernels import add_multiple
from designer.coding.linear.packets import StagePackets
from designer.coding.linear.tables import tables_of
from designer.packets.linear_path import Leg, LinearPath
from designer.packets.nodes import Packets
from designer.packets.sizing import Layout
from designer.support.arrays import Elements, Ints, Mask
from designer.support.jit import kernel


class _Sender:
    """A ring of inputs, and the packets that a stage makes from it."""

    def __init__(self, path: LinearPath, leg: Leg, index: int, layout: Layout) -> None:
        field = galois_field(layout.field_size)
        self._stage, self._width = leg.stages[index], layout.symbol_elements
        self._tables, code = field.tables, tables_of(leg, path.code.seed, field.size)
        # Handing an array to compiled code takes a microsecond, so these are joined into two.
        self._terms = np.column_stack([code.age, code.place, code.coefficient])
        spans = np.column_stack([code.first_term, code.end_term])
        firsts = code.first_symbol[code.first_phase[index] : code.first_phase[index + 1] + 1]
        self._spans = [spans[first:end] for first, end in pairwise(firsts.tolist())]
        self._format = StagePackets(path, leg, index, layout)
        places = max(leg.stages[index - 1].symbols) if index else path.code.k
        self._ring = ring_slots(self._stage.reach + 1)
        self._inputs = field.zeros(self._ring * places * self._width).reshape(self._ring, -1)
        self._flat_inputs = self._inputs.ravel()
        self._present = np.zeros((self._ring, places), bool)
        # Taking a row of an array costs as much as copying it.
        self._input_rows, self._present_rows = list(self._inputs), list(self._present)
        self._out = field.zeros(max(self._stage.symbols) * self._width)

    def _packets(self, slot: int, own: int, headers: Sequence[int]) -> list[bytes]:
        """The slot's packets. `own` is the message's place among its inputs, or -1."""
        stage, width, out = self._stage, self._width, self._out
        inputs, present = self._flat_inputs, self._present
        if own >= 0 and stage.separate and len(headers) == 1:  # most slots hold no repair
            message = self._input_rows[slot % self._ring][own * width : (own + 1) * width]
            return [self._format.pack(message, headers[0], own=True)]
        spans, own_place = self._spans[slot % stage.period], stage.own_places[slot % stage.period]
        shape = slot, own, own_place, stage.k, width
        _combine(self._tables, spans, self._terms, *shape, inputs, present, out)
        if not stage.separate:
            return [self._format.pack(out, headers[0], own=False)]
        return [
            self._format.pack(out[place * width : (place + 1) * width], header, place == own_place)
            for place, header in enumerate(headers)
        ]


class Encoder(_Sender):
    """The first stage of a leg. Messages before 0 are zero.

    Attributes:
        number: The number of the next message.
    """

    def __init__(self, path: LinearPath, leg: Leg, layout: Layout) -> None:
        super().__init__(path, leg, 0, layout)
        self.number = -leg.start
        self._missing_bits = leg.missing_bits
        self._missing = 0  # bit a is set if the message of age a was lost
        self._skipped = 0  # and here if it was never offered
        self._kept_ages = (1 << self._stage.reach + 1) - 1

    def skip_to(self, number: int) -> None:
        """Pass over the messages before this one. No packet that holds one of them is sent.

        An earlier relay in this place may have sent them, so they cannot be called lost.
        """
        gap = min(number - self.number, self._stage.reach + 1)
        if gap > 0:
            real = max(0, min(gap, number))
            self._skipped = self._skipped << gap | (1 << real) - 1
            self._missing <<= gap
            self.number = number

    def encode(self, message: Elements | None) -> list[bytes | None]:
        """The packets of the next message's slot. None stands for a message that was lost."""
        number, stage = self.number, self._stage
        self.number += 1
        at, phase = number % self._ring, number % stage.period
        self._input_rows[at][:] = 0 if message is None else message
        self._present_rows[at].fill(True)
        lost = message is None and number >= 0
        self._missing = (self._missing << 1 | lost) & self._kept_ages
        self._skipped = self._skipped << 1 & self._kept_ages
        if not self._missing and not self._skipped:
            return [*self._packets(number, 0, (0,) * stage.packets[phase])]

        ages = [stage.packet_ages(phase, place) for place in range(stage.packets[phase])]
        packets = self._packets(number, 0, [self._marks(each) for each in ages])
        # With no bits for marks, a lost message can be reported only by silence.
        withheld = self._skipped | (0 if self._missing_bits else self._missing)
        return [
            None if any(withheld >> age & 1 for age in each) else packet
            for packet, each in zip(packets, ages, strict=True)
        ]

    def _marks(self, ages: Sequence[int]) -> int:
        bits = range(self._missing_bits - 1, -1, -1)
        return sum((self._missing >> age & 1) << bit for age, bit in zip(ages, bits, strict=False))


class Recoder(_Sender):
    """A relay that combines the symbols that it received. docs/linear-format.md has its steps."""

    def __init__(self, path: LinearPath, leg: Leg, index: int, layout: Layout) -> None:
        super().__init__(path, leg, index, layout)
        self._earlier = leg.stages[:index]
        self._incoming = StagePackets(path, leg, index - 1, layout)
        self._arrived = [0] * index  # the header's fields
        self._slot = 0

    def skip_to(self, slot: int) -> None:
        """See `SkippingRelay`."""
        if slot <= self._slot:
            return
        for index, stage in enumerate(self._earlier):
            schedule = stage.schedule
            self._shift(index, schedule.packets_in(slot) - schedule.packets_in(self._slot))
        self._present[np.arange(max(self._slot, slot - self._ring), slot) % self._ring] = False
        self._slot = slot

    def forward(self, packets: Packets) -> list[bytes | None]:
        """Take this slot's packets and give the next hop's."""
        slot, width = self._slot, self._width
        self._slot += 1
        for index, stage in enumerate(self._earlier):
            self._shift(index, stage.packets[slot % stage.period])
        if len(self._earlier) > 1:
            self._merge(next(filter(None, packets), None))

        inputs, present = self._input_rows[slot % self._ring], self._present_rows[slot % self._ring]
        present.fill(False)
        for place, packet in enumerate(packets):
            if packet is not None:
                symbols = self._incoming.symbols(packet)
                inputs[place * width : place * width + len(symbols)] = symbols
                present[place : place + len(symbols) // width] = True
                self._arrived[-1] |= 1 << len(packets) - 1 - place

        header, uncoded = 0, True
        for index, stage in enumerate(self._earlier):
            arrived = self._arrived[index]
            header = header << self._format.arrival_bits[index] | arrived
            uncoded = uncoded and bool(arrived >> stage.packets_after_own(slot) & 1)
        before = self._earlier[-1]
        own = before.own_places[slot % before.period] if uncoded else -1
        count = self._stage.packets[slot % self._stage.period]
        return [*self._packets(slot, own, [header] * count)]

    def _shift(self, index: int, packets: int) -> None:
        bits = self._format.arrival_bits[index]
        self._arrived[index] = self._arrived[index] << min(packets, bits) & (1 << bits) - 1

    def _merge(self, packet: bytes | None) -> None:
        if packet is None:
            return
        theirs = self._incoming.arrivals(packet)
        shared = zip(self._arrived, theirs, self._incoming.arrival_bits, strict=False)
        if any(mine & ~told & (1 << bits) - 1 for mine, told, bits in shared):
            # An earlier relay restarted. One header cannot describe inputs from both its lives.
            self._present[:] = False
            self._arrived = [0] * len(self._arrived)
        for index, told in enumerate(theirs):
            self._arrived[index] |= told


@kernel
def _combine(
    tables: Tables,
    spans: Ints,
    terms: Ints,
    slot: int,
    own: int,
    own_place: int,
    k: int,
    width: int,
    inputs: Elements,
    present: Mask,
    out: Elements,
) -> None:
    """Fill `out` with a slot's symbols. Each has a span of `terms`: age, place and coefficient."""
    ring, places = present.shape
    for place in range(len(spans)):
        if own >= 0 and 0 <= place - own_place < k:
            source = (slot & (ring - 1)) * places + own + place - own_place
            copy(out, place * width, inputs, source * width, width)
            continue
        clear(out, place * width, width)
        for term in range(spans[place, 0], spans[place, 1]):
            at = (slot - terms[term, 0]) & (ring - 1)
            if present[at, terms[term, 1]]:
                source, factor = at * places + terms[term, 1], terms[term, 2]
                add_multiple(tables, out, place * width, inputs, source * width, width, factor)
