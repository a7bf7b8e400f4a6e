"""Plain simulation: long runs of random erasures through the erasure model."""

from collections.abc import Sequence

import numpy as np

from designer.channels.models import Channel, GilbertElliott
from designer.loss.draw import draw_erasures
from designer.loss.estimate import Tally
from designer.loss.model import ErasureModel, Losses
from designer.support.arrays import Floats, Mask

# The tuning values here are judgements, not measured optima.
CHUNK = 2**17
"""Messages in one run of the model: fewer calls against more memory and a later stop."""

_SHORTEST_BLOCK = 2**10
"""Longer blocks are more nearly independent, as the interval assumes, but give fewer samples."""
_MEMORIES_IN_A_BLOCK = 4
"""The same, in multiples of the code's memory."""
_CHANNEL_MEMORIES_IN_A_BLOCK = 50
"""The same, in multiples of the slots in which a hop forgets its state."""
_LEAST_BLOCKS = 8
"""In one run, so that its warm-up of one block is a small part of the work."""
_LONGEST_LEAD = 2**16
"""The most slots spent on starting at a random place in the code's period."""
_LEAD_WITHOUT_PERIOD = 2**11
"""The same where the period is unknown."""


def random_lead(model: ErasureModel, rng: np.random.Generator) -> int:
    """Slots to let pass, so that what follows starts anywhere in the code's period alike."""
    return int(rng.random() * min(model.period or _LEAD_WITHOUT_PERIOD, _LONGEST_LEAD))


def lost_in_run(
    model: ErasureModel,
    channels: Sequence[Channel],
    rng: np.random.Generator,
    messages: int,
    warm_up: int,
) -> Mask:
    """For `messages` messages in a row of a fresh stream, whether each is lost.

    At least `warm_up` slots come before them, so that errors have time to build up.
    """
    skipped = warm_up + random_lead(model, rng)
    slots = skipped + messages + model.T
    return model.lost(draw_erasures(channels, model.schedules, slots, rng), slots)[skipped:]


def block_length(memory: int) -> int:
    """Messages in a block that hardly depends on the last, for a code with this `memory`.

    It is a power of 2, so that like codes that share a seed see the same erasures.
    """
    return max(_SHORTEST_BLOCK, 1 << (_MEMORIES_IN_A_BLOCK * memory - 1).bit_length())


def channel_block_length(channels: Sequence[Channel]) -> int:
    """The same for hops that stay long in one state."""
    rates = [c.p + c.r for c in channels if isinstance(c, GilbertElliott) and c.p and c.r]
    stay = _CHANNEL_MEMORIES_IN_A_BLOCK / max(1e-15, min(rates, default=1))
    return block_length(int(stay / _MEMORIES_IN_A_BLOCK))


class PlainSampler:
    """Each call of `sample` adds to `tally` the loss in each of some more blocks of messages.

    Args:
        model: The code.
        channels: The hops.
        block: The messages in a block, and the slots of warm-up before each run of blocks.
        rng: Draws the erasures.

    Attributes:
        tally: One sample for each block.
        slots: The work so far.
    """

    def __init__(
        self, model: ErasureModel, channels: Sequence[Channel], block: int, rng: np.random.Generator
    ) -> None:
        self._model, self._channels, self._block, self._rng = model, channels, block, rng
        self.tally = Tally(unseen=1.0)
        self.slots = 0

    def sample(self, least_slots: int = 0) -> None:
        """Double the blocks at first, and later add a quarter; but run `least_slots` or more."""
        a_run = max(_LEAST_BLOCKS, CHUNK // self._block)
        blocks = min(a_run, max(_LEAST_BLOCKS, self.tally.samples, least_slots // self._block))
        for _ in range(max(1, self.tally.samples // 4 // a_run)):
            messages = blocks * self._block
            lost = lost_in_run(self._model, self._channels, self._rng, messages, self._block)
            counts = np.bincount(np.flatnonzero(lost) // self._block)
            self.tally.add(counts / self._block, blocks)
            self.slots += messages

    def compare(self, other: Losses) -> tuple[Floats, Floats, int]:
        """Some fresh samples by the model and by an `other`, and the slots that they took."""
        model, block = self._model, self._block
        skipped = block // 2 + random_lead(model, self._rng)
        slots = skipped + _LEAST_BLOCKS * block + model.T
        erased = draw_erasures(self._channels, model.schedules, slots, self._rng)
        own, others = (
            losses(erased, slots)[skipped:].reshape(-1, block).mean(axis=1)
            for losses in (model.lost, other)
        )
        return own, others, slots
