"""The destination's field arithmetic, one slot at a time."""

from typing import NamedTuple

import numpy as np

from designer.coding import Tables, clear, compiled, copy, multiply_add, rebuild, subroutine
from designer.scheme import Elements, Mask
from designer_schemes.adaptive_relay.algebra import hop2_codes, terms_of_block
from designer_schemes.adaptive_relay.plan import Plan
from designer_schemes.adaptive_relay.shares import blank_shares, message_shares, packet_shares


class DestinationRings(NamedTuple):
    """The destination's recent messages. Message t has row t modulo len(erased).

    Attributes:
        erased: Whether hop 1 erased its packet, by the headers so far.
        messages: Its symbols, numbered as in `shares`. The rows lie end to end.
        arrived: Of shape (rows, symbols): which of those have come.
        lost: Whether it was lost when it fell due.
    """

    erased: Mask
    messages: Elements
    arrived: Mask
    lost: Mask


@compiled
def sort_packet(
    plan: Plan, rings: DestinationRings, now: int, header: bytes, packet: Elements
) -> None:
    """File each symbol of the packet of slot `now`. Its `header` is little-endian."""
    erased, messages, arrived, _ = rings
    rows, symbols = arrived.shape
    symbol = len(packet) // plan.n2
    # 1. The header has hop 1's erasures, which settle the packet's layout.
    for age in range(plan.T + 1):
        erased[(now - age) % rows] = header[age >> 3] >> (age & 7) & 1
    shares = blank_shares(plan.T)
    packet_shares(plan, erased, rows - 1, now, shares)
    # 2. Each share goes to its message.
    taken = 0
    for age in range(plan.T, -1, -1):
        row, first, count = (now - age) % rows, shares.first[age], shares.length[age]
        copy(messages, (row * symbols + first) * symbol, packet, taken * symbol, count * symbol)
        for place in range(count):
            arrived[np.uint64(row), np.uint64(first + place)] = True
        taken += count


@compiled
def decode(tables: Tables, plan: Plan, rings: DestinationRings, t: int) -> bool:
    """Leave message t at the start of its row. False if it cannot be had."""
    erased, _, arrived, lost = rings
    rows = len(erased)
    row = t % rows
    # 1. Get all k estimates, from the parities if need be.
    count = 0
    for place in range(plan.k):
        count += arrived[np.uint64(row), np.uint64(place)]
    whole = count == plan.k
    if not whole:
        by_age = np.empty(plan.T + 1, np.int64)
        width, sent = message_shares(plan, erased, rows - 1, t, plan.T - plan.N2, by_age)
        whole = sent == plan.k and _repair(tables, plan, rings, row, width)
    # 2. Those of an erased message still lack some terms.
    if whole and erased[row]:
        whole = _add_mix(tables, plan, rings, t)
    lost[row] = not whole
    return whole


@subroutine
def _repair(tables: Tables, plan: Plan, rings: DestinationRings, row: int, width: int) -> bool:
    """Decode hop 2's codes; neighbours that miss the same positions are decoded as one."""
    messages, came = rings.messages, rings.arrived[row]
    symbol = len(messages) // rings.arrived.size
    start = row * len(came) * symbol
    codes, n, k = hop2_codes(plan, rings.erased[row], width)
    # 1. The zeros that fill the last row of estimates were never sent.
    clear(messages, start + plan.k * symbol, (k * codes - plan.k) * symbol)
    for place in range(plan.k, k * codes):
        came[place] = True
    known, wanted = np.empty(n, np.int64), np.empty(k, np.int64)
    first = 0
    while first < codes:
        # 2. Codes `first` to `end` have the same positions.
        end, have, need = codes, 0, 0
        for position in range(n):
            here = came[position * codes + first]
            same = first + 1
            while same < end and came[np.uint64(position * codes + same)] == here:
                same += 1
            end = same
            if here:
                known[have] = position
                have += 1
            elif position < k:
                wanted[need] = position
                need += 1
        # 3. Any k positions give the rest.
        if have < k:
            return False
        if need:
            lowest, step = start + first * symbol, codes * symbol
            places = np.arange(lowest, lowest + n * step, step)
            rebuild(tables, messages, places, (end - first) * symbol, known[:k], wanted[:need])
        first = end
    return True


@subroutine
def _add_mix(tables: Tables, plan: Plan, rings: DestinationRings, t: int) -> bool:
    """Add the terms that the relay lacked: those of earlier messages that hop 1 erased too."""
    erased, messages, arrived, lost = rings
    rows, blocks = len(erased), -(-plan.k // plan.layers)
    message_row, symbol = len(messages) // rows, len(messages) // arrived.size
    block_size = plan.layers * symbol
    for block in range(blocks - 1):
        positions, slots, factors = terms_of_block(tables, plan, erased, t, block)
        to = t % rows * message_row + block * block_size
        for i in range(block + 1, blocks):
            row = slots[i] % rows
            if erased[row]:
                if lost[row]:
                    return False
                start = row * message_row + positions[i] * block_size
                unpadded = min(block_size, plan.k * symbol - positions[i] * block_size)
                multiply_add(tables, messages, to, messages, start, unpadded, factors[i])
    return True
