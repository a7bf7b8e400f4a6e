"""A request with every gap filled, its traces loaded, and each assumption written down."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from designer.channels.models import Channel, Trace, acts_by_slot
from designer.loss.links import Links
from designer.packets.budget import Budget
from designer.packets.sizing import SEARCHED_FIELDS
from designer.plugins import registry
from designer.problem.assumptions import limit_text, usual_assumptions
from designer.problem.lateness import from_logs, lateness_assumptions, with_late_as_lost
from designer.problem.pacing import delay_within, pacing_assumptions
from designer.problem.path import (
    channel_identity,
    on_each_hop,
    read_channels,
    shifted_apart,
    stated_hops,
    trace_digest,
)
from designer.problem.request import OPTIONS, Request, implied_payload
from designer.problem.timing import delay_budget, time_for_repairs, traffic_of
from designer.problem.way_back import link_extra, resending_form, round_trips, way_back_assumptions
from designer.scheme import ResendScheme, Scheme, Tool, Traffic
from designer.scheme.packet_scheme import longest_delay, repair_kind
from designer.support import units
from designer.support.errors import InputError, warn
from designer.support.limits import MAX_PACKET_T, MAX_T
from designer.support.secrets import without_secrets

DEFAULT_MAX_LOSS = 1e-3
_DEFAULT_MAX_EXTRA = 1.5
"""For the least loss with repair packets, which `max_bytes` does not limit. One copy fits."""
_DEFAULTS: dict[str, Any] = {"max_bytes": 1200, "overhead": 0, "objective": "rate", "seed": 0}
_STREAM_DEFAULTS = _DEFAULTS | {"max_bytes": 1500, "overhead": 28, "payload": 1200}
_STREAM_OPTIONS = ("bitrate", "pps", "fps", "rtt", "tool", "setting")
_FOLDED_INTO_OTHERS = ("burst", "trace", "setting_file")
_ADDED_OPTIONS = (
    *("max_frame_loss", "max_extra", "tool", "setting", "rtt", "return_loss", "link_rate"),
    "jitter",
)
_UNLIKE_SPACING = 2
"""The factor between a trace's spacing and the interval from which a warning is due."""


