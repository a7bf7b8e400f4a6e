"""How many packets a hop carries in each slot."""

from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from designer.support.arrays import Ints


@dataclass(frozen=True)
class Schedule:
    """The packets that one hop carries, slot by slot. It repeats for ever, from slot 0.

    Args:
        counts: The number of packets in each slot of one period. As a rule that is the message's
            own packet and then the slot's repair packets.

    >>> two_and_one = Schedule((1, 2))
    >>> two_and_one.packets_in(5), two_and_one.slot_of_packets(3).tolist()
    (7, [0, 1, 1, 2])
    """

    counts: tuple[int, ...] = (1,)

    @property
    def period(self) -> int:
        """The slots after which the schedule repeats."""
        return len(self.counts)

    def count(self, slot: int) -> int:
        """The number of packets in this slot."""
        return self.counts[slot % len(self.counts)]

    def packets_in(self, slots: int) -> int:
        """The number of packets in the first `slots` slots."""
        periods, rest = divmod(slots, len(self.counts))
        return periods * self._before[-1] + self._before[rest]

    def locate(self, number: int) -> tuple[int, int]:
        """The slot of the packet with this `number`, counted from 0, and its place in that slot."""
        periods, rest = divmod(number, self._before[-1])
        phase = bisect_right(self._before, rest) - 1
        return periods * len(self.counts) + phase, rest - self._before[phase]

    def first_packets(self, slots: int) -> Ints:
        """For slots 0 to `slots`, both included, the number of packets sent before each."""
        return np.concatenate([[0], np.cumsum(self._counts_of(slots))])

    def slot_of_packets(self, slots: int) -> Ints:
        """The slot of each packet of the first `slots` slots, in the order of sending."""
        return np.repeat(np.arange(slots), self._counts_of(slots))

    def _counts_of(self, slots: int) -> Ints:
        return np.tile(self._array, -(-slots // self.period))[:slots]

    @cached_property
    def _array(self) -> Ints:
        return np.array(self.counts, np.int64)

    @cached_property
    def _in_period(self) -> Ints:
        return self.first_packets(self.period)

    @cached_property
    def _before(self) -> list[int]:
        return list(self._in_period.tolist())


def packets_before(schedule: Schedule, slots: Ints) -> Ints:
    """For each of these slots, the number of packets that are sent before it."""
    within = schedule._in_period
    periods, rest = np.divmod(slots, schedule.period)
    return np.asarray(periods * within[-1] + within[rest])


def most_packets(schedule: Schedule, slots: int) -> int:
    """The most packets that are sent in any `slots` slots in a row."""
    starts = np.arange(schedule.period)
    return int((packets_before(schedule, starts + slots) - packets_before(schedule, starts)).max())
