"""`exact_loss` and `loss_lower_bound` against the erasure model, simulated and replayed."""

from collections.abc import Iterator, Sequence

import numpy as np

from designer.channels.models import Channel, GilbertElliott, Iid, Trace
from designer.loss import plain
from designer.loss.estimate import Model, Tally
from designer.loss.replay import replay
from designer.scheme import Links
from designer.verify.conformance.report import Flaw
from designer.verify.conformance.sample import Case

_BLOCKS = 256
_WINDOWS_A_BLOCK = 48
_FALSE_ALARM = 1e-10
"""On each side of one comparison; a whole run makes a few hundred."""
_HOP_LOSSES = (0.002, 0.01, 0.03, 0.06, 0.1, 0.15, 0.22, 0.3, 0.4, 0.5, 0.6, 0.75)
_PILOT_SLOTS = 2048
_TRACE_PACKETS = 3000
_MOST_BURSTY_HOPS = 3
"""A formula over several such hops needs a state for each mix of theirs, which is slow."""


def loss(case: Case, rng: np.random.Generator) -> None:
    for channels in _paths(case, rng):
        # A search's links are made for its whole budget, which a code need not use.
        links = Links(channels, case.code.T + 2)
        recorded = any(isinstance(channel, Trace) for channel in channels)
        exact = None if recorded else case.scheme.exact_loss(case.code, links)
        bound = case.scheme.loss_lower_bound(case.code, links)
        if exact is None and bound == 0:
            continue
        low, high = true_loss(case.model, case.code.T, channels, rng)
        where = f"on {' '.join(channel.spec for channel in channels)}"
        seen = f"{high:.4g}" if low == high else f"{low:.4g} to {high:.4g}"
        if exact is not None and not (_at_most(low, exact) and _at_most(exact, high)):
            raise Flaw(f"`exact_loss` gives {exact:.4g} {where}, but `lost` gives {seen}")
        if not _at_most(bound, high):
            raise Flaw(f"`loss_lower_bound` gives {bound:.4g} {where}, but `lost` gives {seen}")
        if exact is not None and not _at_most(bound, exact):
            raise Flaw(f"`loss_lower_bound` gives {bound} {where}, but `exact_loss` gives {exact}")


def _at_most(value: float, limit: float) -> bool:
    """Up to rounding, which in a formula such as 1 - x is not relative."""
    return value <= limit * (1 + 1e-9) + 1e-14


def true_loss(
    model: Model, T: int, channels: Sequence[Channel], rng: np.random.Generator
) -> tuple[float, float]:
    """An interval too wide to miss by chance, or one point where nothing is random.

    Long blocks of messages are the independent samples, since losses come in clusters.
    """
    if all(isinstance(channel, Trace) for channel in channels):
        value = replay(model, T, channels, rng).value
        return value, value
    messages = _BLOCKS * _WINDOWS_A_BLOCK * max(8, T + 1)
    lost = next(plain.lost_messages(model, T, channels, rng, messages + 8 * T + 8))[-messages:]
    if not any(channel.loss for channel in channels):
        return float(lost.mean()), float(lost.mean())
    tally = Tally(unseen=1.0)
    tally.add(lost.reshape(_BLOCKS, -1).mean(axis=1), _BLOCKS)
    return tally.interval(_FALSE_ALARM)


def _paths(case: Case, rng: np.random.Generator) -> Iterator[list[Channel]]:
    """Unequal hops, made as lossy as this code needs for a simulation to see many losses."""
    ranks = rng.permutation(case.hops).tolist()

    def hop(rank: int, worst: float, bursty_hops: int) -> Channel:
        share = worst * (1 - rank / case.hops / 2)
        if rank >= bursty_hops:
            return Iid(round(share, 4))
        return GilbertElliott(round(0.3 * share / (1 - share), 4), 0.3, 0.9, round(share / 10, 4))

    def losing(least: float, bursty_hops: int = 0) -> list[Channel]:
        for worst in _HOP_LOSSES:
            channels = [hop(rank, worst, bursty_hops) for rank in ranks]
            erased = np.stack([next(channel.stream(_PILOT_SLOTS, rng)) for channel in channels])
            if case.model(erased).mean() >= least:
                break
        return channels

    yield losing(0.15)
    yield (bursty := losing(0.1, _MOST_BURSTY_HOPS))
    yield [Trace(next(channel.stream(_TRACE_PACKETS, rng)), "seeded") for channel in bursty]
    yield losing(0.005)
    yield [Iid(0.0)] * case.hops
