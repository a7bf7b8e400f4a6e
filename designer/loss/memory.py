"""How long an erasure model remembers: the same traffic, with and without an outage before it."""

from collections.abc import Sequence

import numpy as np

from designer.channels.models import GilbertElliott, RandomChannel
from designer.loss.model import ErasureModel
from designer.loss.samples import Samples, most_steps, step_schedules
from designer.loss.stopping import Effort
from designer.packets.schedule import most_packets
from designer.support.arrays import Mask

# The tuning values here are judgements, not measured optima.
MAX_MEMORY = 2**19
"""The most slots followed after an outage. A code that remembers longer gets no upper bound on its
loss."""

_MOST_TRIALS = 4
"""As a multiple of the effort's least. More trials miss fewer long memories."""
_SLOTS_DIVISOR = 16
"""Trials beyond the least may take the effort's `usual_slots` divided by this."""


def measure_memory(
    model: ErasureModel, channels: Sequence[RandomChannel], rng: np.random.Generator, effort: Effort
) -> int | None:
    """The slots after which an outage has stopped mattering; None if it had not by `MAX_MEMORY`."""
    T, hops = model.T, model.hops
    schedules = step_schedules(model, channels)
    outage, horizon = model.delay + 1, 4 * (T + 1)
    while True:
        affordable = effort.usual_slots // _SLOTS_DIVISOR // horizon
        trials = max(
            effort.least_trials, hops + 1, min(_MOST_TRIALS * effort.least_trials, affordable)
        )
        # 1. Each trial is a few clean slots and then traffic.
        steps = most_steps(schedules, outage + horizon)
        calm = np.zeros((hops, trials, steps), bool)
        struck = calm.copy()
        for hop, (channel, schedule) in enumerate(zip(channels, schedules, strict=True)):
            clean = most_packets(schedule, outage)
            calm[hop, :, clean:] = _traffic(channel, trials, steps - clean, rng)
            # 2. Its twin has an outage in their place: on each hop in turn, and then on all.
            struck[hop, hop :: hops + 1, :clean] = struck[hop, hops :: hops + 1, :clean] = True
        # 3. The memory lasts until the last message on which any pair differs.
        samples = Samples(model, channels, trials, outage + horizon, T + 1, rng)
        differs = (samples.lost(calm) != samples.lost(calm | struck)).any(axis=0)
        lasts = int(np.flatnonzero(differs[outage:]).max(initial=-1)) + 1
        if lasts + T + (T + 1) // 2 < horizon:
            return lasts + T + 1
        if horizon >= MAX_MEMORY:
            return None
        horizon = min(MAX_MEMORY, 3 * horizon)


def _traffic(channel: RandomChannel, trials: int, steps: int, rng: np.random.Generator) -> Mask:
    """Half of a hidden chain's trials start in its worse state, where rare losses happen."""
    traffic = next(channel.stream(max(1, trials * steps), rng))[: trials * steps]
    traffic = traffic.reshape(trials, steps)
    if isinstance(channel, GilbertElliott) and 0 < channel.bad_share < 1:
        loss, leave = max((channel.loss_bad, channel.r), (channel.loss_good, channel.p))
        stays = np.minimum(rng.geometric(leave, trials // 2), steps)
        head = traffic[: trials // 2, : stays.max()]
        staying = np.arange(head.shape[1]) < stays[:, None]
        head[staying] = rng.random(stays.sum()) < loss
    return traffic
