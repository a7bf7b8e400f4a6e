"""The chances of erasure patterns on one random hop, for many sets of packets at once."""

from dataclasses import dataclass

import numpy as np

from designer.scheme import Floats, Ints, Links
from designer_schemes.grid.matrix import Matrix


@dataclass(frozen=True)
class Hop:
    """A hidden Markov chain of one or two states, in its steady state.

    It is a `Markov` in the form whose powers have a formula, as a column's packets lie far apart.

    Attributes:
        start: The chance of each state.
        erase: The chance of an erasure in each state.
        decay: The share of its memory that the chain keeps over one step.
        by_slot: A step is a slot, whose packets share one fate, and not a packet.
    """

    start: Floats
    erase: Floats
    decay: float
    by_slot: bool

    @property
    def loss(self) -> float:
        """The share of packets erased."""
        return float(self.start @ self.erase)

    def clock(self, matrix: Matrix, kind: int, slots: Ints) -> Ints:
        """The step of the chain that decides the packet of this `kind` in each of the `slots`."""
        return slots if self.by_slot else matrix.packet_number(kind, slots)

    def steps(self, counts: Ints) -> Floats:
        """For each of the `counts`, the chances [from, to] of the states that many steps apart."""
        kept = (self.decay**counts)[..., None, None]
        return (1 - kept) * self.start + kept * np.eye(len(self.start))

    def all_erased(self, clocks: Ints) -> Floats:
        """For each row of `clocks`, the chance of an erasure at every step that it lists."""
        chances = np.tile(self.start * self.erase, (len(clocks), 1))
        for gaps in np.diff(np.sort(clocks)).T:
            kept = (self.decay**gaps)[:, None]
            moved = kept * chances + (1 - kept) * chances.sum(1, keepdims=True) * self.start
            chances = np.where(gaps[:, None] > 0, moved * self.erase, chances)
        return np.asarray(chances.sum(1))

    def fates(self, clocks: Ints) -> Floats:
        """The joint fate of each packet of a set and of the rest of that set.

        Args:
            clocks: Shape (sets, packets), rising strictly along each set.

        Returns:
            Chances of shape (sets, packets, 2, 2), by [this one is erased, another one is].
        """
        patterns: dict[bytes, int] = {}  # most sets are spaced alike, and are worked out once
        gaps = np.diff(clocks)
        alike = [patterns.setdefault(row.tobytes(), len(patterns)) for row in gaps]
        gaps = gaps[np.unique(alike, return_index=True)[1]]
        before = self._approach(gaps)
        # The chain is reversible, so what follows a packet is what precedes it in reverse.
        after = self._approach(gaps[:, ::-1])[:, ::-1] / np.where(self.start > 0, self.start, 1)
        clean = before[..., 0, :] * after[..., 0, :]
        hit = before[..., 1, :] * after.sum(-2) + before[..., 0, :] * after[..., 1, :]
        own = np.stack([1 - self.erase, self.erase], axis=1)
        return np.stack([clean @ own, hit @ own], axis=-1)[alike]

    def _approach(self, gaps: Ints) -> Floats:
        """[set, packet, an earlier one is erased, state]: the chance on reaching that packet."""
        states, steps = len(self.start), self.steps(gaps)
        moves = np.zeros((*gaps.shape, 2 * states, 2 * states))
        moves[..., :states, :states] = (1 - self.erase)[:, None] * steps
        moves[..., :states, states:] = self.erase[:, None] * steps
        moves[..., states:, states:] = steps
        reach = 1
        while reach < gaps.shape[1]:  # running products, by doubling
            moves[:, reach:] = moves[:, :-reach] @ moves[:, reach:]
            reach *= 2
        first = np.concatenate([self.start, np.zeros(states)])
        chances = np.concatenate([np.tile(first, (len(gaps), 1, 1)), first @ moves], axis=1)
        return chances.reshape(len(gaps), -1, 2, states)


def random_hops(links: Links, hops: int) -> list[Hop]:
    """Those of the path's `hops` that are not traces."""
    return [
        Hop(chain.start, chain.erase, float(np.trace(chain.step)) - 1, links.by_slot(hop))
        for hop in range(hops)
        if (chain := links.chain(hop)) is not None
    ]


def any_of(chance: float, count: int | Ints) -> Floats:
    """The chance of at least one in `count` independent tries, accurate however small it is."""
    return np.asarray(-np.expm1(count * np.log1p(-min(chance, 1 - 1e-16))))
