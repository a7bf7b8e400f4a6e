"""Plain simulation: long runs of random erasures through the erasure model."""

from collections.abc import Iterator, Sequence

import numpy as np

from designer.channels.models import Channel
from designer.loss.draw import draw_erasures
from designer.loss.model import ErasureModel
from designer.support.arrays import Mask

CHUNK = 2**17

_LONGEST_LEAD = 2**16
_LEAD_WITHOUT_PERIOD = 2**11


def random_lead(model: ErasureModel, rng: np.random.Generator) -> int:
    """Slots to let pass, so that what follows starts anywhere in the code's period alike."""
    return int(rng.random() * min(model.period or _LEAD_WITHOUT_PERIOD, _LONGEST_LEAD))


def lost_in_run(
    model: ErasureModel,
    channels: Sequence[Channel],
    rng: np.random.Generator,
    messages: int,
    warm_up: int,
) -> Mask:
    """For `messages` messages in a row of a fresh stream, whether each is lost.

    At least `warm_up` slots come before them, so that errors have time to build up.
    """
    skipped = warm_up + random_lead(model, rng)
    slots = skipped + messages + model.T
    return model.lost(draw_erasures(channels, model.schedules, slots, rng), slots)[skipped:]


def lost_messages(
    model: ErasureModel,
    T: int,
    channels: Sequence[Channel],
    rng: np.random.Generator,
    chunk: int = CHUNK,
) -> Iterator[Mask]:
    """Independent runs of `chunk` messages without end, for a code with delay `T`."""
    while True:
        yield lost_in_run(model, channels, rng, chunk, max(4096, 16 * (T + 1)))
