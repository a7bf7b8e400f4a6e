"""Several hops with forwarding relays, as one hidden Markov chain."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from designer.scheme import Floats, Links, Markov, WindowRule

MAX_STATES = 16
"""A formula's work grows with the square of the states. With more, it gives only a lower bound. The
value is a judgement."""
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
        start, step, erase = chain.with_shared_fate() if links.by_slot(hop) else chain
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


@lru_cache(256)
def _joined(hops: tuple[_Hop, ...]) -> Path:
    # Each hop moves either with the packets or with the slots, and stays as it is with the other.
    packets = slots = Markov(np.ones(1), np.eye(1), np.zeros(1))
    for start, steps, erase, by_slot in hops:
        moving = Markov(np.array(start), np.reshape(steps, (len(start), -1)), np.array(erase))
        staying = moving._replace(step=np.eye(len(start)))
        packets = packets.joined(staying if by_slot else moving)
        slots = slots.joined(moving if by_slot else staying)
    return Path(packets.start, packets.erase, packets.step, slots.step)
