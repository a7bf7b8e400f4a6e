"""Which of a sender's streams to follow. It begins a new one whenever it restarts."""

from designer.network.wire.frames import STREAM_LIMIT, WHOLE, YOUNG, YOUNG_MS, Frame

_SILENCE = 5.0
"""The seconds without a frame of the current stream after which an older one is believed."""


class Streams:
    """Follows the stream that began last, for as long as it goes on.

    Args:
        started: When this node started.
        keyed: Whether the hop has a key, and so must refuse replays.

    Attributes:
        name: That of the current stream; -1 before the first.
    """

    def __init__(self, started: float, keyed: bool) -> None:
        self._started, self._keyed = int(started * 1000), keyed
        self.name = self._began = -1
        self._heard = started

    def is_current(self, frame: Frame, now: float) -> bool:
        # Two streams may share a name by chance, but a young one tells when it began.
        if frame.stream != self.name or (frame.flags & YOUNG and _began(frame) != self._began):
            return frame.stream == self.name and _began(frame) < self._began
        self._heard = now
        return True

    def is_from_before_the_start(self, frame: Frame) -> bool:
        """A node that restarts has forgotten what it let through, so only this tells a replay."""
        return self._keyed and frame.sent < self._started

    def may_follow(self, frame: Frame, newest_sent: int, now: float) -> bool:
        """Whether to change to the frame's stream. The current one had got to `newest_sent`."""
        if self.name < 0 or (frame.flags & YOUNG and _began(frame) > self._began):
            return True
        # A sender may restart with its clock set back. With a key, that looks like a replay.
        return now - self._heard >= _SILENCE and (frame.sent > newest_sent or not self._keyed)

    def follow(self, frame: Frame, now: float) -> bool:
        """Change to the frame's stream. Gives whether this node has seen it from slot 0."""
        began, is_first = _began(frame), self.name < 0
        # The sender's clock may be ahead of ours, but the age is right whatever it shows.
        is_new = began >= self._started and frame.sent - began <= now * 1000 - self._started
        was_ready = is_new if is_first else began > self._began
        self.name, self._began, self._heard = frame.stream, began, now
        return was_ready and frame.flags == WHOLE | YOUNG


def _began(frame: Frame) -> int:
    """When the frame's stream began; for one that is no longer young, the latest that it can."""
    age = (frame.sent - frame.stream) % STREAM_LIMIT if frame.flags & YOUNG else YOUNG_MS
    return frame.sent - age
