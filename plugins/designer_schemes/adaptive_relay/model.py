"""The family's erasure model: which messages the codec loses, with no field arithmetic."""

import numpy as np

from designer.coding import compiled, subroutine
from designer.scheme import Ints, Mask
from designer_schemes.adaptive_relay.family import Plan
from designer_schemes.adaptive_relay.shares import message_shares, packet_shares


@compiled
def mark_losses(plan: Plan, first: Mask, second: Mask, lost: Mask) -> None:
    """`first` and `second` are the two hops' erasures."""
    T = plan.T
    blocks = -(-plan.k // plan.layers)
    table = np.empty((3, T + 1), np.int64)
    shares = np.empty(T + 1, np.int64)
    # For the latest packets that were cut: by age what was kept, then the packet's slot.
    kept = np.full((T + 1, T + 2), -1, np.int64)
    on_first = on_second = 0
    last_cut = last_poison = -T - 2
    for now in range(len(first)):
        t = now - T
        on_first += first[np.uint64(now)]
        on_second += second[np.uint64(now)]
        if on_first > plan.N1 and packet_shares(plan, first, -1, now, table):
            last_cut = kept[now % (T + 1), T + 1] = now
            for age in range(T + 1):
                kept[now % (T + 1), age] = table[1, age]
        if t < 0:
            continue
        own = first[np.uint64(t)]
        at_risk = on_second > plan.N2 or last_cut >= t
        poisoned = t - last_poison < blocks
        if at_risk or (own and (poisoned or on_first > plan.N1)):
            width, sent = message_shares(plan, first, -1, t, T, shares)
            lost[t] = (
                sent < plan.k
                or (own and poisoned)
                or (at_risk and _too_many_missing(plan, second, t, own, width, shares, kept, table))
            )
            # Later estimates mix in an erased message; with no header, it may have been one.
            if lost[t] and (own or on_second > T):
                last_poison = t
        on_first -= own
        on_second -= second[np.uint64(t)]


@subroutine
def _too_many_missing(
    plan: Plan, second: Mask, t: int, own: bool, width: int, shares: Ints, kept: Ints, gaps: Ints
) -> bool:
    """What a slot fails to bring is an arc of the `width` short codes; N2 arcs may overlap."""
    count = missing = column = 0
    for age in range(plan.T + 1):
        if age > plan.T - plan.N2:
            column = 0
        came = 0 if second[t + age] else shares[age]
        if kept[(t + age) % (plan.T + 1), plan.T + 1] == t + age:
            came = min(came, kept[(t + age) % (plan.T + 1), age])
        if came < shares[age]:
            gaps[0, count], gaps[1, count] = (column + came) % width, shares[age] - came
            missing += shares[age] - came
            count += 1
        column += shares[age]
    if missing > plan.N2 * width:
        return True
    if count <= plan.N2 or (own and plan.long_code):
        return False
    for i in range(count):
        overlap = 0
        for other in range(count):
            overlap += (gaps[0, i] - gaps[0, other]) % width < gaps[1, other]
        if overlap > plan.N2:
            return True
    return False
