"""Roc Toolkit: Reed-Solomon blocks of RTP audio, played out at a fixed latency."""

import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

from designer.scheme import Code, Goal, InputError, Parameter, Traffic
from designer_schemes.block.blocks import Blocks
from designer_schemes.tools.reed_solomon import Plan, ReedSolomonTool
from designer_schemes.tools.syntax import Setting, read_flags

_MOST_PACKETS = 255
_RTP_BYTES, _FEC_BYTES = 12, 6
_DEFAULT_PACKET_LENGTH, _DEFAULT_LATENCY = Fraction(5, 1000), Fraction(200, 1000)
_SAME_LENGTH = Fraction(1, 50)
"""The share by which --packet-len may differ from the request's interval, as by rounding."""
_FLAGS = {
    "--nbsrc": [],
    "--nbrpr": [],
    "--packet-len": ["--packet-length"],
    "--target-latency": ["--sess-latency"],
    "--source": ["-s"],
}


def _repairs(code: Code) -> range:
    k = code.params["k"]
    return range(0 if k == 1 else 1, _MOST_PACKETS - k + 1)


class Roc(ReedSolomonTool):
    name = "roc"
    summary = "Roc Toolkit's Reed-Solomon blocks for audio: --nbsrc and --nbrpr."
    parameters = (
        Parameter("k", "Source packets in a block, 1 to 254.", range(1, _MOST_PACKETS)),
        Parameter("m", "Repair packets, up to 255 - k; 0, with k=1, is plain RTP.", _repairs),
        Parameter(
            "wait",
            "Slots of a block that the receiver's latency covers.",
            lambda code: range(code.params["k"]),
        ),
    )
    left_out = (
        "--interleaving, which shuffles packets: it helps against bursts, and needs more latency",
        "network jitter and the sound card's buffer, which both need more --target-latency",
    )

    def plan(self, code: Code) -> Plan:
        return Plan((Blocks(code.params["k"], code.params["m"]),), patience=code.params["wait"])

    def header_bytes(self, code: Code) -> int:
        return _RTP_BYTES + (_FEC_BYTES if code.params["m"] else 0)

    def offers(self, goal: Goal) -> Iterator[Sequence[Code]]:
        # The latency counts the packet that is playing, so a block of k takes k slots of it.
        for k in self.lengths(goal, min(_MOST_PACKETS - 1, max(1, goal.T))):
            wait = goal.fixed.get("wait", k - 1)
            if wait < k:
                yield from self.more_repairs(goal, _MOST_PACKETS - k, k=k, wait=wait)

    def read_setting(self, text: str, traffic: Traffic) -> Mapping[str, Any]:
        given = read_flags(self.name, text, _FLAGS, ["--interleaving"])
        given.require_any(text, "--nbsrc=18 --nbrpr=10", program=("roc-send", "roc-recv"))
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
        latency = given.duration("--target-latency", _DEFAULT_LATENCY)
        buffered = latency // _packet_length(given, traffic)
        return {"k": k, "m": m, "wait": max(0, min(k, buffered) - 1)}

    def setting(self, code: Code, traffic: Traffic) -> str:
        k, m, length = code.params["k"], code.params["m"], _length_of(traffic)
        blocks = f"--nbsrc={k} --nbrpr={m}" if m else "-s rtp://HOST:10001"
        latency = _time_text((code.params["wait"] + 1) * length)
        return (
            f"roc-send {blocks} --packet-len={_time_text(length)}; "
            f"roc-recv --target-latency={latency}"
        )

    def remarks(self, code: Code, traffic: Traffic) -> Sequence[str]:
        with_repairs = "-s rtp+rs8m://HOST:10001 -r rs8m://HOST:10002"
        endpoints = with_repairs if code.params["m"] else "-s rtp://HOST:10001"
        remarks = [
            f"Both commands need the endpoints: {endpoints}.",
            "That --target-latency is the least that the code needs. Add the network's jitter.",
        ]
        if traffic.interval is None:
            remarks.append(
                "The printed setting has Roc's default packets of 5 ms. For others give --interval."
            )
        return remarks


def _length_of(traffic: Traffic) -> Fraction:
    return traffic.interval or _DEFAULT_PACKET_LENGTH


def _packet_length(given: Setting, traffic: Traffic) -> Fraction:
    length = given.duration("--packet-len", _length_of(traffic))
    if not length:
        raise InputError("roc takes a time above 0 for --packet-len.")
    if traffic.interval and abs(length / traffic.interval - 1) > _SAME_LENGTH:
        raise InputError(
            f"--packet-len={_time_text(length)} sends a packet that often, but the request has one "
            f"every {traffic.span(1)}. Give --interval {_time_text(length)}, or leave one out."
        )
    return traffic.interval or length


def _time_text(seconds: Fraction) -> str:
    """Rounded up to a whole number of the largest unit that loses nothing, or else of ns."""
    for unit, per_second in (("ms", 10**3), ("us", 10**6)):
        if (seconds * per_second).denominator == 1:
            return f"{seconds * per_second}{unit}"
    return f"{math.ceil(seconds * 10**9)}ns"
