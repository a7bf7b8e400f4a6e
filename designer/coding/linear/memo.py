"""The erasures of short episodes that lost nothing, kept so that none is worked out twice.

They form a binary tree. A path from a root reads an episode's packets slot by slot and stage by
stage, going one way for an erased packet and the other for one that arrived. There is a root for
each slot of the code's period.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from designer.coding.linear.tables import LegTables, locate
from designer.support.arrays import Ints, Mask
from designer.support.jit import inlined, step

# The tuning values here are judgements, not measured optima.
_MOST_NODES = 1 << 19
"""4 MiB of remembered patterns: memory against solving them again."""
_MOST_ROOTS = 256
"""With a longer period, a pattern seldom recurs at the same place."""
# Longer episodes hardly ever come again.
_MOST_PACKETS = 64
"""A longer pattern seldom recurs, and would use up the nodes."""
# What a branch holds if it leads to no node.
_UNSEEN, _NOTHING_LOST = 0, -1


class Pattern(NamedTuple):
    """The erased packets of a leg.

    Attributes:
        erased: Each stage's packets, one stage after another.
        first_packet: For each stage, where its packets begin.
    """

    erased: Mask
    first_packet: Ints


class Memo(NamedTuple):
    """The tree.

    Attributes:
        roots: The code's period, or 0 if it is so long that nothing is kept.
        branches: Two for each node: the next node, _UNSEEN or _NOTHING_LOST.
        used: One number: the nodes in use.
    """

    roots: int
    branches: NDArray[np.int32]
    used: Ints


def new_memo(period: int) -> Memo:
    """An empty tree for a code with this period."""
    roots = period if period <= _MOST_ROOTS else 0
    return Memo(roots, np.zeros(2 * _MOST_NODES, np.int32), np.array([roots], np.int64))


@inlined
def was_erased(pattern: Pattern, stage: int, packet: int) -> bool:
    """Whether this packet of the stage, counted from slot 0 on, did not reach the next."""
    return pattern.erased[pattern.first_packet[stage] + packet]  # type: ignore[no-any-return]


@step
def recall(memo: Memo, code: LegTables, pattern: Pattern, began: int, limit: int) -> int:
    """The slot after the episode from `began`, if it is in the tree and ends by `limit`; else 0."""
    return _walk(memo, code, pattern, began, limit, np.bool_(False))


@step
def remember(
    memo: Memo, code: LegTables, pattern: Pattern, lost: Mask, began: int, end: int
) -> None:
    """Keep the episode of slots `began` to `end` - 1, if it is short and lost nothing."""
    packets = 0
    for stage in range(len(code.first_phase) - 1):
        packets += locate(code, stage, end)[1] - locate(code, stage, began)[1]
    if packets > _MOST_PACKETS or memo.used[0] + packets > _MOST_NODES:
        return
    for message in range(began, end):
        if lost[message]:
            return
    _walk(memo, code, pattern, began, end, np.bool_(True))


@step
def _walk(
    memo: Memo, code: LegTables, pattern: Pattern, began: int, end: int, grow: np.bool_
) -> int:
    """Follow the packets from slot `began`. With `grow`, make the path, and close it at `end`."""
    if memo.roots == 0:
        return 0
    node, branch = began % memo.roots if memo.roots > 1 else 0, -1
    for slot in range(began, end):
        for stage in range(len(code.first_phase) - 1):
            phase, first = locate(code, stage, slot)
            count = code.first_symbol[phase + 1] - code.first_symbol[phase] if code.separate else 1
            for packet in range(first, first + count):
                if branch >= 0:
                    if memo.branches[branch] == _UNSEEN:
                        if not grow:
                            return 0
                        memo.branches[branch] = memo.used[0]
                        memo.used[0] += 1
                    node = memo.branches[branch]
                branch = 2 * node + was_erased(pattern, stage, packet)
        if memo.branches[branch] == _NOTHING_LOST:
            return slot + 1
    if grow:
        memo.branches[branch] = _NOTHING_LOST
    return 0
