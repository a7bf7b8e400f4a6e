"""Estimating a loss on random hops, with no more samples than the question needs."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from designer.channels.models import GilbertElliott, RandomChannel
from designer.loss import plain, probe
from designer.loss.estimate import Loss, Tally
from designer.loss.model import ErasureModel
from designer.loss.stopping import CONFIRMING, Effort

_BLOCK = 2**12
_PILOT_SLOTS = 2**16
_COMMON_LOSS = 3e-3


class _Sampler(Protocol):
    tally: Tally
    slots: int

    def sample(self) -> None:
        """Add a batch to the tally."""


class CommonLosses:
    """Plain simulation, with long blocks of messages as the independent samples."""

    def __init__(
        self,
        model: ErasureModel,
        T: int,
        channels: Sequence[RandomChannel],
        rng: np.random.Generator,
    ) -> None:
        self.block = _BLOCK * (1 + T // 64)
        self._lost = plain.lost_messages(model, T, channels, rng, 16 * self.block)
        self.pilot = float(next(self._lost)[:_PILOT_SLOTS].mean())
        self.tally = Tally(unseen=1.0)
        self.slots = 0

    def sample(self) -> None:
        for _ in range(1 + self.tally.samples // 64):
            blocks = next(self._lost).reshape(-1, self.block)
            counts = np.array([np.count_nonzero(block) for block in blocks])
            self.tally.add(counts / self.block, len(blocks))
            self.slots += blocks.size


def simulate(
    model: ErasureModel,
    T: int,
    N: Sequence[int],
    channels: Sequence[RandomChannel],
    rng: np.random.Generator,
) -> Loss:
    return simulated_loss(model, N, channels, rng)


def simulated_loss(
    model: ErasureModel,
    N: Sequence[int],
    channels: Sequence[RandomChannel],
    rng: np.random.Generator,
    *,
    effort: Effort = CONFIRMING,
    give_up_above: float = 1.0,
    check_in: Callable[[], None] = lambda: None,
) -> Loss:
    """Sample until the interval is tight, or the loss is surely over `give_up_above`.

    With `settle`, a loss that may lie on either side of that limit is measured more finely.
    `check_in` is called between batches and may raise to stop the work.
    """
    T = model.T
    if all(channel.loss in (0, 1) for channel in channels):
        lost = next(plain.lost_messages(model, T, channels, rng, 4096))
        return Loss.exactly(float(lost.mean()))
    memory = probe.memory(model, T, channels, rng)
    common = CommonLosses(model, T, channels, rng)
    sampler: _Sampler = common
    blocks_independent = 4 * memory <= common.block and all(map(_forgets_within_a_block, channels))
    if model.one_packet_a_slot and (common.pilot < _COMMON_LOSS or not blocks_independent):
        from designer.loss.importance.sampler import RareLosses

        sampler = RareLosses(model, T, N, channels, memory, rng)
    while not effort.enough(sampler.tally, sampler.slots, give_up_above):
        check_in()
        sampler.sample()
    loss = sampler.tally.loss("simulated")
    # Errors that outlast the probe were cut short in every sample, so the truth may be any higher.
    return replace(loss, high=1.0) if memory >= probe.MAX_MEMORY else loss


def _forgets_within_a_block(channel: RandomChannel) -> bool:
    return not isinstance(channel, GilbertElliott) or (channel.p + channel.r) * _BLOCK >= 50
