"""Plain simulation: one long stream of erasures through the erasure model, in constant memory."""

from collections.abc import Iterator, Sequence

import numpy as np

from designer.channels.models import Channel
from designer.loss.estimate import Model
from designer.support.arrays import Mask

CHUNK = 2**17


def history_slots(T: int) -> int:
    """How much of the stream is run again before each chunk, so that errors carry over."""
    return max(4096, 16 * (T + 1))


def lost_messages(
    model: Model, T: int, channels: Sequence[Channel], rng: np.random.Generator, chunk: int = CHUNK
) -> Iterator[Mask]:
    """Endless masks that, joined, say of messages 0, 1, 2 ... whether each is lost."""
    streams = [channel.stream(chunk, rng) for channel in channels]
    kept = history_slots(T) + T
    erased = np.zeros((len(channels), kept + chunk), bool)
    first = kept
    while True:
        erased[:, :kept] = erased[:, -kept:]
        for hop, stream in enumerate(streams):
            erased[hop, kept:] = next(stream)
        yield model(erased)[first:]
        first = kept - T
