"""The erasure model: what the nodes of one hop do, without any bytes."""

import numpy as np

from designer.resend.rules import NEVER, ONE_PACKET, HopRules
from designer.support.arrays import Ints, Mask
from designer.support.jit import compiled, subroutine

# The columns of the queue of repeats.
_FIRST, _LAST, _PACKETS, _NEEDED = range(4)


@compiled
def cross_hop(
    hop: HopRules,
    group_packets: Ints,
    ready_at: Ints,
    order: Ints,
    erased: Mask,
    places: int,
    report_lost: Mask,
) -> tuple[Ints, Ints, Ints]:
    """Follow one message a slot across the hop.

    Args:
        hop: Its rules.
        group_packets: `hop.group_packets` of 0, 1, 2 and so on.
        ready_at: For each message, the slot in which the sender gets it.
        order: The messages that the sender gets, in the order that it does.
        erased: The fates of the packets.
        places: How many of those belong to each slot. A slot that needs more takes them from the
            next. With 0 there is one fate for all of a slot's packets.
        report_lost: For each slot, the fate of a report that is made in it.

    Returns:
        `ready_at` and `order` for the receiver, and the number of packets in each slot.
    """
    slots = len(ready_at)
    arrived_at, heed_from = np.full(slots, NEVER), np.full(slots, NEVER)
    arrivals, sent = np.empty(slots, np.int64), np.zeros(slots, np.int64)
    newest, noticed_at = np.zeros(slots, np.int64), np.empty(slots, np.int64)
    lacking, wanted = np.empty(slots, np.int64), np.empty(slots, np.int64)
    queue, answered = np.empty((slots + 1, 4), np.int64), np.zeros(slots, np.bool_)
    arrived = noticed = lacks = fresh = head = tail = credit = place = highest = 0
    for slot in range(slots):
        # 1. The receiver, as it was when it made the report that arrives now.
        made = slot - hop.round_trip
        known = 0 if made < 0 else made + 1 if hop.first_ask < 0 else newest[made]
        while noticed < known:
            if arrived_at[noticed] > made:
                lacking[lacks], noticed_at[noticed] = noticed, made
                lacks += 1
            noticed += 1
        on_timer = lacks > 0 and hop.every > 0 and slot % hop.every == 0
        if on_timer or (lacks > 0 and hop.first_ask >= 0):
            lacks, wants = _ask(hop, made, on_timer, lacking, lacks, arrived_at, noticed_at, wanted)
            if not report_lost[made]:
                tail = _answer(
                    hop, group_packets, slot, wanted[:wants], heed_from, answered, queue, tail
                )

        # 2. The sender: new messages first, and then repeats, as far as the link has room.
        credit = min(credit + hop.pace, hop.pace + ONE_PACKET - 1)
        place = max(place, slot * places)
        while credit >= ONE_PACKET:
            entry = -1
            if fresh < len(order) and ready_at[order[fresh]] <= slot:
                first = last = order[fresh]
                fresh += 1
                if slot - first > hop.deadline:
                    continue
                heed_from[first] = slot + hop.round_trip
            elif head != tail:
                entry, first, last = head, queue[head, _FIRST], queue[head, _LAST]
                is_too_old = slot - last > hop.oldest_repeat
                queue[entry, _PACKETS] -= 1
                if is_too_old or queue[entry, _PACKETS] == 0:
                    head = (head + 1) % len(queue)
                    heed_from[first : last + 1] = slot + hop.hold_off
                if is_too_old:
                    continue
            else:
                break
            credit -= ONE_PACKET
            sent[slot] += 1
            place += 1
            if erased[(place - 1) % len(erased) if places else slot]:
                continue
            if entry >= 0:
                queue[entry, _NEEDED] -= 1
                if queue[entry, _NEEDED] > 0:
                    continue
            for message in range(first, last + 1):
                if arrived_at[message] == NEVER:
                    arrived_at[message], arrivals[arrived] = slot, message
                    arrived, highest = arrived + 1, max(highest, message)
        newest[slot] = highest
    return arrived_at, arrivals[:arrived], sent


@subroutine
def _ask(
    hop: HopRules,
    made: int,
    on_timer: bool,
    lacking: Ints,
    lacks: int,
    arrived_at: Ints,
    noticed_at: Ints,
    wanted: Ints,
) -> tuple[int, int]:
    """Bring `lacking` up to date and fill `wanted`, the report. Gives their new lengths."""
    kept = wants = 0
    for index in range(lacks):
        message = lacking[index]
        if arrived_at[message] <= made or made - message > hop.oldest_ask:
            continue
        lacking[kept] = message
        kept += 1
        waited = made - noticed_at[message] - hop.first_ask
        is_due = waited == 0
        if waited > 0 and hop.again > 0:
            is_due = waited % hop.again == 0 and waited // hop.again < hop.most_asks
        if on_timer or is_due:
            wanted[wants] = message
            wants += 1
    return kept, wants


@subroutine
def _answer(
    hop: HopRules,
    group_packets: Ints,
    slot: int,
    wanted: Ints,
    heed_from: Ints,
    answered: Mask,
    queue: Ints,
    tail: int,
) -> int:
    """Queue the repeats for a report. Gives the queue's new `tail`."""
    index = 0
    while index < len(wanted):
        first = last = wanted[index]
        needed = 1
        if hop.group > 1 and not answered[first // hop.group]:
            first -= first % hop.group
            last = first + hop.group - 1
            while index + needed < len(wanted) and wanted[index + needed] <= last:
                needed += 1
            packets, is_heeded = group_packets[needed], last <= slot - hop.round_trip
        else:
            packets = hop.copies if slot - first >= hop.copies_from else 1
            is_heeded = heed_from[first] <= slot
        index += needed
        if is_heeded and slot - last <= hop.oldest_repeat:
            queue[tail, _FIRST], queue[tail, _LAST] = first, last
            queue[tail, _PACKETS], queue[tail, _NEEDED] = packets, needed
            tail = (tail + 1) % len(queue)
            heed_from[first : last + 1] = NEVER
            answered[first // hop.group] = True
    return tail
