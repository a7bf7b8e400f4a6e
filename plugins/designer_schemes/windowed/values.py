"""A code and a channel, as the estimate that counts equations (`count.py`) takes them."""

from typing import NamedTuple

import numpy as np

from designer.scheme import Floats, Ints


class Sender(NamedTuple):
    """A sliding-window code on one hop, in symbols.

    Attributes:
        packets: The number of packets in each slot of the period.
        inflow: Symbols that enter with each slot's first packet.
        capacity: Symbols in a packet.
        rate: Symbols that enter, over symbols that are sent.
        last_inflow: Symbols passed on by the packet that clears the debt of one erasure.
        most_debt: A debt so large that its oldest symbol leaves the window unpaid.
        singular: The chance that as many equations as unknowns do not solve them.
        settling: Slots in which the debt comes near enough to its steady state.
    """

    packets: Ints
    inflow: int
    capacity: int
    rate: float
    last_inflow: int
    most_debt: int
    singular: float
    settling: int


class Hop(NamedTuple):
    """A channel as a hidden Markov chain that moves before each packet.

    Attributes:
        start: The steady chance of each state.
        slot_step: [i, j] is the chance of going from i to j before a slot's first packet.
        packet_step: The same before each of its other packets.
        erase: The chance of an erasure in each state.
    """

    start: Floats
    slot_step: Floats
    packet_step: Floats
    erase: Floats

    @property
    def loss(self) -> float:
        """The share of packets that are erased."""
        return float(self.start @ self.erase)

    @property
    def memory(self) -> float:
        """About how many steps the channel takes to forget its state."""
        second_eigenvalue = abs(float(np.trace(self.slot_step)) - 1)
        return 1 / max(1 - second_eigenvalue, 1e-9)
