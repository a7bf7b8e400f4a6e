"""The far end of a leg: packets in, in any order, and messages out as soon as they are known."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from designer.coding.diagonal import ring_slots
from designer.coding.field import Tables, clear, galois_field
from designer.coding.linear import elimination
from designer.coding.linear.elimination import FINISHED, HIGH, LOW, UNSOLVED
from designer.coding.linear.equations import add_packet, advance, new_trace
from designer.coding.linear.kernels import add_multiple
from designer.coding.linear.packets import StagePackets
from designer.coding.linear.peeling import holds_an_unknown, new_peeler, take_packet
from designer.coding.linear.tables import tables_of
from designer.packets.linear_path import Leg, LinearPath
from designer.packets.sizing import Layout
from designer.support.arrays import Elements, Ints
from designer.support.jit import kernel


class Decoder(ABC):
    """What both ways of decoding share. It waits `lateness` slots longer than the leg says."""

    def __init__(self, path: LinearPath, leg: Leg, layout: Layout, lateness: int = 0) -> None:
        self._leg, self._stage, self._field = leg, leg.stages[-1], galois_field(layout.field_size)
        self._code = tables_of(leg, path.code.seed, layout.field_size)
        self._format = StagePackets(path, leg, len(leg.stages) - 1, layout)
        self._newest, self._wait = -1, leg.wait + lateness
        self._marked: set[int] = set()  # the messages that an earlier relay lost

    def take(self, slot: int, place: int, packet: bytes) -> list[tuple[int, Elements]]:
        """Take a packet, and give the messages that it makes known in time, with their numbers.

        The elements are valid until the next call.
        """
        leg = self._leg
        slot -= leg.start
        if slot < max(0, self._newest - self._wait):
            return []
        if leg.missing_bits and (marks := self._format.header(packet)):
            self._note(slot, place, marks)
        solved = self._add(slot, place, packet)
        oldest = self._newest - self._wait
        if len(solved) == 1 and solved[0][0] >= oldest and not self._marked:
            return solved
        return [each for each in solved if each[0] >= oldest and each[0] not in self._marked]

    def _note(self, slot: int, place: int, marks: int) -> None:
        ages = self._stage.packet_ages(slot % self._stage.period, place)
        bits = range(self._leg.missing_bits - 1, -1, -1)
        self._marked |= {
            slot - age for age, bit in zip(ages, bits, strict=False) if marks >> bit & 1
        }
        self._marked = {message for message in self._marked if message >= slot - self._wait}

    @abstractmethod
    def _add(self, slot: int, place: int, packet: bytes) -> list[tuple[int, Elements]]:
        """Bring `_newest` up to this slot, use the packet, and give all that it solves."""


class EliminatingDecoder(Decoder):
    """Decodes every message that the packets determine."""

    def __init__(self, path: LinearPath, leg: Leg, layout: Layout, lateness: int = 0) -> None:
        super().__init__(path, leg, layout, lateness)
        k, ring = path.code.k, ring_slots(leg.reach + self._wait + 2)
        self._horizon, self._width = max(leg.reach, self._wait), layout.symbol_elements
        capacity = elimination.capacity_for(k)
        self._system = elimination.new_system(self._field, k, self._width, ring, capacity)
        self._messages = self._system.messages.reshape(ring, -1)
        self._trace = new_trace(self._field, leg, self._code)

    def _add(self, slot: int, place: int, packet: bytes) -> list[tuple[int, Elements]]:
        symbols, arrivals = self._format.symbols(packet), self._format.arrivals(packet)
        solved, ring = [], len(self._messages)
        if slot > self._newest:
            message = self._message_in(slot, place, symbols, arrivals)
            self._move_to(slot, known=message is not None)
            if message is not None:
                self._messages[slot % ring] = message
                solved.append((slot, message))
                if self._stage.separate:
                    return solved
        system = self._system
        if system.counters[UNSOLVED]:
            for row, field in zip(self._trace.arrived, arrivals, strict=True):
                octets = np.frombuffer(field.to_bytes(-(-len(row) // 8), "little"), np.uint8)
                row[:] = np.unpackbits(octets, count=len(row), bitorder="little")
            state = tuple(self._code), tuple(system), tuple(self._trace)
            add_packet(self._field.tables, *state, slot, place, symbols)
            finished = system.finished[: system.counters[FINISHED]].tolist()
            system.counters[FINISHED] = 0
            solved += [(number, self._messages[number % ring]) for number in finished]
        return solved

    def _message_in(
        self, slot: int, place: int, symbols: Elements, arrivals: Sequence[int]
    ) -> Elements | None:
        """The slot's message, if this packet holds it as it is."""
        for index, arrived in enumerate(arrivals):
            if not arrived >> self._leg.stages[index].packets_after_own(slot) & 1:
                return None
        own = self._stage.own_places[slot % self._stage.period]
        if self._stage.separate:
            return symbols if place == own else None
        return symbols[own * self._width : (own + self._stage.k) * self._width]

    def _move_to(self, slot: int, known: bool) -> None:
        """Count every message since the newest as unknown, but for this slot's if it is `known`."""
        system, ring = self._system, len(self._messages)
        oldest, end = slot - self._horizon, slot + (not known)
        first = max(self._newest + 1, oldest)
        # Columns need to be freed only when more are wanted, or when they may be too old.
        if first < end or (
            system.counters[UNSOLVED] and system.message_of[system.counters[LOW]] < oldest
        ):
            advance(tuple(system), 0, 0, oldest)
            passed_over = range(max(self._newest + 1, slot - ring + 1), first)
            if passed_over:
                system.first_column[np.array(passed_over) % ring] = elimination.FORGOTTEN
            low, high = system.counters[LOW], system.counters[HIGH]
            wanted = (end - first) * system.k
            capacity = elimination.capacity_for(high - low + wanted)
            # Grow when the columns run out, and give the memory back after an outage.
            if high + wanted > system.capacity or (not high and capacity < system.capacity):
                system = self._system = elimination.resized(self._field, system, capacity)
            if wanted:
                advance(tuple(system), first, end, oldest)
        if known:
            system.first_column[slot % ring] = elimination.KNOWN
        self._newest = slot


