"""The path and the stream of a resolved request, in sentences."""

import math
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

from designer.channels.models import GilbertElliott
from designer.channels.specs import parse_channel
from designer.output.words import bitrate_text, percent
from designer.problem.timing import jitters_of, traffic_of
from designer.scheme import Traffic
from designer.support import units


def path_text(request: Mapping[str, Any]) -> str:
    """Such as `2 hops that lose 5% and 8% of packets, independently.`"""
    sentences = [_losses_text(request)]
    if rtt := request.get("rtt"):
        times = [units.time_in_words(units.duration(text, "--rtt")) for text in rtt]
        each = f"Round trips take {listing(times)}." if len(rtt) > 1 else None
        sentences.append(each or f"A round trip takes {times[0]}.")
    if any(jitters := jitters_of(request, request["hops"])):
        sentences.append(f"Packets may be {listing(list(map(units.time_in_words, jitters)))} late.")
    return " ".join(sentences)


def _losses_text(request: Mapping[str, Any]) -> str:
    hops = [_hop(request, hop) for hop in range(request["hops"])]
    shares, manners = zip(*hops, strict=True)
    if len(hops) == 1:
        return f"1 hop that loses {shares[0]} of packets{manners[0]}."
    if len(set(manners)) == 1:
        losses = f"each lose {shares[0]}" if len(set(shares)) == 1 else f"lose {listing(shares)}"
        return f"{len(hops)} hops that {losses} of packets{manners[0]}."
    sentences = [f"{len(hops)} hops."]
    for (share, manner), alike in groupby(range(len(hops)), hops.__getitem__):
        first, *more = (hop + 1 for hop in alike)
        subject = f"Hops {first} to {more[-1]} lose" if more else f"Hop {first} loses"
        sentences.append(f"{subject} {share} of packets{manner}.")
    return " ".join(sentences)


def hop_text(request: Mapping[str, Any], hop: int) -> str:
    """Such as `5% of packets, in bursts of 3 packets`, for a hop counted from 0."""
    share, manner = _hop(request, hop)
    return f"{share} of packets{manner}"


def stream_text(request: Mapping[str, Any]) -> str | None:
    """Such as `10 Mbit/s: a message of 1200 bytes every 0.96 ms.` None without a packet rate."""
    stream = traffic_of(request)
    if stream.interval is None:
        return None
    frames = f", {stream.frame} to a frame" if stream.frame else ""
    pace = f"every {stream.span(1)}{frames}."
    if stream.payload is None:
        return f"A message {pace}"
    bitrate = bitrate_text(float(8 * stream.payload / stream.interval))
    return f"{bitrate}: a message of {stream.payload} bytes {pace}"


def listing(items: Sequence[str]) -> str:
    """Such as `a, b and c`."""
    return f"{', '.join(items[:-1])} and {items[-1]}" if len(items) > 1 else "".join(items)


def _hop(request: Mapping[str, Any], hop: int) -> tuple[str, str]:
    spec, share = request["channel"][hop], percent(request["loss"][hop])
    if spec.startswith("trace:"):
        name = "standard input" if spec == "trace:-" else spec.removeprefix("trace:")
        return share, f", slot by slot as recorded in {name}"
    channel = parse_channel(spec)
    if not isinstance(channel, GilbertElliott):
        return share, ", independently"
    return share, _bursts(channel, traffic_of(request))


def _bursts(channel: GilbertElliott, stream: Traffic) -> str:
    if not channel.r or (channel.loss_bad, channel.loss_good) != (1, 0):
        unit = "slots" if channel.by_slot else "packets"
        return f", in good and bad spells that are counted in {unit}"
    length = 1 / channel.r
    if not channel.by_slot:
        return f", in bursts of {length:.3g} packets"
    if math.isclose(channel.p + channel.r, 1):
        return ", in outages that take all that is sent with one message, and end before the next"
    lasting = (
        units.time_in_words(length * stream.interval) if stream.interval else f"{length:.3g} slots"
    )
    return f", in outages of {lasting} that take whatever is sent"
