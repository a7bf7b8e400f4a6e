"""What rules out every code of a request, whatever the scheme. Arithmetic alone finds these."""

import math
from collections.abc import Iterator
from fractions import Fraction

from designer.loss.ceiling import rate_ceiling
from designer.loss.floor import floor, floors
from designer.loss.replay import least_provable
from designer.problem.resolved import Problem
from designer.support import units
from designer.support.limits import MAX_PACKET_T, MAX_T

_FLOOR_WORK = 2e8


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
    if (least := path_floor(problem)) > limit:
        T, tried = delay_for_floor(problem)
        later = f"The floor is low enough from {_delay(problem, T)}." if T else ""
        yield (
            f"No code can reach a loss of {target}: within {_delay(problem)}, "
            f"{units.scientific(least)} of the messages have no path at all (the floor). "
            f"{later or f'No delay up to {_delay(problem, tried)} helps.'}"
        )
    elif inside and (most := rate_ceiling(problem.channels, problem.T, limit) or 1) < (
        budget.min_rate
    ):
        yield (
            f"No code with one packet a slot can reach a loss of {target} at a rate above "
            f"{most:.3f} within {_delay(problem)}, and --min-rate asks for {budget.min_rate:.4g}."
        )
    if (provable := least_provable(problem.channels)) > limit:
        option = "--max-loss" if limit == problem.max_loss else "--max-frame-loss"
        yield (
            f"A trace of {min(map(len, problem.traces)):,} packets is too short to support a "
            f"{option} of {target}; it can vouch for {units.scientific(provable)} at best. "
            "Record for longer, or use the --channel that 'designer fit' gives."
        )


def loss_limit(problem: Problem) -> float:
    """The largest share of messages that may be lost. A limit on frames binds them too."""
    return min(problem.max_loss or 1.0, problem.max_frame_loss or 1.0)


def longest_budget(problem: Problem) -> int:
    """The largest T that this request would be allowed."""
    return MAX_T if problem.repair == "inside" else MAX_PACKET_T


def path_floor(problem: Problem) -> float:
    """The share of messages that every code loses, of the kinds that the request allows."""
    return floor(problem.channels, problem.T, repair_packets=problem.repair != "inside")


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
    least = units.duration(request.propagation or 0, "--propagation") + T * interval
    digits = 2
    while (latency := _rounded_up(least, digits)) >= least + interval:
        digits += 1
    return {"latency": units.time_text(latency, digits).replace(" ", "")}


def _delay(problem: Problem, T: int | None = None) -> str:
    """The budget, or another, as the asker would put it: `T=5` or `--latency 40ms`."""
    if T is None and problem.request.latency is not None:
        return f"--latency {problem.request.latency}"
    option = delay_option(problem, problem.T if T is None else T)
    return f"T={option['T']}" if "T" in option else f"--latency {option['latency']}"


def _rounded_up(seconds: Fraction, digits: int) -> Fraction:
    if not seconds:
        return seconds
    step = Fraction(10) ** (math.floor(math.log10(seconds)) + 1 - digits)
    return math.ceil(seconds / step) * step