@dataclass(frozen=True)
class Problem:
    request: Request
    T: int
    """The budget. A scheme may allow less: see `longest_delay`."""
    channels: tuple[Channel, ...]
    N: tuple[int, ...]
    """The least guarantee; zeros where none was asked for."""
    bursts: tuple[int, ...]
    budget: Budget
    traffic: Traffic
    max_loss: float | None
    max_frame_loss: float | None
    objective: str
    repair: str
    schemes: tuple[str, ...]
    """The schemes that compete, or the tools."""
    seed: int
    assumptions: Mapping[str, str]
    """Sentences, by the option that each is about."""
    rtt: tuple[str, ...] | None = None
    """Each hop's round trip, given or assumed; None if receivers cannot answer."""
    logged: Mapping[str, Any] = field(default_factory=dict)
    """Options that were taken from the delays in a log."""
    at_face_value: bool = False
    """Whether what a code loses on the traces is its loss, however short they are."""

    @property
    def hops(self) -> int:
        return len(self.channels)

    @cached_property
    def links(self) -> Links:
        return Links(self.channels, self.T)

    @cached_property
    def traces(self) -> list[Trace]:
        return [channel for channel in self.channels if isinstance(channel, Trace)]

    @property
    def options(self) -> dict[str, Any]:
        """Those that were given, or that a log has shown."""
        return {**self.request.given(), **self.logged}

    @property
    def has_outages(self) -> bool:
        """Whether some hop loses all that is sent for a time."""
        return any(map(acts_by_slot, self.channels))

    def delay_for(self, scheme: Scheme, budget: int) -> int:
        """The T that a `budget` leaves the scheme's codes. A T that was given is meant as it is."""
        if self.request.T is not None:
            return budget
        return delay_within(budget, scheme, self.traffic, self.has_outages)

    def spare_time(self, T: int) -> Fraction:
        """The seconds by which the latency that was given is longer than `T` slots."""
        interval = self.traffic.interval
        if self.request.latency is None or interval is None:
            return Fraction(0)
        slots, rest = divmod(time_for_repairs(self.options, self.traffic, self.hops), interval)
        # Advice tries other budgets, which are whole slots.
        return max(0, self.T - T) * interval + rest * (slots == self.T)

    def without_default_limit(self) -> "Problem":
        """With only those limits on the loss that the request gives."""
        given, limits = self.request.given(), ("max_loss", "max_frame_loss")
        kept = {name: text for name, text in self.assumptions.items() if name not in limits}
        max_loss, max_frame_loss = map(given.get, limits)
        return replace(self, assumptions=kept, max_loss=max_loss, max_frame_loss=max_frame_loss)

    def fallback(self) -> "Problem | None":
        """What to try if the default limit on frames is in force and out of reach."""
        if "max_frame_loss" not in self.assumptions:
            return None
        limit = units.scientific(DEFAULT_MAX_LOSS)
        why = f"No design was found that loses at most {limit} of frames (--max-frame-loss). "
        others = self.without_default_limit()
        assumptions = {**others.assumptions, "max_loss": why + limit_text(DEFAULT_MAX_LOSS)}
        return replace(others, max_loss=DEFAULT_MAX_LOSS, assumptions=assumptions)

    @property
    def is_fallback(self) -> bool:
        """Whether the default limit on frames has given way to that on messages."""
        return bool(self.traffic.frame) and "max_loss" in self.assumptions

    @property
    def is_link_bound(self) -> bool:
        """Whether it is `--link-rate` that sets the most extra bandwidth."""
        values = {"link_rate": self.request.link_rate, "overhead": self.budget.overhead}
        most = link_extra(values, self.traffic)
        return most is not None and most == self.budget.max_extra

    def as_dict(self) -> dict[str, Any]:
        """Every option with the value in force, as JSON and design files have it."""
        given, budget, interval = self.options, self.budget, self.traffic.interval
        return_loss, jitter = given.get("return_loss"), given.get("jitter")
        as_given = {name: given.get(name) for name in OPTIONS if name not in _FOLDED_INTO_OTHERS}
        return as_given | {
            "T": self.T,
            "setting": given.get("setting") and without_secrets(given["setting"]),
            "interval": given.get("interval") or (interval and units.time_text(interval, 9)),
            "rtt": self.rtt and list(self.rtt),
            "return_loss": return_loss and list(on_each_hop(return_loss, self.hops)),
            "jitter": jitter and list(on_each_hop(jitter, self.hops)),
            "pacing": self.traffic.frame and ("frames" if self.traffic.back_to_back else "even"),
            "hops": self.hops,
            "channel": [channel.spec for channel in self.channels],
            "loss": [channel.loss for channel in self.channels],
            "trace_sha256": list(map(trace_digest, self.channels)) if self.traces else None,
            "N": list(self.N) if "N" in given else None,
            "survive_burst": list(self.bursts) if "survive_burst" in given else None,
            "max_bytes": budget.max_bytes,
            "payload": budget.payload,
            "overhead": budget.overhead,
            "max_loss": self.max_loss,
            "max_frame_loss": self.max_frame_loss,
            "min_rate": budget.min_rate or None,
            "max_extra": budget.max_extra,
            "repair": self.repair,
            "scheme": list(self.schemes) if "scheme" in given else None,
            "tool": list(self.schemes) if "tool" in given else None,
            "objective": self.objective,
            "seed": self.seed,
            "assumptions": list(self.assumptions.values()),
        }

    def fingerprint(self) -> dict[str, Any]:
        """What decides the answer, however it was spelled and wherever the traces are kept.

        Stored studies are named by this, so a fact that is at its default must stay out.
        """
        # A stored measurement is of one code, whatever the pacing and the default limit were.
        if fallback := self.fallback():
            return fallback.fingerprint()
        spelling = ("latency", "interval", "propagation", "bitrate", "pps", "fps", "loss", "pacing")
        facts = self.as_dict() | {"channel": list(map(channel_identity, self.channels))}
        # Timeouts, round trips and a link's rate are in seconds.
        timed = facts["tool"] or self.rtt or facts["link_rate"]
        interval, pacing = facts["interval"] if timed else None, facts["pacing"]
        for name in (*spelling, "trace_sha256", "assumptions"):
            del facts[name]
        optional = {
            **{name: facts.pop(name) for name in _ADDED_OPTIONS},
            "repair": None if facts.pop("repair") == "inside" else self.repair,
            "frame": self.traffic.frame,
            "framed": self.budget.framed or None,
            # Outages do more harm to a tool's frames, so those measurements are of another kind.
            "pacing": pacing
            if self.request.tool and self.has_outages and pacing != "even"
            else None,
            "interval": interval,
        }
        return facts | {name: value for name, value in optional.items() if value is not None}


