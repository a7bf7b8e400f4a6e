"""The channels of a path as the estimate that counts equations (`count.py`) takes them."""

import math
from collections.abc import Sequence

import numpy as np

from designer.scheme import Floats, Links, either
from designer_schemes.windowed.values import Hop


def each_hop(links: Links, hops: int) -> list[Hop] | None:
    """The first `hops` hops of the `links`; None if one of them is a trace."""
    path = []
    for hop in range(hops):
        chain = links.chain(hop)
        if chain is None:
            return None
        start, step, erase = chain.with_shared_fate() if links.by_slot(hop) else chain
        path.append(Hop(start, step, np.eye(len(start)) if links.by_slot(hop) else step, erase))
    return path


def end_to_end(path: Sequence[Hop]) -> Hop | None:
    """One channel that erases what any hop of the `path` erases; None if none comes near.

    It is exact with at most one bursty hop. Several become one with the same loss and mean burst:
    joining them exactly would double the states, and so the work, with each.
    """
    bursty = [hop for hop in path if len(hop.start) > 1]
    scattered = either(hop.loss for hop in path if len(hop.start) == 1)
    if not bursty:
        return path[0]._replace(erase=np.array([scattered]))
    joint = bursty[0] if len(bursty) == 1 else _merged(bursty)
    return joint and joint._replace(erase=either([joint.erase, scattered]))


def _merged(bursty: Sequence[Hop]) -> Hop | None:
    if any(hop.erase.tolist() != [0, 1] for hop in bursty):
        return None  # hidden states have a memory that the mean burst does not show
    good = math.prod(hop.start[0] for hop in bursty)

    def step(stay_good: float) -> Floats:
        recover = (1 - stay_good) * good / (1 - good) if good < 1 else 1.0
        return np.array([[stay_good, 1 - stay_good], [recover, 1 - recover]])

    if any(not np.array_equal(hop.packet_step, hop.slot_step) for hop in bursty):
        packet_step = np.eye(2)
    else:
        packet_step = step(math.prod(hop.packet_step[0, 0] for hop in bursty))
    slot_step = step(math.prod(hop.slot_step[0, 0] for hop in bursty))
    return Hop(np.array([good, 1 - good]), slot_step, packet_step, np.array([0.0, 1.0]))
