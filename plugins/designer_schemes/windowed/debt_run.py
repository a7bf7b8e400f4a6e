"""Late messages, by counting equations and solving none. Importing this loads Numba.

A hop's debt is the number of symbols that it has taken in and not yet passed on. A message starts
to wait at the first hop that erases its own packet, and moves on to the next whenever the debt is
paid. All that wait are lost if the debt grows past what the window can pay.
"""

import numpy as np
from numpy.typing import NDArray

from designer.coding import compiled, subroutine
from designer.scheme import Ints, Mask

Bytes = NDArray[np.uint8]

# Where a hop's debt stands after a packet, if it is not paid.
_OWING, _OVERFLOWED = 1, 2


def late_messages(
    erased: Mask, packets: Ints, k: int, n: int, payable: Ints, wait: int, slots: int
) -> Mask:
    """Which of the messages of `slots` slots take more than `wait` slots to cross every hop.

    Args:
        erased: Shape (hops, packets sent).
        packets: The number of packets in each slot of the period.
        k: Symbols in a message.
        n: Symbols in a packet, up to 255.
        payable: For each hop, the largest debt that its window can pay.
        wait: The delay.
        slots: The length of the pattern.
    """
    slot_in_period = np.repeat(np.arange(len(packets)), packets)
    first_packets = np.cumsum(packets) - packets
    periods, rest = divmod(slots, len(packets))
    sent = periods * len(slot_in_period) + first_packets[rest]
    # Each message enters with the first packet of its slot.
    entering = np.zeros(len(slot_in_period), np.uint8)
    entering[first_packets] = k
    flow = np.tile(entering, periods + 1)[:sent]

    uncoded = flow > 0  # the messages' own packets that no hop so far has erased
    standing = np.zeros((len(erased), sent + 1), np.uint8)
    standing[:, sent] = _OVERFLOWED  # what still waits at the end is late
    late = np.zeros(slots, bool)
    erasures = [np.flatnonzero(hop[:sent]) for hop in erased]
    for hop, most in enumerate(payable):
        _follow_debt(erased[hop], erasures[hop], flow, n, most, standing[hop])
    for hop, erased_here in enumerate(erasures):
        _follow_messages(erased_here, uncoded, standing[hop:], slot_in_period, wait, late)
    return late


@compiled
def _follow_debt(
    erased: Mask, erasures: Ints, flow: Bytes, n: int, payable: int, standing: Bytes
) -> None:
    """Turn `flow` from what one hop takes in with each packet to what it passes on."""
    end = 0
    for erasure in erasures:
        # Without debt, a packet that arrives passes on all that came in.
        if erasure < end:
            continue
        debt, end = 0, erasure
        for packet in range(np.uint64(erasure), np.uint64(len(flow))):
            debt += flow[packet]
            flow[packet] = passed = min(debt, n * np.int64(not erased[packet]))
            debt, end = debt - passed, end + 1
            if debt == 0:
                break
            standing[packet] = _OVERFLOWED if debt > payable else _OWING
            debt = min(debt, payable)


@compiled
def _follow_messages(
    erasures: Ints, uncoded: Mask, standing: Bytes, slot_in_period: Ints, wait: int, late: Mask
) -> None:
    """Set `late` for the messages that start to wait at the first of the hops in `standing`."""
    settled = np.full(len(standing), -1)  # for each hop, where the message before stopped waiting
    for own_packet in erasures:
        if not uncoded[own_packet]:
            continue
        uncoded[own_packet], packet, lost = False, own_packet, False
        for hop in range(len(standing)):
            packet = max(packet, settled[hop])
            while standing[hop, np.uint64(packet)] == _OWING:
                packet += 1
            settled[hop], lost = packet, standing[hop, np.uint64(packet)] == _OVERFLOWED
            if lost:
                break
        # No slot is without a packet, so most messages are in time by their packets alone.
        if lost or packet - own_packet > wait:
            slot = _slot(own_packet, slot_in_period)
            late[slot] = lost or _slot(packet, slot_in_period) - slot > wait


@subroutine
def _slot(packet: int, slot_in_period: Ints) -> int:
    periods, rest = divmod(packet, len(slot_in_period))
    return periods * (slot_in_period[-1] + 1) + slot_in_period[rest]  # type: ignore[no-any-return]
