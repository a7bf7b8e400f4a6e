"""The loss seen in one stream of fixed length, with an interval that respects bursts.

Long blocks of messages are the independent samples, so that a burst counts as one event. A stream
that saw few events or none may have missed one, and the interval allows for its size.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from designer.channels.models import Channel, GilbertElliott, Trace
from designer.loss.estimate import Loss, Method, Tally
from designer.support.arrays import Floats, Ints, Mask

# The tuning values here are judgements, not measured optima.
_MAX_BLOCKS = 100
"""The most blocks that a run is cut into for its interval. More give a steadier spread, but depend
more on each other."""
_WINDOWS_IN_A_BLOCK = 10
"""A block is at least so many delays or mean bursts long, to be nearly independent of the next."""


def block_count(slots: int, T: int, channels: Sequence[Channel]) -> int:
    """Into how many blocks so many slots may be cut, if each is to be independent of the next."""
    window = max(T + 1, *map(mean_burst, channels))
    return min(_MAX_BLOCKS, max(1, int(slots / (_WINDOWS_IN_A_BLOCK * window))))


def mean_burst(channel: Channel) -> float:
    """How long a bad spell of this hop lasts as a rule, and at least 1."""
    if isinstance(channel, Trace):
        return max(1.0, channel.mean_burst)
    if isinstance(channel, GilbertElliott) and 0 < channel.bad_share < 1:
        return 1 / (channel.r if channel.loss_bad >= channel.loss_good else channel.p)
    return 1.0


def most_erasures(erased: Mask, T: int) -> int:
    """The most erasures in any T + 1 packets in a row."""
    places = np.flatnonzero(erased)
    return int((np.searchsorted(places, places + T + 1) - np.arange(len(places))).max(initial=0))


def event_size(burst: float, worst_window: int, T: int, frame: int = 1) -> float:
    """The messages that one unseen event might cost.

    It is a `burst` of the usual length, or one erasure more than the `worst_window` of T + 1 slots
    that was seen, whichever is more. With frames, each erasure may take a whole one along.
    """
    messages = max(burst, min(worst_window, T) + 1)
    return min(messages * frame, max(messages, T) + 2 * (frame - 1)) if frame > 1 else messages


def observed_loss(shares: Floats, unseen_share: float, method: Method) -> Loss:
    """The loss and its interval. Its value is what was seen, even if that is nothing.

    Args:
        shares: Each block's lost messages, as a share of all messages.
        unseen_share: The share of all messages that one unseen event might cost.
        method: How the messages were observed.
    """
    blocks = len(shares)
    tally = Tally(unseen=unseen_share * blocks, least_event=unseen_share * blocks)
    tally.add(shares * blocks, blocks)
    return Loss(min(1.0, float(shares.sum())), *tally.interval(), method)


class Observation:
    """The same for a stream that is seen one stretch after another, in constant memory.

    Args:
        messages: The most messages that the stream will have.
        T: The code's delay.
        channels: The hops.
        frame: Count frames of this many messages. One is lost if any of its messages is.

    Attributes:
        seen: The messages, or whole frames, so far.
        lost: Those of them that were lost.
    """

    def __init__(self, messages: int, T: int, channels: Sequence[Channel], frame: int = 1) -> None:
        self.seen = self.lost = 0
        self._T, self._channels, self._frame = T, channels, frame
        # A trace that runs out starts again, which adds no evidence.
        self._evidence = min([messages, *(len(c) for c in channels if isinstance(c, Trace))])
        self._lost_by_block = np.zeros(block_count(self._evidence, T + frame - 1, channels))
        self._planned = max(1, messages // frame)
        self._open_frame = np.zeros(0, bool)
        self._recent = [np.zeros(0, bool)] * len(channels)
        self._worst_window = 0

    def add(self, erased: Sequence[Mask], lost: Mask) -> None:
        """Take each hop's next erasures, and the fate of each message that fell due with them."""
        for hop, fates in enumerate(erased):
            recent = np.concatenate([self._recent[hop][-self._T - 1 :], fates])
            self._worst_window = max(self._worst_window, most_erasures(recent, self._T))
            self._recent[hop] = recent
        lost = np.concatenate([self._open_frame, lost])
        whole = len(lost) // self._frame
        self._open_frame = lost[whole * self._frame :]
        frames = lost[: whole * self._frame].reshape(whole, self._frame).any(axis=1)
        places = self.seen + np.flatnonzero(frames)
        np.add.at(self._lost_by_block, self._block_of(places), 1)
        self.seen += whole
        self.lost += len(places)

    def loss(self) -> Loss:
        """The share lost so far, and its interval."""
        begun = self._lost_by_block[: self._block_of(np.array(self.seen - 1)) + 1]
        burst = max(map(mean_burst, self._channels))
        event = event_size(burst, self._worst_window, self._T, self._frame)
        evidence = min(self._evidence, self.seen * self._frame)
        loss = observed_loss(begun / self.seen, event / evidence, "simulated")
        return replace(loss, value=self.lost / self.seen)

    def _block_of(self, places: Ints) -> Ints:
        return places * len(self._lost_by_block) // self._planned
