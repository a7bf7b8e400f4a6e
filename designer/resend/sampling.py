"""A path that resends, as rows of erasures that the estimators of loss can draw.

There is a row for each hop, and then one for each way back that loses reports of its own accord.
On a hop with bursts, a slot's packets and its report share one fate.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from designer.channels.models import Channel, GilbertElliott, Iid, Trace
from designer.loss.draw import draw_erasures
from designer.loss.model import ErasureModel, Erasures
from designer.packets.schedule import Schedule
from designer.resend.model import cross_hop
from designer.resend.rules import HopRules, Rules, period_of
from designer.support.arrays import Ints, Mask
from designer.support.work import count_work

# The tuning values here are judgements, not measured optima.
_MOST_PLACES = 64
"""The most packets in one slot that get erasures of their own: memory against accuracy with many
repeats."""
_SAMPLED_SLOTS = 2**18
"""At 3% loss in outages of 20 slots, these hold 400 outages."""
_PEAK_SHARE = 0.999
"""The quantile that counts as the peak. The very largest would vary from sample to sample."""


class SampledPath:
    """The `rules` on these `channels`, with this `return_loss` or with that of the way out.

    Attributes:
        channels: What draws each row.
        schedules: How many entries each row has in a slot.
        places: For each hop the same, or 0 if a slot's packets share one fate.
        way_back: For each hop, the row that has the fates of its reports.
    """

    def __init__(
        self, rules: Rules, channels: Sequence[Channel], return_loss: Sequence[float] | None
    ) -> None:
        self.rules = rules
        self.channels = [
            replace(c, by_slot=True) if isinstance(c, GilbertElliott) else c for c in channels
        ]
        self.places = list(map(_places, rules, channels))
        self.way_back = []
        for hop, channel in enumerate(channels):
            is_shared = return_loss is None and not isinstance(channel, Iid)
            self.way_back.append(hop if is_shared else len(self.channels))
            if not is_shared:
                self.channels.append(Iid(return_loss[hop] if return_loss else channel.loss))
        counts = self.places + [1] * (len(self.channels) - len(rules))
        self.schedules = tuple(Schedule((count or 1,)) for count in counts)

    def model(self, T: int) -> ErasureModel:
        """Which messages are lost, for a code that hands them over after `T` slots."""

        def lost(erased: Erasures, slots: int) -> Mask:
            return self.run(erased, slots)[0][: max(0, slots - T)]

        return ErasureModel(lost, T, self.schedules, period_of(self.rules))

    def run(self, erased: Erasures, slots: int) -> tuple[Mask, list[Ints]]:
        """Whether each message is lost, and for each hop the packets in each slot."""
        return run_path(self.rules, erased, slots, self.places, self.way_back)

    def packets(self) -> list[Ints]:
        """For each hop, the packets in each slot of one run that is always the same."""
        lengths = [len(channel) for channel in self.channels if isinstance(channel, Trace)]
        slots = max(lengths, default=_SAMPLED_SLOTS)
        erased = draw_erasures(self.channels, self.schedules, slots, np.random.default_rng(0))
        return self.run(erased, slots)[1]


def run_path(
    rules: Rules, erased: Erasures, slots: int, places: Sequence[int], way_back: Sequence[int]
) -> tuple[Mask, list[Ints]]:
    """`SampledPath.run`, with its attributes given."""
    count_work(len(rules) * (150 + 0.06 * slots))
    ready_at = order = messages = np.arange(slots)
    sent = []
    for hop, hop_rules in enumerate(rules):
        group_packets = np.array(list(map(hop_rules.group_packets, range(hop_rules.group + 1))))
        forward, back = np.array(erased[hop], bool), np.array(erased[way_back[hop]], bool)
        ready_at, order, packets = cross_hop(
            hop_rules, group_packets, ready_at, order, forward, places[hop], back
        )
        sent.append(packets)
    return ready_at - messages > rules[-1].deadline, sent


def peak_packets(hop: HopRules, sent: Ints) -> float:
    """The packets a slot that 999 of 1000 round trips keep within, and at least one repeat's."""
    window = min(len(sent), max(hop.round_trip, hop.every))
    totals = np.concatenate([[0], np.cumsum(sent)])
    busiest = np.quantile(totals[window:] - totals[:-window], _PEAK_SHARE, method="higher")
    return max(float(busiest), window + 1) / window


def _places(hop: HopRules, channel: Channel) -> int:
    """Twice the usual repeats, so that slots seldom draw on the places of later ones."""
    if not isinstance(channel, Iid):
        return 0
    repeats = (hop.copies + hop.spares / 10) * channel.loss / max(1 - channel.loss, 0.01)
    return min(_MOST_PLACES, 1 + math.ceil(2 * repeats))