def is_stream(options: Mapping[str, Any]) -> bool:
    """Whether a request, given or resolved, is a stream request, with defaults for IP networks."""
    return any(options.get(name) for name in _STREAM_OPTIONS)


def resolve(
    request: Request,
    only: Scheme | None = None,
    limit_loss: bool = True,
    *,
    any_delay: bool = False,
    hops_read: Sequence[Channel] = (),
) -> Problem:
    """Fill in the defaults and read the traces. Raises `InputError` if the request is unclear.

    `only` is the scheme or tool to evaluate, which then has no competitors. Without `limit_loss`
    `max_loss` has no default: a code that the user has fixed is reported, whatever it loses.
    With `any_delay` no budget is needed. `hops_read` spares reading the traces again.
    """
    given = request.given()
    if isinstance(only, Tool):
        request = replace(request, scheme=None, tool=only.name)
        # Without a packet rate a latency means nothing, and only the FEC can be worked out.
        is_paced = bool(given.keys() & {"interval", "bitrate", "pps"})
        if only.resending and request.setting and is_paced and request.repair in (None, "any"):
            repair = only.repair_of(request.setting)
            if repair != "resend" or stated_hops(given) in (None, *only.resending.hops):
                request = replace(request, repair=repair)
        given = request.given()
    elif given.keys() & {"setting", "setting_file"}:
        raise InputError(
            "--setting is for 'designer evaluate TOOL'. "
            f"The tools are {', '.join(registry.tools())}."
        )
    stream = is_stream(given)
    hops = stated_hops(given) or (1 if stream else 2)
    default_losses = (0.05,) if stream else (0.05, 0.08, *[0.05] * hops)[:hops]
    values = (_STREAM_DEFAULTS if stream else _DEFAULTS) | {"loss": default_losses} | given
    values |= {"hops": hops, "payload": implied_payload(given) or values.get("payload")}
    if "fps" in given:
        values.setdefault("pacing", "frames")
    limits = given.keys() & {"N", "max_loss", "max_frame_loss", "setting"}
    if limit_loss and not limits and values["objective"] != "loss":
        values["max_frame_loss" if "fps" in given else "max_loss"] = DEFAULT_MAX_LOSS
    traffic = traffic_of(values)
    recorded = hops_read or read_channels(values, hops, traffic.interval)
    logged = from_logs(given, recorded, values.get("max_loss", DEFAULT_MAX_LOSS))
    values |= logged
    channels = shifted_apart(with_late_as_lost(values, recorded))
    if "max_frame_loss" in given and not traffic.frame:
        raise InputError("--max-frame-loss needs frames. Give --fps and --bitrate too.")
    named = [only] if only else _named(given)
    values["rtt"] = rtt = round_trips(given | logged, named, hops, traffic)
    traffic = traffic_of(values)
    repair, schemes = _competitors(given, named, rtt)
    unlimited = repair != "inside" and not given.keys() & {"min_rate", "max_extra", "link_rate"}
    if values["objective"] == "loss" and unlimited and only is None:
        values["max_extra"] = _DEFAULT_MAX_EXTRA
    longest = longest_delay(only) if only else MAX_T if repair == "inside" else MAX_PACKET_T
    T = delay_budget(given | logged, traffic, longest, hops, "setting" in given or any_delay)
    if not hops_read:
        _check_spacing(channels, traffic)
    most_extra = [values.get("max_extra"), link_extra(values, traffic)]
    searched = tuple(size for size in SEARCHED_FIELDS if size <= given.get("max_field", size))
    return Problem(
        request=request,
        T=T,
        channels=channels,
        N=on_each_hop(given.get("N", (0,)), hops),
        bursts=on_each_hop(given.get("survive_burst", (0,)), hops),
        budget=Budget(
            max_bytes=values["max_bytes"],
            payload=values.get("payload"),
            overhead=values["overhead"],
            fields=(given["field"],) if "field" in given else searched,
            min_rate=given.get("min_rate", 0.0),
            smallest=values["objective"] == "bytes",
            max_extra=min((most for most in most_extra if most is not None), default=None),
            framed=stream and "tool" not in given,  # a tool brings headers of its own
        ),
        traffic=traffic,
        max_loss=values.get("max_loss"),
        max_frame_loss=values.get("max_frame_loss"),
        objective=values["objective"],
        repair=repair,
        schemes=tuple(scheme.name for scheme in schemes),
        seed=values["seed"],
        assumptions=usual_assumptions(given, values, channels, stream)
        | pacing_assumptions(given, traffic, T, any(map(acts_by_slot, channels)))
        | lateness_assumptions(given, logged, channels)
        | way_back_assumptions(given | logged, rtt, channels),
        rtt=rtt,
        logged=logged,
    )


