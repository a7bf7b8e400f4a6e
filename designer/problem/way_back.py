"""What `--rtt`, `--return-loss` and `--link-rate` make of a request."""

import operator
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from designer.channels.models import Channel, GilbertElliott
from designer.packets.framing import HEADER_BYTES, LENGTH_BYTES
from designer.problem.path import on_each_hop
from designer.problem.timing import jitters_of, traffic_of
from designer.resend.path import TwoWayPath
from designer.scheme import ResendScheme, Scheme, Tool, Traffic
from designer.support import units
from designer.support.errors import InputError
from designer.support.limits import MAX_ROUND_TRIP

_ASSUMED_RTT = "50ms"
_PACKET_RATE = "Give --bitrate, --pps or --interval."


def resending_form(scheme: Scheme) -> ResendScheme | None:
    """The scheme itself if it resends, or the form of a tool that does; else None."""
    form = scheme.resending if isinstance(scheme, Tool) and scheme.resending else scheme
    return form if isinstance(form, ResendScheme) else None


def round_trips(
    given: Mapping[str, Any], named: Sequence[Scheme], hops: int, traffic: Traffic
) -> tuple[str, ...] | None:
    """Each hop's round trip: as given, or as assumed for one of the `named` tools that resends."""
    rtt = given.get("rtt")
    must = [scheme.name for scheme in named if isinstance(scheme, ResendScheme)]
    must += ["--repair resend"] * (given.get("repair") == "resend")
    may_resend = given.get("repair", "any") in ("any", "resend") and (traffic.interval or must)
    forms = [resending_form(scheme) for scheme in named if isinstance(scheme, Tool)]
    if not rtt and may_resend and any(form and (must or hops in form.hops) for form in forms):
        twice = 2 * units.duration(given.get("propagation", 0), "--propagation") / hops
        rtt = (units.time_text(twice, 9).replace(" ", "") if twice else _ASSUMED_RTT,)
    if not rtt:
        if needs := must + ["--return-loss"] * ("return_loss" in given):
            raise InputError(f"{needs[0]} needs the round trip. Give --rtt, such as 40ms.")
        return None
    if traffic.interval is None:
        subject = "--rtt is a time, so it" if "rtt" in given else must[0]
        raise InputError(f"{subject} needs the packet rate. {_PACKET_RATE}")
    longest = max(units.duration(text, "--rtt") for text in rtt) / traffic.interval
    if longest > MAX_ROUND_TRIP:
        raise InputError(
            f"a round trip is {int(longest):,} messages long, but the limit is {MAX_ROUND_TRIP:,}. "
            "Check --rtt, or drop it and give --propagation and --repair packets."
        )
    return on_each_hop(rtt, hops)


def link_extra(values: Mapping[str, Any], traffic: Traffic) -> float | None:
    """The extra bandwidth that `--link-rate` has room for; None without that option."""
    if not values.get("link_rate"):
        return None
    if traffic.interval is None:
        raise InputError(f"--link-rate needs the packet rate. {_PACKET_RATE}")
    if traffic.payload is None:
        raise InputError("--link-rate needs the size of a message. Give --payload.")
    uncoded = 8 * (traffic.payload + values["overhead"]) / traffic.interval
    extra = units.bitrate(values["link_rate"], "--link-rate") / uncoded - 1
    if extra < 0:
        raise InputError(
            f"the stream alone takes {float(uncoded):,.0f} bit/s with its --overhead, more than "
            f"--link-rate {values['link_rate']}. Send less, or raise it."
        )
    return float(extra)


def on_path(
    scheme: Scheme,
    resolved: Mapping[str, Any],
    channels: Sequence[Channel] = (),
    packets: Sequence[float] | None = None,
) -> Scheme:
    """The scheme as the core calls it, for a `resolved` request. Only one that resends differs.

    Its cost is worked out from the `channels`, unless it is stated as `packets`.
    """
    if not isinstance(scheme, ResendScheme):
        return scheme
    interval, framed = traffic_of(resolved).interval, not isinstance(scheme, Tool)
    assert interval is not None
    link_rate, return_loss = resolved.get("link_rate"), resolved.get("return_loss")
    rtt = [units.duration(text, "--rtt") for text in resolved["rtt"]]
    if framed:  # our nodes take a packet for lost only once it is later than the jitter
        rtt = list(map(operator.add, rtt, jitters_of(resolved, len(rtt))))
    path = TwoWayPath(
        rtt=tuple(rtt),
        interval=interval,
        return_loss=tuple(return_loss) if return_loss else None,
        link_rate=Fraction(units.bitrate(link_rate, "--link-rate")) if link_rate else None,
        message_bytes=resolved["payload"] + LENGTH_BYTES * framed,
        overhead=resolved["overhead"] + HEADER_BYTES * framed,
        channels=tuple(channels),
        packets=tuple(packets) if packets else None,
    )
    return scheme.on_path(path)


def way_back_assumptions(
    given: Mapping[str, Any], rtt: Sequence[str] | None, channels: Sequence[Channel]
) -> dict[str, str]:
    """What was taken for granted about the way back, if there is one, by option."""
    said: dict[str, str] = {}
    if not rtt:
        return said
    if "rtt" not in given and units.duration(given.get("propagation", 0), "--propagation"):
        said["rtt"] = f"A round trip takes {rtt[0]}, twice the propagation (--rtt)."
    elif "rtt" not in given:
        said["rtt"] = (
            f"A round trip takes {rtt[0]}, and no budget is set aside for the way there (--rtt)."
        )
    elif not given.keys() & {"propagation", "T"} and given.keys() & {"latency", "fps"}:
        said["propagation"] = "Half of the round trip comes off the delay budget (--propagation)."
    if given.get("repair") in ("inside", "packets"):
        return said
    if "return_loss" not in given:
        said["return_loss"] = "The way back loses as the way out does (--return-loss)."
    if any(isinstance(channel, GilbertElliott) and not channel.by_slot for channel in channels):
        said["burst"] = (
            "For resending, a burst lasts as long however much is sent (--burst as a time)."
        )
    return said
