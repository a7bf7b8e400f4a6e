"""The exact loss of a code that is no code at all: each erasure loses its own message."""

from collections.abc import Sequence

import numpy as np

from designer.channels.models import Channel, Trace, either
from designer.loss.model import ErasureModel

_PROBED_SLOTS = 2**12
"""Slots of random erasures that test whether a code repairs nothing. More would miss fewer rare
repairs. The value is a judgement."""


def repairs_nothing(model: ErasureModel) -> bool:
    """Whether the model loses just the erased messages, under erasures from sparse to dense."""
    if not model.one_packet_a_slot:
        return False
    slots = _PROBED_SLOTS + 8 * model.T
    density = np.geomspace(1e-3, 0.5, slots) / model.hops
    erased = np.random.default_rng(0).random((model.hops, slots)) < density
    return np.array_equal(model(erased), erased[:, : slots - model.T].any(axis=0))


def path_loss(channels: Sequence[Channel], frame: int = 1) -> float:
    """The chance that one of these random hops erases one of `frame` packets in a row."""
    chances = []
    for channel in channels:
        assert not isinstance(channel, Trace)
        spared, step, erase = channel.markov
        chance = 0.0
        for _ in range(frame):
            chance += float(spared @ erase)
            spared = (spared * (1 - erase)) @ step
        chances.append(min(1.0, chance))
    return either(chances)
