"""When a code sends its packets, and erasure patterns laid out to match.

A *pattern* is erased[hop, slot], which erases all packets of a slot, or erased[hop, slot, place],
which erases one. Places past a slot's last packet mean nothing. Both kinds are cut and joined
along axis 1, so most checks need not know which they hold.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from designer.loss.model import ErasureModel
from designer.packets.schedule import Schedule, most_packets, packets_before
from designer.support.arrays import Mask

_LONGEST_CALM = 2**16
_SLOTS_WITHOUT_PERIOD = 120
"""A code that is not known to repeat is tried as if it did so after this many slots."""


@dataclass(frozen=True)
class Timing:
    """All that the checks must know of a code to aim erasures at it.

    Attributes:
        T: The delay in slots.
        schedules: For each hop, the packets in each slot.
        known_period: The slots after which the code repeats; None if that is not known.
    """

    T: int
    schedules: tuple[Schedule, ...]
    known_period: int | None = None

    @classmethod
    def of(cls, model: ErasureModel) -> "Timing":
        return cls(model.T, model.schedules, model.period)

    @property
    def period(self) -> int:
        """The code's period, or failing that its schedules'."""
        return self.known_period or math.lcm(*(s.period for s in self.schedules))

    @cached_property
    def one_a_slot(self) -> bool:
        """Whether packets and slots are the same thing on every hop."""
        return all(set(schedule.counts) == {1} for schedule in self.schedules)

    @cached_property
    def T_in_packets(self) -> int:
        """The most packets that follow a message's first on any hop before it is due."""
        return max(most_packets(schedule, self.T + 1) for schedule in self.schedules) - 1

    def starts(self, hop: int) -> int:
        """The packets of one period on this hop: the places at which a pattern could begin."""
        cycle = self.known_period or self.period * -(-_SLOTS_WITHOUT_PERIOD // self.period)
        return self.schedules[hop].packets_in(cycle)

    def by_packet(self, erased: Mask, first_slot: int = 0) -> list[Mask]:
        """For each hop, a boolean for each packet of a pattern that begins in `first_slot`."""
        if erased.ndim == 2 and self.one_a_slot:
            return list(erased)
        sent = self._sent(erased.shape[1], first_slot)
        by_place = np.broadcast_to(erased[..., None], sent.shape) if erased.ndim == 2 else erased
        return [row[places] for row, places in zip(by_place, sent, strict=True)]

    def from_packets(self, packets: Mask, first_slot: int = 0) -> Mask:
        """The pattern for packets[hop, packet] from `first_slot` on, with slots for them all."""
        if self.one_a_slot:
            return packets
        count = packets.shape[1]
        slots = max(_slots_for(count, schedule, first_slot) for schedule in self.schedules)
        sent = self._sent(slots, first_slot)
        erased = np.zeros(sent.shape, bool)
        for row, places, fates in zip(erased, sent, packets, strict=True):
            row[places] = np.pad(fates, (0, int(places.sum()) - count))
        return erased

    def without_unsent(self, erased: Mask) -> Mask:
        """A copy of a pattern from slot 0, with no erasure where there is no packet."""
        return erased & self._sent(erased.shape[1], 0) if erased.ndim == 3 else erased.copy()

    def _sent(self, slots: int, first_slot: int) -> Mask:
        """Which places hold a packet, by hop, slot and place."""
        edges = np.arange(first_slot, first_slot + slots + 1)
        counts = np.diff([packets_before(schedule, edges) for schedule in self.schedules])
        return np.arange(self._most_in_a_slot) < counts[..., None]

    @cached_property
    def _most_in_a_slot(self) -> int:
        return max(max(schedule.counts) for schedule in self.schedules)


def is_late_anyway(model: ErasureModel) -> bool:
    """Whether messages are lost with no erasure at all, as when T is shorter than a tool's wait."""
    slots = 2 * (model.T + 1) + min(model.period or 1, _LONGEST_CALM)
    return bool(model(np.zeros((model.hops, slots), bool)).any())


def struck_slots(erased: Mask) -> list[int]:
    """The slots of a pattern in which anything is erased, in order."""
    return sorted(set(np.nonzero(erased)[1].tolist()))


def then_calm(erased: Mask, slots: int) -> Mask:
    """The pattern, followed by this many slots with no erasure."""
    return np.pad(erased, [(0, slots * (axis == 1)) for axis in range(erased.ndim)])


def after_calm(erased: Mask, slots: int) -> Mask:
    """The pattern, put off by this many slots with no erasure."""
    return np.pad(erased, [(slots * (axis == 1), 0) for axis in range(erased.ndim)])


def _slots_for(packets: int, schedule: Schedule, first_slot: int) -> int:
    """The fewest slots from `first_slot` on that carry this many packets."""
    enough = (packets // sum(schedule.counts) + 1) * schedule.period
    before = packets_before(schedule, np.arange(first_slot, first_slot + enough + 1))
    return int(np.searchsorted(before, before[0] + packets))
