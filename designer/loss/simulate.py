"""Estimating a loss on random hops, with no more samples than the question needs."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from designer.channels.models import RandomChannel
from designer.loss import memory, plain
from designer.loss.correction import Sampler, corrected
from designer.loss.estimate import Loss
from designer.loss.model import ErasureModel
from designer.loss.samples import sample_length
from designer.loss.stopping import CONFIRMING, Effort
from designer.support.work import metered

# The tuning values here are judgements, not measured optima.
_PILOT_SLOTS = 2**16
"""The first, plain run. A longer one chooses the method better, and every code pays for it."""
_PILOT_EVENTS = 4
"""With fewer loss events in that run, losses count as rare."""
_FEW_SLOTS = 2**19
"""Plain simulation that is done within these is quicker than setting up importance sampling."""
_COMMON_EVENTS = 0.05
"""The events in the length of one sample from which importance sampling has little to gain."""
_LEAST_BLOCKS = 32
"""Plain simulation needs room for so many blocks in the effort, for a trustworthy spread."""
_DIVISOR_WITHOUT_GUARANTEE = 16
"""The effort's `clear_case_divisor` for a code with no guarantee, whose model may solve equations,
at many times the cost."""


def simulated_loss(
    model: ErasureModel,
    N: Sequence[int],
    channels: Sequence[RandomChannel],
    rng: np.random.Generator,
    *,
    effort: Effort = CONFIRMING,
    give_up_above: float = 1.0,
) -> Loss:
    """What a code loses on random hops, by plain simulation or by importance sampling.

    Args:
        model: The code.
        N: Its guarantee, or zeros.
        channels: The hops.
        rng: Draws everything.
        effort: When to stop.
        give_up_above: The limit on the loss. Sampling stops once the loss is surely over it.
    """
    if all(channel.loss in (0, 1) for channel in channels):
        return _without_chance(model, channels, rng)
    if model.rough:
        rough = replace(model, lost=model.rough, rough=None)
        sampler, loss = _sampled(rough, N, channels, rng, effort, give_up_above)
        if effort.side_only and give_up_above < 1:
            return loss
        if true_loss := corrected(loss, sampler, model.lost, effort, give_up_above):
            return true_loss
    if not any(N):
        effort = replace(effort, clear_case_divisor=_DIVISOR_WITHOUT_GUARANTEE)
    return _sampled(model, N, channels, rng, effort, give_up_above)[1]


@metered
def _sampled(
    model: ErasureModel,
    N: Sequence[int],
    channels: Sequence[RandomChannel],
    rng: np.random.Generator,
    effort: Effort,
    limit: float,
) -> tuple[Sampler, Loss]:
    """The loss by the model's `lost`, and the sampler that found it."""

    def enough(sampler: Sampler) -> bool:
        return bool(sampler.tally.samples) and effort.enough(sampler.tally, sampler.slots, limit)

    # 1. A short plain run tells how common losses are, and settles most screenings.
    block = plain.block_length(2 * (model.T + 1))
    channel_block = plain.channel_block_length(channels)
    pilot = plain.PlainSampler(model, channels, block, rng)
    while pilot.slots < _PILOT_SLOTS:
        pilot.sample(0 if effort.side_only else _PILOT_SLOTS)
        if effort.side_only and channel_block <= block and enough(pilot):
            return pilot, pilot.tally.loss("simulated")

    # 2. The code's memory sets the length of a block or a sample.
    measured = memory.measure_memory(model, channels, rng, effort)
    remembered = measured or memory.MAX_MEMORY
    block = max(channel_block, plain.block_length(remembered))
    plain_can_do = block * _LEAST_BLOCKS <= effort.usual_slots
    common = plain.PlainSampler(model, channels, block, rng)
    sampler: Sampler = common

    # 3. Rare losses take importance sampling, for as long as that is the quicker way.
    if not (plain_can_do and _is_common(pilot, sample_length(model, remembered), effort)):
        from designer.loss.importance.sampler import ImportanceSampler

        rare = ImportanceSampler(model, N, channels, remembered, rng, effort, plain_can_do)
        while not (enough(rare) or rare.plain_is_better):
            rare.sample()
        sampler = rare if enough(rare) else common

    # 4. Common losses take plain simulation.
    while not enough(sampler):
        common.sample(_PILOT_SLOTS)

    loss = sampler.tally.loss("simulated")
    # Errors that outlast the probe were cut short in every sample, so the truth may be any higher.
    return sampler, loss if measured else replace(loss, high=1.0)


def _is_common(pilot: plain.PlainSampler, length: int, effort: Effort) -> bool:
    """Whether plain simulation will beat importance samples of this `length`."""
    if pilot.tally.effective_events < _PILOT_EVENTS:
        return False
    events_a_slot = pilot.tally.information / pilot.slots
    return events_a_slot >= min(_COMMON_EVENTS / length, effort.information / _FEW_SLOTS)


def _without_chance(
    model: ErasureModel, channels: Sequence[RandomChannel], rng: np.random.Generator
) -> Loss:
    """On hops that erase nothing or everything, every period goes the same way."""
    block = plain.block_length(4 * (model.T + 1))
    period = model.period if model.period and model.period <= _FEW_SLOTS else 1
    lost = plain.lost_in_run(model, channels, rng, math.ceil(block / period) * period, block)
    return Loss.exactly(float(lost.mean()))
