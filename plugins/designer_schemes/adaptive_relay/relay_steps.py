"""The relay's field arithmetic, one slot at a time."""

from typing import NamedTuple

import numpy as np

from designer.coding import Tables, clear, compiled, copy, multiply_add, rebuild, subroutine
from designer.scheme import Elements, Mask
from designer_schemes.adaptive_relay.algebra import hop2_codes, terms_of_block
from designer_schemes.adaptive_relay.plan import Plan
from designer_schemes.adaptive_relay.shares import blank_shares, message_shares, packet_shares


class RelayRings(NamedTuple):
    """The relay's recent slots. Slot t has row t modulo len(erased), and the rows lie end to end.

    Attributes:
        erased: Whether hop 1 erased the slot's packet.
        packets: The packet, if not.
        messages: The symbols of the slot's message for hop 2, numbered as in `shares`.
    """

    erased: Mask
    packets: Elements
    messages: Elements


@compiled
def relay(tables: Tables, plan: Plan, rings: RelayRings, now: int, out: Elements) -> None:
    """Take in the packet of slot `now`, which is already in its ring, and fill `out`."""
    erased, packets, messages = rings
    rows, symbol = len(erased), len(out) // plan.n2
    message_row, packet_row = len(messages) // rows, len(packets) // rows
    shares = blank_shares(plan.T)
    # 1. A packet gives its own message, and one more block of each recent erased one.
    clear(messages, now % rows * message_row, message_row)
    if not erased[now % rows]:
        copy(messages, now % rows * message_row, packets, now % rows * packet_row, plan.k * symbol)
        _estimate(tables, plan, rings, now, plan.layers * symbol)
    # 2. The message whose estimates end in this slot gets its parities.
    last_age = plan.T - plan.N2
    t = now - last_age
    width, sent = message_shares(plan, erased, rows - 1, t, last_age, shares.scratch)
    if sent == plan.k and plan.N2:
        codes, n, k = hop2_codes(plan, erased[t % rows], width)
        start, step = t % rows * message_row, codes * symbol
        places = np.arange(start, start + n * step, step)
        rebuild(tables, messages, places, step, np.arange(0, k), np.arange(k, n))
    # 3. The packet is each message's share, oldest first, then zeros.
    packet_shares(plan, erased, rows - 1, now, shares)
    filled = 0
    for age in range(plan.T, -1, -1):
        start = (now - age) % rows * message_row + shares.first[age] * symbol
        copy(out, filled, messages, start, shares.length[age] * symbol)
        filled += shares.length[age] * symbol
    clear(out, filled, len(out) - filled)


@subroutine
def _estimate(tables: Tables, plan: Plan, rings: RelayRings, now: int, block_size: int) -> None:
    """Give each recent erased message its next block: the sum of the terms that were received."""
    erased, packets, messages = rings
    rows, blocks = len(erased), -(-plan.k // plan.layers)
    message_row, packet_row = len(messages) // rows, len(packets) // rows
    block = met = 0  # the packets received, and erased, between t and now
    t = now - 1
    while block < blocks and met < plan.N1:
        if erased[t % rows]:
            met += 1
            positions, slots, factors = terms_of_block(tables, plan, erased, t, block)
            to = t % rows * message_row + block * block_size
            for i in range(len(positions)):
                if not erased[slots[i] % rows]:
                    start = slots[i] % rows * packet_row + positions[i] * block_size
                    multiply_add(tables, messages, to, packets, start, block_size, factors[i])
        else:
            block += 1
        t -= 1
