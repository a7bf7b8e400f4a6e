"""`simulate` for real traffic: the nodes of `designer run` on a virtual clock."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from designer.channels.models import Channel
from designer.loss.observed import Observation
from designer.network.plan import Plan
from designer.network.replay import replay
from designer.support.arrays import Floats, Ints
from designer.verify.simulation import Simulation


@dataclass(frozen=True, kw_only=True)
class TrafficSimulation(Simulation):
    """What the nodes lost. Each datagram is a message, and `lost` includes the next two.

    Attributes:
        late: Datagrams that came out after the delay budget.
        too_long: Datagrams over the design's payload.
        packets: Packets on the hop that carried the most.
        longest_delay: The most seconds that the nodes and the jitter added to any that came out.
    """

    late: int
    too_long: int
    packets: int
    longest_delay: float


def design_traffic(plan: Plan, count: int) -> tuple[Floats, Ints]:
    """The times and lengths of so many datagrams of the design's own stream."""
    step = plan.traffic.longest_wait(1)
    return (np.arange(count) // step * step).astype(np.float64) * plan.interval, np.full(
        count, plan.design.payload_bytes
    )


def simulate_traffic(
    plan: Plan,
    channels: Sequence[Channel],
    jitters: Sequence[float],
    datagrams: tuple[Floats, Ints],
    frame: int | None = None,
    seed: int = 0,
    progress: Callable[[int], None] = lambda done: None,
    stop: Callable[[], bool] = lambda: False,
) -> TrafficSimulation:
    """`replay` with its figures. `frame` is the datagrams in a frame, if they form equal ones."""
    times, lengths = datagrams
    outcome = replay(plan, channels, jitters, times, lengths, seed, progress, stop)
    count = len(outcome.failed)
    by_message = Observation(count, plan.T, channels)
    by_frame = Observation(count, plan.T, channels, frame or 1)
    for observation in by_message, by_frame:
        observation.add(outcome.erased, outcome.failed)
    loss, carried = by_message.loss(), lengths[:count][lengths[:count] <= plan.design.payload_bytes]
    uncoded = int(carried.sum()) + len(carried) * (plan.wire_bytes - plan.longest_datagram)
    return TrafficSimulation(
        messages=count,
        lost=by_message.lost,
        wrong=outcome.wrong,
        loss=loss.value,
        low=max(loss.low, outcome.too_long / count),
        high=loss.high,
        channel=tuple(channel.spec for channel in channels),
        frames=by_frame.seen if frame else None,
        frames_lost=by_frame.lost if frame else None,
        frame_loss=by_frame.loss() if frame and by_frame.seen else None,
        extra=outcome.wire_bytes / uncoded - 1 if uncoded else 0.0,
        late=outcome.late,
        too_long=outcome.too_long,
        packets=outcome.packets,
        longest_delay=outcome.longest_delay,
    )
