"""The chance that one block loses any of a chosen run of its messages.

Frames, short deadlines and delivery in order need this; the mean loss does not. Each chance is a
matrix, from the path's state at the block's first packet to its state at the next block's, so
that the chances of consecutive blocks multiply.
"""

from abc import ABC, abstractmethod
from collections import Counter
from functools import lru_cache

import numpy as np

from designer.scheme import Floats, Ints
from designer_schemes.block.blocks import Blocks
from designer_schemes.block.path import Path
from designer_schemes.block.tables import at_least

Gaps = tuple[tuple[int, int], ...]
"""For each packet of a block, the packets and the slots from it to the next one."""

_MAX_CELLS = 5_000_000
"""40 MB of floats. A block that needs more gets no formula. The value is a judgement."""


class Chances(ABC):
    """One block on one path.

    Attributes:
        fails: The chance that the block cannot be rebuilt, of shape (states, states).
        passes: The move across the block, whatever becomes of it.
    """

    fails: Floats
    passes: Floats

    @abstractmethod
    def lost(self, first: Ints, stop: Ints) -> Floats:
        """For each run of messages first <= i < stop: the block fails, and one of them is erased.

        The result has the shape (runs, states, states).
        """


def block_gaps(blocks: Blocks, lane: int = 0) -> Gaps:
    """The gaps of the block that is number `lane` among those that are interleaved."""
    k, m, depth = blocks
    between_messages = [(depth, depth)] * (k - 2) + [(depth + lane * m, depth)] * (k > 1)
    return (*between_messages, *[(1, 0)] * m, (1, 1))


def chances_of(path: Path, gaps: Gaps, k: int, tolerated: int) -> Chances | None:
    """A block of `k` messages that survives `tolerated` erasures; None if it is too much work."""
    if path.independent:
        return _Independent(path.loss, len(gaps), k, tolerated)
    if k * min(k, tolerated + 2) * path.states**2 > _MAX_CELLS:
        return None
    return _on_chain(path, gaps, k, tolerated)


def chances_work(path: Path, blocks: Blocks) -> float:
    """The steps that `chances_of` takes for these `blocks`, as `count_work` has them."""
    k, m, _ = blocks
    return k if path.independent else (2 * k + m) * (15 + 0.02 * m * path.states**2)


def lost_by_deadline(
    block: Chances, uncoded: Chances, late: int, first: Ints, stop: Ints
) -> Floats:
    """`block.lost`, where repairs come too late for the first `late` messages.

    `uncoded` is the same block with no erasure tolerated.
    """
    on_time = np.clip(late, first, stop)
    return uncoded.lost(first, on_time) + (block.lost(first, stop) - block.lost(first, on_time))


class _Independent(Chances):
    def __init__(self, loss: float, packets: int, k: int, tolerated: int) -> None:
        self.fails = np.full((1, 1), at_least(tolerated + 1, packets, loss))
        self.passes = np.ones((1, 1))
        # The run's first erasure is its message j, and `tolerated` more are among those left.
        j = np.arange(k)
        by_first_erasure = (1 - loss) ** j * loss * at_least(tolerated, packets - 1 - j, loss)
        self._by_length = np.concatenate([[0], np.cumsum(by_first_erasure)])

    def lost(self, first: Ints, stop: Ints) -> Floats:
        return self._by_length[stop - first, None, None]


class _OnChain(Chances):
    """A pass forward over the messages, and one backward over all packets.

    Erasures are counted up to `tolerated` + 1. A run of two or more messages must be evenly spaced.
    """

    def __init__(self, path: Path, gaps: Gaps, k: int, tolerated: int) -> None:
        states, counts = path.states, min(k, tolerated + 1) + 1

        # 1. before[i][first state, c, s]: c erasures before message i, which meets state s.
        self._before = np.zeros((k, states, counts, states))
        self._before[0, :, 0] = np.eye(states)
        for i, gap in enumerate(gaps[: k - 1]):
            arrives, erased = _moves(path, gap)
            rows, following = self._before[i].reshape(-1, states), self._before[i + 1]
            following[:] = (rows @ arrives).reshape(following.shape)
            one_more = (rows @ erased).reshape(following.shape)
            following[:, 1:] += one_more[:, :-1]
            following[:, -1] += one_more[:, -1]

        # 2. after[i][c, s, last state]: message i, in state s, arrives and yet the block fails,
        #    given c erasures before it.
        self._after = np.zeros((k, counts, states, states))
        repairs = _failing_from(path, gaps[k:], tolerated)
        failing, self.passes = repairs[:, :counts], repairs[:, -1]
        for i in reversed(range(k)):
            if_arrives, failing = _one_packet_back(path, gaps[i], failing)
            self._after[i] = if_arrives.swapaxes(0, 1)
        self.fails = failing[:, 0]
        for gap, times in Counter(gaps[:k]).items():
            self.passes = np.linalg.matrix_power(path.move(*gap), times) @ self.passes

        # 3. clean[j]: j messages in a row arrive.
        self._clean = np.empty((k, states, states))
        self._clean[0] = np.eye(states)
        for j in range(1, k):
            self._clean[j] = self._clean[j - 1] @ _moves(path, gaps[0])[0]

    def lost(self, first: Ints, stop: Ints) -> Floats:
        _, states, counts, _ = self._before.shape
        lost = np.zeros((len(first), states, states))
        runs = stop > first
        first, last = first[runs], stop[runs] - 1
        before = self._before[first].reshape(-1, states * counts, states)
        reached = (before @ self._clean[last - first]).reshape(-1, states, counts * states)
        spared = reached @ self._after[last].reshape(-1, counts * states, states)
        lost[runs] = np.maximum(0, self.fails - spared)
        return lost


_on_chain = lru_cache(4)(_OnChain)


@lru_cache(4096)
def _moves(path: Path, gap: tuple[int, int]) -> tuple[Floats, Floats]:
    """The move over a `gap` from a packet that arrives, and from one that is erased."""
    move, erase = path.move(*gap), path.erase[:, None]
    return (1 - erase) * move, erase * move


@lru_cache(256)
def _failing_from(path: Path, gaps: Gaps, tolerated: int) -> Floats:
    """[s, c, last state]: the block fails, if its last packets meet state s after c erasures."""
    failing = np.zeros((path.states, tolerated + 2, path.states))
    failing[:, -1] = np.eye(path.states)
    for gap in reversed(gaps):
        _, failing = _one_packet_back(path, gap, failing)
    return failing


def _one_packet_back(path: Path, gap: tuple[int, int], failing: Floats) -> tuple[Floats, Floats]:
    """`failing` from the packet before: the part in which that packet arrives, and the whole."""
    columns = failing.reshape(path.states, -1)
    if_arrives, if_erased = ((move @ columns).reshape(failing.shape) for move in _moves(path, gap))
    whole = if_arrives.copy()
    whole[:, :-1] += if_erased[:, 1:]
    whole[:, -1] += if_erased[:, -1]
    return if_arrives, whole
