"""What follows from a `LinearCode` without any arithmetic: legs, schedules, headers and sizes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from designer.packets.linear import (
    Combination,
    EncodeHop,
    Entry,
    ForwardHop,
    LinearCode,
    Own,
    ReedSolomon,
    Slots,
    Terms,
)
from designer.packets.schedule import Schedule, most_packets
from designer.packets.sizing import PacketSizes, Sizes, min_field_size
from designer.support.arrays import Ints


@dataclass(frozen=True, eq=False)
class Stage:
    """A node that makes packets, and the hops that carry them unchanged.

    Attributes:
        hops: Those hops, counted from 0.
        slots: What the node sends in each slot of its period.
        k: Symbols in a message.
        separate: True if each symbol is a packet, False if a slot's symbols share one.
    """

    hops: range
    slots: Slots
    k: int
    separate: bool

    @cached_property
    def period(self) -> int:
        return len(self.slots)

    @cached_property
    def symbols(self) -> tuple[int, ...]:
        """For each slot of the period, the symbols that are sent."""
        return tuple([len(entries) + self.k - 1 for entries in self.slots])

    @cached_property
    def packets(self) -> tuple[int, ...]:
        """For each slot of the period, the packets that are sent."""
        return self.symbols if self.separate else (1,) * self.period

    @cached_property
    def schedule(self) -> Schedule:
        """Those packets, from the stage's own slot 0 on."""
        return Schedule(self.packets)

    @cached_property
    def own_places(self) -> tuple[int, ...]:
        """For each slot of the period, the place of the message's first symbol."""
        return tuple([[type(entry) for entry in entries].index(Own) for entries in self.slots])

    @cached_property
    def combinations(self) -> tuple[Combination, ...]:
        """Every combination that the node ever sends, once each."""
        # Most slots share their objects, and an identity is far quicker to hash than a value.
        entries = {id(entry): entry for entries in self.slots for entry in entries}.values()
        sent = (entry.otherwise if isinstance(entry, Own) else entry for entry in entries)
        return tuple(dict.fromkeys(entry for entry in sent if entry is not None))

    @cached_property
    def reach(self) -> int:
        """The greatest age in any combination."""
        return max((combination.reach for combination in self.combinations), default=0)

    def messages_in(self, packets: Ints) -> Ints:
        """The messages whose own packets are among these `packets`, counted from slot 0 on."""
        periods, places = np.divmod(packets, len(self._phase_of_own))
        phases = self._phase_of_own[places]
        return (periods * self.period + phases)[phases >= 0]

    @cached_property
    def _phase_of_own(self) -> Ints:
        """For each packet of the period, the slot of its message; -1 for a repair."""
        own_packets = self.schedule.first_packets(self.period - 1)
        phases = np.full(sum(self.packets), -1)
        phases[own_packets + (self.own_places if self.separate else 0)] = np.arange(self.period)
        return phases

    def packet_ages(self, phase: int, place: int) -> list[int]:
        """The ages that one packet draws on, youngest first."""
        entries = self.slots[phase]
        return ages_of(entries[place : place + 1] if self.separate else entries)

    def packets_after_own(self, slot: int) -> int:
        """How many of this slot's packets follow the one that holds its message."""
        phase = slot % self.period
        return self.packets[phase] - 1 - self.own_places[phase] if self.separate else 0


@dataclass(frozen=True, eq=False)
class Leg:
    """The stages from a node that has the messages to the next node that decodes them.

    Attributes:
        stages: The first encodes, and any others recode.
        start: The first stage sends message t in slot t + `start`.
        wait: The slots after that in which the message must be decoded.
    """

    stages: tuple[Stage, ...]
    start: int
    wait: int

    @property
    def reach(self) -> int:
        """The age of the oldest message that a packet of the last stage can depend on."""
        return sum(stage.reach for stage in self.stages)

    @cached_property
    def missing_bits(self) -> int:
        """The header bits with which a relay that decodes marks the messages that it lost."""
        stage = self.stages[0]
        if stage.hops[0] == 0:
            return 0
        if stage.separate:
            most = max((len(combination.ages) for combination in stage.combinations), default=1)
        else:
            most = max(len(ages_of(entries)) for entries in stage.slots)
        return most if most > 1 else 0

    def arrival_bits(self, index: int) -> list[int]:
        """The header of stage `index`: for each earlier stage, how many arrivals it lists."""
        bits, slots = [], 1
        for later in range(index, 0, -1):
            slots += self.stages[later].reach
            bits.append(most_packets(self.stages[later - 1].schedule, slots))
        return bits[::-1]


