"""What the two families of ping have in common: a file may hold several runs."""

import numpy as np

from designer.channels.traces.source import Source, Unreadable, check_length
from designer.support.arrays import Mask
from designer.support.errors import quoted

MAX_RUNS = 100_000


class Runs:
    """Runs to one host, joined end to end."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._erased = bytearray()
        self._host = ""
        self._begun = 0

    def begin(self, host: str) -> None:
        if self._host and host.lower() != self._host:
            raise Unreadable(
                f"it holds pings to both {quoted(self._host)} and {quoted(host)}. Keep one host."
            )
        self._host = host.lower()
        self._begun += 1
        if self._begun > MAX_RUNS:
            raise Unreadable(f"over the limit of {MAX_RUNS:,} runs of ping. Use a part of it.")

    def add(self, erased: bytes | bytearray) -> None:
        check_length(len(self._erased) + len(erased))
        self._erased += erased

    def joined(self) -> Mask:
        if self._begun > 1:
            self._source.warn(f"its {self._begun:,} runs of ping were joined end to end.")
        if self._erased:
            self._source.warn(
                "ping measures the round trip, so one direction alone loses less. "
                "Its bursts hold only for the interval at which it ran."
            )
        return np.frombuffer(self._erased, bool)
