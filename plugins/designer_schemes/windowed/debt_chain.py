"""One hop's debt as a Markov chain. Importing this loads Numba.

The debt is the number of symbols that a hop has taken in and not yet passed on. An array `mass`
holds at [state, debt] the chance of that debt with the channel in that state.
"""

import numpy as np

from designer.coding import compiled, subroutine
from designer.scheme import Floats, Ints
from designer_schemes.windowed.values import Hop, Sender

_NEGLIGIBLE = 1e-40
"""Less likely states are dropped, as denormal numbers are slow. No one asks for such a loss."""
_SPARE_EQUATIONS_THAT_MATTER = 2
"""Each spare equation makes a singular system rarer by the field's size, so more are ignored."""


@compiled
def add_waiting(
    late: Floats, crossing: Floats, uncoded: float, starts: Ints, sender: Sender, hop: Hop
) -> None:
    """Add to `late` the chance that a message waits at this hop.

    Args:
        late: Shape (len(starts), packets): the chance that the message is still on its way after
            each packet, from its own on.
        crossing: The same shape: the chance that it reaches this hop coded, with that packet.
        uncoded: The chance that it reaches this hop in its own packet.
        starts: The message's slot in the period, for each row, in rising order.
        sender: The code on this hop.
        hop: The channel.
    """
    shape = (len(hop.start), sender.most_debt + 1)
    steady, moved = np.zeros(shape), np.zeros(shape)
    for state in range(shape[0]):
        steady[state, 0] = hop.start[state]
    period, slot = len(sender.packets), -sender.settling
    for row in range(len(starts)):
        # 1. Bring the steady state up to the message's slot.
        while slot < starts[row]:
            for packet in range(sender.packets[slot % period]):
                _move_channel(steady, hop, packet, moved)
                _send(moved, 1.0, 1.0, sender.inflow * (packet == 0), sender, hop, steady)
            slot += 1
        # The hop's debt while the message waits at an earlier hop, and while it waits here.
        before, here = steady.copy(), np.zeros(shape)
        overflowed = 0.0
        now, packet = slot, 0
        for sent in range(late.shape[1]):
            # 2. While the message waits here, the hop takes in what the source sends.
            _move_channel(here, hop, packet, moved)
            _send(moved, 1.0, 1.0, sender.inflow * (packet == 0), sender, hop, here)
            # 3. It starts to wait if its own packet is erased, or with the packet that clears
            # the debt of the hop before.
            if sent == 0 or uncoded < 1:
                _move_channel(before, hop, packet, moved)
            if sent == 0:
                _send(moved, uncoded, 0.0, sender.inflow, sender, hop, here)
            if uncoded < 1:
                chance = crossing[row, sent]
                _send(moved, chance, chance, sender.last_inflow, sender, hop, here)
                # 4. A hop in debt passes on a full packet or nothing, at the code's rate.
                full = sender.rate * (sent > 0)
                _send(moved, full, full, sender.capacity, sender, hop, before)
                _send(moved, 1 - full, 1 - full, 0, sender, hop, before)
            # 5. It has crossed once the debt is 0, and never will after an overflow.
            for state in range(shape[0]):
                overflowed += here[state, -1]
                here[state, 0] = here[state, -1] = 0.0
            late[row, sent] += here.sum() + overflowed
            packet += 1
            if packet == sender.packets[now % period]:
                now, packet = now + 1, 0


@subroutine
def _move_channel(mass: Floats, hop: Hop, packet: int, moved: Floats) -> None:
    """Empty `mass` into `moved`, with the channel's step before the slot's `packet`."""
    step = hop.slot_step if packet == 0 else hop.packet_step
    states, debts = mass.shape
    for new in range(states):
        for debt in range(debts):
            moved[new, debt] = 0.0
        for old in range(states):
            chance = step[old, new]
            for debt in range(debts if chance else 0):
                moved[new, debt] += mass[old, debt] * chance
    for state in range(states):
        for debt in range(debts):
            mass[state, debt] = 0.0
            if moved[state, debt] < _NEGLIGIBLE:
                moved[state, debt] = 0.0


@subroutine
def _send(
    mass: Floats,
    if_erased: float,
    if_arrived: float,
    inflow: int,
    sender: Sender,
    hop: Hop,
    into: Floats,
) -> None:
    """Add to `into` what one packet makes of `mass`, with a weight for each of its two fates.

    debt += inflow, and if the packet arrives, debt -= min(debt, capacity).
    """
    states, debts = mass.shape
    paid = sender.capacity - inflow
    for state in range(states):
        erase, arrive = if_erased * hop.erase[state], if_arrived * (1 - hop.erase[state])
        if erase:
            below_most = max(0, debts - inflow)
            _add_shifted(mass, state, 0, inflow, below_most, erase, into)
            for debt in range(below_most, debts):
                into[state, -1] += mass[state, debt] * erase
        if arrive:
            _add_shifted(mass, state, paid + 1, 1, max(0, debts - paid - 1), arrive, into)
            for debt in range(min(debts, paid + 1)):
                arrived, spare = mass[state, debt] * arrive, paid - debt
                if debt > 0 and spare <= _SPARE_EQUATIONS_THAT_MATTER:
                    # Equations with s to spare are singular about once in field^(s + 1).
                    singular = arrived * sender.singular ** (1 + spare)
                    into[state, 1] += singular
                    arrived -= singular
                into[state, 0] += arrived


@subroutine
def _add_shifted(
    mass: Floats, state: int, start: int, to: int, count: int, weight: float, into: Floats
) -> None:
    """into[state, to : to + count] += weight * mass[state, start : start + count]"""
    # Unsigned indices let the loop be vectorised.
    for i in range(np.uint64(count)):
        into[state, np.uint64(to) + i] += mass[state, np.uint64(start) + i] * weight
