"""Many short streams, run through an erasure model in one call.

A hop's erasures are given in *steps* of its channel: packets, or slots where it acts by slot.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from designer.channels.models import Channel, acts_by_slot
from designer.loss.model import ErasureModel, Losses, whole_slots
from designer.loss.plain import random_lead
from designer.packets.schedule import Schedule, most_packets, packets_before
from designer.support.arrays import Mask


def step_schedules(model: ErasureModel, channels: Sequence[Channel]) -> list[Schedule]:
    """For each hop, how many steps its channel takes in each slot."""
    by_hop = zip(channels, model.schedules, strict=True)
    return [Schedule() if acts_by_slot(channel) else schedule for channel, schedule in by_hop]


def most_steps(schedules: Sequence[Schedule], slots: int) -> int:
    """The most steps that any of these hops takes in so many slots."""
    return max(most_packets(schedule, slots) for schedule in set(schedules))


def sample_length(model: ErasureModel, memory: int) -> int:
    """The slots of one sample: `memory` of warm-up, the measured messages, and T for the last."""
    return memory + (memory + model.T + 1) + model.T


class Samples:
    """Places in one long stream for short ones, each at a random point of the code's period.

    Args:
        model: The code.
        channels: The hops.
        count: The number of short streams.
        length: The slots in each.
        gap: The least number of slots after each, in which the code gets over it.
        rng: Draws the places.
    """

    def __init__(
        self,
        model: ErasureModel,
        channels: Sequence[Channel],
        count: int,
        length: int,
        gap: int,
        rng: np.random.Generator,
    ) -> None:
        self._model, self._length = model, length
        self._step_schedules = step_schedules(model, channels)
        self._steps = [most_packets(schedule, length) for schedule in self._step_schedules]
        # The first start is uniform over the period, so every later one is. The random waits
        # between them make their places in the period independent as well.
        lead = random_lead(model, rng)
        waits = rng.integers(min(model.period or length, 1 + length // 4), size=count)
        while True:
            self._starts = lead + np.concatenate([[0], np.cumsum(length + gap + waits)])
            self._first_steps = [packets_before(s, self._starts) for s in self._step_schedules]
            by_hop = zip(self._first_steps, self._steps, strict=True)
            if all(np.diff(first).min() >= steps for first, steps in by_hop):
                break
            gap = 2 * gap + 1  # a stream with many repairs in it would run into the next

    def lost(self, erased: Mask, losses: Losses | None = None) -> Mask:
        """For erased[hop, sample, step], which messages [sample, slot] are lost.

        Only those of the first `length` - T slots are given. Steps past `length` slots are ignored.
        `losses` takes the place of the model's own.
        """
        model, slots = self._model, int(self._starts[-1])
        streams = np.zeros((model.hops, max(first[-1] for first in self._first_steps)), bool)
        for hop, (first, steps) in enumerate(zip(self._first_steps, self._steps, strict=True)):
            windows = sliding_window_view(streams[hop], steps, writeable=True)
            windows[first[:-1]] = erased[hop, :, :steps]
        packets = streams if model.one_packet_a_slot else self._packets(streams)
        lost = (losses or model.lost)(packets, slots)
        return np.asarray(sliding_window_view(lost, self._length - model.T)[self._starts[:-1]])

    def _packets(self, streams: Mask) -> list[Mask]:
        packets = []
        for hop, schedule in enumerate(self._model.schedules):
            steps = streams[hop, : self._first_steps[hop][-1]]
            by_packet = self._step_schedules[hop] is schedule
            packets.append(steps if by_packet else whole_slots(steps, schedule))
        return packets
