"""The decoder that uses a repair only when all but one of its messages are known."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from designer.packets.linear import Own
from designer.packets.linear_path import Leg
from designer.support.arrays import Mask

Note = TypeVar("Note")


@dataclass(eq=False)
class _Repair(Generic[Note]):
    unknown: set[int]
    oldest: int
    note: Note


class Peeler(Generic[Note]):
    """Which messages are unknown, and which stored repair gives each of them.

    The erasure model and the codec both run this. The codec's `Note` is a repair's bytes.

    Args:
        leg: The leg that is decoded.
        memory: As in `LinearCode`.
        lateness: Slots to add to both the memory and the leg's wait.
    """

    def __init__(self, leg: Leg, memory: Sequence[int], lateness: int = 0) -> None:
        self._memory = [slots + lateness for slots in memory or (leg.reach + leg.wait,)]
        self.horizon = max(*self._memory, leg.wait + lateness)
        # For each unknown message, the oldest first, the stored repairs that cover it.
        self.unknown: dict[int, list[_Repair[Note]]] = {}
        self._oldest_usable = -self.horizon

    def begin(self, slot: int) -> None:
        """Move on to this slot, and forget the messages that can no longer matter."""
        self._oldest_usable = slot - self._memory[slot % len(self._memory)]
        while self.unknown and (oldest := next(iter(self.unknown))) < slot - self.horizon:
            del self.unknown[oldest]

    def miss(self, message: int) -> None:
        """Count as unknown a message that is newer than all others."""
        self.unknown[message] = []

    def add(self, slot: int, ages: Sequence[int], note: Note) -> Iterator[tuple[int, Note]]:
        """Take a packet, and give each message that it frees, with the packet that solves it."""
        unknown = {slot - age for age in ages if slot - age in self.unknown}
        if not unknown:
            return
        repair = _Repair(unknown, slot - max(ages), note)
        for message in unknown:
            self.unknown[message].append(repair)
        ready = [repair]
        while ready:
            repair = ready.pop()
            if len(repair.unknown) == 1 and repair.oldest >= self._oldest_usable:
                (message,) = repair.unknown
                yield message, repair.note
                for other in self.unknown.pop(message):
                    other.unknown.remove(message)
                    ready.append(other)


def repair(leg: Leg, memory: Sequence[int], erased: Mask, unknown: Mask) -> None:
    """The erasure model: clear from `unknown` each message that is peeled in time."""
    (stage,) = leg.stages
    peeler: Peeler[None] = Peeler(leg, memory)
    before = [0, *np.cumsum(stage.packets).tolist()]
    slot = 0
    for erasure in np.flatnonzero(unknown).tolist():
        if erasure < slot:
            continue
        slot = erasure
        while slot < len(unknown) and (peeler.unknown or slot == erasure):
            peeler.begin(slot)
            if unknown[slot]:
                peeler.miss(slot)
            periods, phase = divmod(slot, stage.period)
            for packet, entry in enumerate(
                stage.slots[phase], periods * before[-1] + before[phase]
            ):
                if not isinstance(entry, Own) and not erased[packet]:
                    for message, _ in peeler.add(slot, entry.ages, None):
                        unknown[message] = slot - message > leg.wait
            slot += 1
