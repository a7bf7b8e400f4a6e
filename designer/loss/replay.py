"""Loss on recorded traces.

There is one message for each packet of the longest trace, and a trace that runs out starts
again. The interval treats long blocks of messages as the independent samples, so that a burst
counts as one event and not as many.
"""

from collections.abc import Sequence

import numpy as np

from designer.channels.models import Channel, Trace
from designer.loss.estimate import Loss, Method, Model, Tally
from designer.support.arrays import Floats

_MAX_BLOCKS = 100
_WINDOWS_IN_A_BLOCK = 10
_ENOUGH_LOSSES = 10_000
_MIXED_SLOTS = 2**22


def traces_in(channels: Sequence[Channel]) -> list[Trace]:
    return [channel for channel in channels if isinstance(channel, Trace)]


def least_provable(channels: Sequence[Channel]) -> float:
    """The top of the interval when nothing is lost; the traces can vouch for no lower loss."""
    traces = traces_in(channels)
    return _loss(np.zeros(1), traces, "replayed").high if traces else 0.0


def replay(model: Model, T: int, channels: Sequence[Channel], rng: np.random.Generator) -> Loss:
    """With random hops beside the traces, the traces are run again and again over fresh draws."""
    traces = traces_in(channels)
    messages, shortest = max(map(len, traces)), min(map(len, traces))
    # Repeating a short trace adds no evidence, so it sets the number of blocks.
    blocks = min(_MAX_BLOCKS, max(1, shortest // (_WINDOWS_IN_A_BLOCK * (T + 1))))
    edges = np.linspace(0, messages, blocks + 1).astype(int)
    mixed = len(traces) < len(channels)
    counts, passes = np.zeros(blocks), 0
    most_passes = _MIXED_SLOTS // (messages + 2**12) if mixed else 1
    while passes == 0 or (passes < most_passes and counts.sum() < _ENOUGH_LOSSES):
        erased = np.stack([next(channel.stream(messages + T, rng)) for channel in channels])
        counts += np.diff(np.searchsorted(np.flatnonzero(model(erased)), edges))
        passes += 1
    return _loss(counts / passes / messages, traces, "simulated" if mixed else "replayed")


def _loss(shares: Floats, traces: list[Trace], method: Method) -> Loss:
    """`shares`: each block's lost messages, as a share of all messages."""
    blocks, value = len(shares), min(1.0, float(shares.sum()))
    tally = Tally(_one_burst(traces) * blocks)
    tally.add(shares * blocks, blocks)
    if not value:
        return tally.loss(method)
    low, high = tally.interval()
    # A few losses must not vouch for more than none would.
    return Loss(value, low, min(1.0, max(high, value + least_provable(traces))), method)


def _one_burst(traces: list[Trace]) -> float:
    """What one unseen event might cost: a burst of the usual length in the shortest trace."""
    return max(1.0, *(trace.mean_burst for trace in traces)) / min(map(len, traces))
