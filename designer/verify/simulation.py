"""Real bytes through the real codec, over random or recorded hops."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from designer.channels.models import Channel
from designer.design.record import Design, parts
from designer.design.runner import Stream
from designer.loss.back_to_back import by_frame_sent
from designer.loss.draw import erasure_stream
from designer.loss.estimate import Loss
from designer.loss.observed import Observation
from designer.packets.nodes import Packets
from designer.problem.pacing import sends_by_frame
from designer.problem.timing import traffic_of
from designer.scheme import ResendScheme
from designer.support.arrays import Mask

if TYPE_CHECKING:
    from designer.resend.runner import ResendStream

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
        extra: The extra bandwidth that the busiest hop was really sent, as a share.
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
    extra: float = 0.0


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
        design: A design of any kind.
        channels: The hops.
        messages: How many messages to count.
        seed: The root of the erasures and of the messages' bytes.
        progress: Is told now and then how many messages have fallen due.
        stop: Is asked now and then whether to end early, with the figures so far.
    """
    frame, resends = traffic_of(design.request).frame, design.repair == "resend"
    specs = tuple(channel.spec for channel in channels)
    if sends_by_frame(parts(design)[0], traffic_of(design.request), channels):
        channels = by_frame_sent(channels, frame or 1, np.random.default_rng(seed))
    stream = (_two_way if resends else _OneWay)(design, channels, seed)
    by_message = Observation(messages, design.T, channels)
    by_frame = Observation(messages, design.T, channels, frame or 1)
    while (slots_left := messages + design.T - stream.slot) > 0:
        if by_message.seen and stop():
            break
        erased, failed = stream.run(min(_CHUNK, slots_left))
        by_message.add(erased, failed)
        by_frame.add(erased, failed)
        progress(by_message.seen)
    loss = by_message.loss()
    busiest = max(length + packets * design.overhead for packets, length in stream.sent)
    uncoded = design.payload_bytes + design.overhead - design.framing
    return Simulation(
        messages=by_message.seen,
        lost=by_message.lost - stream.wrong,
        wrong=stream.wrong,
        loss=loss.value,
        low=loss.low,
        high=loss.high,
        channel=specs,
        frames=by_frame.seen if frame else None,
        frames_lost=by_frame.lost if frame else None,
        frame_loss=by_frame.loss() if frame and by_frame.seen else None,
        extra=busiest / stream.slot / uncoded - 1,
    )


class _OneWay:
    """A one-way design on its hops, with the attributes of a `ResendStream`."""

    def __init__(self, design: Design, channels: Sequence[Channel], seed: int) -> None:
        self.sent = [(0, 0)] * len(channels)
        self._stream = Stream(design, seed, self._count)
        rng = np.random.default_rng(seed)
        self._draws = erasure_stream(channels, self._stream.runner.schedules, _CHUNK, rng)
        self.slot = self.wrong = 0

    def run(self, slots: int) -> tuple[list[Mask], Mask]:
        by_hop = zip(next(self._draws), self._stream.runner.packets_in(slots), strict=True)
        erased = [fates[:packets] for fates, packets in by_hop]
        failed = self._stream.feed_packets(erased, slots)
        self.slot, self.wrong = self.slot + slots, self._stream.wrong
        return erased, failed

    def _count(self, hop: int, packets: Packets) -> None:
        lengths = [len(packet) for packet in packets if packet is not None]
        self.sent[hop] = self.sent[hop][0] + len(lengths), self.sent[hop][1] + sum(lengths)


def _two_way(design: Design, channels: Sequence[Channel], seed: int) -> "ResendStream":
    from designer.resend.runner import ResendStream

    scheme, code, layout = parts(design)
    assert isinstance(scheme, ResendScheme)
    sampled, rng = scheme.sampled_on(code, channels), np.random.default_rng(seed)
    rows = [channel.stream(_CHUNK, rng) for channel in sampled.channels]
    return ResendStream(
        scheme.codec(code, layout), sampled, rows, code.T, design.payload_bytes, seed
    )
