"""An erasure pattern that shows a fault, cut down to what matters."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from designer.output.diagram import time_diagram
from designer.packets.schedule import Schedule
from designer.support.arrays import Mask
from designer.verify.timing import Timing, struck_slots

Test = Callable[[Mask], Mask]
"""A pattern in; out, for each message that is due within it, whether something went wrong."""

_MOST_RERUNS = 400
_WIDTH = 72
_MOST_PACKETS_DRAWN = 6


@dataclass(frozen=True)
class Counterexample:
    """Erasures that make one message go wrong in a fresh codec.

    Attributes:
        erased: For each hop, the packets to erase, numbered from 0 in the order of sending. With
            one packet a slot, those are the slots.
        message: The message that goes wrong.
        due: The slot in which it is due.
        wrong_bytes: Whether it arrives with other bytes than were sent.
        schedules: For each hop, the packets in each slot of its period; None for one a slot.
    """

    erased: tuple[tuple[int, ...], ...]
    message: int
    due: int
    wrong_bytes: bool
    schedules: tuple[tuple[int, ...], ...] | None = None

    def drawn(self) -> str:
        """A time diagram.

        >>> print(Counterexample(((0, 1), (3,)), 0, 3, False).drawn())
        slot     0
        hop 1    x x . .
        hop 2    . . . x
        message  ^     !
        """
        counts = self.schedules or ((1,),) * len(self.erased)
        rows = {
            f"hop {hop + 1}": _marks(packets, Schedule(counts[hop]), self.due + 1)
            for hop, packets in enumerate(self.erased)
        }
        rows["message"] = {self.due: "!", self.message: "^"}
        return time_diagram("slot", rows, self.due + 1, _WIDTH, 4, undotted=["message"])

    @property
    def legend(self) -> str:
        """What the diagram's marks on the hops mean."""
        if self.schedules is None:
            return "x: erased."
        return "x: erased; o: another packet of that slot; 3/9: three of the slot's nine erased."


def _marks(erased: Sequence[int], schedule: Schedule, slots: int) -> dict[int, str]:
    gone, marks = set(erased), {}
    firsts, slot_of = schedule.first_packets(slots), schedule.slot_of_packets(slots)
    for slot in {int(slot_of[packet]) for packet in gone}:
        fates = "".join("x" if p in gone else "o" for p in range(firsts[slot], firsts[slot + 1]))
        few = len(fates) <= _MOST_PACKETS_DRAWN
        marks[slot] = fates if few else f"{fates.count('x')}/{len(fates)}"
    return marks


def as_found(erased: Mask, message: int, timing: Timing, wrong: bool = False) -> Counterexample:
    """The pattern as it is, up to the slot in which this `message` is due."""
    due = message + timing.T
    by_hop = timing.by_packet(erased[:, : due + 1])
    packets = tuple(tuple(np.flatnonzero(row).tolist()) for row in by_hop)
    counts = None if timing.one_a_slot else tuple(s.counts for s in timing.schedules)
    return Counterexample(packets, message, due, wrong, counts)


def first_failure(
    test: Test, erased: Mask, timing: Timing, wrong: bool = False
) -> Counterexample | None:
    """The first message that fails the `test` under this pattern, if any, shrunk."""
    failing = np.flatnonzero(test(erased))
    return shrunk(test, erased, int(failing[0]), timing, wrong) if len(failing) else None


def shrunk(
    test: Test,
    erased: Mask,
    message: int,
    timing: Timing,
    wrong: bool = False,
    most_slots: int = 10**9,
) -> Counterexample:
    """The pattern under which this `message` fails the `test`, with only what it needs to.

    Every step is confirmed by the test, which is run for about `most_slots` slots at most.
    """
    T = timing.T
    erased = timing.without_unsent(erased[:, : message + T + 1])

    def later_start(leads: Sequence[int]) -> int:
        """The first of these starts before the message, in whole periods, that still fails."""
        starts = (message - lead - (message - lead) % timing.period for lead in leads)
        return next((start for start in starts if start > 0 and test(erased[:, start:])[-1]), 0)

    # 1. Drop the distant past, which makes every later run short.
    start = later_start([0, T, 2 * T + 1, 8 * T + 7])
    erased, message = erased[:, start:], message - start
    # 2. Drop erasures: in large groups first, and in the end one by one.
    reruns = min(_MOST_RERUNS, most_slots // erased.shape[1])
    halvings = max(1, int(erased.sum()).bit_length() - 1)
    for group in (2**power for power in reversed(range(halvings))):
        places = np.argwhere(erased)
        for first in range(0, len(places), group)[:reruns]:
            dropped = tuple(places[first : first + group].T)
            erased[dropped] = False
            erased[dropped] = not test(erased)[-1]
            reruns -= 1
    # 3. Drop the calm that is now left at the start.
    start = later_start([message - min([message, *struck_slots(erased)])])
    return as_found(erased[:, start:], message - start, timing, wrong)
