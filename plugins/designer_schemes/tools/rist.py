"""RIST's main profile, as librist 0.2.7 runs it."""

import math
from collections.abc import Mapping
from typing import Any

from designer.scheme import Code, InputError, Parameter, ResendHop, Traffic
from designer_schemes.tools.resending import ResendingTool, latency_left, latency_to_set
from designer_schemes.tools.syntax import Key, Setting, Syntax
from designer_schemes.tools.timing import MILLISECOND, jitter_ms

_TICK_MS = 5
_MOST_MS = 30_000
_DEFAULT_BUFFER_MS = 1000
_DEFAULTS = {
    "rtt_min": 50,
    "rtt_max": 500,
    "reorder_buffer": 25,
    "max_retries": 20,
    "bandwidth": 100_000,
}
_MOST = {"max_retries": 255, "bandwidth": 2**31 - 1}
_PRINTED = ("rtt_min", "reorder_buffer")
"""Later versions have other defaults for these."""
_OPTIONS = (
    Parameter("rtt_min", "The least round trip that it reckons with, in ms.", range(1, _MOST_MS)),
    Parameter("rtt_max", "The longest.", lambda code: range(code.params["rtt_min"], _MOST_MS)),
    Parameter("reorder_buffer", "The least wait before it asks, in ms.", range(1, _MOST_MS)),
    Parameter(
        "max_retries", "How often it asks for a packet at most.", range(1, _MOST["max_retries"] + 1)
    ),
    Parameter("bandwidth", "The most that it sends, in kbit/s.", range(1, _MOST["bandwidth"] + 1)),
)


def _key(name: str) -> str:
    return name.replace("_", "-")


class Rist(ResendingTool):
    """Each lost packet has a timer of its own."""

    name = "rist"
    summary = "RIST's retransmission, as librist does it."
    syntax = Syntax(
        tool=name,
        example="rist://HOST:PORT?buffer=300&rtt-min=50",
        keys=(
            Key("buffer", flags=["-b", "--buffer"]),
            *map(Key, ("buffer-min", "buffer-max", "rtt", *map(_key, _DEFAULTS))),
        ),
        programs="rist(sender|receiver|2rist)",
        is_split=True,
        scheme="rist",
        ffmpeg_flags={"-buffer_size": "buffer"},
    )
    most_latency_ms = _MOST_MS
    header_bytes = 20
    measured_feedback = 90_000.0
    options = _OPTIONS
    left_out = (
        "encryption and bonding",
        "a fault of librist 0.2.7, which at times drops its whole buffer after a late packet",
    )

    def usual_options(self) -> Mapping[str, Any]:
        rtt_ms = self.path.rtt[0] / MILLISECOND
        stream_kbit = min(self.plain_bitrate() / 1000, _MOST["bandwidth"] // 3)
        return _DEFAULTS | {
            "rtt_min": max(_TICK_MS, min(_DEFAULTS["rtt_min"], math.floor(rtt_ms))),
            "rtt_max": max(_DEFAULTS["rtt_max"], min(math.ceil(rtt_ms), _MOST_MS - 1)),
            "bandwidth": max(_DEFAULTS["bandwidth"], math.ceil(3 * stream_kbit)),
        }

    def eager_options(self, traffic: Traffic) -> Mapping[str, Any]:
        # Any shorter, and it would ask for packets that jitter has only held up.
        shortest = max(_TICK_MS, jitter_ms(traffic))
        return {"reorder_buffer": min(shortest, _DEFAULTS["reorder_buffer"])}

    def resend_hops(self, code: Code) -> list[ResendHop]:
        params, path = code.params, self.path
        reckoned = min(max(path.rtt[0] / MILLISECOND, params["rtt_min"]), params["rtt_max"])
        wait = max(params["reorder_buffer"], reckoned / 2) * MILLISECOND
        again = math.ceil(reckoned * 11 / 10 / _TICK_MS) * _TICK_MS * MILLISECOND
        hop = ResendHop(
            every=0,
            first_ask=path.slots(wait + _TICK_MS * MILLISECOND / 2),  # the mean wait for a tick
            again=path.slots(again),
            most_asks=params["max_retries"],
            hold_off=path.slots(reckoned * MILLISECOND),
            header_bytes=self.header_bytes,
        )
        return [hop]

    def params_of(self, given: Setting, traffic: Traffic) -> Mapping[str, Any]:
        buffer = given.whole("buffer", _DEFAULT_BUFFER_MS, 1, _MOST_MS)
        least, most = (
            given.whole(key, 0, 1, _MOST_MS) if key in given else buffer
            for key in ("buffer-min", "buffer-max")
        )
        defaults = dict(_DEFAULTS)
        if "rtt" in given:
            rtt = given.whole("rtt", 0, 1, _MOST_MS - 1)
            defaults |= {"rtt_min": rtt, "rtt_max": rtt}
        params = {"latency_ms": latency_left((least + most) // 2, traffic)}
        for name, default in defaults.items():
            params[name] = given.whole(_key(name), default, 1, _MOST.get(name, _MOST_MS - 1))
        if params["rtt_min"] > params["rtt_max"]:
            raise InputError(
                f"rist's rtt-min of {params['rtt_min']} is over its rtt-max of "
                f"{params['rtt_max']}. Raise rtt-max."
            )
        return self.with_room_for_the_stream(params)

    def setting(self, code: Code, traffic: Traffic) -> str:
        params = code.params
        shown = [name for name in _DEFAULTS if name in _PRINTED or params[name] != _DEFAULTS[name]]
        options = "".join(f"&{_key(name)}={params[name]}" for name in shown)
        return f"rist://HOST:PORT?buffer={latency_to_set(params['latency_ms'], traffic)}{options}"

    def most_bitrate(self, params: Mapping[str, Any]) -> float:
        return float(1000 * params["bandwidth"])

    def limit_option(self, bitrate: float) -> str:
        return f"bandwidth={math.ceil(bitrate / 1000)}"

    def remarks(self, code: Code, traffic: Traffic) -> list[str]:
        both = "Give both ends the same options; the listening one has rist://@HOST:PORT."
        return [both, *super().remarks(code, traffic)]
