"""What the three nodes have in common. They know no socket and read no clock, so tests can."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

Send = Callable[[bytes], None]
NEVER = float("inf")


@dataclass
class Counts:
    """What a node has seen and done. docs/running.md explains each count."""

    received: int = 0
    sent: int = 0
    too_long: int = 0
    fillers: int = 0
    rejected: int = 0
    replayed: int = 0
    duplicates: int = 0
    late: int = 0
    hop_lost: int = 0
    delivered: int = 0
    lost: int = 0
    streams: int = 0
    send_errors: int = 0


class Clock:
    """Seconds since 1970, by a clock that never steps once the node has started."""

    def __init__(self) -> None:
        self._offset = time.time() - time.monotonic()

    def __call__(self) -> float:
        return time.monotonic() + self._offset


class Node(Protocol):
    counts: Counts

    def on_datagram(self, datagram: bytes, now: float) -> None:
        """Take one datagram from the socket."""

    def on_time(self, now: float) -> float:
        """Do what is due by now, and say when something is due next."""

    def close(self, now: float) -> None:
        """Send or deliver whatever is still held."""
