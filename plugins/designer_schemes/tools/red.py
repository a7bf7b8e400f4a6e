"""RFC 2198 RED, as GStreamer and WebRTC send it: copies of a message inside later packets."""

import re
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

from designer.scheme import (
    Code,
    EncodeHop,
    ForwardHop,
    Goal,
    InputError,
    LinearCode,
    LinearScheme,
    Own,
    Parameter,
    RuleScheme,
    Terms,
    Traffic,
    WindowRule,
)
from designer_schemes.tools.syntax import PastedTool, Setting, Syntax, whole_number
from designer_schemes.tools.syntax.pipelines import elements, properties_of
from designer_schemes.tools.timing import whole_frames

_GSTREAMER, _WEBRTC = "gstreamer", "webrtc"
_FIELD_TRIAL = "WebRTC-Audio-Red-For-Opus"
_ENABLED = re.compile(r"\bEnabled(?:-([^/\s\"']*))?")

_MOST_COPIES = 9
_LONGEST_DISTANCE = 15
"""To number a copy, rtpreddec needs an older packet among the 16 that it remembers."""
_LONGEST_COPY = 1023
_OLDEST_COPY = Fraction(2**14 - 1, 48_000)
"""Seconds: a copy's age has 14 bits, and Opus counts 48,000 ticks a second."""
_WEBRTC_BYTES = 1200
_PACKET_HEADER, _COPY_HEADER = 12 + 1, 4


def _copies(code: Code) -> range:
    return range(1 + (_MOST_COPIES if code.params["program"] == _WEBRTC else 1))


def _distances(code: Code) -> range:
    is_free = code.params["program"] == _GSTREAMER and code.params["copies"]
    return range(1, 1 + (_LONGEST_DISTANCE if is_free else 1))


def _ages(code: Code) -> range:
    """How old each message in a packet is, the packet's own included."""
    distance = code.params["distance"]
    return range(0, code.params["copies"] * distance + 1, distance)


