"""The decoder that uses a packet only when all but one of its messages are known.

The erasure model and the codec both run these steps. They touch only the packets that hold an
unknown message, so the model's work grows with the erasures and not with the stream.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from designer.coding.diagonal import ring_slots
from designer.coding.linear.kernels import Fields
from designer.packets.linear import Own
from designer.packets.linear_path import Leg
from designer.packets.schedule import most_packets
from designer.support.arrays import Ints, Mask
from designer.support.jit import inlined, kernel
from designer.support.work import count_work

# The columns of `Peeler.packets`: the packet's number and slot; whether it has arrived; how many of
# its messages are unknown; and the sum of their numbers, which names the last of them.
_NUMBER, _SLOT, _ARRIVED, _UNKNOWN, _SUM = range(5)


class Peeler(NamedTuple):
    """One period of the code between two nodes, and the state of its decoder.

    Packets are numbered from slot 0 on. A packet *holds* the messages that it mixes.

    Attributes:
        first_packet: For each slot of the period and the one after, its first packet.
        reach: For each packet of the period, the age of its oldest message.
        first_holder: For each of those slots, where its message's `holders` begin.
        holders: The number and the slot of each packet that holds such a message.
        memory: As in `LinearCode`: how old a packet's oldest message may be, slot by slot.
        packets: A ring, by number, of those that hold an unknown message.
        ready: Room for a list of packets, for use within one call.
        solved: The messages of the latest call, each with the number of the packet that gave it.
    """

    first_packet: Ints
    reach: Ints
    first_holder: Ints
    holders: Ints
    memory: Ints
    packets: Ints
    ready: Ints
    solved: Ints


def new_peeler(leg: Leg, memory: Sequence[int], lateness: int = 0) -> tuple[Peeler, int]:
    """A decoder that knows every message, and the age past which no message matters to it.

    Args:
        leg: The leg that is decoded.
        memory: As in `LinearCode`.
        lateness: Slots to add to both the memory and the leg's wait.
    """
    kept = np.array(memory or [leg.reach + leg.wait]) + lateness
    horizon = max(int(kept.max()), leg.wait + lateness)
    ring = ring_slots(most_packets(leg.stages[0].schedule, horizon + leg.reach + 1))
    state = np.full((ring, 5), -1), np.empty(ring, np.int64), np.empty((ring, 2), np.int64)
    return Peeler(*_period_of(leg), kept, *state), horizon


@lru_cache(32)
def _period_of(leg: Leg) -> tuple[Ints, Ints, Ints, Ints]:
    """The first four attributes of a `Peeler`."""
    (stage,) = leg.stages
    ages = [(0,) if isinstance(e, Own) else e.ages for entries in stage.slots for e in entries]
    packet = np.repeat(np.arange(len(ages)), list(map(len, ages)))
    slot = stage.schedule.slot_of_packets(stage.period)[packet]
    periods, message = np.divmod(slot - np.concatenate(ages), stage.period)
    holders = np.column_stack([packet - periods * len(ages), slot - periods * stage.period])
    return (
        stage.schedule.first_packets(stage.period),
        np.array(list(map(max, ages))),
        np.cumsum([0, *np.bincount(message)]),
        holders[np.argsort(message, kind="stable")],
    )


def lost_among(leg: Leg, memory: Sequence[int], erased: Ints) -> Ints:
    """The erasure model: the messages that are not known in time, rising.

    `erased` has the numbers of the erased packets, rising. All others arrive.
    """
    peeler, _ = new_peeler(leg, memory)
    holders = len(peeler.holders)
    count_work(2 * holders, once=leg)  # describing the code
    count_work(300 + 0.2 * len(erased) * holders / leg.stages[0].period)
    missed = leg.stages[0].messages_in(erased)
    late = np.ones(len(missed), bool)
    _clear_solved(peeler, erased, missed, leg.wait, late)
    return missed[late]


def holds_an_unknown(peeler: Peeler, packet: int) -> bool:
    """Whether the `packet` may yet solve a message."""
    row = peeler.packets[packet % len(peeler.packets)]
    return bool(row[_NUMBER] == packet and row[_UNKNOWN])


@kernel
def _clear_solved(peeler: Peeler, erased: Ints, missed: Ints, wait: int, late: Mask) -> None:
    """Clear `late` for each `missed` message that is solved in time. `erased` are the packets."""
    packets, begin, held_until, next_erased = peeler.packets, 0, 0, 0
    for index in range(len(missed) + 1):
        # 1. Take in the packets that hold an unknown message, up to the next missed one's slot.
        end = _first_packet(peeler, missed[index]) if index < len(missed) else held_until
        for packet in range(begin, min(end, held_until)):
            at = np.uint64(packet & (len(packets) - 1))
            if packets[at, _NUMBER] != packet:
                continue
            while next_erased < len(erased) - 1 and erased[next_erased] < packet:
                next_erased += 1
            if erased[next_erased] != packet:
                slot = packets[at, _SLOT]
                for each in range(_arrive(peeler, packet, slot)):
                    message, place = peeler.solved[each, 0], index - 1
                    if slot - message <= wait:
                        while place and missed[place] > message:
                            place -= 1
                        late[place] = False
        # 2. That message is unknown.
        if index < len(missed):
            begin, held_until = end, max(held_until, _miss(peeler, missed[index]))


@kernel
def take_packet(fields: Fields, first_new: int, newest: int, packet: int) -> int:
    """For the codec: count messages `first_new` to `newest` as unknown, and then use a `packet`.

    Gives the number of rows in `solved`.
    """
    peeler = Peeler(*fields)
    for message in range(first_new, newest + 1):
        _miss(peeler, message)
    return _arrive(peeler, packet, newest)


@inlined
def _first_packet(peeler: Peeler, slot: int) -> int:
    periods, phase = divmod(slot, len(peeler.first_packet) - 1)
    return int(periods * peeler.first_packet[-1] + peeler.first_packet[phase])


@inlined
def _miss(peeler: Peeler, message: int) -> int:
    """Count a message as unknown. Gives the packet after the last that holds it."""
    period, packets, end = len(peeler.first_packet) - 1, peeler.packets, 0
    periods, phase = divmod(message, period)
    for holder in range(peeler.first_holder[phase], peeler.first_holder[phase + 1]):
        packet = periods * len(peeler.reach) + peeler.holders[holder, 0]
        at = packet & (len(packets) - 1)
        if packets[at, _NUMBER] != packet:
            packets[at, _NUMBER] = packet
            packets[at, _SLOT] = periods * period + peeler.holders[holder, 1]
            packets[at, _ARRIVED] = packets[at, _UNKNOWN] = packets[at, _SUM] = 0
        packets[at, _UNKNOWN] += 1
        packets[at, _SUM] += message
        end = max(end, packet + 1)
    return end


@inlined
def _arrive(peeler: Peeler, packet: int, now: int) -> int:
    """Use a packet, and each stored one that it frees. Gives the number of rows in `solved`."""
    packets, ring_mask = peeler.packets, len(peeler.packets) - 1
    if packets[packet & ring_mask, _NUMBER] != packet:
        return 0
    packets[packet & ring_mask, _ARRIVED] = True
    peeler.ready[0], to_try, solved = packet, 1, 0
    while to_try:
        to_try -= 1
        packet = peeler.ready[to_try]
        at = packet & ring_mask
        if packets[at, _UNKNOWN] != 1:
            continue
        oldest = packets[at, _SLOT] - peeler.reach[packet % len(peeler.reach)]
        if oldest < now - peeler.memory[now % len(peeler.memory)]:
            continue
        message = packets[at, _SUM]
        peeler.solved[solved, 0], peeler.solved[solved, 1] = message, packet
        solved += 1
        periods, phase = divmod(message, len(peeler.first_packet) - 1)
        for holder in range(peeler.first_holder[phase], peeler.first_holder[phase + 1]):
            at = (periods * len(peeler.reach) + peeler.holders[holder, 0]) & ring_mask
            packets[at, _UNKNOWN] -= 1
            packets[at, _SUM] -= message
            if packets[at, _UNKNOWN] == 1 and packets[at, _ARRIVED]:
                peeler.ready[to_try] = packets[at, _NUMBER]
                to_try += 1
    return solved
