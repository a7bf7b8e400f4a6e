"""The loss that no code can go below: messages for which no path exists in time.

The quickest path leaves each node in the first slot that its next hop delivers.
"""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from designer.channels.models import Channel, Trace
from designer.support.arrays import Mask


def floor(channels: Sequence[Channel], T: int) -> float:
    return next(islice(floors(channels, T), T, None))


def floors(channels: Sequence[Channel], most: int) -> Iterator[float]:
    """The floor for T = 0, 1, ... most."""
    messages = max((len(c) for c in channels if isinstance(c, Trace)), default=1)
    slots = messages + most
    hops = [Trace(np.resize(c.erased, slots), "") if isinstance(c, Trace) else c for c in channels]
    for stuck in islice(_stuck(hops), most + 1):
        yield min(1.0, float(stuck[:messages].mean()))


def without_path(erased: Mask, T: int) -> Mask:
    """For each message that is due within the pattern, whether no path exists."""
    stuck = next(islice(_stuck([Trace(row, "") for row in erased]), T, None))
    return np.asarray(stuck[: erased.shape[1] - T], bool)


def _stuck(channels: Sequence[Channel]) -> Iterator[NDArray[Any]]:
    """For 0, 1, 2 ... slots to spare: the chance, by starting slot, of not getting through.

    An axis of length one stands for every slot alike.
    """
    # For each hop, the answer with one slot less to spare; a random hop has one for each state.
    waited: list[NDArray[Any]] = [
        np.ones(1 if isinstance(c, Trace) else (len(c.markov.start), 1), bool) for c in channels
    ]
    while True:
        onward: NDArray[Any] = np.zeros(1, bool)
        for hop, channel in reversed(list(enumerate(channels))):
            later = np.roll(waited[hop], -1, axis=-1)
            if isinstance(channel, Trace):
                onward = waited[hop] = np.where(channel.erased, later, onward)
            else:
                start, step, erase = channel.markov
                waited[hop] = erase[:, None] * (step @ later) + (1 - erase[:, None]) * onward
                onward = start @ waited[hop]
        yield onward
