"""Real bytes through the real codec, over random or recorded hops."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from designer.channels.models import Channel
from designer.design.record import Design
from designer.design.runner import Stream
from designer.loss.draw import erasure_stream
from designer.loss.estimate import Loss
from designer.loss.observed import Observation
from designer.problem.timing import traffic_of

_CHUNK = 2048


@dataclass(frozen=True)
class Simulation:
    """What a run of the codec lost.

    Attributes:
        messages: Messages that fell due.
        lost: Messages that the destination reported as lost.
        wrong: Messages that it delivered with wrong bytes. A sound codec has none.
        loss: The share of messages that were lost or wrong.
        low: The bottom of its 95% interval.
        high: The top of it.
        channel: Each hop, as `--channel` takes it.
        frames: Whole frames that fell due; None if the design's stream has no frames.
        frames_lost: Frames with a message that was lost or wrong; None likewise.
        frame_loss: Their share, with its interval; None without a whole frame.
    """

    messages: int
    lost: int
    wrong: int
    loss: float
    low: float
    high: float
    channel: tuple[str, ...]
    frames: int | None = None
    frames_lost: int | None = None
    frame_loss: Loss | None = None


def simulate(
    design: Design,
    channels: Sequence[Channel],
    messages: int,
    seed: int = 0,
    progress: Callable[[int], None] = lambda done: None,
    stop: Callable[[], bool] = lambda: False,
) -> Simulation:
    """Send random messages through the design's codec, and T slots more so that all fall due.

    Args:
        design: A design of either kind.
        channels: The hops.
        messages: How many messages to count.
        seed: The root of the erasures and of the messages' bytes.
        progress: Is told now and then how many messages have fallen due.
        stop: Is asked now and then whether to end early, with the figures so far.
    """
    stream, frame = Stream(design, seed), traffic_of(design.request).frame
    rng = np.random.default_rng(seed)
    draws = erasure_stream(channels, stream.runner.schedules, _CHUNK, rng)
    by_message = Observation(messages, design.T, channels)
    by_frame = Observation(messages, design.T, channels, frame or 1)
    while (slots_left := messages + design.T - stream.runner.slot) > 0:
        if by_message.seen and stop():
            break
        slots = min(_CHUNK, slots_left)
        by_hop = zip(next(draws), stream.runner.packets_in(slots), strict=True)
        erased = [fates[:packets] for fates, packets in by_hop]
        failed = stream.feed_packets(erased, slots)
        by_message.add(erased, failed)
        by_frame.add(erased, failed)
        progress(by_message.seen)
    loss = by_message.loss()
    return Simulation(
        messages=by_message.seen,
        lost=by_message.lost - stream.wrong,
        wrong=stream.wrong,
        loss=loss.value,
        low=loss.low,
        high=loss.high,
        channel=tuple(channel.spec for channel in channels),
        frames=by_frame.seen if frame else None,
        frames_lost=by_frame.lost if frame else None,
        frame_loss=by_frame.loss() if frame and by_frame.seen else None,
    )
