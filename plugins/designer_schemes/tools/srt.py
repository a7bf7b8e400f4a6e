"""SRT's built-in packet filter, `fec`."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from designer.scheme import Code, Goal, InputError, Parameter, Traffic
from designer_schemes.grid.limits import Limits, check_size
from designer_schemes.grid.matrix import EVEN, MOST_COLUMNS, MOST_MESSAGES, STAIRCASE
from designer_schemes.tools import srt_address as address
from designer_schemes.tools.playout import LATENCY, BufferedMatrix, slots_within
from designer_schemes.tools.srt_resending import SrtResending
from designer_schemes.tools.syntax import Setting, refusal
from designer_schemes.tools.timing import MARGIN, MILLISECOND, burst_of, jitter_ms, whole_frames

_FILTER_HEADER = 4
_MOST_PAYLOAD = address.LIVE_PAYLOAD - _FILTER_HEADER


class Srt(address.SrtAddress, BufferedMatrix):
    """SRT in live mode, with the figures of its FEC alone."""

    name = "srt"
    summary = "SRT: retransmission, or its packet filter's XOR of rows and columns."
    resending = SrtResending()
    limits = Limits(cols=range(2, MOST_MESSAGES + 1))
    layouts = (EVEN, STAIRCASE)
    message_header = address.HEADER_BYTES
    repair_header = message_header + _FILTER_HEADER
    parameters = (
        *limits.parameters(),
        Parameter("layout", "even: columns start level. staircase: each a row lower.", layouts),
        LATENCY,
        Parameter("padding", "Bytes by which payloadsize exceeds a message.", range(_MOST_PAYLOAD)),
    )
    left_out = (
        "retransmission, which repairs more unless arq:never is set",
        "acknowledgements and other control packets",
        "a message that is repaired late but still played, because those after it are missing too",
        "with rows only, a message or so that is lost when an outage restarts the decoder",
    )

    def params_of(self, given: Setting, traffic: Traffic) -> Mapping[str, Any]:
        shape = self._read_filter(address.filter_of(given))
        seconds = address.read_latency_ms(given) * MILLISECOND
        latency = self.slots_of(seconds, shape, traffic, self.matrix(shape).longest_wait)
        padding = _padding(given, traffic) if shape["cols"] else 0
        return shape | {"latency": latency, "padding": padding}

    def _read_filter(self, given: Setting | None) -> dict[str, Any]:
        if given is None:
            return {"cols": 0, "rows": 1, "layout": EVEN}
        if "cols" not in given:
            raise InputError(
                f"srt's filter needs cols, of 2 or more. Write it like '{address.EXAMPLE}'."
            )
        cols, rows = given.whole("cols", 0, 2), given.text("rows", 1)
        if not re.fullmatch(r"-?\d{1,9}", rows, re.ASCII) or int(rows) in (0, -1):
            raise refusal(self.name, "rows", "1 or more, or -2 or less for columns only,", rows)
        if int(rows) != 1 and cols > MOST_COLUMNS:
            raise InputError(
                f"srt numbers its columns in one byte, so it repairs at most {MOST_COLUMNS} of "
                f"them, not {cols}. Lower cols, or set rows:1."
            )
        check_size(cols, int(rows))
        given.word("arq", "onreq", ["always", "onreq", "never"])
        layout = given.word("layout", STAIRCASE, self.layouts)
        return {"cols": cols, "rows": int(rows), "layout": layout}

    def setting(self, code: Code, traffic: Traffic) -> str:
        params, options = code.params, []
        if (latency := self.latency_ms(code, traffic)) is not None:
            options += address.latency_options(latency, traffic, code.T)
        if traffic.payload:
            options.append(f"payloadsize={traffic.payload + params['padding']}")
        if params["cols"]:
            shape = ",".join(f"{key}:{params[key]}" for key in ("cols", "rows", "layout"))
            options.append(f"packetfilter=fec,{shape},arq:{'onreq' if traffic.rtt else 'never'}")
        return "srt://HOST:PORT" + "?" * bool(options) + "&".join(options)

    def remarks(self, code: Code, traffic: Traffic) -> Sequence[str]:
        if not code.params["cols"]:
            return ("No packet filter is set, so SRT resends. This loss is an upper bound.",)
        remarks = ["Give both ends the same options.", self.latency_remark(code, traffic)]
        if latency := self.latency_ms(code, traffic):
            remarks.append(address.latency_units(min(latency, address.MOST_LATENCY_MS)))
        if traffic.rtt:
            remarks.append(
                "FEC together with retransmission has no model here. It loses at most this, and "
                "sends at least this; arq:always asks sooner than arq:onreq, and sends more."
            )
        if traffic.payload:
            size = traffic.payload + code.params["padding"]
            remarks.append(
                f"With srt-live-transmit add -chunk:{size}, or it pads each repair to "
                f"{_MOST_PAYLOAD} bytes whatever the address says."
            )
        if padding := code.params["padding"]:
            remarks.append(f"Each repair has {padding} bytes of padding; lower payloadsize.")
        return remarks

    def longest_deadline(self, goal: Goal) -> int:
        slots, traffic = super().longest_deadline(goal), goal.traffic
        most = max(0, address.MOST_LATENCY_MS - jitter_ms(traffic)) * MILLISECOND
        if burst_of(traffic) > 1 and slots_within(most - MARGIN, traffic, slots) < slots:
            return whole_frames(max(0, slots_within(most - MARGIN, traffic, slots)), traffic)
        return slots_within(most, traffic, slots)

    def code_series(self, goal: Goal) -> list[Sequence[Code]]:
        return super().code_series(goal) if (goal.traffic.payload or 0) <= _MOST_PAYLOAD else []


def _padding(given: Setting, traffic: Traffic) -> int:
    """The bytes by which a repair, always `payloadsize` long, exceeds a message."""
    size = given.whole("payloadsize", address.DEFAULT_PAYLOAD, 1, address.LIVE_PAYLOAD)
    if own := address.chunk_of(given):
        # That program puts its own chunk size in place of the option, unless it is the default.
        size = size if own == address.DEFAULT_PAYLOAD else own
    size = min(size, _MOST_PAYLOAD)
    payload = traffic.payload or size
    if payload > size:
        raise InputError(
            f"srt sends messages of at most {size} bytes with this setting, not {payload}. "
            f"Lower --payload, or raise payloadsize, which goes to {_MOST_PAYLOAD} with fec."
        )
    return size - payload
