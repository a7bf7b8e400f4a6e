"""What a design that resends must know of its path."""

import math
from dataclasses import dataclass
from fractions import Fraction

from designer.channels.models import Channel


@dataclass(frozen=True, kw_only=True)
class TwoWayPath:
    """A path on which receivers can answer.

    Attributes:
        rtt: Each hop's round trip, in seconds.
        interval: Seconds from one message to the next.
        return_loss: The loss on each hop's way back; None if it is as on the way out.
        link_rate: The most bits a second that a hop can carry; None for any.
        message_bytes: The bytes in a message.
        overhead: The bytes around each packet and each report.
        channels: The hops, from which a design's cost is worked out.
        packets: In place of `channels`, the packets a message that a stored design states.
    """

    rtt: tuple[Fraction, ...]
    interval: Fraction
    return_loss: tuple[float, ...] | None = None
    link_rate: Fraction | None = None
    message_bytes: int = 1
    overhead: int = 0
    channels: tuple[Channel, ...] = ()
    packets: tuple[float, ...] | None = None

    @property
    def round_trips(self) -> tuple[int, ...]:
        """For each hop, the slots from a report's leaving to its answer's arrival."""
        return tuple(max(1, self.slots(seconds)) for seconds in self.rtt)

    def slots(self, seconds: Fraction) -> int:
        """The slots that a wait of so many `seconds` takes, rounded up."""
        return math.ceil(seconds / self.interval)
