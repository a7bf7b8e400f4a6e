"""The family's erasure model: which messages the codec loses, with no field arithmetic."""

from typing import NamedTuple

import numpy as np

from designer.coding import compiled, subroutine
from designer.scheme import Ints, Mask
from designer_schemes.adaptive_relay.plan import Plan
from designer_schemes.adaptive_relay.shares import (
    NO_RING,
    blank_shares,
    message_shares,
    packet_shares,
)


class _Cuts(NamedTuple):
    """A ring of the latest packets whose shares did not all fit.

    Attributes:
        slot: Each packet's slot.
        kept: For each packet and age, the symbols that did fit.
    """

    slot: Ints
    kept: Ints


class _Gaps(NamedTuple):
    """Room for what each slot failed to bring of one message: an arc of its short codes.

    Attributes:
        first: The first code that lacks a symbol.
        length: How many codes do, from there on and around.
    """

    first: Ints
    length: Ints


@compiled
def mark_losses(plan: Plan, hop1: Mask, hop2: Mask, lost: Mask) -> None:
    """Set lost[t] for each message that is lost when the hops erase these slots."""
    T = plan.T
    blocks = -(-plan.k // plan.layers)
    shares, by_age = blank_shares(T), np.empty(T + 1, np.int64)
    cuts = _Cuts(np.full(T + 1, -1, np.int64), np.empty((T + 1, T + 1), np.int64))
    gaps = _Gaps(np.empty(T + 1, np.int64), np.empty(T + 1, np.int64))
    in_window1 = in_window2 = 0  # erasures in the last T + 1 slots
    last_cut = last_lost_mix = -T - 2
    for now in range(len(hop1)):
        t = now - T
        in_window1 += hop1[np.uint64(now)]
        in_window2 += hop2[np.uint64(now)]
        # 1. Only past hop 1's guarantee can the shares overflow a packet.
        if in_window1 > plan.N1 and packet_shares(plan, hop1, NO_RING, now, shares):
            last_cut = cuts.slot[now % (T + 1)] = now
            for age in range(T + 1):
                cuts.kept[now % (T + 1), age] = shares.length[age]
        if t < 0:
            continue
        # 2. Message t is due. Within both guarantees it needs no closer look.
        was_erased = hop1[np.uint64(t)]
        at_risk = in_window2 > plan.N2 or last_cut >= t
        mix_is_lost = t - last_lost_mix < blocks
        if at_risk or (was_erased and (mix_is_lost or in_window1 > plan.N1)):
            width, sent = message_shares(plan, hop1, NO_RING, t, T, by_age)
            lost[t] = (
                sent < plan.k
                or (was_erased and mix_is_lost)
                or (at_risk and _undecodable(plan, hop2, t, was_erased, width, by_age, cuts, gaps))
            )
            # 3. Later estimates mix in an erased message; with no header, it may have been one.
            if lost[t] and (was_erased or in_window2 > T):
                last_lost_mix = t
        in_window1 -= was_erased
        in_window2 -= hop2[np.uint64(t)]


@subroutine
def _undecodable(
    plan: Plan,
    hop2: Mask,
    t: int,
    was_erased: bool,
    width: int,
    by_age: Ints,
    cuts: _Cuts,
    gaps: _Gaps,
) -> bool:
    """Whether one of message t's `width` short codes lacks more than its N2 parities make up."""
    # 1. List what was erased or cut.
    count = missing = column = 0
    row = t % (plan.T + 1)  # slot t + age's place in the ring of cuts
    for age in range(plan.T + 1):
        if age > plan.T - plan.N2:
            column = 0
        came = 0 if hop2[t + age] else by_age[age]
        if cuts.slot[row] == t + age:
            came = min(came, cuts.kept[row, age])
        row = 0 if row == plan.T else row + 1
        if came < by_age[age]:
            gaps.first[count], gaps.length[count] = (column + came) % width, by_age[age] - came
            missing += by_age[age] - came
            count += 1
        column += by_age[age]
    # 2. The totals often settle it, and always do for one long code.
    if missing > plan.N2 * width:
        return True
    if count <= plan.N2 or (was_erased and plan.long_code):
        return False
    # 3. The code that lacks most is where some arc begins.
    for gap in range(count):
        overlap = 0
        for other in range(count):
            overlap += (gaps.first[gap] - gaps.first[other]) % width < gaps.length[other]
        if overlap > plan.N2:
            return True
    return False
