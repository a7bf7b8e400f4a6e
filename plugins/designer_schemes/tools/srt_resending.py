"""SRT in live mode with retransmission and no FEC, as of version 1.5.1."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from designer.scheme import Code, Goal, InputError, Parameter, ResendHop, Traffic
from designer_schemes.tools import srt_address as address
from designer_schemes.tools.resending import ResendingTool, latency_left, latency_to_set
from designer_schemes.tools.syntax import Setting
from designer_schemes.tools.timing import MILLISECOND

_SHORTEST_TIMER = 20 * MILLISECOND
_LONGEST_SLEEP = 10 * MILLISECOND
_MOST_BYTES_A_SECOND = 2**31 - 1
_USUAL = {"nakreport": 1, "retransmitalgo": 1, "maxbw": -1, "oheadbw": 25, "cols": 0}
_ON, _OFF = ("1", "on", "yes", "true"), ("0", "off", "no", "false")


class SrtResending(address.SrtAddress, ResendingTool):
    """SRT as most people run it."""

    name = "srt"
    summary = "SRT's retransmission."
    most_latency_ms = address.MOST_LATENCY_MS
    header_bytes = address.HEADER_BYTES
    measured_feedback = 71_000.0
    options = (
        Parameter("nakreport", "1: ask again on a timer. 0: ask once.", (1, 0)),
        Parameter("retransmitalgo", "1: repeat once a round trip. 0: whenever asked.", (1, 0)),
        Parameter(
            "maxbw",
            "Bytes a second; -1 for any, and 0 to follow the stream.",
            range(-1, _MOST_BYTES_A_SECOND + 1),
        ),
        Parameter("oheadbw", "With maxbw=0, the percent over the stream.", range(5, 101)),
        Parameter("cols", "0, as this form has no FEC.", (0,)),
    )
    left_out = (
        "packets that it repeats twice, which after outages made up to half as many repeats again",
        "a message that is repaired late but still played, because those after it are missing too",
    )

    def usual_options(self) -> Mapping[str, Any]:
        return _USUAL

    def eager_options(self, traffic: Traffic) -> Mapping[str, Any]:
        return {"retransmitalgo": 0}

    def resend_hops(self, code: Code) -> list[ResendHop]:
        path = self.path
        # SRT looks at its timer when a packet arrives, and in a silence only now and then.
        lateness = min(path.interval, _LONGEST_SLEEP) / 2
        timer = path.slots(max(_SHORTEST_TIMER, path.rtt[0] / 2) + lateness)
        hop = ResendHop(
            first_ask=0,
            every=timer * code.params["nakreport"],
            hold_off=None if code.params["retransmitalgo"] else 0,
            header_bytes=self.header_bytes,
        )
        return [hop]

    def params_of(self, given: Setting, traffic: Traffic) -> Mapping[str, Any]:
        if address.filter_of(given):
            raise InputError("this setting has FEC, which --repair resend leaves out. Drop one.")
        if (traffic.payload or 0) > address.LIVE_PAYLOAD:
            raise InputError(
                f"srt sends messages of at most {address.LIVE_PAYLOAD} bytes, not "
                f"{traffic.payload}. Lower --payload."
            )
        most, percent = given.whole("maxbw", -1, -1), given.whole("oheadbw", 25, 5, 100)
        if most == 0:
            most = given.whole("inputbw", 0, 0) * (100 + percent) // 100
        params = {
            "latency_ms": latency_left(address.read_latency_ms(given), traffic),
            "nakreport": int(given.word("nakreport", "1", _ON + _OFF) in _ON),
            "retransmitalgo": given.whole("retransmitalgo", 1, 0, 1),
            "maxbw": min(most, _MOST_BYTES_A_SECOND),
            "oheadbw": percent,
            "cols": 0,
        }
        return self.with_room_for_the_stream(params)

    def setting(self, code: Code, traffic: Traffic) -> str:
        params = code.params
        options = address.latency_options(
            latency_to_set(params["latency_ms"], traffic), traffic, code.T
        )
        if (traffic.payload or 0) > address.DEFAULT_PAYLOAD:
            options.append(f"payloadsize={traffic.payload}")
        options += [f"{key}={params[key]}" for key in _USUAL if params[key] != _USUAL[key]]
        return "srt://HOST:PORT?" + "&".join(options)

    def most_bitrate(self, params: Mapping[str, Any]) -> float | None:
        if (most := params["maxbw"]) == 0:
            return float(self.plain_bitrate() * (1 + params["oheadbw"] / 100))
        return 8.0 * most if most > 0 else None

    def limit_option(self, bitrate: float) -> str:
        return f"maxbw={math.ceil(bitrate / 8000) * 1000}"

    def remarks(self, code: Code, traffic: Traffic) -> list[str]:
        remarks = [
            address.latency_units(latency_to_set(code.params["latency_ms"], traffic)),
            *super().remarks(code, traffic),
        ]
        if code.params["maxbw"] < 0 and code.params["oheadbw"] != _USUAL["oheadbw"]:
            remarks.append("oheadbw does nothing unless maxbw=0.")
        elif code.params["maxbw"] < 0:
            remarks.append("Leave maxbw unset: a tight limit holds back the repeats.")
        if not code.params["nakreport"]:
            remarks.append(
                "With nakreport=0 the sender also repeats all that is not acknowledged, which has "
                "no model here. It loses at most this, and sends far more."
            )
        return remarks

    def code_series(self, goal: Goal) -> Iterator[Sequence[Code]]:
        if (goal.traffic.payload or 0) <= address.LIVE_PAYLOAD:
            yield from super().code_series(goal)
