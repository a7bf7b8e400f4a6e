"""A hop's rules for resending, in seconds."""

from typing import NamedTuple

from designer.network.plan import Plan
from designer.resend.rules import NEVER, ONE_PACKET, HopRules

LEAST_WINDOW = 1024
"""The messages that a node keeps, however short the delay: a frame's may all come at once."""


class Timing(NamedTuple):
    """
    Attributes:
        rules: The hop's, in slots.
        round_trip: The design's, until one is measured.
        rounds: How often a message may be repeated.
        deadline: The age after which a message is not repeated.
        remembered: How long a message or a gap matters. A group is rebuilt from older ones too.
        period: From one report to the next.
        packet_time: What a packet of the full size takes at the link's rate; 0 without one.
        window: The most messages that are kept.
    """

    rules: HopRules
    round_trip: float
    rounds: int
    deadline: float
    remembered: float
    period: float
    packet_time: float
    window: int


def timing_of(plan: Plan, hop: int) -> Timing:
    assert plan.rules
    rules, interval = plan.rules[hop], plan.interval
    # Replies meet the hops in the other order, so any of the round trips may be this hop's.
    hops = plan.rules if plan.is_return else [rules]
    round_trip = min(each.round_trip for each in hops)
    rounds = (rules.deadline + rules.group - 1) // round_trip
    deadline = rules.deadline * interval + plan.grace
    # A program that asks as soon as it sees a gap is stood in for by frequent reports.
    every = rules.every if rules.first_ask < 0 else max(1, round_trip // 4)
    return Timing(
        rules=rules,
        round_trip=rules.round_trip * interval,
        rounds=rounds if every else 0,
        deadline=deadline,
        remembered=deadline + rules.group * interval,
        period=max(1, every) * interval,
        packet_time=0.0 if rules.pace == NEVER else interval * ONE_PACKET / rules.pace,
        window=max(LEAST_WINDOW, 2 * (rules.deadline + rules.group)),
    )
