"""What rules out every code of a request, whatever the scheme. Arithmetic alone finds these."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from functools import lru_cache

from designer.channels.models import Channel
from designer.loss.ceiling import rate_ceiling
from designer.loss.floor import floor, floors
from designer.loss.replay import least_provable
from designer.problem.path import short_outages
from designer.problem.resolved import Problem
from designer.problem.timing import propagation_of
from designer.scheme import Scheme
from designer.scheme.packet_scheme import SeparateRepairs
from designer.support import units
from designer.support.limits import MAX_PACKET_T, MAX_T

_FLOOR_WORK = 2e8
"""The most delays times trace slots for which the floor is worked out. More lets advice name a
longer delay, and takes longer. A judgement."""
_ROUNDING = 1 + 1e-9
"""A floor this near the limit may be over it by rounding alone."""


def obstacles(problem: Problem) -> Iterator[str]:
    """A sentence or two for each."""
    budget, inside = problem.budget, problem.repair == "inside"
    if (least_bytes := (budget.payload or 1) + budget.overhead) > budget.max_bytes:
        yield (
            f"A message with its --overhead takes {least_bytes:,} bytes before any code, but a "
            f"packet may have only {budget.max_bytes:,} (--max-bytes)."
        )
    for name, values in ("--N", problem.N), ("--survive-burst", problem.bursts if inside else ()):
        if sum(values) > problem.T:
            yield (
                f"No code can meet {name} {units.commas(values)} within {_delay(problem)}: "
                f"erasures back to back hold a message up for {sum(values)} slots."
            )
    if (limit := loss_limit(problem)) == 1:
        return
    target = units.scientific(limit, 3)
    burst = short_outages(problem.options, problem.traffic.interval)
    if burst and _floor(problem.channels, problem.T, not inside) > limit:
        yield (
            f"Our codes send packets only when a message comes, so one outage of {burst} takes all "
            f"of those, and {_delay(problem)} holds too few messages for a loss of {target}. "
            "A sender that spaced its packets out between messages could do better."
        )
    elif (least := path_floor(problem)) > limit:
        T, tried = delay_for_floor(problem)
        later = f"The floor is low enough from {_delay(problem, T)}." if T else ""
        if T and beyond_the_traces(problem, T):
            later = "At a delay whose floor is low enough, the trace is too short to vouch for it."
        yield (
            f"No code{floor_scope(problem)} can reach a loss of {target}: "
            f"within {_delay(problem)}, {units.scientific(least)} of the messages have no path "
            f"at all (the floor). {later or f'No delay up to {_delay(problem, tried)} helps.'}"
        )
    elif inside and (most := rate_ceiling(problem.channels, problem.T, limit) or 1) < (
        budget.min_rate
    ):
        yield (
            f"No code with one packet a slot can reach a loss of {target} at a rate above "
            f"{most:.3f} within {_delay(problem)}, and --min-rate asks for {budget.min_rate:.4g}."
        )
    for option, most, provable in beyond_the_traces(problem):
        yield (
            f"A trace of {min(map(len, problem.traces)):,} packets is too short to support a "
            f"{option} of {units.scientific(most, 3)}; it can vouch for "
            f"{units.scientific(provable)} at best. "
            "Record for longer, or use the --channel that 'designer fit' gives."
        )


def beyond_the_traces(problem: Problem, T: int = 0) -> list[tuple[str, float, float]]:
    """The limits that the traces are too short to vouch for at delay `T`, and what they can."""
    frame = problem.traffic.frame or 1
    limits = (
        ("--max-loss", problem.max_loss, 1),
        ("--max-frame-loss", problem.max_frame_loss, frame),
    )
    return [
        (option, limit, provable)
        for option, limit, counted in limits
        if limit
        and not problem.at_face_value
        and (provable := least_provable(problem.channels, T, counted)) > limit
    ]


def longest_provable(problem: Problem) -> int:
    """The budget, cut to the longest delay that the traces can vouch for, if they can for any."""
    if not problem.traces:
        return problem.T
    too_long = bisect_left(
        range(problem.T + 1), True, key=lambda T: bool(beyond_the_traces(problem, T))
    )
    return too_long - 1 if too_long > sum(problem.N) else problem.T


def is_hopeless(problem: Problem, scheme: Scheme, T: int) -> bool:
    """Whether the floor, or the length of a trace, rules out the scheme's codes of delay `T`."""
    limit, in_packets = loss_limit(problem), isinstance(scheme, SeparateRepairs)
    if limit == 1:
        return False
    return (
        bool(beyond_the_traces(problem))
        or _floor(problem.channels, T, in_packets) > limit * _ROUNDING
    )


def loss_limit(problem: Problem) -> float:
    """The largest share of messages that may be lost. A limit on frames binds them too."""
    return min(problem.max_loss or 1.0, problem.max_frame_loss or 1.0)


def longest_budget(problem: Problem) -> int:
    """The largest T that this request would be allowed."""
    return MAX_T if problem.repair == "inside" else MAX_PACKET_T


def path_floor(problem: Problem) -> float:
    """The share of messages that every code loses, of the kinds that the request allows."""
    if short_outages(problem.options, problem.traffic.interval):
        return 0.0  # slots are too coarse to show what a sender could do within one
    return _floor(problem.channels, problem.T, problem.repair != "inside")


def floor_scope(problem: Problem) -> str:
    """Words to follow "No code", where repair packets could go below the floor."""
    has_way_out = _floor(problem.channels, problem.T, True) < path_floor(problem)
    return " with one packet a slot" * has_way_out


@lru_cache(4)
def _floor(channels: tuple[Channel, ...], T: int, repair_packets: bool) -> float:
    return floor(channels, T, repair_packets=repair_packets)


def delay_for_floor(problem: Problem) -> tuple[int | None, int]:
    """The least T whose floor meets the loss limit, and the largest T that was tried."""
    longest_trace = max(map(len, problem.traces), default=1)
    most = min(longest_budget(problem), max(problem.T, int(_FLOOR_WORK / longest_trace)))
    by_delay = enumerate(floors(problem.channels, most, repair_packets=problem.repair != "inside"))
    return next((T for T, least in by_delay if least <= loss_limit(problem)), None), most


def delay_option(problem: Problem, T: int) -> dict[str, int | str]:
    """The option that gives this request a budget of exactly `T`: a latency unless it gave T."""
    request, interval = problem.request, problem.traffic.interval
    if request.T is not None or interval is None:
        return {"T": T}
    least = propagation_of(problem.options, problem.hops) + problem.traffic.jitter + T * interval
    digits = 2
    while (latency := units.rounded(least, digits, math.ceil)) >= least + interval:
        digits += 1
    return {"latency": units.time_text(latency, digits).replace(" ", "")}


def _delay(problem: Problem, T: int | None = None) -> str:
    """The budget, or another, as the asker would put it: `T=5` or `--latency 40ms`."""
    if T is None and problem.request.latency is not None:
        return f"--latency {problem.request.latency}"
    option = delay_option(problem, problem.T if T is None else T)
    return f"T={option['T']}" if "T" in option else f"--latency {option['latency']}"
