"""The family's field arithmetic, one slot at a time.

`words` is a ring with one row for each message: its symbols as `shares` numbers them. Block b of
a message is its symbols from b * layers on, and is symbol b of a hop-1 codeword.
"""

import numpy as np

from designer.coding import (
    Tables,
    clear,
    coefficients,
    compiled,
    copy,
    multiply_add,
    rebuild,
    subroutine,
    weigh,
)
from designer.scheme import Elements, Ints, Mask
from designer_schemes.adaptive_relay.family import Plan
from designer_schemes.adaptive_relay.shares import message_shares, packet_shares


@subroutine
def _recipe(
    tables: Tables, plan: Plan, erased: Mask, t: int, block: int
) -> tuple[Ints, Ints, Ints]:
    """Block `block` of erased message t as a sum: codeword positions, their slots, their factors.

    The terms are the codeword's earlier message blocks, and its symbols in the first block + 1
    packets received after t.
    """
    a = plan.T + 1 - plan.N1 - plan.N2
    known, slots, factors = np.empty(a, np.int64), np.empty(a, np.int64), np.empty(a, np.int64)
    for i in range(block + 1, a):
        known[i], slots[i] = i, t + block - i
    later = 0
    for i in range(block + 1):
        later += 1
        while erased[(t + later) % len(erased)] and later < block + plan.N1:
            later += 1
        known[i] = block - later if later <= block else a + later - block - 1
        slots[i] = t + later
    coefficients(tables, known, weigh(tables, a + plan.N1, known), block, factors)
    return known, slots, factors


@subroutine
def _code_shape(plan: Plan, own: bool, width: int) -> tuple[int, int, int]:
    """How many codes lie side by side in a message's symbols, and their n and k."""
    codes = 1 if own and plan.long_code else width
    k = -(-plan.k // codes)
    return codes, k + plan.N2 * width // codes, k


@compiled
def relay(
    tables: Tables,
    plan: Plan,
    packets: Elements,
    erased: Mask,
    words: Elements,
    now: int,
    table: Ints,
    out: Elements,
) -> None:
    """Take in the packet of slot `now`, which is already in its ring, and fill `out`."""
    rows, s = len(erased), len(out) // plan.n2
    word, size = len(words) // rows, len(packets) // rows
    clear(words, now % rows * word, word)
    if not erased[now % rows]:
        copy(words, now % rows * word, packets, now % rows * size, plan.k * s)
        _estimate(tables, plan, packets, erased, words, now, plan.layers * s)
    t = now - (plan.T - plan.N2)
    width, sent = message_shares(plan, erased, rows - 1, t, plan.T - plan.N2, table[2])
    if sent == plan.k and plan.N2:
        codes, n, k = _code_shape(plan, erased[t % rows], width)
        places = np.arange(t % rows * word, t % rows * word + n * codes * s, codes * s)
        rebuild(tables, words, places, codes * s, np.arange(0, k), np.arange(k, n))
    packet_shares(plan, erased, rows - 1, now, table)
    filled = 0
    for age in range(plan.T, -1, -1):
        start = (now - age) % rows * word + table[0, age] * s
        copy(out, filled, words, start, table[1, age] * s)
        filled += table[1, age] * s
    clear(out, filled, len(out) - filled)


@subroutine
def _estimate(
    tables: Tables,
    plan: Plan,
    packets: Elements,
    erased: Mask,
    words: Elements,
    now: int,
    span: int,
) -> None:
    """A received packet gives each recent erased message one more block of estimates."""
    rows, blocks = len(erased), -(-plan.k // plan.layers)
    word, size = len(words) // rows, len(packets) // rows
    block = met = 0
    t = now - 1
    while block < blocks and met < plan.N1:
        if erased[t % rows]:
            met += 1
            known, slots, factors = _recipe(tables, plan, erased, t, block)
            for i in range(len(known)):
                if not erased[slots[i] % rows]:
                    start = slots[i] % rows * size + known[i] * span
                    to = t % rows * word + block * span
                    multiply_add(tables, words, to, packets, start, span, factors[i])
        else:
            block += 1
        t -= 1


@compiled
def sort_packet(
    plan: Plan,
    erased: Mask,
    words: Elements,
    arrived: Mask,
    table: Ints,
    now: int,
    pattern: bytes,
    packet: Elements,
) -> None:
    """Note the header's erasure pattern, and file each symbol under its message."""
    rows, symbols = arrived.shape
    s = len(packet) // plan.n2
    for age in range(plan.T + 1):
        erased[(now - age) % rows] = pattern[age >> 3] >> (age & 7) & 1
    packet_shares(plan, erased, rows - 1, now, table)
    taken = 0
    for age in range(plan.T, -1, -1):
        row, first, count = (now - age) % rows, table[0, age], table[1, age]
        copy(words, (row * symbols + first) * s, packet, taken * s, count * s)
        for symbol in range(count):
            arrived[np.uint64(row), np.uint64(first + symbol)] = True
        taken += count


@compiled
def decode(
    tables: Tables,
    plan: Plan,
    erased: Mask,
    words: Elements,
    arrived: Mask,
    table: Ints,
    lost: Mask,
    t: int,
) -> bool:
    """Leave message t at the start of its row, if it can be had."""
    rows, symbols = arrived.shape
    row, s = t % rows, len(words) // (rows * symbols)
    start, came = row * symbols * s, arrived[row]
    count = 0
    for symbol in range(plan.k):
        count += came[np.uint64(symbol)]
    whole = count == plan.k
    if not whole:
        width, sent = message_shares(plan, erased, rows - 1, t, plan.T - plan.N2, table[2])
        whole = sent == plan.k and _repair(tables, plan, words, start, s, came, erased[row], width)
    if whole and erased[row]:
        whole = _take_out_mix(tables, plan, erased, words, lost, t, s)
    lost[row] = not whole
    return whole


@subroutine
def _repair(
    tables: Tables,
    plan: Plan,
    words: Elements,
    start: int,
    s: int,
    came: Mask,
    own: bool,
    width: int,
) -> bool:
    """Decode hop 2's codes; neighbours that miss the same positions are decoded as one."""
    codes, n, k = _code_shape(plan, own, width)
    clear(words, start + plan.k * s, (k * codes - plan.k) * s)
    for symbol in range(plan.k, k * codes):
        came[symbol] = True
    known, wanted = np.empty(n, np.int64), np.empty(k, np.int64)
    first = 0
    while first < codes:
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
        if have < k:
            return False
        if need:
            places = np.arange(start + first * s, start + (first + n * codes) * s, codes * s)
            rebuild(tables, words, places, (end - first) * s, known[:k], wanted[:need])
        first = end
    return True


@subroutine
def _take_out_mix(
    tables: Tables, plan: Plan, erased: Mask, words: Elements, lost: Mask, t: int, s: int
) -> bool:
    """Add the terms that the relay lacked: those of earlier messages that hop 1 erased too."""
    rows, blocks = len(erased), -(-plan.k // plan.layers)
    word, span = len(words) // rows, plan.layers * s
    for block in range(blocks - 1):
        known, slots, factors = _recipe(tables, plan, erased, t, block)
        for i in range(block + 1, blocks):
            row = slots[i] % rows
            if erased[row]:
                if lost[row]:
                    return False
                count = min(span, plan.k * s - known[i] * span)  # the rest is padding
                to, start = t % rows * word + block * span, row * word + known[i] * span
                multiply_add(tables, words, to, words, start, count, factors[i])
    return True
