"""Several hops with forwarding relays, as one hidden Markov chain."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from designer.scheme import Floats, Links, WindowRule

MAX_STATES = 16
LEAST_LOSS = 1e-300

_Numbers = tuple[float, ...]
_Hop = tuple[_Numbers, _Numbers, _Numbers, bool]
"""A hop as a key: its start, its steps row by row, its chances to erase, and if it is by slot."""


@dataclass(frozen=True, eq=False)
class Path:
    """The chain, in its steady state. Equal hops give the same object, so it can key a cache.

    Attributes:
        start: The chance of each state.
        erase: The chance that a packet is erased in each state.
        packet_step: The move that each packet causes, from the row's state to the column's.
        slot_step: The move that each slot causes.
    """

    start: Floats
    erase: Floats
    packet_step: Floats
    slot_step: Floats

    @cached_property
    def loss(self) -> float:
        return float(self.start @ self.erase)

    @property
    def states(self) -> int:
        return len(self.start)

    @property
    def independent(self) -> bool:
        """Whether each packet is erased with the chance `loss`, whatever came before."""
        return len(self.start) == 1

    def move(self, packets: int, slots: int) -> Floats:
        """The move from one packet to the one that is this many packets and slots later."""
        power = np.linalg.matrix_power
        move: Floats = power(self.packet_step, packets) @ power(self.slot_step, slots)
        return move


@lru_cache(256)
def path_of(links: Links, hops: range) -> tuple[Path, bool]:
    """The chain of these `hops`, and whether it has them all.

    It leaves out traces, and the cleanest bursty hops if there would be too many states. That
    only takes erasures away, so a loss on it is still a lower bound.
    """
    chains = [(chain, hop) for hop in hops if (chain := links.chain(hop)) is not None]
    chains.sort(key=lambda pair: -float(pair[0].start @ pair[0].erase))
    kept: list[_Hop] = []
    states = 1
    for chain, hop in chains:
        start, step, erase = _with_shared_fate(*chain) if links.by_slot(hop) else chain
        if states * len(start) <= MAX_STATES:
            states *= len(start)
            kept.append((tuple(start), tuple(step.ravel()), tuple(erase), links.by_slot(hop)))
    return _joined(tuple(kept)), len(kept) == len(hops)


def independent_path(loss: float) -> Path:
    """One i.i.d. hop."""
    return _joined((((1.0,), (1.0,), (loss,), False),))


def hop_loss(links: Links, hop: int) -> float:
    """The share of packets that one hop erases, be it a model or a trace."""
    return links.at_least([WindowRule((hop,), range(1), 0)])


def without_underflow(loss: float | None, links: Links, hops: int) -> float | None:
    """A `loss` too small for a float must not read as none at all, so it is given as 1e-300."""
    if loss is None or loss > LEAST_LOSS:
        return loss
    return LEAST_LOSS if path_of(links, range(hops))[0].loss else 0.0


def either(chances: Sequence[float]) -> float:
    """The chance that at least one of some independent events happens, precise when tiny."""
    total = 0.0
    for chance in chances:
        total += (1 - total) * chance
    return total


def _with_shared_fate(start: Floats, step: Floats, erase: Floats) -> tuple[Floats, Floats, Floats]:
    """Make the slot's fate a part of the state, so that all its packets have the same one."""
    fates = np.column_stack([1 - erase, erase])
    state, erased = np.nonzero(fates)
    chance = fates[state, erased]
    return start[state] * chance, step[np.ix_(state, state)] * chance, erased.astype(float)


@lru_cache(256)
def _joined(hops: tuple[_Hop, ...]) -> Path:
    start: Floats = np.ones(1)
    erase: Floats = np.zeros(1)
    packet_step: Floats = np.eye(1)
    slot_step: Floats = np.eye(1)
    for hop_start, steps, hop_erase, by_slot in hops:
        states = len(hop_start)
        step, stay = np.reshape(steps, (states, states)), np.eye(states)
        start = np.outer(start, hop_start).ravel()
        erase = (erase[:, None] + np.outer(1 - erase, hop_erase)).ravel()
        packet_step = np.kron(packet_step, stay if by_slot else step).astype(float)
        slot_step = np.kron(slot_step, step if by_slot else stay).astype(float)
    return Path(start, erase, packet_step, slot_step)
