"""What frames that leave back to back do to a code's delay."""

from collections.abc import Mapping, Sequence
from typing import Any

from designer.channels.models import Channel, acts_by_slot
from designer.scheme import ResendScheme, Scheme, Tool, Traffic
from designer.support import units

_NOTICEABLE = 0.05
"""Rounding that adds less than this share is not worth a sentence. A judgement."""


def is_paced(scheme: Scheme, traffic: Traffic, has_outages: bool) -> bool:
    """Whether our source spreads each frame over its time, since an outage would take it whole."""
    is_ours = not isinstance(scheme, Tool | ResendScheme)
    return is_ours and traffic.back_to_back and has_outages


def sends_by_frame(scheme: Scheme, traffic: Traffic, channels: Sequence[Channel]) -> bool:
    """Whether a tool, which spreads nothing out, meets outages with whole frames."""
    in_bursts = traffic.longest_wait(1) > 1
    return isinstance(scheme, Tool) and in_bursts and any(map(acts_by_slot, channels))


def delay_within(budget: int, scheme: Scheme, traffic: Traffic, has_outages: bool) -> int:
    """The longest T of a code that delivers every message within so many slots of its coming."""
    frame = traffic.frame or 1
    if is_paced(scheme, traffic, has_outages):
        return max(0, budget - (frame - 1))
    if not traffic.back_to_back or isinstance(scheme, ResendScheme) or budget < frame:
        return budget
    return budget // frame * frame  # the packets that repair a message come with whole frames


def longest_delay_of(
    T: int, budget: int, scheme: Scheme, traffic: Traffic, has_outages: bool
) -> int:
    """The reverse: the most slots from a message's coming to its delivery, by a code of delay `T`.

    Where the next frame would come after the `budget`, a source sends empty slots sooner.
    """
    if T and is_paced(scheme, traffic, has_outages):
        return T + (traffic.frame or 1) - 1
    if isinstance(scheme, ResendScheme):
        return T
    return min(traffic.longest_wait(T), max(T, budget))


def pacing_assumptions(
    given: Mapping[str, Any], traffic: Traffic, budget: int, has_outages: bool
) -> dict[str, str]:
    """What was taken for granted about frames, by option."""
    said: dict[str, str] = {}
    if traffic.frame and traffic.interval and traffic.payload and "bitrate" in given:
        more = 8 * traffic.payload / traffic.interval / units.bitrate(given["bitrate"], "") - 1
        if more > _NOTICEABLE:
            said["fps"] = (
                f"A frame is rounded up to whole messages, which adds {float(more):.0%} to the "
                "bitrate before any extra (--payload)."
            )
    if not traffic.back_to_back or (frame := traffic.frame or 1) == 1:
        return said
    words = [] if "pacing" in given else ["A frame's messages may leave back to back (--pacing)."]
    if has_outages and "tool" not in given:
        words.append(
            f"Against outages, the source of a code spreads them over {traffic.span(frame - 1)}, "
            "which is part of the delay."
        )
    elif 0 < budget < frame:
        words.append(
            "The budget ends before the next frame, so the last messages of each need repairs of "
            f"their own: up to {budget / frame:.0%} more repairs than stated."
        )
    if words:
        said["pacing"] = " ".join(words)
    return said
