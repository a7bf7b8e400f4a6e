"""Loss on recorded traces.

There is one message for each packet of the longest trace, and a trace that runs out starts again.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from designer.channels.models import Channel, Trace
from designer.loss import observed
from designer.loss.draw import draw_erasures
from designer.loss.estimate import Loss
from designer.loss.model import ErasureModel
from designer.support.work import count_work

# The tuning values here are judgements, not measured optima.
_ENOUGH_LOSSES = 10_000
"""Traces beside random hops are replayed until so many are lost: 1% precision, were they
independent."""
_MIXED_SLOTS = 2**22
"""Or until so many slots have been run: time against precision."""
_PHASES = 3
"""Places in the code's period at which a trace is started. Each costs a replay, and may widen the
interval."""
_LONGEST_DELAY = 2**16
"""The most slots spent on reaching such a place."""


def traces_in(channels: Sequence[Channel]) -> list[Trace]:
    """Those of the hops that are recorded."""
    return [channel for channel in channels if isinstance(channel, Trace)]


def least_provable(channels: Sequence[Channel], T: int = 0, frame: int = 1) -> float:
    """The top of the interval when a code of delay `T` loses nothing; 0 without a trace.

    The traces can vouch for no lower loss. It never falls as T grows. With a `frame` of several
    messages, it is a share of frames.
    """
    traces = tuple(traces_in(channels))
    if not traces:
        return 0.0
    return observed.observed_loss(np.zeros(1), unseen_share(traces, T, frame), "replayed").high


def replayed_loss(
    model: ErasureModel,
    channels: Sequence[Channel],
    rng: np.random.Generator,
    give_up_above: float = 1.0,
) -> Loss:
    """What a code loses on these hops, of which at least one is a trace.

    With random hops beside them, the traces are run again and again over fresh draws from `rng`.
    The value is for a code that starts with the traces. A code with a period could as well meet
    them at another point of it, so the interval takes in replays that start later. Those are
    spared once it reaches past `give_up_above`.
    """
    loss = _replay_from(0, model, channels, rng)
    period = model.period or _PHASES * (model.T + 1)
    for delay in sorted({period * phase // _PHASES for phase in range(_PHASES)} - {0}):
        if loss.high > give_up_above:
            break
        later = _replay_from(delay % _LONGEST_DELAY, model, channels, rng)
        loss = replace(loss, low=min(loss.low, later.value), high=max(loss.high, later.value))
    return loss


@lru_cache(maxsize=512)
def unseen_share(traces: tuple[Trace, ...], T: int, frame: int = 1) -> float:
    """The share of messages that one event more than a trace holds might cost.

    Each trace is judged by its own events, so a short one without loss borrows none from another.
    """

    def share(trace: Trace) -> float:
        worst = observed.most_erasures(trace.erased, T)
        return observed.event_size(observed.mean_burst(trace), worst, T, frame) / len(trace)

    return max(map(share, traces))


def _replay_from(
    delay: int, model: ErasureModel, channels: Sequence[Channel], rng: np.random.Generator
) -> Loss:
    """The replay in which the traces begin `delay` slots after the code does."""
    traces = tuple(traces_in(channels))
    messages = max(1, max(map(len, traces)) // model.frame) * model.frame
    slots = delay + messages + model.T
    # Repeating a short trace adds no evidence, so it sets the number of blocks.
    blocks = observed.block_count(min(map(len, traces)), model.T, traces)
    edges = delay + np.linspace(0, messages, blocks + 1).astype(int)
    hops = [_delayed(channel, delay, slots) for channel in channels]
    mixed = len(traces) < len(channels)
    most_passes = _MIXED_SLOTS // (slots + 2**12) if mixed else 1
    counts, passes = np.zeros(blocks), 0
    while passes == 0 or (passes < most_passes and counts.sum() < _ENOUGH_LOSSES):
        count_work(0.01 * slots * len(hops))
        lost = model.lost(draw_erasures(hops, model.schedules, slots, rng), slots)
        counts += np.diff(np.searchsorted(np.flatnonzero(lost), edges))
        passes += 1
    # Each pass sees the random hops afresh, so their unseen events count for less.
    random_event = max(map(observed.mean_burst, channels)) / (passes * messages)
    unseen = max(unseen_share(traces, model.delay, model.frame), random_event)
    shares = counts / passes / messages
    return observed.observed_loss(shares, unseen, "simulated" if mixed else "replayed")


def _delayed(channel: Channel, delay: int, slots: int) -> Channel:
    if not (delay and isinstance(channel, Trace)):
        return channel
    erased = np.concatenate([np.zeros(delay, bool), np.resize(channel.erased, slots - delay)])
    return Trace(erased, channel.name)