class LinearPath:
    """A `LinearCode` on its path.

    Args:
        code: The description.
        T: The delay.
        separate: True if each symbol is a packet, False if a slot's symbols share one.
    """

    def __init__(self, code: LinearCode, T: int, separate: bool) -> None:
        self.code, self.T, self.separate = code, T, separate
        if separate and code.k != 1:
            raise ValueError("with repair packets a message is one symbol, so k must be 1")
        if not separate and (code.peeling or code.repair_padding):
            raise ValueError("`peeling` and `repair_padding` need a LinearPacketScheme")
        self.legs = self._legs()
        self.stages = [stage for leg in self.legs for stage in leg.stages]
        if not separate and any(len(set(stage.symbols)) > 1 for stage in self.stages):
            raise ValueError("with one packet a slot, all slots of a hop must have one length")

    def _legs(self) -> list[Leg]:
        code, legs, start = self.code, [], 0
        stages: list[Stage] = []
        for index, hop in enumerate(code.hops):
            if isinstance(hop, ForwardHop):
                continue
            if index and isinstance(hop, EncodeHop):
                legs.append(Leg(tuple(stages), start, hop.delay))
                stages, start = [], start + hop.delay
            end = index + 1
            while end < len(code.hops) and isinstance(code.hops[end], ForwardHop):
                end += 1
            stages.append(Stage(range(index, end), hop.slots, code.k, self.separate))
        due = self.T if code.deadline is None else min(self.T, code.deadline)
        if start > due:
            raise ValueError(f"the relays wait {start} slots in all, but a message is due in {due}")
        return [*legs, Leg(tuple(stages), start, due - start)]

    @property
    def period(self) -> int:
        """The slots after which every node repeats itself."""
        return math.lcm(len(self.code.memory) or 1, *(stage.period for stage in self.stages))

    @cached_property
    def schedules(self) -> list[Schedule]:
        """For each hop, the packets in each slot."""
        schedules = []
        for leg in self.legs:
            for stage in leg.stages:
                first = -leg.start % stage.period
                counts = stage.packets[first:] + stage.packets[:first]
                schedules += [Schedule(counts)] * len(stage.hops)
        return schedules

    @cached_property
    def min_field_size(self) -> int:
        """The size of the smallest field that has every coefficient."""
        size = 2
        for stage in self.stages:
            for sent in stage.combinations:
                if isinstance(sent, Terms):
                    size = max(size, 1 + max(by for _, _, by in sent.terms))
                elif isinstance(sent, ReedSolomon):
                    k = len(sent.ages)
                    size = max(size, min_field_size((k + sent.repairs, k)))
        return size

    @cached_property
    def sizes(self) -> Sizes:
        """The code in symbols, or in packets if they are separate."""
        code = self.code
        messages = math.lcm(*(stage.period for stage in self.stages))
        padding = code.repair_padding if self.separate else code.own_padding
        n, headers, own_headers = [], [], []
        for leg in self.legs:
            for index, stage in enumerate(leg.stages):
                arrivals, hops = sum(leg.arrival_bits(index)), len(stage.hops)
                in_period = messages // stage.period * sum(stage.symbols)
                n += [in_period if self.separate else stage.symbols[0]] * hops
                headers += [arrivals + leg.missing_bits + 8 * padding] * hops
                own_headers += [arrivals + 8 * code.own_padding] * hops
        field = self.min_field_size
        if self.separate:
            return PacketSizes(messages, tuple(n), tuple(headers), field, tuple(own_headers))
        return Sizes(code.k, tuple(n), tuple(headers), field)

    @property
    def passes_erasures_on(self) -> bool:
        """Whether some relay sends nothing in a place for which it got nothing."""
        forwards = any(len(stage.hops) > 1 for stage in self.stages)
        return forwards or any(not leg.missing_bits for leg in self.legs[1:])


def ages_of(entries: Sequence[Entry]) -> list[int]:
    """The ages that any of these entries draws on, youngest first."""
    ages: set[int] = set()
    for entry in entries:
        ages.update((0,) if isinstance(entry, Own) else entry.ages)
    return sorted(ages)


def window_coefficients(
    seed: int, hop: int, output: int, ages: Ints, places: Ints, field_size: int
) -> Ints:
    """The coefficients that a `Window` at place `output` of its slot gives to these inputs.

    >>> window_coefficients(0, 0, 1, np.arange(4), np.zeros(4, int), 256).tolist()
    [176, 103, 2, 55]
    """
    state: NDArray[Any] = np.full(len(ages), seed, np.uint32)
    for word in (hop, output, ages, places):
        state = state + np.asarray(word, np.uint32) + np.uint32(0x9E3779B9)
        # The finalizer of MurmurHash3, in which every bit in changes every bit out.
        state = (state ^ state >> 16) * np.uint32(0x85EBCA6B)
        state = (state ^ state >> 13) * np.uint32(0xC2B2AE35)
        state ^= state >> 16
    return 1 + state.astype(np.int64) % (field_size - 1)
