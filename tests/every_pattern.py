"""The loss of a small code with repair packets, by weighing every pattern of erasures."""

import itertools
import math

import numpy as np

from designer.channels.models import acts_by_slot


def expected_loss(scheme, code, channels, frame=1, before=0, after=0):
    """The share of frames lost, among those of one period of the code and the frames.

    Packets can be erased in that period, and in so many slots `before` and `after` it.
    """
    messages = math.lcm(scheme.code_period(code), frame)
    slots = before + messages + code.T
    live = before + messages + after
    schedules = scheme.schedules(code)
    total = 0.0
    by_hop = [
        _patterns(channel, schedule, _first_slot(scheme, code, hop), live, slots)
        for hop, (channel, schedule) in enumerate(zip(channels, schedules, strict=True))
    ]
    for drawn in itertools.product(*by_hop):
        erased, chances = zip(*drawn, strict=True)
        lost = scheme.lost_packets(code, erased, slots)
        total += math.prod(chances) * lost[before:].reshape(-1, frame).any(axis=1).mean()
    return total


def pattern_chance(channel, pattern):
    """The chance that the channel's next steps erase just these."""
    weights, step, erase = channel.markov
    for erased in pattern:
        weights = (weights * (erase if erased else 1 - erase)) @ step
    return weights.sum()


def _first_slot(scheme, code, hop):
    """The slot in which the hop carries message 0: later behind each relay that decodes."""
    if code.params.get("relay") != "decode":
        return 0
    lengths = (code.params["k"], *code.params["relay_k"])[:hop]
    return min(code.T, sum(k - 1 for k in lengths) * code.params["depth"])


def _patterns(channel, schedule, first, live_slots, slots):
    slot = schedule.slot_of_packets(first + slots)
    live = (slot >= first) & (slot < first + live_slots)
    draw = slot[live] - first if acts_by_slot(channel) else np.arange(live.sum())
    patterns = []
    for pattern in itertools.product([False, True], repeat=draw[-1] + 1):
        erased = np.zeros(len(slot), bool)
        erased[live] = np.array(pattern)[draw]
        patterns.append((erased[: schedule.packets_in(slots)], pattern_chance(channel, pattern)))
    return patterns
