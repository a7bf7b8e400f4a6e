"""How a source protects a datagram that too few others follow.

A code repairs a message with the packets of the next T slots. If no datagrams come to fill those,
the source can send empty slots. For a datagram that is nearly alone, copies of it cost less.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from designer.channels.models import Channel, acts_by_slot
from designer.coding.linear.protocols import EagerDestination
from designer.network.plan import Plan, with_lists
from designer.packets.linear_path import Stage, ages_of
from designer.scheme.linear import Linear, path_of

MARKS_WHEN_IDLE = 3
"""After the last empty slot. If it was lost, nothing else would tell the next node to go on."""
_MOST_SENDINGS = 8


class Protection(NamedTuple):
    """
    Attributes:
        following: For each slot of a period, how many slots after it help to repair its message.
        filler_gap: The seconds between two empty slots.
        copies: How many a lone datagram gets.
        few: It is lone if no more than so many, itself included, have come in the last `window`.
    """

    following: Sequence[int]
    filler_gap: float
    copies: int
    few: int
    window: float


def protection_of(plan: Plan) -> Protection:
    frame = plan.traffic.frame or 0
    # The next frame may come at the very deadline, so nothing is sent sooner unless it must be.
    filler_gap = 0.0 if plan.traffic.back_to_back and not plan.has_outages else plan.interval / 2
    window = (max(plan.T, 2 * frame) + 1) * plan.interval
    copies, few, sendings = 0, 0, _sendings(plan)
    if sendings and plan.T and plan.message_bytes <= plan.layout.packet_bytes:
        copies = sendings - _arrives_alone(plan)
        few = _most_worth_copying(plan, copies)
    return Protection(_following(plan), filler_gap, copies, few, window)


def _sendings(plan: Plan) -> int | None:
    """How often a datagram must be sent to be as safe as the design says; None if unknown."""
    request, loss = plan.design.request, plan.design.loss
    channels = [channel for channel in plan.channels if channel is not None]
    if len(channels) < plan.hops or request["survive_burst"]:
        return None
    guaranteed = 1 + sum(request["N"] or plan.design.N)
    limit = request["max_loss"] or (loss.high if loss else None)
    if limit is None:
        return guaranteed if any(plan.design.N) else None
    first = 1 - math.prod(1 - channel.loss for channel in channels)
    for count in range(1 + sum(request["N"] or ()), _MOST_SENDINGS + 1):
        apart = plan.T // (2 * count)
        again = 1 - math.prod(1 - _lost_again(channel, apart) for channel in channels)
        if first * again ** (count - 1) <= limit:
            return count
    return None


def _lost_again(channel: Channel, slots: int) -> float:
    """The greatest chance that a packet is lost, whatever befell one so many `slots` before."""
    _, step, erase = channel.markov  # type: ignore[union-attr]
    steps = slots if acts_by_slot(channel) else 1
    return float((np.linalg.matrix_power(step, steps) @ erase).max())


def _arrives_alone(plan: Plan) -> bool:
    """Whether a message's own slot is enough to deliver it, and so counts as one sending."""
    chain = plan.own_nodes()
    if not isinstance(chain.destination, EagerDestination):
        return False
    source, relays, _ = with_lists(chain)
    packets: Sequence[bytes | None] = source.send(b"\xff" * plan.message_bytes)
    for relay in relays:
        packets = relay.forward(packets)
    return bool(packets and packets[0] and chain.destination.take(0, 0, packets[0]))


def _most_worth_copying(plan: Plan, copies: int) -> int:
    """The most datagrams in T slots whose copies are fewer than the packets of the empty slots."""
    schedule = plan.schedules[0]
    omitted = plan.most_omitted / (plan.most_omitted + 1) if plan.design.repair == "packets" else 0
    each_slot = sum(schedule.counts) / schedule.period - omitted
    break_even = (plan.T * each_slot + MARKS_WHEN_IDLE) / (copies + each_slot)
    return min(int(break_even), (plan.T + 1) // 2)


def _following(plan: Plan) -> Sequence[int]:
    """T slots, but for a code whose blocks end sooner."""
    stages = path_of(plan.scheme, plan.code).stages if isinstance(plan.scheme, Linear) else []
    if len(stages) != 1:
        return [plan.T]
    ends = _block_ends(stages[0])
    following, distance = [], plan.T
    for is_end in reversed(ends * 2):
        distance = 0 if is_end else min(distance + 1, plan.T)
        following.append(distance)
    return following[::-1][: len(ends)]


def _block_ends(stage: Stage) -> list[bool]:
    """For each slot of the period, whether no later packet draws on it or on any before it."""
    reaches = [ages_of(entries)[-1] if len(entries) > 1 else 0 for entries in stage.slots]
    ends, reach = [], stage.reach
    for own in reversed(reaches * (2 + stage.reach // stage.period)):
        ends.append(reach == 0)
        reach = max(reach - 1, own)
    return ends[::-1][: stage.period]
