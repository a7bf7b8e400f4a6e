"""The plain values that every part of a node shares."""

from collections.abc import Callable
from dataclasses import dataclass

Send = Callable[[bytes], None]
NEVER = float("inf")


@dataclass
class Counts:
    """What a flow has seen and done. docs/running.md explains each count."""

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
    copies: int = 0
    repeats: int = 0
    stale: int = 0
