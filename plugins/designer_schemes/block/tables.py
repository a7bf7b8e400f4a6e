"""A block's mean loss: the quick formulas that the search bisects.

On a chain, one table counts the erasures among a block's messages and another those among its
repairs. All codes share them, and a code's loss is a product of one row of each. Only sums and
products of chances occur, so the smallest results keep their precision.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from designer.scheme import Floats, Ints, count_work
from designer_schemes.block.blocks import Blocks
from designer_schemes.block.path import Path

_CHECKPOINT = 16
"""Only one row of a table in this many is kept, since a whole one can take 100 MB."""


class MeanLoss(NamedTuple):
    """The share of messages that are lost, and of blocks that cannot be rebuilt."""

    messages: float
    blocks: float


class _Tally(NamedTuple):
    """After a block's first messages. Rows count their erasures, and columns are states."""

    counts: Floats
    """The chance of so many erasures."""
    mendable: Floats
    """That chance, times the mean number of them that are not late."""


def at_least(erasures: int | Ints, packets: int | Ints, loss: float) -> Floats:
    """The chance of so many `erasures` or more among `packets` independent ones."""
    from scipy.special import bdtrc  # slow to import, and listing the schemes needs none of it

    return np.asarray(bdtrc(np.minimum(erasures - 1, packets), packets, loss), float)


def mean_loss(path: Path, blocks: Blocks, late: int = 0) -> MeanLoss:
    """The loss of `blocks` on the `path`, if the first `late` messages of each get no repair."""
    if not path.independent:
        k, m, depth = blocks
        row = 30 + 0.035 * k * path.states  # the steps to add one message to a table
        count_work(row * (2 * k if late else _CHECKPOINT / 2), once=(path, k, depth, late))
        count_work(80 + 3 * row + 0.02 * m, once=(path, blocks, late))
    return _mean_loss(path, blocks, late)


@lru_cache(2**16)
def _mean_loss(path: Path, blocks: Blocks, late: int) -> MeanLoss:
    k, m, depth = blocks
    p = path.loss
    if path.independent:
        unrepaired = float(at_least(m, k + m - 1, p))
        return MeanLoss(p * (late + (k - late) * unrepaired) / k, float(at_least(m + 1, k + m, p)))
    # 1. Count the erasures among the k messages, and those of them that repairs could mend.
    tally = _tally(path, depth, k - 1, late)
    counts, mendable = _tally_with_message(path, tally, _last_move(path, blocks))
    # 2. With c messages erased, the block fails if m + 1 - c repairs are erased too.
    failing = _tails(path, m)[np.maximum(0, m + 1 - np.arange(k + 1))]
    lost = late * p + float(np.vdot(mendable, failing))
    return MeanLoss(lost / k, float(np.vdot(counts, failing)))


def batch_failure(path: Path, packets: int, tolerated: int) -> float:
    """The chance that more than `tolerated` of some packets, sent in one slot, are erased."""
    if path.independent:
        return float(at_least(tolerated + 1, packets, path.loss))
    return float(_tails(path, packets)[tolerated + 1] @ path.start)


def _last_move(path: Path, blocks: Blocks) -> Floats:
    """The move to a block's last message, as a mean over the interleaved blocks.

    The repairs of j other blocks lie between the last two messages of block j.
    """
    move = _message_move(path, blocks.depth)
    if blocks.depth == 1:
        return move
    # The corner of [[A, I], [0, I]] ** depth is the sum of A ** j for j below depth.
    states = path.states
    summing = np.eye(2 * states) + np.eye(2 * states, k=states)
    summing[:states, :states] = path.move(blocks.m, 0)
    total: Floats = np.linalg.matrix_power(summing, blocks.depth)[:states, states:]
    return move @ total / blocks.depth


@lru_cache(1024)
def _message_move(path: Path, depth: int) -> Floats:
    return path.move(depth, depth)


def _with_message(path: Path, counts: Floats, move: Floats) -> Floats:
    moved = counts @ move
    more = np.zeros((len(counts) + 1, path.states))
    more[:-1] = moved * (1 - path.erase)
    more[1:] += moved * path.erase
    return more


def _tally_with_message(path: Path, tally: _Tally, move: Floats) -> _Tally:
    counts, mendable = (_with_message(path, part, move) for part in tally)
    mendable[1:] += tally.counts @ move * path.erase
    return _Tally(counts, mendable)


@lru_cache(1024)
def _tally(path: Path, depth: int, messages: int, late: int) -> _Tally:
    if not late:
        counts = _counts(path, depth).row(messages)
        return _Tally(counts, counts * np.arange(messages + 1)[:, None])
    counts = _counts(path, depth).row(late)
    tally = _Tally(counts, np.zeros_like(counts))
    for _ in range(messages - late):
        tally = _tally_with_message(path, tally, _message_move(path, depth))
    return tally


class _Table:
    """Rows of which each follows from the one before, by `step`. Only some of them are kept."""

    def __init__(self, first: Floats, step: Callable[[Floats], Floats]) -> None:
        self._kept, self._step = [first], step

    def row(self, number: int) -> Floats:
        nearest = min(number // _CHECKPOINT, len(self._kept) - 1)
        row = self._kept[nearest]
        for done in range(nearest * _CHECKPOINT + 1, number + 1):
            row = self._step(row)
            if done == len(self._kept) * _CHECKPOINT:
                self._kept.append(row)
        return row


@lru_cache(256)
def _counts(path: Path, depth: int) -> _Table:
    """Row n, [c, s]: the chance that c of a block's first n are erased, the last in state s."""
    move = _message_move(path, depth)
    return _Table(path.start[None, :], lambda counts: _with_message(path, counts, move))


@lru_cache(64)
def _tails(path: Path, packets: int) -> Floats:
    """[c, s]: after a packet in state s, the chance that c or more of the slot's next are erased.

    c goes up to `packets` + 1.
    """
    return _tail_table(path).row(packets)


@lru_cache(17)
def _tail_table(path: Path) -> _Table:
    def with_packet(rest: Floats) -> Floats:
        tails = np.zeros((len(rest) + 1, path.states))
        tails[:-1] = rest * (1 - path.erase)
        tails[1:] += rest * path.erase
        tails = tails @ path.packet_step.T
        tails[0] = 1
        return tails

    return _Table(np.array([np.ones(path.states), np.zeros(path.states)]), with_packet)
