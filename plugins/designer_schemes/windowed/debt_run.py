"""The count on one pattern of erasures. Importing this loads Numba."""

import numpy as np

from designer.coding import compiled
from designer.scheme import Ints, Mask

_NONE = -1


@compiled
def late_messages(
    erased: Mask, packets: Ints, k: int, n: int, payable: Ints, wait: int, slots: int
) -> Mask:
    """Which of the messages of `slots` slots take more than `wait` slots to cross every hop.

    Args:
        erased: Shape (hops, packets sent).
        packets: The number of packets in each slot of the period.
        k: Symbols in a message.
        n: Symbols in a packet.
        payable: For each hop, the largest debt that its window can pay.
        wait: The delay.
        slots: The length of the pattern.
    """
    hops = erased.shape[0]
    late = np.zeros(slots, np.bool_)
    debt = np.zeros(hops, np.int64)
    # The messages that wait at each hop, as a linked list from `first` to `last`.
    first, last = np.full(hops + 1, _NONE), np.full(hops + 1, _NONE)
    following = np.empty(slots, np.int64)
    sent = phase = 0
    for slot in range(slots):
        for packet in range(packets[phase]):
            uncoded = packet == 0
            flow = k if uncoded else 0
            for hop in range(hops):
                # 1. With no debt, a packet that arrives passes on all that came in.
                if debt[hop] == 0 and first[hop] == _NONE and not erased[hop, sent]:
                    continue
                debt[hop] += flow
                flow = 0 if erased[hop, sent] else min(debt[hop], n)
                debt[hop] -= flow
                # 2. A message starts to wait at the first hop that erases its own packet.
                if uncoded and erased[hop, sent]:
                    uncoded, late[slot] = False, True
                    following[slot] = first[hop]
                    if first[hop] == _NONE:
                        last[hop] = slot
                    first[hop] = slot
                # 3. All that wait are lost in an overflow, and move on when the debt is paid.
                if debt[hop] > payable[hop]:
                    debt[hop], first[hop] = payable[hop], _NONE
                elif debt[hop] == 0 and first[hop] != _NONE:
                    following[last[hop]] = first[hop + 1]
                    if first[hop + 1] == _NONE:
                        last[hop + 1] = last[hop]
                    first[hop + 1], first[hop] = first[hop], _NONE
            # 4. Deliver those that have crossed the last hop.
            while first[hops] != _NONE:
                late[first[hops]] = slot - first[hops] > wait
                first[hops] = following[first[hops]]
            sent += 1
        phase = phase + 1 if phase + 1 < len(packets) else 0
    return late
