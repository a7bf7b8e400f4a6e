"""Outages as a program meets them that sends each frame at one instant."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from designer.channels.models import Channel, Trace, acts_by_slot

# The tuning values here are judgements, not measured optima.
_FRAMES, _MOST_SLOTS = 2**15, 2**21
"""So many frames can vouch for a frame loss of a few in 10,000. The second bounds the work."""


def by_frame_sent(
    channels: Sequence[Channel], frame: int, rng: np.random.Generator
) -> tuple[Channel, ...]:
    """The hops, those with outages as traces in which a frame shares its first slot's fate."""

    def held(channel: Channel) -> Channel:
        if not acts_by_slot(channel):
            return channel
        if isinstance(channel, Trace):
            return replace(channel, erased=np.repeat(channel.erased[::frame], frame))
        erased = next(channel.stream(min(_FRAMES * frame, _MOST_SLOTS), rng))
        return Trace(np.repeat(erased[::frame], frame), channel.spec)

    return tuple(map(held, channels))
