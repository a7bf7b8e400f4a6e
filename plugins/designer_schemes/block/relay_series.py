"""The best block codes for relays that decode: one series, by the bandwidth that they may use.

The busiest hop sets the rate. So for a given bandwidth each hop takes as many repairs as that
allows, and all that is left to choose is how the hops share the delay. More bandwidth never makes
the best choice lose more, so the series can be bisected.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from designer.scheme import (
    Budget,
    Code,
    CodeSeries,
    Floats,
    Goal,
    Ints,
    Layout,
    PacketSizes,
    count_work,
)
from designer_schemes.block.blocks import MAX_K, MAX_SPAN, Blocks, missing_list_bits
from designer_schemes.block.path import Path, hop_loss, independent_path, path_of
from designer_schemes.block.series import EVERY_DEPTH_UP_TO, is_bursty, most_repairs
from designer_schemes.block.tables import at_least, mean_loss

_DEPTHS_IN_BURSTS = range(1, 5)
"""The interleavings tried with relays that decode. Each takes tables of its own. The value is a
judgement."""
_LENGTHS_IN_BURSTS = np.unique([*range(1, 65), *np.geomspace(64, MAX_K, 48).round().astype(int)])
"""Each k takes a table row of its own on a bursty hop, so the long ones go in steps of 6%."""


class _Choices(NamedTuple):
    """What one hop may use. The arrays have an entry for each k, shortest first."""

    path: Path
    k: Ints
    fewest: int
    most: Ints
    repair_cost: Floats
    """The bytes that one more repair in a block adds to each message."""


def relay_series(goal: Goal) -> Iterator[Sequence[Code]]:
    """A series for each depth that is worth trying."""
    if "depth" in goal.fixed:
        depths: Sequence[int] = [goal.fixed["depth"]]
    else:
        few = is_bursty(goal) and goal.T <= EVERY_DEPTH_UP_TO
        depths = _DEPTHS_IN_BURSTS[: max(1, goal.T)] if few else [1]
    for depth in depths:
        if series := _series(goal, depth):
            yield series


def _series(goal: Goal, depth: int) -> Sequence[Code]:
    hops = [_choices(goal, hop, depth) for hop in range(len(goal.N))]
    if not all(len(hop.k) for hop in hops):
        return []
    # Blocks that the user has set may be too long for T. They then run as they are.
    wait = max(goal.T // depth, sum(int(hop.k[0]) - 1 for hop in hops))

    @cache
    def best(cost: float) -> list[Blocks] | None:
        return _best_blocks(hops, depth, wait, cost)

    def code(cost: float) -> Code:
        blocks = best(cost)
        assert blocks is not None  # the series starts at the least cost that has some
        first, *later = blocks
        params = first._asdict() | {"relay": "decode"}
        params |= {"relay_k": tuple(b.k for b in later), "relay_m": tuple(b.m for b in later)}
        return Code(goal.T, (0,) * len(hops), params)

    costs = _costs(hops)
    feasible = 0 if best(costs[0]) else bisect_left(costs, True, key=lambda c: best(c) is not None)
    # The delay is shared out by the loss of messages, and in bursts among few lengths.
    complete = not (is_bursty(goal) or goal.traffic.frame)
    return CodeSeries(range(feasible, len(costs)), lambda at: code(costs[at]), complete=complete)


def _choices(goal: Goal, hop: int, depth: int) -> _Choices:
    path, complete = path_of(goal.links, range(hop, hop + 1))
    if not complete:  # a trace has no formula, so its mean loss decides its share of the delay
        path = independent_path(hop_loss(goal.links, hop))
    fixed_k, fixed_m = _fixed(goal, "k", hop), _fixed(goal, "m", hop)
    if fixed_k is None:
        k = np.arange(1, MAX_K + 1) if path.independent else _LENGTHS_IN_BURSTS
        k = k[(k - 1) * depth <= goal.T]
    else:
        k = np.array([fixed_k])
    k = k[(k >= 1) & (k <= MAX_K) & ((k - 1) * depth <= MAX_SPAN)]
    budget = goal.budget
    headers = np.array([-(-missing_list_bits(hop, length) // 8) for length in k.tolist()])
    packet = (budget.payload or budget.max_bytes - budget.overhead) + budget.overhead + headers
    if fixed_k is None:
        fits = headers <= _room_for_header(budget)
        k, packet = k[fits], packet[fits]
    most = [most_repairs(goal, length) if fixed_m is None else fixed_m for length in k.tolist()]
    fewest = goal.bursts[hop] if fixed_m is None else fixed_m
    return _Choices(path, k, fewest, np.array(most), packet / k)


def _room_for_header(budget: Budget) -> int:
    """The most bytes that a repair's header may have."""
    any_rate = replace(budget, min_rate=0, max_extra=None)

    def misfits(header: int) -> bool:
        return not isinstance(any_rate.fit(PacketSizes(1, (2,), (8 * header,), 2)), Layout)

    return bisect_left(range(1, MAX_K // 8 + 1), True, key=misfits)


def _fixed(goal: Goal, name: str, hop: int) -> int | None:
    """The k or m that the user has set for this hop. Relays follow the source unless told."""
    if hop and (later := goal.fixed.get(f"relay_{name}")):
        return int(later[min(hop, len(later)) - 1])
    value: int | None = goal.fixed.get(name)
    return value


def _costs(hops: Sequence[_Choices]) -> Floats:
    """Every bandwidth, in repair bytes for each message, at which some hop gains a choice."""
    alike = {(hop.repair_cost.tobytes(), hop.fewest): hop for hop in hops}.values()
    costs = [
        np.outer(hop.repair_cost, np.arange(hop.fewest, max(hop.fewest, hop.most.max()) + 1))
        for hop in alike
    ]
    count_work(0.05 * sum(cost.size for cost in costs))
    return np.unique(np.concatenate(costs, axis=None))


def _best_blocks(
    hops: Sequence[_Choices], depth: int, wait: int, cost: float
) -> list[Blocks] | None:
    """The blocks that lose least within this `cost`, with sum(k - 1) <= `wait`; None if none."""
    options = [_options(hop, depth, cost) for hop in hops]
    if not all(options):
        return None
    if sum(hop[-1][0].k - 1 for hop in options) <= wait:
        return [hop[-1][0] for hop in options]
    # 1. least[t] is the least loss of the hops so far within a wait of t.
    least, picks = np.zeros(wait + 1), []
    for hop in options:
        count_work(len(hop) * (8 + 0.01 * wait))
        totals = np.full((len(hop), wait + 1), np.inf)
        for row, (blocks, loss) in zip(totals, hop, strict=True):
            before = least[: wait + 2 - blocks.k]
            row[blocks.k - 1 :] = before * (1 - loss) + loss if loss < 1 else before + 1
        least = totals.min(axis=0)
        picks.append(totals.argmin(axis=0))
    if np.isinf(least[wait]):
        return None
    # 2. Walk back from the last hop.
    chosen = []
    for hop, pick in zip(reversed(options), reversed(picks), strict=True):
        chosen.append(hop[pick[wait]][0])
        wait -= chosen[-1].k - 1
    return chosen[::-1]


def _options(hop: _Choices, depth: int, cost: float) -> list[tuple[Blocks, float]]:
    """One hop's blocks within the `cost` with their losses, if no shorter one is as good."""
    m = np.minimum(np.floor(cost / hop.repair_cost + 1e-9).astype(int), hop.most)
    allowed = (m >= hop.fewest) & ((m > 0) | (hop.k == hop.k[0]))
    k, m = hop.k[allowed], m[allowed]
    count_work(60 + 3 * len(k))
    blocks = [Blocks(*pair, depth) for pair in zip(k.tolist(), m.tolist(), strict=True)]
    if hop.path.independent:
        losses = hop.path.loss * at_least(m, k + m - 1, hop.path.loss)
    else:
        losses = np.array([mean_loss(hop.path, each).messages for each in blocks])
    best_before = np.minimum.accumulate(np.concatenate([[np.inf], losses]))[:-1]
    return [(blocks[i], float(losses[i])) for i in np.flatnonzero(losses < best_before)]
