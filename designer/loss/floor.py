"""The loss that no code can go below: messages for which no path exists in time.

The quickest path leaves each node in the first slot that its next hop delivers.
"""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from designer.channels.models import Channel, RandomChannel, Trace, acts_by_slot
from designer.support.arrays import Floats, Ints, Mask

_MAX_MIXED_WORK = 2**25
"""Messages times slots of delay, where traces and random hops must be followed together."""
_LEAST_MIXED_DELAYS = 64
"""So many delays get a floor however long the trace is, whatever the work. The value is a
judgement."""


def floor(channels: Sequence[Channel], T: int, *, repair_packets: bool = False) -> float:
    """The share of messages that every code of delay `T` loses on these hops.

    With `repair_packets` it also holds for codes that send any number of packets in a slot.

    >>> from designer.channels.models import Iid
    >>> floor([Iid(0.5)], 2), floor([Iid(0.5)], 2, repair_packets=True)
    (0.125, 0.0)
    """
    return next(islice(floors(channels, T, repair_packets=repair_packets), T, None))


def floors(
    channels: Sequence[Channel], most: int, *, repair_packets: bool = False
) -> Iterator[float]:
    """The floor for T = 0, 1, ... `most`."""
    if repair_packets:
        # Enough packets in one slot cross any hop that erases them one by one, and not all.
        channels = [channel for channel in channels if acts_by_slot(channel) or channel.loss == 1]
    traces = [channel for channel in channels if isinstance(channel, Trace)]
    random = [channel for channel in channels if not isinstance(channel, Trace)]
    # Leaving out hops only shortens the way, so each kind alone gives a floor of the whole path.
    apart = np.maximum(_of_random_hops(random, most), _of_traces(traces, most))
    together: Iterator[float] = iter(())
    if traces and random:
        together = _of_mixed_hops(channels, most)
    for lower in apart.tolist():
        yield min(1.0, next(together, lower))


def without_path(erased: Mask, T: int) -> Mask:
    """For each message that is due within the pattern [hop, slot], whether no path exists."""
    return _waits(erased, erased.shape[1] - T) > T


def _waits(erased: Mask, messages: int) -> Ints:
    """The slots that the quickest path takes, for each message. Past the pattern all arrive."""
    slots = np.arange(erased.shape[1] + 1)
    reached = sent = slots[: max(0, messages)]
    for row in erased:
        delivering = np.where(np.append(row, False), slots[-1], slots)
        next_delivery = np.minimum.accumulate(delivering[::-1])[::-1]
        reached = next_delivery[reached]
    return reached - sent


def _of_traces(traces: Sequence[Trace], most: int) -> Floats:
    if not traces:
        return np.zeros(most + 1)
    messages = max(map(len, traces))
    erased = np.stack([np.resize(trace.erased, messages + most) for trace in traces])
    by_wait = np.bincount(np.minimum(_waits(erased, messages), most + 1), minlength=most + 2)
    return np.asarray((messages - np.cumsum(by_wait)[:-1]) / messages)


def _of_random_hops(channels: Sequence[RandomChannel], most: int) -> Floats:
    """A message waits at one hop, in one state of it. That is a Markov chain, a step a slot."""
    if not channels:
        return np.zeros(most + 1)
    chains = [channel.markov for channel in channels]
    ends = np.cumsum([len(chain.start) for chain in chains])
    # 1. step[i, j]: the chance that a message that waits in place i waits in j a slot later.
    # entering[j]: the chance that one that reaches the hop in hand ends this slot in place j.
    step, entering = np.zeros((ends[-1], ends[-1])), np.zeros(ends[-1])
    for chain, end in zip(chains[::-1], ends[::-1], strict=True):
        places = slice(end - len(chain.start), end)
        outcome = np.outer(1 - chain.erase, entering)
        outcome[:, places] = np.diag(chain.erase)
        step[places], entering = chain.step @ outcome, chain.start @ outcome
    # 2. waiting[t]: where messages still wait after t more slots. Each round doubles the rows.
    waiting = entering[None, :]
    while len(waiting) <= most:
        waiting, step = np.vstack([waiting, waiting @ step]), step @ step
    return np.asarray(waiting[: most + 1].sum(axis=1))


def _of_mixed_hops(channels: Sequence[Channel], most: int) -> Iterator[float]:
    """The floor for T = 0, 1, 2 ... for as long as that is little work."""
    messages = max(len(channel) for channel in channels if isinstance(channel, Trace))
    most = min(most, max(_LEAST_MIXED_DELAYS, _MAX_MIXED_WORK // messages))
    hops = [
        np.resize(c.erased, messages + most) if isinstance(c, Trace) else c.markov for c in channels
    ]
    # For each hop and starting slot, the chance of not getting through from there with one slot
    # less to spare. A random hop has one for each state; an axis of length 1 stands for all alike.
    stuck_before: list[NDArray[Any]] = [np.ones((1, 1))] * len(hops)
    for _ in range(most + 1):
        stuck: NDArray[Any] = np.zeros(1)
        for index, hop in reversed(list(enumerate(hops))):
            after_waiting = np.roll(stuck_before[index], -1, axis=-1)
            if isinstance(hop, np.ndarray):
                stuck_before[index] = np.where(hop, after_waiting, stuck)
                stuck = stuck_before[index][0]
            else:
                erase = hop.erase[:, None]
                by_state = np.broadcast_to(after_waiting, (len(erase), after_waiting.shape[-1]))
                stuck_before[index] = erase * (hop.step @ by_state) + (1 - erase) * stuck
                stuck = hop.start @ stuck_before[index]
        yield float(stuck[:messages].mean())