def competing(repair: str, rtt: tuple[str, ...] | None) -> list[Scheme]:
    """The schemes that compete for this kind of `repair`, when the request names none."""
    return [
        scheme
        for scheme in registry.schemes().values()
        if repair in ("any", repair_kind(scheme)) and (rtt or not isinstance(scheme, ResendScheme))
    ]


def _named(given: Mapping[str, Any]) -> list[Scheme]:
    tools = map(registry.find_tool, given.get("tool", ()))
    return [*tools, *map(registry.find_scheme, given.get("scheme", ()))]


def _competitors(
    given: Mapping[str, Any], named: list[Scheme], rtt: tuple[str, ...] | None
) -> tuple[str, list[Scheme]]:
    """The kind of repair that is allowed, and the schemes or tools of that kind."""
    any_kind = is_stream(given) or "packets" in map(repair_kind, named)
    repair = given.get("repair", "any" if any_kind else "inside")
    for scheme in named:
        if repair not in ("any", repair_kind(scheme), resending_form(scheme) and "resend"):
            raise InputError(f"--repair {repair} leaves out {scheme.name}. Drop --repair.")
    return repair, named or competing(repair, rtt)


def _check_spacing(channels: tuple[Channel, ...], traffic: Traffic) -> None:
    for trace in dict.fromkeys(c.as_recorded for c in channels if isinstance(c, Trace)):
        if not (trace.spacing and traffic.interval):
            continue
        ratio = trace.spacing / traffic.interval
        if max(ratio, 1 / ratio) >= _UNLIKE_SPACING:
            theirs, ours = units.time_text(trace.spacing), units.time_text(traffic.interval)
            warn(
                f"{trace.name} has a packet every {theirs}, but this stream one every {ours}. "
                f"Its bursts will look {'shorter' if ratio > 1 else 'longer'} than the stream "
                "would find them. Record at the stream's own rate."
            )
