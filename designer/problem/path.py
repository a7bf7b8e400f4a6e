"""The hops that a request describes."""

import hashlib
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from designer.channels.models import Channel, Iid, Trace
from designer.channels.specs import bursty, outages, parse_channel
from designer.problem.options import flag
from designer.support import units
from designer.support.errors import InputError

CHANNEL_OPTIONS = ("loss", "burst", "trace", "channel")
_ONE_SERVES_ALL = ("loss", "burst", "N", "survive_burst", "rtt", "return_loss", "jitter")


def stated_hops(given: Mapping[str, Any]) -> int | None:
    """The number of hops, if the options say it."""
    counts = {"hops": given["hops"]} if "hops" in given else {}
    for name in ("trace", "channel", *_ONE_SERVES_ALL):
        if name in given and (len(given[name]) > 1 or name not in _ONE_SERVES_ALL):
            counts[name] = len(given[name])
    if len(set(counts.values())) > 1:
        said = ", ".join(f"{flag(name)} says {count}" for name, count in counts.items())
        raise InputError(f"the number of hops is unclear: {said}. Give one value for each hop.")
    return next(iter(counts.values()), 1 if "N" in given else None)


def read_channels(
    given: Mapping[str, Any], hops: int, interval: Fraction | None
) -> tuple[Channel, ...]:
    """One channel for each hop. `interval`, in seconds, turns a burst in time into slots."""
    specs = given.get("channel") or [f"trace:{path}" for path in given.get("trace", ())]
    if specs:
        # A file named twice is read once; standard input could not be read again.
        parsed = {spec: parse_channel(spec) for spec in dict.fromkeys(specs)}
        return tuple(parsed[spec] for spec in specs)
    losses = on_each_hop(given["loss"], hops)
    if "burst" not in given:
        return tuple(map(Iid, losses))
    bursts = on_each_hop(given["burst"], hops)
    return tuple(_bursty(*pair, interval) for pair in zip(losses, bursts, strict=True))


def shifted_apart(channels: Sequence[Channel]) -> tuple[Channel, ...]:
    """Hops are independent, so those with the same trace each begin at another point of it."""
    digests, hops = list(map(trace_digest, channels)), list(channels)
    for hop, channel in enumerate(channels):
        if isinstance(channel, Trace) and (earlier := digests[:hop].count(digests[hop])):
            start = earlier * len(channel) // digests.count(digests[hop])
            hops[hop] = channel.changed(np.roll(channel.erased, -start))
    return tuple(hops)


def short_outages(given: Mapping[str, Any], interval: Fraction | None) -> str | None:
    """A `burst` in time that ends before the next message comes, if there is one."""
    times = [burst for burst in given.get("burst", ()) if isinstance(burst, str)]
    return next((t for t in times if interval and units.duration(t, "--burst") < interval), None)


def _bursty(loss: float, burst: float | str, interval: Fraction | None) -> Channel:
    if not isinstance(burst, str):
        return bursty(loss, burst)
    if interval is None:
        raise InputError(
            f"--burst {burst} is a time, so it needs the packet rate. "
            "Give --bitrate, --pps or --interval."
        )
    return outages(loss, float(units.duration(burst, "--burst") / interval))


def on_each_hop(values: tuple[Any, ...], hops: int) -> tuple[Any, ...]:
    """One value serves all hops."""
    return values * hops if len(values) == 1 else values


def for_path(given: Mapping[str, Any], name: str, hops: int) -> tuple[Any, ...] | None:
    """A per-hop option, for a design that already has its number of hops."""
    if name not in given:
        return None
    values = on_each_hop(given[name], hops) if name in _ONE_SERVES_ALL else given[name]
    if len(values) != hops:
        raise InputError(
            f"the design has {hops} hop{'s' * (hops > 1)}, but {flag(name)} says {len(values)}. "
            "Give one value for each hop."
        )
    return tuple(values)


def channel_identity(channel: Channel) -> str:
    """The same for the same channel, wherever a trace is kept."""
    if not isinstance(channel, Trace):
        return channel.spec
    digest = hashlib.sha256(np.packbits(channel.erased).tobytes()).hexdigest()[:16]
    return f"trace of {len(channel)} packets, sha256 {digest}"


def trace_digest(channel: Channel) -> str | None:
    """What a design records of a trace, to know it again. None for any other channel."""
    if not isinstance(channel, Trace):
        return None
    erased = channel.as_recorded.erased
    return hashlib.sha256(f"{len(erased)}\n".encode() + np.packbits(erased).tobytes()).hexdigest()
