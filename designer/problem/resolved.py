"""A request with every gap filled, its traces loaded, and each assumption written down."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from designer.channels.models import Channel, Iid, Trace
from designer.channels.specs import bursty, parse_channel
from designer.loss.links import Links
from designer.packets.sizing import SEARCHED_FIELDS, Budget
from designer.plugins import registry
from designer.problem.request import Request, option
from designer.support import units
from designer.support.errors import InputError
from designer.support.limits import MAX_T

DEFAULT_MAX_BYTES = 1200
DEFAULT_MAX_LOSS = 1e-3
_ONE_SERVES_ALL = ("loss", "burst", "N", "survive_burst")
CHANNEL_OPTIONS = ("loss", "burst", "trace", "channel")


@dataclass(frozen=True)
class Problem:
    request: Request
    T: int
    channels: tuple[Channel, ...]
    N: tuple[int, ...]
    """The least guarantee; zeros where none was asked for."""
    bursts: tuple[int, ...]
    budget: Budget
    max_loss: float | None
    objective: str
    schemes: tuple[str, ...]
    seed: int
    assumptions: tuple[str, ...]

    @property
    def hops(self) -> int:
        return len(self.channels)

    @cached_property
    def links(self) -> Links:
        return Links(self.channels, self.T)

    @cached_property
    def traces(self) -> list[Trace]:
        return [channel for channel in self.channels if isinstance(channel, Trace)]

    def as_dict(self) -> dict[str, Any]:
        given = self.request.given()
        return {
            "T": self.T,
            **{name: given.get(name) for name in ("latency", "interval", "propagation")},
            "hops": self.hops,
            "channel": [channel.spec for channel in self.channels],
            "loss": [channel.loss for channel in self.channels],
            "N": list(self.N) if "N" in given else None,
            "survive_burst": list(self.bursts) if "survive_burst" in given else None,
            "max_bytes": self.budget.max_bytes,
            "payload": self.budget.payload,
            "overhead": self.budget.overhead,
            "max_loss": self.max_loss,
            "min_rate": self.budget.min_rate or None,
            "max_field": given.get("max_field"),
            "field": given.get("field"),
            "scheme": list(self.schemes) if "scheme" in given else None,
            "objective": self.objective,
            "seed": self.seed,
            "assumptions": list(self.assumptions),
        }

    def fingerprint(self) -> dict[str, Any]:
        """What decides the answer, however it was spelled and wherever the traces are kept."""
        spelling = ("latency", "interval", "propagation", "loss", "assumptions")
        facts = {name: value for name, value in self.as_dict().items() if name not in spelling}
        return facts | {"channel": [_identity(channel) for channel in self.channels]}


def resolve(request: Request) -> Problem:
    given, assumed = request.given(), []
    T, hops = _delay(given), count_hops(given)
    schemes = [registry.find(name).name for name in given.get("scheme", registry.schemes())]
    channels = read_channels(given, hops)
    if not given.keys() & {"loss", "trace", "channel"}:
        losses = ",".join(f"{channel.loss:.0%}" for channel in channels)
        assumed.append(f"The hops lose {losses} (--loss, --trace or --channel).")
    if "hops" not in given and not _hop_counts(given):
        assumed.append(f"The path has {hops} hops (--hops).")
    if not given.keys() & {"burst", "trace", "channel"}:
        assumed.append("Losses are independent, not bursty (--burst or --trace).")
    objective, max_loss = given.get("objective", "rate"), given.get("max_loss")
    if max_loss is None and "N" not in given and objective != "loss":
        max_loss = DEFAULT_MAX_LOSS
        assumed.append(
            f"At most {units.scientific(max_loss)} of messages may be lost (--max-loss)."
        )
    if "objective" not in given:
        assumed.append("The highest effective rate wins (--objective).")
    if "max_bytes" not in given:
        assumed.append(f"A packet may have {DEFAULT_MAX_BYTES} bytes (--max-bytes).")
    if "payload" not in given:
        aim = "smallest packet" if objective == "bytes" else "best effective rate"
        assumed.append(f"A message has whatever size gives the {aim} (--payload).")
    if "overhead" not in given:
        assumed.append("The transport adds no bytes to a packet (--overhead).")
    searched = tuple(size for size in SEARCHED_FIELDS if size <= given.get("max_field", size))
    budget = Budget(
        given.get("max_bytes", DEFAULT_MAX_BYTES),
        given.get("payload"),
        given.get("overhead", 0),
        (given["field"],) if "field" in given else searched,
        given.get("min_rate", 0.0),
        smallest=objective == "bytes",
    )
    N, bursts = (_by_hop(given.get(name, (0,)), hops) for name in ("N", "survive_burst"))
    seed = given.get("seed", 0)
    return Problem(
        request, T, channels, N, bursts, budget, max_loss, objective, (*schemes,), seed, (*assumed,)
    )


def count_hops(given: Mapping[str, Any]) -> int:
    counts = _hop_counts(given)
    if len(set(counts.values())) > 1:
        said = ", ".join(f"{option(name)} says {count}" for name, count in counts.items())
        raise InputError(f"the number of hops is unclear: {said}. Give one value for each hop.")
    return next(iter(counts.values()), 2)


def read_channels(given: Mapping[str, Any], hops: int) -> tuple[Channel, ...]:
    specs = given.get("channel") or [f"trace:{path}" for path in given.get("trace", ())]
    if specs:
        # A file named twice is read once; standard input could not be read again.
        parsed = {spec: parse_channel(spec) for spec in dict.fromkeys(specs)}
        return tuple(parsed[spec] for spec in specs)
    losses = _by_hop(given.get("loss", (0.05, 0.08, *[0.05] * hops)[:hops]), hops)
    if "burst" in given:
        return tuple(map(bursty, losses, _by_hop(given["burst"], hops)))
    return tuple(map(Iid, losses))


def for_path(given: Mapping[str, Any], name: str, hops: int) -> tuple[Any, ...] | None:
    """A per-hop option, for a design that already has its number of hops."""
    if name not in given:
        return None
    values = _by_hop(given[name], hops) if name in _ONE_SERVES_ALL else given[name]
    if len(values) != hops:
        raise InputError(
            f"the design has {hops} hops, but {option(name)} says {len(values)}. "
            "Give one value for each hop."
        )
    return tuple(values)


def channels_like(resolved: Mapping[str, Any], given: Mapping[str, Any]) -> tuple[Channel, ...]:
    """The hops of a design's request, unless the options name others."""
    hops = len(resolved["channel"])
    chosen = {name: values for name in CHANNEL_OPTIONS if (values := for_path(given, name, hops))}
    if chosen:
        return read_channels({"loss": tuple(resolved["loss"])} | chosen, hops)
    if "trace:-" in resolved["channel"]:
        raise InputError("the design's trace came from standard input. Give it with --trace.")
    try:
        return read_channels({"channel": resolved["channel"]}, hops)
    except InputError as error:
        raise InputError(f"{error} The design names that hop; or give --trace or --loss.") from None


