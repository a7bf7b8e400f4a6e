"""What the programs that resend have in common: a latency to choose, and a limit on their rate."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import partial
from typing import Any, ClassVar

from designer.scheme import (
    Code,
    CodeSeries,
    Goal,
    InputError,
    Parameter,
    ResendScheme,
    Traffic,
)
from designer_schemes.tools.syntax import PastedTool
from designer_schemes.tools.timing import (
    MILLISECOND,
    burst_of,
    jitter_ms,
    jitter_remark,
    less_jitter,
)

_CLEARANCE = 10 * MILLISECOND
"""Between a step of the loss and a latency that is offered. `srt-live-transmit` reads its input
this often, and librist's timers are half as coarse."""
_ROUND_LATENCY_MS = 5
"""Latencies that are offered are multiples of this: easy to type, for a little more delay. The
value is a judgement."""
_HEADROOM = 1.5
"""Times the expected extra. SRT at 10% loss lost 4% with 17% to spare, and nothing with 25%."""


def _unseen_ms(traffic: Traffic) -> int:
    """How much longer than in an even stream a gap may go unseen: until the next frame."""
    return math.ceil((burst_of(traffic) - 1) * (traffic.interval or 0) / MILLISECOND)


def latency_to_set(latency_ms: int, traffic: Traffic) -> int:
    """The program's latency that leaves every message `latency_ms` for its repeats."""
    return latency_ms + jitter_ms(traffic) + (_unseen_ms(traffic) if latency_ms else 0)


