"""ffmpeg's Pro-MPEG sender, which is SMPTE 2022-1 for MPEG-TS over RTP."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

from designer.scheme import Code, Goal, InputError, Traffic
from designer_schemes.grid.limits import Limits
from designer_schemes.grid.matrix import COLUMN, MESSAGE, ROW, SPREAD
from designer_schemes.grid.scheme import MatrixScheme
from designer_schemes.tools.syntax import Key, PastedTool, Setting, Syntax, refusal
from designer_schemes.tools.timing import jitter_remark, straddles, whole_frames

_SIDES = range(4, 21)
_DEFAULT_SIDE = 5
_TS_PACKET = 188
_DEFAULT_PAYLOAD = 7 * _TS_PACKET


class Ffmpeg(PastedTool, MatrixScheme):
    """ffmpeg's sender, with a receiver that uses every repair."""

    name = "ffmpeg"
    summary = "ffmpeg's Pro-MPEG sender: XOR of rows and columns, for MPEG-TS over RTP."
    syntax = Syntax(
        tool=name,
        example="-fec prompeg=l=5:d=5",
        keys=(Key("-fec"), Key("--format", ["-f"])),
        programs="ffmpeg",
    )
    limits = Limits(cols=_SIDES, depths=_SIDES, messages=100, rows_only=0, both_always=True)
    layouts = (SPREAD,)
    order = (MESSAGE, ROW, COLUMN)
    row_lag = 1
    message_header = 12
    repair_header = 28
    parameters = limits.parameters()
    left_out = (
        "the receiver: ffmpeg has no decoder, so the loss is that of one that uses every repair",
        "RTCP",
    )

    def values_in(self, text: str) -> Setting:
        if re.fullmatch(r"(prompeg|[ld]=)\S*", bare := text.strip()):
            text = f"-fec {'prompeg=' * (not bare.startswith('prompeg'))}{bare}"
        given = super().values_in(text)
        values = given.values
        for words in self.syntax.runs_in(text) or [text.split()]:
            _check_output(words)
        if "-fec" not in values and not values.get("--format", "").startswith("rtp"):
            raise self.syntax.unknown()
        fec = {"-fec": values["-fec"]} if "-fec" in values else {}
        return Setting(self.name, {"-f": "rtp_mpegts", **fec}, notes=given.notes)

    def params_of(self, given: Setting, traffic: Traffic) -> Mapping[str, Any]:
        if "-fec" not in given:
            return {"cols": 0, "rows": 0}
        protocol, _, options = given.values["-fec"].partition("=")
        if protocol != "prompeg":
            raise refusal(self.name, "-fec", "prompeg", protocol)
        values = dict(option.partition("=")[::2] for option in options.split(":") if option)
        for key in values.keys() - {"l", "d", "ttl"}:
            raise refusal(self.name, "the options of prompeg", "l, d and ttl", key)
        given = Setting(self.name, values, defaults=given.defaults)
        cols, rows = (given.whole(key, _DEFAULT_SIDE, _SIDES[0], _SIDES[-1]) for key in "ld")
        if cols * rows > self.limits.messages:
            raise InputError(
                f"ffmpeg takes l times d up to {self.limits.messages}, not {cols * rows}. "
                "Lower l or d."
            )
        return {"cols": cols, "rows": rows}

    def setting(self, code: Code, traffic: Traffic) -> str:
        cols, rows = code.params["cols"], code.params["rows"]
        fec = f" -fec prompeg=l={cols}:d={rows}" if cols else ""
        address, payload = "rtp://HOST:PORT", traffic.payload or _DEFAULT_PAYLOAD
        if payload != _DEFAULT_PAYLOAD and payload % _TS_PACKET == 0:
            address += f"?pkt_size={payload + self.message_header}"
        return f"-f rtp_mpegts{fec} {address}"

    def code_series(self, goal: Goal) -> list[Sequence[Code]]:
        series = super().code_series(goal)
        if goal.fixed or whole_frames(goal.T, goal.traffic) or not straddles(None, goal.traffic):
            return series
        # Columns are repaired during the next matrix, and no later frame comes in time.
        return [codes for codes in series if not codes[0].params["cols"]]

    def remarks(self, code: Code, traffic: Traffic) -> Sequence[str]:
        remarks = ["This ends the sender's command line."]
        if code.params["cols"]:
            wait = traffic.span(traffic.longest_wait(self.delay(code)))
            if traffic.interval and traffic.jitter:
                seconds = traffic.longest_wait(self.delay(code)) * traffic.interval + traffic.jitter
                wait = f"{math.ceil(1000 * seconds):,} ms"
            remarks.append(
                "Repairs go to PORT + 2 (columns) and PORT + 4 (rows). Receive with an SMPTE "
                "2022-1 decoder, such as GStreamer's rtpst2022-1-fecdec, with a latency of "
                f"{wait}. {jitter_remark(traffic)}"
            )
        if traffic.payload and traffic.payload % _TS_PACKET:
            remarks.append(
                f"ffmpeg sends whole MPEG-TS packets, so never {traffic.payload} bytes. "
                f"Give --payload {_DEFAULT_PAYLOAD} for the figures of its default."
            )
        return remarks


def _check_output(words: Sequence[str]) -> None:
    """-fec is an option of the rtp protocol, for the next output."""
    if any(re.search(r"rtp://.*[?&]fec=", word) for word in words):
        raise InputError(
            "ffmpeg may ignore fec= in an address, and send no repairs. Put it before the address, "
            "like '-fec prompeg=l=5:d=5'."
        )
    after = words[words.index("-fec") :] if "-fec" in words else []
    if "rtp://" not in next((word for word in after if "://" in word), "rtp://"):
        raise InputError(
            "ffmpeg sends no repairs to this output, since only rtp:// has -fec. Use "
            "-f rtp_mpegts and an rtp:// address."
        )
