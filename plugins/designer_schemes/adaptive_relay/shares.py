"""How many symbols of which message each relay packet holds, from hop 1's erasures alone.

A message's symbols are numbered in sending order: k estimates, zeros up to a multiple of the
final width w, then N2 rows of w parities. A message of slot t has the age i in slot t + i.
"""

from typing import NamedTuple

import numpy as np

from designer.coding import subroutine
from designer.scheme import Ints, Mask
from designer_schemes.adaptive_relay.plan import Plan

NO_RING = -1
"""The `wrap` of a plain array. A ring's is its size less one: slot s is at `s & wrap`."""


class PacketShares(NamedTuple):
    """What one relay packet holds of the message of each age, 0 to T.

    Attributes:
        first: The number of the first symbol.
        length: How many symbols follow from there.
        scratch: Room for the result of `message_shares`.
    """

    first: Ints
    length: Ints
    scratch: Ints


@subroutine
def blank_shares(T: int) -> PacketShares:
    first, length = np.zeros(T + 1, np.int64), np.zeros(T + 1, np.int64)
    return PacketShares(first, length, np.zeros(T + 1, np.int64))


@subroutine
def message_shares(
    plan: Plan, erased: Mask, wrap: int, t: int, last_age: int, by_age: Ints
) -> tuple[int, int]:
    """Fill by_age[0..last_age] with the symbols of message t that leave at each age.

    Returns the width by then, and how many estimates were sent.
    """
    was_erased = erased[t & wrap]
    met, in_hand = int(was_erased), 0 if was_erased else plan.k
    sent = level = 0
    # 1. Estimates leave as fast as the width allows, and no sooner than they are in hand.
    for age in range(min(last_age, plan.T - plan.N2) + 1):
        level = min(met, plan.N1)
        if was_erased and age > 0:
            if erased[(t + age) & wrap]:
                met += 1
            elif met <= plan.N1:
                in_hand = min(plan.k, in_hand + plan.layers)
        by_age[age] = min(plan.width[level], in_hand - sent) if age >= plan.start[level] else 0
        sent += by_age[age]
    # 2. Each of the last N2 slots has one row of parities.
    for age in range(plan.T - plan.N2 + 1, last_age + 1):
        by_age[age] = plan.width[level]
    return plan.width[level], sent


@subroutine
def packet_shares(plan: Plan, erased: Mask, wrap: int, now: int, shares: PacketShares) -> int:
    """Fill `shares` for the packet of slot `now`. Returns how many symbols did not fit."""
    firsts, counts, by_age = shares
    room, cut = plan.n2, 0
    for age in range(plan.T, -1, -1):
        # 1. The message's next estimates. One that was received needs no walk through its past.
        if (wrap != NO_RING or age <= now) and erased[(now - age) & wrap]:
            width, sent = message_shares(plan, erased, wrap, now - age, age, by_age)
            first, share = sent - by_age[age], by_age[age]
        else:
            width = plan.width[0]
            first = (age - plan.start[0]) * width
            share = max(0, min(width, plan.k - first)) if first >= 0 else 0
        # 2. Or a row of its parities.
        parity_row = age - (plan.T - plan.N2) - 1
        if parity_row >= 0:
            first, share = (-(-plan.k // width) + parity_row) * width, width
        # 3. Older messages go first; past the guarantee the youngest find no room.
        firsts[age], counts[age] = first, min(share, room)
        cut += max(0, share - room)
        room -= counts[age]
    return cut
