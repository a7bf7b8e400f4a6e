"""A flow is one node's part in one direction of the traffic."""

from designer.network.counts import NEVER, Counts
from designer.network.inlet import Inlet


class Flow:
    """By default a flow has no timer, holds nothing back and expects no report.

    Attributes:
        inlet: The end of the hop that it receives; None at a source.
        round_trip: The seconds that it has measured on the hop that it sends on, if any.
    """

    inlet: Inlet | None = None
    round_trip: float | None = None

    def __init__(self, counts: Counts) -> None:
        self.counts = counts

    def take(self, data: bytes, now: float) -> None:
        """Take a datagram from the hop before or, at a source, a message."""
        raise NotImplementedError

    def take_report(self, datagram: bytes, now: float) -> None:
        """Take a report from the next node."""
        self.counts.rejected += 1

    def on_time(self, now: float) -> float:
        """Do what is due by now, and say when something is due next."""
        return NEVER

    def drop_held(self) -> None:
        """The node was paused, so all that it holds back is past its deadline."""

    def close(self, now: float) -> None:
        """Send or deliver whatever is still held."""
