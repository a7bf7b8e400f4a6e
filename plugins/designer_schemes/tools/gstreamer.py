"""GStreamer's SMPTE 2022-1 elements, `rtpst2022-1-fecenc` and `rtpst2022-1-fecdec`."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from designer.scheme import Code, InputError, Parameter, Traffic
from designer_schemes.grid.limits import Limits, check_size
from designer_schemes.grid.matrix import COLUMN, MESSAGE, MOST_COLUMNS, ROW, SPREAD
from designer_schemes.tools.playout import LATENCY, LONGEST_WAIT, BufferedMatrix
from designer_schemes.tools.syntax import PastedTool, Setting, Syntax, refusal
from designer_schemes.tools.syntax.pipelines import elements, properties_of
from designer_schemes.tools.timing import MILLISECOND, straddles, whole_frames

_ENCODER, _DECODER = "rtpst2022-1-fecenc", "rtpst2022-1-fecdec"
_BUFFERS = ("rtpjitterbuffer", "rtpbin")
_PROPERTIES = {
    _ENCODER: ("columns", "rows", "enable-row-fec", "enable-column-fec"),
    _DECODER: ("size-time",),
    _BUFFERS[0]: ("latency",),
}
_TRUTHS = dict.fromkeys(("true", "yes", "t", "1"), True) | dict.fromkeys(
    ("false", "no", "f", "0"), False
)
_NANOSECOND = Fraction(1, 10**9)
_DEFAULT_SIZE_TIME = 10**9
_DEFAULT_LATENCY_MS = 200
_SIDES = range(1, MOST_COLUMNS + 1)


class GStreamer(PastedTool, BufferedMatrix):
    """The encoder, the decoder, and the jitter buffer that puts repaired messages in order."""

    name = "gstreamer"
    summary = "GStreamer's SMPTE 2022-1 elements: XOR of rows and columns, over RTP."
    syntax = Syntax(tool=name, example=f"{_ENCODER} columns=10 rows=5", keys=())
    limits = Limits(cols=_SIDES, depths=_SIDES, rows_only=0)
    layouts = (SPREAD,)
    order = (ROW, COLUMN, MESSAGE)
    message_header = 12
    repair_header = 28
    parameters = (
        *limits.parameters(),
        LATENCY,
        Parameter("history", "Slots for which the decoder keeps a message.", range(LONGEST_WAIT)),
    )
    left_out = ("RTCP, and retransmission by other elements",)

    def values_in(self, text: str) -> Setting:
        found = [
            (_BUFFERS[0] if name in _BUFFERS else name, given) for name, given in elements(text)
        ]
        names = {name for name, _ in found}
        given = properties_of(self.name, found, _PROPERTIES)
        if _ENCODER not in names and not given.values.keys() & set(_PROPERTIES[_ENCODER]):
            if _DECODER in names:
                raise InputError(
                    f"this is the receiver, but the matrix is set on the encoder, {_ENCODER}. "
                    "Give the sender's pipeline too, after a semicolon."
                )
            raise self.syntax.unknown()
        if _BUFFERS[0] in names:
            given.values = {**given.values, "latency": given.text("latency", _DEFAULT_LATENCY_MS)}
        return given

    def written(self, given: Setting) -> str:
        def element(name: str) -> str:
            pairs = (f" {key}={given.values[key]}" for key in _PROPERTIES[name] if key in given)
            return name + "".join(pairs)

        receiver = " ! ".join(
            filter(lambda text: "=" in text, map(element, (_DECODER, _BUFFERS[0])))
        )
        return element(_ENCODER) + f"\n{receiver}" * bool(receiver)

    def params_of(self, given: Setting, traffic: Traffic) -> Mapping[str, Any]:
        shape = self._read_shape(given)
        history = self.matrix(shape).longest_wait
        size_time = given.whole("size-time", _DEFAULT_SIZE_TIME, 0) * _NANOSECOND
        if traffic.interval:  # a message is kept while it is younger than that
            kept = max(0, math.ceil((size_time - traffic.jitter) / traffic.interval) - 1)
            if straddles(self.block(shape), traffic):
                kept = whole_frames(kept, traffic)
            history = min(history, kept)
        seconds = given.whole("latency", 0, 0) * MILLISECOND if "latency" in given else None
        latency = self.slots_of(seconds, shape, traffic, history)
        return shape | {"latency": latency, "history": history}

    def _read_shape(self, given: Setting) -> dict[str, Any]:
        cols, depth = (given.whole(key, 0, 0, MOST_COLUMNS) for key in ("columns", "rows"))
        by_row = self._is_on(given, "enable-row-fec")
        depth *= self._is_on(given, "enable-column-fec")
        check_size(cols, depth)
        if not (cols and (by_row or depth)):
            return {"cols": 0, "rows": 0}
        return {"cols": cols, "rows": depth if by_row else -depth}

    def _is_on(self, given: Setting, key: str) -> bool:
        word = given.text(key, "true")
        if word.lower() not in _TRUTHS:
            raise refusal(self.name, key, "true or false", word)
        return _TRUTHS[word.lower()]

    def setting(self, code: Code, traffic: Traffic) -> str:
        cols, rows = code.params["cols"], code.params["rows"]
        encoder = f"{_ENCODER} columns={cols} rows={abs(rows)}"
        if rows < 0:
            encoder += " enable-row-fec=false"
        if traffic.interval is None:
            return f"{encoder} ! ... ! {_DECODER}"
        slots = self._slots_to_keep(code.params["history"], code, traffic)
        kept = math.floor((slots * traffic.interval + traffic.jitter) / _NANOSECOND)
        if not self._forgets_early(code):
            kept = max(2 * kept, _DEFAULT_SIZE_TIME)  # room for jitter, which costs no delay
        buffer = f"rtpjitterbuffer latency={self.latency_ms(code, traffic)}"
        return f"{encoder} ! ... ! {_DECODER} size-time={kept} ! {buffer}"

    def remarks(self, code: Code, traffic: Traffic) -> Sequence[str]:
        if not code.params["cols"]:
            return ("No repairs are sent, so the two FEC elements can be left out.",)
        remarks = [
            "The encoder goes after the sender's payloader, which needs ssrc=0; the rest goes in "
            "the receiver. Pads fec_0 (columns) and fec_1 (rows) each need a UDP port.",
            self.latency_remark(code, traffic),
        ]
        if self._forgets_early(code):
            needed = traffic.span(self._slots_to_keep(self._needed_history(code), code, traffic))
            remarks.append(
                f"size-time is too short for this matrix, which needs {needed}. The loss is an "
                "upper bound then, since the decoder keeps some older messages by chance."
            )
        return remarks

    def _slots_to_keep(self, history: int, code: Code, traffic: Traffic) -> int:
        by_frames = straddles(self.block(code.params), traffic)
        return 1 + (traffic.longest_wait(history) if by_frames else history)

    def _needed_history(self, code: Code) -> int:
        return self.matrix({**code.params, "history": None}).longest_wait

    def _forgets_early(self, code: Code) -> bool:
        return bool(code.params["history"] < self._needed_history(code))
