"""Drawing each hop's erasures for its schedule of packets.

An i.i.d. or Gilbert-Elliott hop takes one step for each packet that is sent. A trace or a by-slot
channel takes one for each slot, and all of the slot's packets share its fate.
"""

from collections.abc import Iterator, Sequence
from itertools import count

import numpy as np

from designer.channels.models import Channel, acts_by_slot
from designer.loss.model import whole_slots
from designer.packets.schedule import Schedule
from designer.support.arrays import Mask


def erasure_stream(
    channels: Sequence[Channel], schedules: Sequence[Schedule], slots: int, rng: np.random.Generator
) -> Iterator[list[Mask]]:
    """Erasures without end, `slots` slots at a time, from slot 0.

    Each item has, for each hop, one boolean for each packet of those slots in the order of sending.
    """
    hops = [_of_hop(*hop, slots, rng) for hop in zip(channels, schedules, strict=True)]
    while True:
        yield [next(hop) for hop in hops]


def draw_erasures(
    channels: Sequence[Channel], schedules: Sequence[Schedule], slots: int, rng: np.random.Generator
) -> list[Mask]:
    """For each hop, one boolean for each packet of the first `slots` slots.

    >>> from designer.channels.models import Iid
    >>> draw_erasures([Iid(1.0)], [Schedule((1, 2))], 2, np.random.default_rng(0))
    [array([ True,  True,  True])]
    """
    return next(erasure_stream(channels, schedules, slots, rng))


def _of_hop(
    channel: Channel, schedule: Schedule, slots: int, rng: np.random.Generator
) -> Iterator[Mask]:
    if acts_by_slot(channel) or schedule.counts == (1,):
        for index, outages in enumerate(channel.stream(slots, rng)):
            yield whole_slots(outages, schedule, index * slots)
        return
    stream = channel.stream(max(1, schedule.packets_in(slots)), rng)
    drawn = next(stream)
    for first in count(0, slots):
        packets = schedule.packets_in(first + slots) - schedule.packets_in(first)
        while len(drawn) < packets:
            drawn = np.concatenate([drawn, next(stream)])
        yield drawn[:packets]
        drawn = drawn[packets:]
