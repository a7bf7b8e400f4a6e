"""A sliding-window code of either scheme, and what follows from it."""

import math
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from designer.scheme import EncodeHop, ForwardHop, LinearCode, Links, Mask, Own, RecodeHop, Window
from designer_schemes.windowed.count import Flow, counted_loss, counted_lost
from designer_schemes.windowed.hops import each_hop, end_to_end

SEED = 0
"""Fixes every coefficient, so it can never change."""

# The tuning values here are judgements, unless they name an observation.
_LARGE_FIELD = 256
"""In a smaller field, equations are singular too often for counting them to stand in for solving
them."""
_LONG_SHARE, _MANY_ERASURES = 0.6, 12
"""A window is long if it has this share of the delay, or can repair this many erasures in a row.
Only then may simulation count equations in place of solving them, which is far quicker."""
_FEW_ERASURES, _FEW_REPAIRS_DISCOUNT = 4, 0.6
"""Where the delay holds parity for fewer scattered erasures than this, counting equations gave up
to twice the real decoder's loss. An estimate must err low, so it is discounted."""
_FULL_DISCOUNT_AT, _NO_DISCOUNT_AT = 3, 4.5
"""The discount fades out between these, so that more delay never raises the estimate."""


class WindowCode(NamedTuple):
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
        loss = counted_loss(self._flow(field), path, self.wait)
        return loss * self._discount if links.iid_losses else loss

    def counted_lost(self, erased: Sequence[Mask], slots: int, field: int) -> Mask | None:
        """Which messages of `slots` slots the count loses; None if it is far from this code.

        `erased` has a boolean for each packet of each hop.
        """
        repairs_few = self._repaired_in_time < _FEW_ERASURES
        if field < _LARGE_FIELD or repairs_few or not self._has_long_windows():
            return None
        stages = np.array(erased, bool)
        if len(self.ages) < self.hops:
            stages = np.logical_or.reduce(stages, keepdims=True)
        return counted_lost(self._flow(field), stages, self.wait, slots)

    @property
    def _repaired_a_slot(self) -> float:
        return sum(self.extra) / len(self.extra) / self.k

    @property
    def _repaired_in_time(self) -> float:
        return (self.wait + 1) * self._repaired_a_slot

    @property
    def _discount(self) -> float:
        if not self.wait:  # no debt outlasts its slot, so nothing overflows
            return 1.0
        share = (_NO_DISCOUNT_AT - self._repaired_in_time) / (_NO_DISCOUNT_AT - _FULL_DISCOUNT_AT)
        return math.pow(_FEW_REPAIRS_DISCOUNT, min(1.0, max(0.0, share)))

    def _has_long_windows(self) -> bool:
        """Whether the windows seldom matter, and so the count is near the real decoder."""
        repaired_a_slot = self._repaired_a_slot
        source, *relays = self.ages
        enough = source >= _LONG_SHARE * self.wait or source * repaired_a_slot >= _MANY_ERASURES
        return enough and all(age * repaired_a_slot >= 1 for age in relays)

    def _flow(self, field: int) -> Flow:
        # A relay mixes symbols that were mixed before, so the ages add up.
        reach = tuple(accumulate(self.ages))
        if self.separate:
            return Flow(1, 1, tuple([1 + repairs for repairs in self.extra]), reach, field)
        return Flow(self.k, self.k + self.extra[0], (1,), reach, field)

    def _slots(self, own: Own, mix: Window) -> list[tuple[Own | Window, ...]]:
        entries: dict[int, tuple[Own | Window, ...]] = {
            count: (own, *[mix] * count) for count in set(self.extra)
        }
        return [entries[count] for count in self.extra]
