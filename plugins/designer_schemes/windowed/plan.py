"""A sliding-window code of either scheme, and what follows from it."""

from itertools import accumulate
from typing import NamedTuple

from designer.scheme import EncodeHop, ForwardHop, LinearCode, Links, Own, RecodeHop, Window
from designer_schemes.windowed.count import Flow, counted_loss
from designer_schemes.windowed.hops import each_hop, end_to_end

SEED = 0
"""Fixes every coefficient, so it can never change."""


class Plan(NamedTuple):
    """What each node sends.

    Attributes:
        k: Symbols in a message.
        extra: For each slot of the period, the combinations that follow the message.
        separate: True if each symbol is a packet, False if a slot's symbols share one.
        ages: The greatest age that is mixed in, at the source and at each relay that recodes.
        hops: The number of hops. Relays beyond those in `ages` forward.
        wait: The slots for which the destination tries to decode a message.
    """

    k: int
    extra: tuple[int, ...]
    separate: bool
    ages: tuple[int, ...]
    hops: int
    wait: int

    def linear_code(self) -> LinearCode:
        """The same for the core."""
        mix, *relay_mixes = (Window(range(age + 1)) for age in self.ages)
        source = EncodeHop(self._slots(Own(), mix))
        relays = [RecodeHop(self._slots(Own(otherwise=mix), mix)) for mix in relay_mixes]
        forwarders = [ForwardHop()] * (self.hops - len(self.ages))
        return LinearCode([source, *relays, *forwarders], self.k, SEED, deadline=self.wait)

    def counted_loss(self, links: Links, field: int) -> float | None:
        """About what share of messages is lost in GF(`field`); None where the count cannot say."""
        path = each_hop(links, self.hops)
        if path and len(self.ages) < self.hops:
            whole = end_to_end(path)
            path = [whole] if whole else None
        if path is None:
            return None
        # A relay mixes symbols that were mixed before, so the ages add up.
        reach = tuple(accumulate(self.ages))
        if self.separate:
            flow = Flow(1, 1, tuple([1 + repairs for repairs in self.extra]), reach, field)
        else:
            flow = Flow(self.k, self.k + self.extra[0], (1,), reach, field)
        return counted_loss(flow, path, self.wait)

    def _slots(self, own: Own, mix: Window) -> list[tuple[Own | Window, ...]]:
        entries = {count: (own, *[mix] * count) for count in set(self.extra)}
        return [entries[count] for count in self.extra]