class PeelingDecoder(Decoder):
    """Decodes a message only from a packet whose other messages are all known."""

    def __init__(self, path: LinearPath, leg: Leg, layout: Layout, lateness: int = 0) -> None:
        super().__init__(path, leg, layout, lateness)
        self._peeler, self._horizon = new_peeler(leg, path.code.memory, lateness)
        self._flat_messages = self._field.zeros((self._horizon + 1) * layout.symbol_elements)
        self._messages = self._flat_messages.reshape(self._horizon + 1, -1)
        # The slot, the place and the symbol of each repair, in a ring like the peeler's.
        self._repairs: dict[int, tuple[int, int, Elements]] = {}

    def _add(self, slot: int, place: int, packet: bytes) -> list[tuple[int, Elements]]:
        peeler, ring = self._peeler, len(self._peeler.packets)
        first_new = max(self._newest + 1, slot - self._horizon)
        self._newest = max(self._newest, slot)
        number, symbol = self._stage.schedule.packets_in(slot) + place, self._format.symbols(packet)
        is_own = place == self._stage.own_places[slot % self._stage.period]
        if not is_own:
            self._repairs[number % ring] = slot, place, symbol
        count, solved = take_packet(tuple(peeler), first_new, self._newest, number), []
        for message, solved_by in peeler.solved[:count].tolist():
            row = self._messages[message % len(self._messages)]
            if is_own and solved_by == number:
                row[:] = symbol
            else:
                self._solve(message, *self._repairs.pop(solved_by % ring))
            solved.append((message, row))
        if not (is_own or holds_an_unknown(peeler, number)):
            self._repairs.pop(number % ring, None)
        return solved

    def _solve(self, message: int, slot: int, place: int, symbol: Elements) -> None:
        code, phase = self._code, slot % self._stage.period
        sent = code.first_symbol[phase] + place
        terms = slice(code.first_term[sent], code.end_term[sent])
        numbers, factors = slot - code.age[terms], code.coefficient[terms]
        _isolate(self._field.tables, self._flat_messages, numbers, factors, message, symbol.copy())


@kernel
def _isolate(
    tables: Tables, messages: Elements, numbers: Ints, factors: Ints, wanted: int, total: Elements
) -> None:
    """Solve for message `wanted`, given the `total` of these messages times these factors."""
    logs, powers, _ = tables
    width, inverse = len(total), np.int64(1)
    ring = len(messages) // width
    for term in range(len(numbers)):
        number, factor = numbers[term], factors[term]
        if number == wanted:
            inverse = np.int64(powers[len(logs) - 1 - logs[factor]])
        elif number >= 0:
            add_multiple(tables, total, np.int64(0), messages, number % ring * width, width, factor)
    clear(messages, wanted % ring * width, width)
    add_multiple(tables, messages, wanted % ring * width, total, np.int64(0), width, inverse)
