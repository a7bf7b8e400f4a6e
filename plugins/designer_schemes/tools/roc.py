"""Roc Toolkit: Reed-Solomon blocks of RTP audio, played out at a fixed latency."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

from designer.scheme import Code, Goal, InputError, Parameter, Traffic
from designer_schemes.block.blocks import Blocks
from designer_schemes.tools.reed_solomon import BlockPeriod, ReedSolomonTool, repair_counts
from designer_schemes.tools.syntax import Key, PastedTool, Setting, Syntax
from designer_schemes.tools.timing import (
    MILLISECOND,
    jitter_ms,
    jitter_remark,
    less_jitter,
    slots_for,
    straddles,
    time_for,
    whole_frames,
)

_MOST_PACKETS = 255
_RTP_BYTES, _FEC_BYTES = 12, 6
_DEFAULT_PACKET_LENGTH, _DEFAULT_LATENCY = Fraction(5, 1000), Fraction(200, 1000)
_LONGEST_PACKET_US = 10**9
_SAME_LENGTH = Fraction(1, 50)
"""The share by which --packet-len may differ from the request's interval, as by rounding."""


class Roc(PastedTool, ReedSolomonTool):
    name = "roc"
    summary = "Roc Toolkit's Reed-Solomon blocks for audio: --nbsrc and --nbrpr."
    syntax = Syntax(
        tool=name,
        example="--nbsrc=18 --nbrpr=10",
        keys=(
            Key("--nbsrc", ["--fec-block-src"]),
            Key("--nbrpr", ["--fec-block-rpr"]),
            Key("--packet-len", ["--packet-length"]),
            Key("--target-latency", ["--sess-latency"]),
            Key("--source", ["-s"]),
            Key("--interleaving", is_switch=True),
        ),
        programs="roc-(send|recv)",
        is_split=True,
    )
    parameters = (
        Parameter("k", "Source packets in a block, 1 to 254.", range(1, _MOST_PACKETS)),
        Parameter(
            "m",
            "Repair packets, up to 255 - k; 0, with k=1, is plain RTP.",
            lambda code: repair_counts(code.params["k"], _MOST_PACKETS),
        ),
        Parameter(
            "wait",
            "Slots of a block that the receiver's latency covers.",
            lambda code: range(code.params["k"]),
        ),
        Parameter(
            "packet_us",
            "--packet-len in microseconds.",
            lambda code: range(1, _LONGEST_PACKET_US + 1),
        ),
    )
    left_out = (
        "--interleaving, which shuffles packets: it helps against bursts, and needs more latency",
        "the sound card's buffer, which needs more --target-latency",
    )

    def plan(self, code: Code) -> BlockPeriod:
        return BlockPeriod(
            (Blocks(code.params["k"], code.params["m"]),), gives_up_after=code.params["wait"]
        )

    def header_bytes(self, code: Code) -> int:
        return _RTP_BYTES + (_FEC_BYTES if code.params["m"] else 0)

    def offers(self, goal: Goal) -> Iterator[Sequence[Code]]:
        packet_us = goal.fixed.get("packet_us", _microseconds(_length_of(goal.traffic)))
        # The latency counts the packet that is playing, so a block of k takes k slots of it.
        ahead = max(0, goal.T + goal.spare_time // _length_of(goal.traffic) - 1)
        for k in self.lengths(goal, min(_MOST_PACKETS - 1, ahead + 1)):
            covered = whole_frames(ahead, goal.traffic) if straddles(k, goal.traffic) else ahead
            wait = goal.fixed.get("wait", min(k - 1, covered))
            if wait < k and (k - 1 <= covered or "k" in goal.fixed):
                block = {"k": k, "wait": wait, "packet_us": packet_us}
                yield from self.more_repairs(goal, _MOST_PACKETS - k, **block)

    def values_in(self, text: str) -> Setting:
        # The two ends name different hosts, and only the protocol counts.
        return super().values_in(
            re.sub(r"(\brtp(?:\+\w+)?)://[^\s'\";]*", r"\1://HOST:10001", text)
        )

    def written(self, given: Setting) -> str:
        values = dict(given.values)
        if "--source" in values:
            values["--source"] = f"{values['--source'].partition(':')[0]}://HOST:10001"
        return " ".join(f"{flag}={value}".rstrip("=") for flag, value in values.items())

    def params_of(self, given: Setting, traffic: Traffic) -> Mapping[str, Any]:
        k = given.whole("--nbsrc", 18, 1, _MOST_PACKETS)
        m = given.whole("--nbrpr", 10, 0, _MOST_PACKETS)
        if k + m > _MOST_PACKETS:
            raise InputError(
                f"roc takes at most {_MOST_PACKETS} packets in a block, but --nbsrc and --nbrpr "
                f"add up to {k + m}."
            )
        protocol = given.values.get("--source", "rtp+rs8m").partition(":")[0]
        if protocol == "rtp+ldpc":
            raise InputError("only Roc's Reed-Solomon code has a model here. Use rtp+rs8m://.")
        if protocol == "rtp" or not m:
            k, m = 1, 0
        length = _packet_length(given, traffic)
        latency = less_jitter(given.duration("--target-latency", _DEFAULT_LATENCY), traffic)
        ahead = max(Fraction(0), latency - length)  # of the packet that is playing
        wait = min(k - 1, slots_for(ahead, k, traffic) if traffic.interval else ahead // length)
        return {"k": k, "m": m, "wait": wait, "packet_us": _microseconds(length)}

    def setting(self, code: Code, traffic: Traffic) -> str:
        k, m, packet_us = (code.params[name] for name in ("k", "m", "packet_us"))
        blocks = f"--nbsrc={k} --nbrpr={m}" if m else "-s rtp://HOST:10001"
        return (
            f"roc-send {blocks} --packet-len={_time_text(packet_us)}; "
            f"roc-recv --target-latency={_latency_text(code, code.params['wait'], traffic)}"
        )

    def remarks(self, code: Code, traffic: Traffic) -> Sequence[str]:
        with_repairs = "-s rtp+rs8m://HOST:10001 -r rs8m://HOST:10002"
        endpoints = with_repairs if code.params["m"] else "-s rtp://HOST:10001"
        enough = _latency_text(code, code.params["k"] - 1, traffic)
        needs = "To use every repair, it needs" if code.params["m"] else "It needs"
        return (
            f"Both commands need the endpoints: {endpoints}.",
            f"{needs} a --target-latency of {enough} or more. {jitter_remark(traffic)}",
            *self.frame_remarks(code, traffic),
        )


def _latency_text(code: Code, wait: int, traffic: Traffic) -> str:
    """The least --target-latency that covers `wait` slots of a block."""
    length = traffic.interval or Fraction(code.params["packet_us"], 10**6)
    ahead = time_for(wait, code.params["k"], traffic) if traffic.interval else wait * length
    step = 1000 if length >= MILLISECOND else 1
    return _time_text(step * math.ceil(10**6 * (length + ahead) / step) + 1000 * jitter_ms(traffic))


def _length_of(traffic: Traffic) -> Fraction:
    return traffic.interval or _DEFAULT_PACKET_LENGTH


def _packet_length(given: Setting, traffic: Traffic) -> Fraction:
    length = given.duration("--packet-len", _length_of(traffic))
    if not 0 < 10**6 * length <= _LONGEST_PACKET_US:
        raise InputError("--packet-len, the time between packets, must be above 0 and up to 1000s.")
    if traffic.interval and abs(length / traffic.interval - 1) > _SAME_LENGTH:
        text = _time_text(_microseconds(length))
        raise InputError(
            f"--packet-len={text} sends a packet that often, but the request has one every "
            f"{traffic.span(1)}. Give --interval {text}, or leave one out."
        )
    return traffic.interval or Fraction(_microseconds(length), 10**6)


def _microseconds(seconds: Fraction) -> int:
    """To three digits: Roc itself rounds a packet to whole samples."""
    return max(1, round(float(f"{float(10**6 * seconds):.3g}")))


def _time_text(microseconds: int) -> str:
    return f"{microseconds}us" if microseconds % 1000 else f"{microseconds // 1000}ms"
