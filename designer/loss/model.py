"""A code's erasure model, with all that the estimators must know about it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from designer.packets.schedule import Schedule, packets_before
from designer.support.arrays import Mask

Erasures = Sequence[Mask] | Mask
"""For each hop, one boolean for each packet from slot 0 on, in the order of sending."""

Losses = Callable[[Erasures, int], Mask]


@dataclass(frozen=True)
class ErasureModel:
    """Which messages a code loses, for a code of either kind.

    Attributes:
        lost: Takes the erasures and their length in slots. Gives booleans of shape (slots - T,),
            one for each message that is due within them.
        T: The slots after which a message's fate is settled.
        schedules: For each hop, how many packets it carries in each slot.
        period: The slots after which the code and its schedules repeat; None if that is not known.
        frame: Messages in a frame. Over 1, a message counts as lost if any of its frame is.
        rough: A quicker `lost` that is nearly right, or None.
    """

    lost: Losses
    T: int
    schedules: tuple[Schedule, ...]
    period: int | None = None
    frame: int = 1
    rough: Losses | None = None

    @classmethod
    def of_slots(
        cls, lost: Callable[[Mask], Mask], T: int, hops: int, period: int | None = None
    ) -> "ErasureModel":
        """The model of a code with one packet a slot, whose `lost` takes booleans [hop, slot]."""
        return cls(lambda erased, _: lost(np.asarray(erased)), T, (Schedule(),) * hops, period)

    def __call__(self, outages: Mask) -> Mask:
        """The messages lost when all packets of each slot in outages[hop, slot] are erased."""
        slots = outages.shape[1]
        if self.one_packet_a_slot:
            return self.lost(outages, slots)
        by_hop = zip(outages, self.schedules, strict=True)
        return self.lost([whole_slots(row, schedule) for row, schedule in by_hop], slots)

    @property
    def hops(self) -> int:
        """The number of hops."""
        return len(self.schedules)

    @property
    def delay(self) -> int:
        """The code's own T, without the wait for the rest of a frame."""
        return self.T - self.frame + 1

    @cached_property
    def one_packet_a_slot(self) -> bool:
        """Whether packets and slots are the same thing on every hop."""
        return all(set(schedule.counts) == {1} for schedule in self.schedules)

    def by_frame(self, frame: int) -> "ErasureModel":
        """The model whose share of lost messages is this one's share of lost frames.

        Frame f is the `frame` messages from slot f * frame on.
        """
        if frame == 1:
            return self
        T = self.T + frame - 1

        def framed(by_message: Losses) -> Losses:
            def lost(erased: Erasures, slots: int) -> Mask:
                messages = by_message(erased, slots)
                whole = len(messages) // frame
                frames = messages[: whole * frame].reshape(whole, frame).any(axis=1)
                return np.repeat(frames, frame)[: max(0, slots - T)]

            return lost

        period = self.period and math.lcm(self.period, frame)
        rough = framed(self.rough) if self.rough else None
        return ErasureModel(framed(self.lost), T, self.schedules, period, frame, rough)


def whole_slots(outages: Mask, schedule: Schedule, first: int = 0) -> Mask:
    """One boolean for each packet, from one for each slot. The slots begin with slot `first`.

    >>> whole_slots(np.array([False, True, False]), Schedule((1, 2))).tolist()
    [False, True, True, False]
    """
    if schedule.counts == (1,):
        return outages
    # Repeating whole runs is several times quicker than repeating each slot.
    changes = np.flatnonzero(np.diff(outages, prepend=False))
    edges = packets_before(schedule, first + np.concatenate([[0], changes, [len(outages)]]))
    return np.repeat(np.arange(len(changes) + 1) % 2 == 1, np.diff(edges))
