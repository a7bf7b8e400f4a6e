"""Where a block code's packets go, and which messages a pattern of erasures costs."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from designer.scheme import Code, Mask, Schedule

MAX_K = 1024
"""This and the next two limits bound the tables of losses and a codec's memory. The value is a
judgement."""
MAX_M = 1024
MAX_SPAN = 10_000


class Blocks(NamedTuple):
    """Blocks of k messages, each with m repairs in its last message's slot.

    `depth` blocks fill side by side: of a period's k * depth messages, number t goes to block
    t % depth.
    """

    k: int
    m: int
    depth: int = 1

    @property
    def period(self) -> int:
        return self.k * self.depth

    @property
    def span(self) -> int:
        """The slots that a block's first message waits for its repairs."""
        return (self.k - 1) * self.depth if self.m else 0

    def late(self, wait: int) -> int:
        """How many of a block's first messages are due, `wait` slots on, before its repairs."""
        return max(0, self.k - 1 - wait // self.depth) if self.m else 0

    def schedule(self, delay: int = 0) -> Schedule:
        """The packets of a node that sends message t in slot t + `delay`."""
        return _schedule(self, delay % self.period)

    def lost(self, erased: Mask, messages: int, wait: int) -> Mask:
        """Which of the first `messages` are not known `wait` slots after they were sent.

        `erased` has an entry for each packet from the first message's on.
        """
        k, m, depth = self
        period, packet = np.divmod(np.flatnonzero(erased), (k + m) * depth)
        # Each slot has one packet, until the last `depth` slots of a period have m + 1.
        single = (k - 1) * depth
        closing_slot, repair = np.divmod(np.maximum(packet - single, 0), m + 1)
        slot = np.minimum(packet, single) + closing_slot
        block = period * depth + slot % depth
        unrepaired = (np.bincount(block)[block] > m) | (slot < self.late(wait) * depth)
        message = (period * self.period + slot)[unrepaired & (repair == 0)]
        lost = np.zeros(messages, bool)
        lost[message[message < messages]] = True
        return lost


class Leg(NamedTuple):
    """The hops between a node that encodes and the next one that decodes.

    Attributes:
        blocks: The code on these hops.
        hops: Their numbers, from 0.
        start: The slots by which the encoding node is behind the source.
        wait: The slots for which the decoding node holds a message.
    """

    blocks: Blocks
    hops: range
    start: int
    wait: int


def legs_of(code: Code) -> list[Leg]:
    """The path of a `block` code. Each relay that decodes waits for a whole block, if T allows."""
    params, hops = code.params, len(code.N)
    first = Blocks(params["k"], params["m"], params.get("depth", 1))
    if params.get("relay", "forward") == "forward" or hops == 1:
        return [Leg(first, range(hops), 0, code.T)]
    later = zip(params["relay_k"], params["relay_m"], strict=True)
    legs, start = [], 0
    for hop, blocks in enumerate([first, *(Blocks(k, m, first.depth) for k, m in later)]):
        left = code.T - start
        wait = left if hop == hops - 1 else min(left, blocks.span)
        legs.append(Leg(blocks, range(hop, hop + 1), start, wait))
        start += wait
    return legs


def missing_list_bits(hop: int, k: int) -> int:
    """The header of a decoding relay's repairs: a bit for each message, set if it was missing.

    The source misses none, and a relay that misses a lone message sends no copies of it.
    """
    return k if hop and k > 1 else 0


def erased_anywhere(erased: Sequence[Mask]) -> Mask:
    """The packets that do not get through a row of hops whose relays forward."""
    return erased[0] if len(erased) == 1 else np.logical_or.reduce(erased)


@lru_cache(64)
def _schedule(blocks: Blocks, shift: int) -> Schedule:
    counts = (1,) * ((blocks.k - 1) * blocks.depth) + (1 + blocks.m,) * blocks.depth
    return Schedule(counts[-shift:] + counts[:-shift])