def _webrtc_copies(traffic: Traffic) -> int:
    """The most copies that WebRTC puts in a packet. It leaves out the rest without a word."""
    most = _MOST_COPIES
    if traffic.payload:
        most = min(
            most, max(0, _WEBRTC_BYTES - traffic.payload) // (traffic.payload + _COPY_HEADER)
        )
    return min(most, _OLDEST_COPY // traffic.interval) if traffic.interval else most


class Red(PastedTool, RuleScheme, LinearScheme):
    """A message is lost only if every packet that holds it in time is erased."""

    name = "red"
    syntax = Syntax(tool=name, example="rtpredenc distance=2", keys=())
    summary = "RFC 2198 RED in GStreamer or WebRTC: copies inside later RTP packets."
    has_guarantee = False
    loss_fields = ()
    parameters = (
        Parameter("program", "The sender.", (_GSTREAMER, _WEBRTC)),
        Parameter("copies", "Earlier messages in each packet.", _copies),
        Parameter("distance", "Slots from a message to its first copy.", _distances),
    )
    left_out = ("the audio codec's own FEC and concealment", "RTP header extensions and SRTP")

    def rules(self, code: Code) -> Sequence[WindowRule]:
        in_time = range(0, self.delay(code) + 1, code.params["distance"])
        return [WindowRule(tuple(range(len(code.N))), in_time, len(in_time) - 1)]

    def linear_code(self, code: Code) -> LinearCode:
        copies = [Terms([(age, 0, 1)]) for age in _ages(code)[1:]]
        return LinearCode(
            [EncodeHop([[Own(), *copies]]), *[ForwardHop()] * (len(code.N) - 1)],
            own_padding=_PACKET_HEADER + len(copies) * _COPY_HEADER,
        )

    def delay(self, code: Code) -> int:
        return min(code.T, _ages(code)[-1])

    def code_period(self, code: Code) -> int:
        return 1

    def code_series(self, goal: Goal) -> Iterator[Sequence[Code]]:
        traffic, fixed = goal.traffic, goal.fixed

        def codes(program: str, copies: Sequence[int], distance: int) -> list[Code]:
            named = ({"program": program, "copies": n, "distance": distance} for n in copies)
            return [Code(goal.T, goal.N, p) for p in named if fixed.items() <= p.items()]

        in_time = whole_frames(goal.T, traffic)  # a copy of a frame's last message is in the next
        furthest = min(in_time, _OLDEST_COPY // traffic.interval if traffic.interval else in_time)
        distances = range(1, min(furthest, _LONGEST_DISTANCE) + 1)
        if goal.links.iid_losses and not any(goal.bursts):
            distances = distances[:1]  # without bursts, a later copy is only later
        series = [codes(_GSTREAMER, [0], 1)]
        if (traffic.payload or 0) <= _LONGEST_COPY:
            chosen = [fixed["distance"]] if "distance" in fixed else distances
            series += [codes(_GSTREAMER, [1], distance) for distance in chosen]
        most = _webrtc_copies(traffic)
        series.append(
            codes(_WEBRTC, range(1 + (most if "copies" in fixed else min(most, in_time))), 1)
        )
        return filter(None, series)

    def in_words(self, code: Code, traffic: Traffic) -> str:
        copies, later = code.params["copies"], traffic.span(code.params["distance"])
        if copies > 1:
            return f"Put a copy of each message in each of the next {copies} packets."
        if copies:
            return f"Put a copy of each message in the packet that is sent {later} later."
        return "Send each message once, with no copy."

    def values_in(self, text: str) -> Setting:
        _, trial, group = text.partition(_FIELD_TRIAL)
        if trial or text.strip().startswith("Enabled"):
            enabled = _ENABLED.match((group if trial else text).lstrip("/=: \"'"))
            if not enabled:
                raise InputError(
                    f"the field trial is not enabled. Write {_FIELD_TRIAL}/Enabled-2/."
                )
            return Setting(self.name, {"Enabled": "1" if enabled[1] is None else enabled[1]})
        found = elements(text)
        given = properties_of(self.name, found, {"rtpredenc": ["distance"]})
        if not given.values and "rtpredenc" not in dict(found):
            raise self.syntax.unknown()
        return given

    def written(self, given: Setting) -> str:
        if "Enabled" in given:
            return f"{_FIELD_TRIAL}/Enabled-{given.values['Enabled']}/"
        return f"rtpredenc distance={given.values['distance']}"

    def params_of(self, given: Setting, traffic: Traffic) -> Mapping[str, Any]:
        if "Enabled" in given:
            copies = whole_number("WebRTC", "Enabled-N", given.values["Enabled"], 0, _MOST_COPIES)
            self._check_length(copies, traffic)
            copies = min(copies, _webrtc_copies(traffic))
            return {"program": _WEBRTC, "copies": copies, "distance": 1}
        distance = given.whole("distance", 0, 0)
        if distance > _LONGEST_DISTANCE:
            raise InputError(
                f"rtpreddec remembers {_LONGEST_DISTANCE + 1} packets, so it needs a distance of "
                f"at most {_LONGEST_DISTANCE}, not {distance}. Lower distance."
            )
        self._check_length(distance, traffic)
        return {"program": _GSTREAMER, "copies": min(1, distance), "distance": max(1, distance)}

    def _check_length(self, copies: int, traffic: Traffic) -> None:
        if copies and (traffic.payload or 0) > _LONGEST_COPY:
            raise InputError(
                f"red copies messages of at most {_LONGEST_COPY} bytes, not {traffic.payload}. "
                "Give the size of yours, such as --payload 160."
            )

    def setting(self, code: Code, traffic: Traffic) -> str:
        if code.params["program"] == _WEBRTC:
            return f"{_FIELD_TRIAL}/Enabled-{code.params['copies']}/"
        return f"rtpredenc pt=100 distance={_ages(code)[-1]} ! ... ! rtpreddec pt=100"

    def remarks(self, code: Code, traffic: Traffic) -> Sequence[str]:
        oldest = _ages(code)[-1]
        if code.params["program"] == _WEBRTC:
            remarks = ["This is a field trial of the sender. Put audio/red first in the SDP."]
            if code.params["copies"] == _webrtc_copies(traffic) < _MOST_COPIES:
                remarks.append(
                    f"WebRTC sends no more copies of this stream whatever is set: it keeps to "
                    f"{_WEBRTC_BYTES} bytes and {int(_OLDEST_COPY * 1000)} ms."
                )
        else:
            remarks = [
                "rtpredenc goes after the sender's payloader and rtpreddec before the receiver's "
                "jitter buffer. Timestamps must rise in equal steps, or copies go unused."
            ]
            if traffic.interval and oldest * traffic.interval > _OLDEST_COPY:
                remarks.append(
                    "A copy may be 16,383 ticks old at most, so this one is sent only if the RTP "
                    f"clock runs at {16_383 // (oldest * traffic.interval):,} Hz or less."
                )
        if oldest:
            wait = traffic.span(traffic.longest_wait(oldest))
            remarks.append(f"The jitter buffer must wait {wait} longer than jitter alone needs.")
        else:
            remarks.append(
                f"With no copy RED repairs nothing, and can be left out. Of the {_PACKET_HEADER} "
                "bytes that are counted as extra, 12 are the RTP header, which is sent anyway."
            )
        return remarks
