"""When a program sends each packet of its blocks, and when it hands messages over."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from designer.scheme import Ints, Mask, Schedule
from designer_schemes.block.blocks import Blocks

_NEVER = 2**62


class Delivery(Enum):
    """When the receiver hands over a message whose own packet has arrived."""

    AT_ONCE = auto()
    IN_ORDER = auto()
    """Behind a gap, not before its block or a later one is rebuilt."""
    WHOLE = auto()
    """Not before all blocks of its period are rebuilt."""


@dataclass(frozen=True)
class BlockPeriod:
    """One period of a program's stream.

    Attributes:
        blocks: The period's blocks, one after another. Delivery `IN_ORDER` has only one.
        delivery: When messages are handed over.
        joined: If set, this many messages are joined and cut into the one block's k packets,
            which all wait for the last message.
        lag: The slots that joined messages wait after the last one.
        spread: The slots over which the packets that close a block are spaced out.
        gives_up_after: The most slots that the receiver waits for a message; None for T.
            Delivery `IN_ORDER` needs it.
    """

    blocks: tuple[Blocks, ...]
    delivery: Delivery = Delivery.AT_ONCE
    joined: int | None = None
    lag: int = 0
    spread: int = 0
    gives_up_after: int | None = None

    @property
    def period(self) -> int:
        """The messages, and so the slots, of one period."""
        return self.joined or sum(block.k for block in self.blocks)

    @property
    def packets(self) -> int:
        """The packets of one period."""
        return sum(block.k + block.m for block in self.blocks)

    @property
    def last_slot(self) -> int:
        """The slot of the period's last packet."""
        return self.period - 1 + self.lag + self.spread

    @property
    def longest_wait(self) -> int:
        """The most slots from a message to the last packet that it may need."""
        if self.delivery is Delivery.AT_ONCE:
            return max(block.k for block in self.blocks) - 1 + self.spread
        return self.last_slot

    @property
    def delay(self) -> int:
        """The slots from which a longer wait gains nothing."""
        if self.gives_up_after is not None:
            return self.gives_up_after
        waits = self.delivery is Delivery.WHOLE or any(block.m for block in self.blocks)
        return self.longest_wait if waits else 0

    def wait(self, T: int) -> int:
        """The slots within which a message must be handed over."""
        return T if self.gives_up_after is None else min(T, self.gives_up_after)

    @cached_property
    def slots(self) -> list[Ints]:
        """For each block, the slots of its k + m packets. They may lie past the period's end."""
        slots, first = [], 0
        for k, m, _ in self.blocks:
            at_once = 0 if self.joined else k - 1
            closing = first + (self.joined or k) - 1 + self.lag
            steps = k + m - at_once - 1
            batch = closing + np.arange(steps + 1) * self.spread // max(1, steps)
            slots.append(np.concatenate([first + np.arange(at_once), batch]))
            first += k
        return slots

    @cached_property
    def places(self) -> list[Ints]:
        """For each block, the numbers of its packets in the order of sending, in period 0.

        Within a slot the message's own packet goes first, and then the others from the oldest.
        """
        periods_later, slot = np.divmod(np.concatenate(self.slots), self.period)
        is_own = [np.arange(k + m) < (0 if self.joined else k) for k, m, _ in self.blocks]
        order = np.lexsort((-periods_later, ~np.concatenate(is_own), slot))
        places = periods_later * self.packets + np.argsort(order)
        return np.split(places, np.cumsum([len(own) for own in is_own])[:-1])

    @cached_property
    def schedule(self) -> Schedule:
        """Before its first block a stream sends blanks, in the places of earlier blocks."""
        counts = np.bincount(np.concatenate(self.slots) % self.period, minlength=self.period)
        return Schedule(tuple(counts.tolist()))

    def lost(self, erased: Mask, slots: int, T: int) -> Mask:
        """Which messages are not handed over in time, if these packets of `slots` are erased."""
        periods = max(1, -(-slots // self.period))
        reach = self.last_slot // self.period
        unsent = np.ones((periods + reach) * self.packets - len(erased), bool)
        erased = np.concatenate([erased, unsent])
        # A column for each period, since NumPy is quick along long rows only.
        by_place = sliding_window_view(erased, (reach + 1) * self.packets)[:: self.packets].T
        by_block = [np.ascontiguousarray(by_place[places]) for places in self.places]
        late = self._late(by_block, np.arange(self.period)[:, None] + self.wait(T))
        lost: Mask = late.T.ravel()[: max(0, slots - T)]
        return lost

    def _late(self, by_block: Sequence[Mask], due: Ints) -> Mask:
        """[message, period]: whether it is handed over after its slot in `due`."""
        each = np.stack(list(map(_rebuilt, self.blocks, self.slots, by_block)))
        rebuilt = each.max(axis=0)
        if self.delivery is Delivery.WHOLE:
            return np.asarray(rebuilt > due)
        lengths = [block.k for block in self.blocks]
        erased = np.vstack([packets[:k] for packets, k in zip(by_block, lengths, strict=True)])
        if self.delivery is Delivery.AT_ONCE:
            by_message = zip(each, np.split(due, np.cumsum(lengths[:-1], dtype=int)), strict=True)
            return np.asarray(erased & np.vstack([slot > own for slot, own in by_message]))
        starts = np.arange(len(rebuilt)) * self.period
        let_go = np.minimum.accumulate((rebuilt + starts)[::-1])[::-1] - starts
        held = np.logical_or.accumulate(erased)
        held[:, 1:] |= rebuilt[:-1] == _NEVER
        return np.where(erased, rebuilt > due, held & (let_go > due))


def _rebuilt(block: Blocks, slots: Ints, erased: Mask) -> Ints:
    """For each column of `erased`, the slot in which the k-th packet arrives."""
    failed = erased.sum(axis=0, dtype=np.int16) > block.m
    if slots[block.k - 1] == slots[-1]:
        return np.where(failed, _NEVER, slots[-1])
    enough = np.cumsum(~erased, axis=0, dtype=np.int16) >= block.k
    return np.where(failed, _NEVER, slots[enough.argmax(axis=0)])
