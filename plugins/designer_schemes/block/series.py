"""The block codes that are worth searching, as series in which repairs are added."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from designer.scheme import Code, CodeSeries, Goal, Layout, PacketSizes, either, min_field_size
from designer_schemes.block.blocks import MAX_K, MAX_M, MAX_SPAN, Blocks
from designer_schemes.block.path import hop_loss, path_of
from designer_schemes.block.tables import mean_loss

EVERY_DEPTH_UP_TO = 64
"""Up to this T every depth is tried; past it, 1 and the deepest that helps."""
_LONGEST_LATE_IN_BURSTS = 128
"""The largest k with late messages on bursty hops, where each takes a pass of its own.

With frames every m takes one too, so none is tried.
"""
# The tuning values here are judgements, not measured optima.
_FORGOTTEN = 1e-9
"""Packets so little correlated count as independent, so deeper interleaving is not tried."""
_DEEPEST_ON_TRACES = 64
"""The deepest interleaving tried on a trace, whose memory is unknown: time against long outages."""


def forward_series(goal: Goal) -> Iterator[Sequence[Code]]:
    """With forwarding relays: no code at all, and a series over m for each k and depth."""
    fixed = goal.fixed
    if fixed.get("m", 0) == 0:
        yield [_code(goal, fixed.get("k", 1), fixed.get("depth", 1), 0)]
    if fixed.get("m") == 0:
        return
    late_share, deepest = _late_share(goal), _deepest(goal)
    for k in [fixed["k"]] if "k" in fixed else range(1, MAX_K + 1):
        repairs = [fixed["m"]] if "m" in fixed else _repairs(goal, k)
        for depth in _depths(goal, k, late_share, deepest):
            yield CodeSeries(repairs, partial(_code, goal, k, depth), complete=not is_bursty(goal))


def most_repairs(goal: Goal, k: int) -> int:
    """The largest m that can help, and for which the allowed fields have a code."""
    if all(goal.links.by_slot(hop) for hop in range(len(goal.N))) and not any(goal.bursts):
        return max(1, min(k - 1, _most_in_field(goal, k)))  # repairs share the last message's fate
    return _most_in_field(goal, k)


def _most_in_field(goal: Goal, k: int) -> int:
    return MAX_M if k == 1 else min(MAX_M, max(1, max(goal.budget.fields, default=2) - k))


def is_bursty(goal: Goal) -> bool:
    """Whether the order of packets matters to the loss."""
    return goal.links.iid_losses is None


def unprotected_share(goal: Goal, uncoded: float) -> float:
    """The largest share of messages, in runs, that the limits on loss let go without any repair.

    `uncoded` is what the path loses, above 0. From 1 on, the goal needs no code.
    """
    share = (goal.max_loss or 1.0) / uncoded
    if goal.max_frame_loss and goal.traffic.frame:
        return min(share, goal.max_frame_loss / either([uncoded] * goal.traffic.frame))
    return share


def _code(goal: Goal, k: int, depth: int, m: int) -> Code:
    relay = goal.fixed.get("relay", "forward")
    return Code(goal.T, (0,) * len(goal.N), {"k": k, "m": m, "depth": depth, "relay": relay})


def _repairs(goal: Goal, k: int) -> range:
    return range(max(1, sum(goal.bursts)), most_repairs(goal, k) + 1)


def _depths(goal: Goal, k: int, late_share: float, deepest: int) -> list[int]:
    if "depth" in goal.fixed:
        depths = [goal.fixed["depth"]]
    elif k == 1 or not is_bursty(goal):
        depths = [1]
    elif goal.T <= EVERY_DEPTH_UP_TO:
        depths = list(range(1, max(1, goal.T) + 1))
    else:
        depths = sorted({1, max(1, min(deepest, goal.T // (k - 1)))})
    if is_bursty(goal) and (k > _LONGEST_LATE_IN_BURSTS or goal.traffic.frame):
        late_share = 0
    useful = [
        depth
        for depth in depths
        if (k - 1) * depth <= MAX_SPAN and Blocks(k, 1, depth).late(goal.T) <= late_share * k
    ]
    return useful or (depths[:1] if "k" in goal.fixed else [])


def _late_share(goal: Goal) -> float:
    """The largest share of a block's messages that may be due before its repairs.

    Such messages are lost whenever they are erased. Yet a block that is longer than T can still be
    the cheapest, where the path alone is nearly good enough or bandwidth is very short.
    """
    uncoded = either([hop_loss(goal.links, hop) for hop in range(len(goal.N))])
    if any(goal.bursts) or not uncoded:
        return 0
    if goal.max_loss is not None:
        share = unprotected_share(goal, uncoded)
        return share if share < 1 else 0
    return _affordable_loss(goal) / uncoded


def _affordable_loss(goal: Goal) -> float:
    """The loss of some code that the bandwidth allows, which the best one cannot pass."""
    budget, k = goal.budget, min(goal.T + 1, MAX_K)
    path, complete = path_of(goal.links, range(len(goal.N)))
    if not budget.least_rate or not complete:
        return 0

    def misfits(m: int) -> bool:
        sizes = PacketSizes(k, (k + m,), (0,), min_field_size((k + m, k)))
        return not isinstance(budget.fit(sizes), Layout)

    m = bisect_left(_repairs(goal, k), True, key=misfits)
    return mean_loss(path, Blocks(k, m)).messages


def _deepest(goal: Goal) -> int:
    """The depth from which a block's messages meet independent states on every hop."""
    memory = 0.0
    for hop in range(len(goal.N)):
        if (chain := goal.links.chain(hop)) is None:
            return _DEEPEST_ON_TRACES
        memory = max(memory, *np.sort(np.abs(np.linalg.eigvals(chain.step)))[:-1], 0)
    if not _FORGOTTEN < memory < 1:
        return 1 if memory <= _FORGOTTEN else MAX_SPAN
    return math.ceil(math.log(_FORGOTTEN) / math.log(memory))
