"""How many symbols of which message each relay packet holds, from hop 1's erasures alone.

`erased[slot & mask]` reads a ring when mask is its size less one, and a plain array when it is -1.
A message's symbols are numbered in sending order: k estimates, zeros up to a multiple of the
final width w, then N2 rows of w parities.
"""

from designer.coding import subroutine
from designer.scheme import Ints, Mask
from designer_schemes.adaptive_relay.family import Plan


@subroutine
def message_shares(
    plan: Plan, erased: Mask, mask: int, t: int, last: int, shares: Ints
) -> tuple[int, int]:
    """Fill shares[i] for slots t..t + last. Returns the width by then and the estimates sent."""
    own = erased[t & mask]
    met, in_hand, sent, e = int(own), 0 if own else plan.k, 0, 0
    for i in range(min(last, plan.T - plan.N2) + 1):
        e = min(met, plan.N1)
        if own and i > 0:
            if erased[(t + i) & mask]:
                met += 1
            elif met <= plan.N1:
                in_hand = min(plan.k, in_hand + plan.layers)
        shares[i] = min(plan.width[e], in_hand - sent) if i >= plan.start[e] else 0
        sent += shares[i]
    for i in range(plan.T - plan.N2 + 1, last + 1):
        shares[i] = plan.width[e]
    return plan.width[e], sent


@subroutine
def packet_shares(plan: Plan, erased: Mask, mask: int, now: int, table: Ints) -> int:
    """By age, fill table[0] with the first symbol's number and table[1] with the count that fits.

    Returns how many symbols were cut. table[2] is scratch space.
    """
    room, cut, scratch = plan.n2, 0, table[2]
    for age in range(plan.T, -1, -1):
        parity_row = age - (plan.T - plan.N2) - 1
        if (mask != -1 or age <= now) and erased[(now - age) & mask]:
            width, sent = message_shares(plan, erased, mask, now - age, age, scratch)
            first, share = sent - scratch[age], scratch[age]
        else:
            width = plan.width[0]
            first = (age - plan.start[0]) * width
            share = max(0, min(width, plan.k - first)) if first >= 0 else 0
        if parity_row >= 0:
            first, share = (-(-plan.k // width) + parity_row) * width, width
        table[0, age], table[1, age] = first, min(share, room)
        cut += max(0, share - room)
        room -= table[1, age]
    return cut