def _hop_counts(given: Mapping[str, Any]) -> dict[str, int]:
    """What each option says of the number of hops."""
    counts = {"hops": given["hops"]} if "hops" in given else {}
    for name in ("trace", "channel", *_ONE_SERVES_ALL):
        if name in given and (len(given[name]) > 1 or name not in _ONE_SERVES_ALL):
            counts[name] = len(given[name])
    return counts or ({"N": 1} if "N" in given else {})


def _by_hop(values: tuple[Any, ...], hops: int) -> tuple[Any, ...]:
    return values * hops if len(values) == 1 else values


def _delay(given: Mapping[str, Any]) -> int:
    if "T" in given:
        return int(given["T"])
    if "latency" not in given or "interval" not in given:
        raise InputError("the delay budget is missing. Give --T, or both --latency and --interval.")
    latency, interval, propagation = (
        units.duration(given.get(name, 0), option(name))
        for name in ("latency", "interval", "propagation")
    )
    if propagation > latency:
        raise InputError("--propagation alone is longer than --latency. Allow more latency.")
    T = (latency - propagation) // interval
    if T > MAX_T:
        raise InputError(
            f"--latency is more than {MAX_T} times --interval, the limit for T. Lower --latency."
        )
    return T


def _identity(channel: Channel) -> str:
    if not isinstance(channel, Trace):
        return channel.spec
    digest = hashlib.sha256(np.packbits(channel.erased).tobytes()).hexdigest()[:16]
    return f"trace of {len(channel)} packets, sha256 {digest}"
