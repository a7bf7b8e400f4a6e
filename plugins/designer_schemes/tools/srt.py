"""SRT's built-in packet filter, `fec`."""

import re
from collections.abc import Mapping, Sequence
from typing import Any
from urllib.parse import unquote

from designer.scheme import Code, Goal, InputError, Parameter, Tool, Traffic
from designer_schemes.grid.limits import Limits, check_size
from designer_schemes.grid.matrix import EVEN, MOST_COLUMNS, MOST_MESSAGES, STAIRCASE
from designer_schemes.tools.playout import LATENCY, MILLISECOND, BufferedMatrix, slots_within
from designer_schemes.tools.syntax import Setting, read_pairs, refusal

_EXAMPLE = "srt://HOST:PORT?latency=500&packetfilter=fec,cols:10,rows:5"
_KEYS = {
    **dict.fromkeys(("cols", "rows", "layout", "arq", "peerlatency", "rcvlatency"), ()),
    "latency": ("tsbpddelay",),
    "packetfilter": (),
    "payloadsize": ("payload_size", "pkt_size"),
}
_FILTER_KEYS = ("cols", "rows", "layout", "arq")
_FILTER = re.compile(r"\bfec((?:,\w+:[^\s,&\"']*)+)")
_CHUNK = re.compile(r"(?<!\S)--?(?:chunk|c)[:= ](\S+)")

_DEFAULT_LATENCY_MS = 120
_MOST_LATENCY_MS = 65_535
_DEFAULT_PAYLOAD = 1316
_LIVE_PAYLOAD = 1456
_FILTER_HEADER = 4
_MOST_PAYLOAD = _LIVE_PAYLOAD - _FILTER_HEADER
_DEFAULT_BUFFER_PACKETS = 8192
_BUFFER_BYTES_A_PACKET = 1472


class Srt(Tool, BufferedMatrix):
    """SRT in live mode, with retransmission off."""

    name = "srt"
    summary = "SRT's packet filter: XOR of rows and columns."
    limits = Limits(cols=range(2, MOST_MESSAGES + 1))
    layouts = (EVEN, STAIRCASE)
    message_header = 16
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

    def read_setting(self, text: str, traffic: Traffic) -> Mapping[str, Any]:
        text = unquote(text)
        given = read_pairs(self.name, text, _KEYS)
        if not re.search(r"srt://|\bfec\b", text):
            given.require_any(text, _EXAMPLE)
        shape = self._read_filter(text, given)
        latency = slots_within(
            _latency_ms(text, given) * MILLISECOND, traffic, self.matrix(shape).longest_wait
        )
        padding = _padding(text, given, traffic) if shape["cols"] else 0
        return shape | {"latency": latency, "padding": padding}

    def _read_filter(self, text: str, given: Setting) -> dict[str, Any]:
        given.word("packetfilter", "fec", ["fec"])
        if not (re.search(r"\bfec\b", text) or any(key in given for key in _FILTER_KEYS)):
            return {"cols": 0, "rows": 1, "layout": EVEN}
        for options in _FILTER.findall(text):
            for key in re.findall(r",(\w+):", options):
                if key not in _FILTER_KEYS:
                    raise refusal(self.name, "the options of fec", ", ".join(_FILTER_KEYS), key)
        if "cols" not in given:
            raise InputError(f"srt's filter needs cols, of 2 or more. Write it like '{_EXAMPLE}'.")
        cols, rows = given.whole("cols", 0, 2), given.values.get("rows", "1")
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
            options.append(f"latency={min(latency, _MOST_LATENCY_MS)}")
            held = slots_within(latency * MILLISECOND, traffic, code.T)
            if 2 * held > _DEFAULT_BUFFER_PACKETS:
                options.append(f"rcvbuf={2 * held * _BUFFER_BYTES_A_PACKET}")
        if traffic.payload:
            options.append(f"payloadsize={traffic.payload + params['padding']}")
        if params["cols"]:
            shape = ",".join(f"{key}:{params[key]}" for key in ("cols", "rows", "layout"))
            options.append(f"packetfilter=fec,{shape},arq:never")
        return "srt://HOST:PORT" + "?" * bool(options) + "&".join(options)

    def remarks(self, code: Code, traffic: Traffic) -> Sequence[str]:
        if not code.params["cols"]:
            return ("No packet filter is set.",)
        remarks = ["Give both ends the same options.", self.latency_remark(code, traffic)]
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
        slots = super().longest_deadline(goal)
        return slots_within(_MOST_LATENCY_MS * MILLISECOND, goal.traffic, slots)

    def code_series(self, goal: Goal) -> list[Sequence[Code]]:
        return super().code_series(goal) if (goal.traffic.payload or 0) <= _MOST_PAYLOAD else []


def _latency_ms(text: str, given: Setting) -> int:
    """The receiver's latency: the larger of what it asks for and what its peer does."""
    per_ms = 1000 if re.search(r"\bff(mpeg|play)\b", text) else 1  # these count microseconds
    most = _MOST_LATENCY_MS * per_ms
    both = given.whole("latency", _DEFAULT_LATENCY_MS * per_ms, 0, most)
    return max(given.whole(key, both, 0, most) for key in ("rcvlatency", "peerlatency")) // per_ms


def _padding(text: str, given: Setting, traffic: Traffic) -> int:
    """The bytes by which a repair, always `payloadsize` long, exceeds a message."""
    size = given.whole("payloadsize", _DEFAULT_PAYLOAD, 1, _LIVE_PAYLOAD)
    chunk = _CHUNK.search(text)
    if chunk or "srt-live-transmit" in text:
        # That program puts its own chunk size in place of the option, unless it is the default.
        flags = Setting("srt", {"-chunk": chunk[1]} if chunk else {})
        own = flags.whole("-chunk", _LIVE_PAYLOAD, 1, _LIVE_PAYLOAD)
        size = size if own == _DEFAULT_PAYLOAD else own
    size = min(size, _MOST_PAYLOAD)
    payload = traffic.payload or size
    if payload > size:
        raise InputError(
            f"srt sends messages of at most {size} bytes with this setting, not {payload}. "
            f"Lower --payload, or raise payloadsize, which goes to {_MOST_PAYLOAD} with fec."
        )
    return size - payload
