"""What a design would lose if the links were better or worse than stated."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from designer.channels.models import Channel, GilbertElliott, Iid, Trace
from designer.design.record import Design, parts
from designer.loss.estimate import Loss
from designer.plugins.failures import warning_on_failure
from designer.problem.resolved import Problem
from designer.search.measure import SCREEN, measure
from designer.support.work import SECOND, Meter, OutOfWork

_FACTORS = (1 / 8, 1 / 4, 1 / 2, 1, 2, 4)
_WORST_LOSS = 0.6
_LOSS_FOR_PERFECT_HOPS = 0.04
_WORK_A_PATH = SECOND


class Sample(NamedTuple):
    worst_hop: float
    loss: Loss


def paths(channels: Sequence[Channel]) -> list[tuple[Channel, ...]]:
    """The path with every hop's loss scaled alike, from best to worst. Bursts keep their length."""
    if not any(channel.loss for channel in channels):
        channels = [Iid(_LOSS_FOR_PERFECT_HOPS)] * len(channels)
    found = []
    for factor in _FACTORS:
        path = tuple(new for c in channels if (new := scaled(c, factor)) is not None)
        if len(path) == len(channels) and (factor <= 1 or worst_hop(path) <= _WORST_LOSS):
            found.append(path)
    return [path for path in found if worst_hop(path)]


def worst_hop(path: Sequence[Channel]) -> float:
    return max(channel.loss for channel in path)


def samples(design: Design, problem: Problem, over: Sequence[tuple[Channel, ...]]) -> list[Sample]:
    """From the worst path toward the best, until the loss is too rare to simulate quickly."""
    scheme, code, _ = parts(design)
    found: list[Sample] = []
    with suppress(OutOfWork), warning_on_failure(scheme, "on other links"):
        for path in reversed(over):
            with Meter(_WORK_A_PATH):
                loss = measure(scheme, code, replace(problem, T=design.T, channels=path), SCREEN)
            found.insert(0, Sample(worst_hop(path), loss))
    return found


def scaled(channel: Channel, factor: float) -> Channel | None:
    """The channel with `factor` times as many bursts; None if it cannot lose that much."""
    if factor == 1:
        return channel
    if isinstance(channel, Trace):
        return _scaled_trace(channel, factor)
    if not (isinstance(channel, GilbertElliott) and channel.p and channel.r):
        return Iid(channel.loss * factor) if channel.loss * factor <= 1 else None
    bad, good_loss = channel.bad_share * factor, channel.loss_good * factor
    if channel.r * bad > 1 - bad or good_loss > 1:
        return None
    return replace(channel, p=channel.r * bad / (1 - bad), loss_good=good_loss)


def _scaled_trace(trace: Trace, factor: float) -> Trace:
    """Keeps every so many of the trace's own bursts, or lays shifted copies of it over itself."""
    erased = trace.erased
    if factor < 1:
        begins = np.diff(erased.astype(np.int8), prepend=0) == 1
        return Trace(erased & (np.cumsum(begins) % round(1 / factor) == 0), trace.name)
    copies = [np.roll(erased, len(erased) * copy // int(factor)) for copy in range(int(factor))]
    return Trace(np.logical_or.reduce(copies), trace.name)