def latency_left(set_ms: int, traffic: Traffic) -> int:
    """The inverse of `latency_to_set`."""
    return max(0, less_jitter(set_ms * MILLISECOND, traffic) // MILLISECOND - _unseen_ms(traffic))


class ResendingTool(PastedTool, ResendScheme):
    """A program on one hop whose receiver asks for a message once a later one shows the gap.

    Attributes:
        most_latency_ms: The longest latency that the program takes.
        options: Its parameters after `latency_ms`.
        header_bytes: What it adds to each message.
        measured_feedback: The bits a second on its way back, acknowledgements included.
    """

    hops = range(1, 2)
    most_latency_ms: ClassVar[int]
    options: ClassVar[Sequence[Parameter]]
    header_bytes: ClassVar[int]
    measured_feedback: ClassVar[float]

    @property
    def parameters(self) -> Sequence[Parameter]:  # type: ignore[override]
        """The latencies that fit in T depend on the packet rate, and so on the path."""
        help_text = "The receiver's wait in ms, beyond the way there, jitter and a frame's pause."
        return Parameter("latency_ms", help_text, self._latencies), *self.options

    @abstractmethod
    def usual_options(self) -> Mapping[str, Any]:
        """The `options` to advise on `self.path`."""

    @abstractmethod
    def eager_options(self, traffic: Traffic) -> Mapping[str, Any]:
        """Changes to the `usual_options` that make it repeat sooner, for when those fall short."""

    @abstractmethod
    def most_bitrate(self, params: Mapping[str, Any]) -> float | None:
        """The bits a second on the wire that these parameters allow; None for any."""

    @abstractmethod
    def limit_option(self, bitrate: float) -> str:
        """The option that allows this `bitrate`."""

    def delay(self, code: Code) -> int:
        return min(code.T, int(code.params["latency_ms"] * MILLISECOND // self.path.interval))

    def feedback_bitrate(self, code: Code) -> float:
        return self.measured_feedback

    def code_series(self, goal: Goal) -> Iterator[Sequence[Code]]:
        usual, eager = (
            self._by_latency(goal, {**self.usual_options(), **changes, **goal.fixed})
            for changes in ({}, self.eager_options(goal.traffic))
        )
        loss = self.exact_loss(usual[-1], goal.links)
        # Options that are left alone could lose less still, which matters if these fall short.
        suffices = loss is not None and loss <= (goal.max_loss or 0)
        series = partial(CodeSeries, make=lambda code: code, complete=suffices)
        if self.resend_hops(usual[-1]) == self.resend_hops(eager[-1]):
            yield series(usual)
        elif goal.max_loss is None:  # the least loss is sought
            yield from (series(usual), series(eager))
        else:
            yield series(usual, finer=eager)

    def in_words(self, code: Code, traffic: Traffic) -> str:
        latency, rtt = latency_to_set(code.params["latency_ms"], traffic), self.path.rtt[0]
        if self.delay(code) < self._first_step(code):
            return f"A latency of {latency:,} ms leaves no time for a repeat on this round trip."
        round_trips = float(f"{float(latency * MILLISECOND / rtt):.2g}")
        return (
            "Lost packets are asked for and sent again, with no FEC. The receiver waits "
            f"{latency:,} ms for them, or {round_trips:,g} round trips."
            f"{self._caution(code)}"
        )

    def remarks(self, code: Code, traffic: Traffic) -> list[str]:
        remarks = [jitter_remark(traffic)]
        if unseen := _unseen_ms(traffic):
            remarks.append(
                "The loss of a frame's last packet shows only with the next frame, which takes "
                f"{unseen:,} ms of the latency, beyond the delay given. Every message is taken to "
                "wait so long, so the loss is an upper bound."
            )
        clear = next(self._clear_latencies(code), 0)
        if self._first_step(code) <= self.delay(code) and code.params["latency_ms"] < clear:
            clear = latency_to_set(clear, traffic)
            remarks.append(
                f"Below {clear:,} ms a repeat only just fits, so real loss may be higher."
            )
        return remarks

    def plain_bitrate(self) -> float:
        """The bits a second on the wire without any repeat."""
        path = self.path
        return float(8 * (path.message_bytes + self.header_bytes + path.overhead) / path.interval)

    def with_room_for_the_stream(self, params: Mapping[str, Any]) -> Mapping[str, Any]:
        """The `params` of a setting, unless its rate limit would not even let the messages pass."""
        if (most := self.most_bitrate(params)) is not None and most < self.plain_bitrate():
            raise InputError(
                f"{self.name}'s rate limit of {most / 1e6:.3g} Mbit/s is too tight for the stream "
                f"itself, which takes {self.plain_bitrate() / 1e6:.3g} with its headers. Raise it, "
                f"such as to {self.limit_option(2 * self.plain_bitrate())}."
            )
        return params

    def _by_latency(self, goal: Goal, options: Mapping[str, Any]) -> list[Code]:
        """A code past each step of the loss, and one with the whole budget."""

        def code_with(latency_ms: int) -> Code:
            return Code(goal.T, goal.N, {"latency_ms": latency_ms, **options})

        longest = min(self.most_latency_ms, int(goal.T * self.path.interval / MILLISECOND))
        # Rounded down to whole milliseconds, the budget may have lost its last slot.
        if self.delay(code_with(longest)) < goal.T and longest + 1 in self._latencies(code_with(0)):
            longest += 1
        most = self.most_latency_ms - jitter_ms(goal.traffic)
        longest = max(0, min(longest, most) - _unseen_ms(goal.traffic))
        clear = [ms for ms in self._clear_latencies(code_with(longest)) if ms < longest]
        return list(map(code_with, [*clear, longest]))

    def _caution(self, code: Code) -> str:
        enough = self.plain_bitrate() * (1 + _HEADROOM * (self.mean_packets(code)[0] - 1))
        if (most := self.most_bitrate(code.params)) is None or most >= enough:
            return ""
        return (
            f" But its rate limit of {most / 1e6:.3g} Mbit/s is too tight for the repeats, so it "
            f"will lose more than is given here. Raise it to {self.limit_option(enough)} or more."
        )

    def _latencies(self, code: Code) -> range:
        fitting = math.ceil((code.T + 1) * self.path.interval / MILLISECOND)
        return range(min(fitting, self.most_latency_ms + 1))

    def _first_step(self, code: Code) -> int:
        """The least age at which a repeat can arrive. The gap shows a slot after the loss."""
        return 1 + (self.resend_hops(code)[0].first_ask or 0) + self.path.round_trips[0]

    def _clear_latencies(self, code: Code) -> Iterator[int]:
        """Loss falls in steps, one for each request that can be answered. These lie past each."""
        hop = self.resend_hops(code)[0]
        step = hop.again or hop.every or self.path.round_trips[0]
        for slots in range(self._first_step(code), code.T + step + 1, step):
            seconds: Fraction = slots * self.path.interval + _CLEARANCE
            yield math.ceil(seconds / MILLISECOND / _ROUND_LATENCY_MS) * _ROUND_LATENCY_MS
