"""The longest burst that a peeling decoder always corrects, however long the code's period."""

from functools import lru_cache

import numpy as np

from designer.coding.linear.peeling import lost_among
from designer.packets.linear_path import LinearPath
from designer.packets.schedule import most_packets
from designer.support.arrays import Ints
from designer.support.work import Meter, current_meter

_STARTS_SAMPLED = 32
"""Starts of a burst that are tried before all are. It affects only speed. A judgement."""


def longest_burst(path: LinearPath) -> int:
    """The most packets in a row that may be erased, from any start, on a `path` that forwards."""
    return _longest_burst(path, current_meter())


@lru_cache(maxsize=32)
def _longest_burst(path: LinearPath, meter: Meter | None) -> int:
    """The `meter` is only a key: each starts afresh, so no count depends on what ran before."""
    (leg,) = path.legs
    every_start = np.arange(path.schedules[0].packets_in(path.period))
    harmful, too_long = every_start, most_packets(leg.stages[0].schedule, leg.wait + 1)
    while len(harmful):
        # A few starts give an upper limit cheaply. Those that fail even there lower it again.
        sample = harmful[:: -(-len(harmful) // _STARTS_SAMPLED)]
        longest = 0
        while too_long - longest > 1:
            length = min(2 * longest + 1, (longest + too_long) // 2)
            if len(_harmful_starts(path, sample, length)):
                too_long = length
            else:
                longest = length
        harmful = _harmful_starts(path, every_start, longest)
        too_long = longest  # if any start is harmful
    return longest


def _harmful_starts(path: LinearPath, starts: Ints, length: int) -> Ints:
    """Those of the `starts` from which a burst of this `length` loses a message."""
    (leg,) = path.legs
    # Whole periods, and so many that no packet holds a message of the burst before.
    apart = (3 + (length + leg.reach + leg.wait) // path.period) * path.period
    begins = starts + np.arange(len(starts)) * path.schedules[0].packets_in(apart)
    lost = lost_among(leg, path.code.memory, np.add.outer(begins, np.arange(length)).ravel())
    return starts[np.unique(lost // apart)]
