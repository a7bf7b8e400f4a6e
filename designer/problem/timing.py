"""From bit rates, frames and milliseconds to slots."""

import math
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

from designer.problem.options import flag
from designer.problem.path import on_each_hop
from designer.scheme import Traffic
from designer.support import units
from designer.support.errors import InputError
from designer.support.limits import MAX_FRAME_MESSAGES, MAX_PACKET_T, MAX_T


def traffic_of(options: Mapping[str, Any]) -> Traffic:
    """The stream that these options describe: a request's, given or resolved."""
    jitter = sum(jitters_of(options, options.get("hops") or 1), Fraction(0))
    paced = replace(_paced(options), jitter=jitter, back_to_back=options.get("pacing") == "frames")
    if options.get("repair") in ("inside", "packets") or not options.get("rtt"):
        return paced
    return replace(paced, rtt=_whole_round_trip(options))


def propagation_of(given: Mapping[str, Any], hops: int) -> Fraction:
    """The path's own delay in seconds, by the options that were `given`."""
    if "propagation" in given or "rtt" not in given:
        return units.duration(given.get("propagation", 0), flag("propagation"))
    return _whole_round_trip({"rtt": on_each_hop(given["rtt"], hops)}) / 2


def jitters_of(options: Mapping[str, Any], hops: int) -> tuple[Fraction, ...]:
    """Each hop's jitter in seconds, by a request that is given or resolved."""
    texts = on_each_hop(tuple(options.get("jitter") or ("0",)), hops)
    return tuple(units.duration(text, "--jitter") for text in texts)


def _whole_round_trip(options: Mapping[str, Any]) -> Fraction:
    return sum((units.duration(text, "--rtt") for text in options["rtt"]), Fraction(0))


def _paced(options: Mapping[str, Any]) -> Traffic:
    payload = options.get("payload")
    if options.get("pps"):
        pps = units.frequency(options["pps"], "--pps")
    elif options.get("bitrate"):
        pps = units.bitrate(options["bitrate"], "--bitrate") / (8 * options["payload"])
    elif options.get("fps"):
        raise InputError("--fps alone does not say how large a frame is. Give --bitrate too.")
    elif options.get("interval"):
        return Traffic(units.duration(options["interval"], "--interval"), payload)
    else:
        return Traffic(None, payload)
    if not options.get("fps"):
        return Traffic(1 / pps, payload)
    fps = units.frequency(options["fps"], "--fps")
    frame = math.ceil(pps / fps)
    if frame > MAX_FRAME_MESSAGES:
        raise InputError(
            f"a frame would have {frame:,} messages, but the limit is {MAX_FRAME_MESSAGES:,}. "
            "Raise --fps or --payload."
        )
    return Traffic(1 / (fps * frame), payload, frame)


def delay_budget(
    given: Mapping[str, Any], traffic: Traffic, longest: int, hops: int, is_open: bool
) -> int:
    """T, which may be `longest` at most. If it `is_open`, no budget means all of that."""
    if "T" in given:
        if given["T"] > longest:
            raise InputError(
                f"--T takes a whole number from 0 to {longest:,}, not {given['T']}. "
                f"{_longer(longest)}"
            )
        return int(given["T"])
    if "latency" not in given and is_open:
        return longest
    if traffic.interval is not None and not ("latency" in given or traffic.frame):
        raise InputError("the delay budget is missing. Give --latency, such as 100ms, or --T.")
    if traffic.interval is None and "latency" in given:
        raise InputError(
            f"--latency {given['latency']} is a time, so it needs the packet rate. Add --pps, such "
            "as --pps 200 for a packet every 5 ms; or --bitrate or --interval."
        )
    if traffic.interval is None:
        raise InputError(
            "the delay budget is missing. Give --T, or --latency with one of --bitrate, --pps "
            "and --interval."
        )
    T = time_for_repairs(given, traffic, hops) // traffic.interval
    if longest < T:
        taken = propagation_of(given, hops) + traffic.jitter
        enough = _rounded_down(taken + longest * traffic.interval)
        raise InputError(
            f"the delay budget is {T:,} messages long, but the limit for T is {longest:,}. "
            f"Give --latency {enough} or less. {_longer(longest)}".rstrip()
        )
    return T


def time_for_repairs(given: Mapping[str, Any], traffic: Traffic, hops: int) -> Fraction:
    """The seconds of the latency, by default one frame, that the path itself leaves."""
    assert traffic.interval
    one_frame = traffic.interval * (traffic.frame or 1)
    latency = units.duration(given["latency"], "--latency") if "latency" in given else one_frame
    propagation = propagation_of(given, hops)
    if propagation > latency:
        budget = "--latency" if "latency" in given else "one frame, the default --latency"
        cause = "--propagation" if "propagation" in given else "half of --rtt"
        raise InputError(f"{cause} alone is longer than {budget}. Allow more latency.")
    if propagation + traffic.jitter > latency:
        left = units.time_text(latency - propagation)
        raise InputError(f"--jitter takes more than the {left} of the budget. Allow more latency.")
    return latency - propagation - traffic.jitter


def _longer(longest: int) -> str:
    return f"With --repair packets, T goes to {MAX_PACKET_T:,}." if longest == MAX_T else ""


def _rounded_down(seconds: Fraction) -> str:
    """To three digits."""
    step = Fraction(10) ** (math.floor(math.log10(seconds)) - 2)
    return units.time_text(seconds // step * step)
