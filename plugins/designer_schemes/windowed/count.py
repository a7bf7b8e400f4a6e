"""The share of messages that a path loses, by the count."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from designer.scheme import Ints, Mask, count_work
from designer_schemes.windowed.values import Hop, Sender

# The tuning values here are judgements, unless they name an observation.
_MOST_STARTS = 4
"""Places in the period from which a message is followed: time against accuracy."""
_MANY_REPAIRS = 16
"""With more repairs than this within the delay, the place hardly matters and one is used."""
_MOST_SETTLING = 20_000
"""The most slots run towards the steady state: time against accuracy on slowly changing hops."""
# With a repair or more in each slot, the chain came out up to 8 times too high on 16 hops. That
# would hide good codes, so each relay takes off this much, which is fitted to the real decoder.
_RELAY_DISCOUNT = 0.85
"""For each relay, at a repair a slot. Without it the estimate came out too high on 16 hops, which
hides good codes; too low an estimate costs only measurements."""


class Flow(NamedTuple):
    """A sliding-window code, as far as the count needs it.

    Attributes:
        k: Symbols in a message.
        n: Symbols in a packet.
        packets: The number of packets in each slot of the period.
        reach: For each hop, the age of the oldest message that its packets can hold.
        field: The size of the field.
    """

    k: int
    n: int
    packets: tuple[int, ...]
    reach: tuple[int, ...]
    field: int

    @property
    def sent(self) -> float:
        """The mean number of symbols sent in a slot."""
        return self.n * sum(self.packets) / len(self.packets)

    def payable(self, slots: int) -> int:
        """The debt that is paid if all arrives in this many `slots` after a message's own."""
        # Repairs can follow in a message's own slot; parity inside its packet is lost with it.
        return math.ceil((self.sent - self.k) * (slots + (self.k == self.n)) - 1e-9)


def counted_lost(flow: Flow, erased: Mask, T: int, slots: int) -> Mask:
    """For each of `slots` slots, whether the count has its message take more than `T` slots.

    `erased` has a row for each recoding hop, with a boolean for each packet.
    """
    from designer_schemes.windowed.debt_run import late_messages

    packets, payable = np.array(flow.packets), np.array(list(map(flow.payable, flow.reach)))
    count_work(0.018 * erased.size)
    return late_messages(erased, packets, flow.k, flow.n, payable, T, slots)


def counted_loss(flow: Flow, path: Sequence[Hop], T: int) -> float:
    """About what share of messages take more than `T` slots over a `path` of recoding relays.

    On one hop this solves the count. On more, each hop sees only a sketch of the hops before it,
    and the result is on the low side.
    """
    from designer_schemes.windowed.debt_chain import add_waiting

    packets = np.array(flow.packets, np.int64)
    starts = _starts(packets, T)
    in_time = packets[(starts[:, None] + np.arange(T + 1)) % len(packets)].sum(axis=1)
    late = np.zeros((len(starts), in_time.max()))
    coded = 0.0
    for hop, reach in zip(path, flow.reach, strict=True):
        crossing = -np.diff(late, prepend=coded)
        sender = _sender(flow, packets, hop, reach, T)
        # Each packet passes over every state and debt: once while settling, and up to five times.
        passes = sender.settling * packets.mean() + late.size * (5 if coded else 1)
        count_work(250 + 0.004 * passes * len(hop.start) * (sender.most_debt + 10))
        add_waiting(late, crossing, 1 - coded, starts, sender, hop)
        coded += (1 - coded) * hop.loss
    loss = min(1.0, float(late[np.arange(len(starts)), in_time - 1].mean()))
    repairs_a_slot = min(1.0, float(packets.mean()) - 1)
    return loss * math.pow(_RELAY_DISCOUNT, (len(path) - 1) * repairs_a_slot)


def _starts(packets: Ints, T: int) -> Ints:
    """A few slots of the period, evenly spread by their distance from the next repair."""
    period, repairs = len(packets), int(packets.sum()) - len(packets)
    count = 1 if T * repairs > _MANY_REPAIRS * period else min(period, _MOST_STARTS)
    by_distance = np.argsort(np.arange(period) * repairs % period, kind="stable")
    return np.sort(by_distance[(2 * np.arange(count) + 1) * period // (2 * count)])


def _sender(flow: Flow, packets: Ints, hop: Hop, reach: int, T: int) -> Sender:
    k, n = flow.k, flow.n
    arrivals = reach - math.floor(hop.loss * reach)
    slots_to_clear = math.ceil(n / (n - k)) if n > k else 2
    return Sender(
        packets,
        inflow=k,
        capacity=n,
        rate=k / flow.sent,
        last_inflow=min(n, k * slots_to_clear - n * (slots_to_clear - 2)),
        most_debt=flow.payable(arrivals) + 1,
        # No coefficient is 0, so a message of one symbol that is erased alone is always solved.
        singular=1 / flow.field if k > 1 else 0.0,
        settling=min(int(T + 8 * hop.memory), _MOST_SETTLING),
    )
