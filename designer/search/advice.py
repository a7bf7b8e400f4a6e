"""When nothing fits: what stands in the way, and the nearest requests that do fit."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import replace

from designer.design.record import Design
from designer.loss.floor import floor, floors
from designer.loss.replay import least_provable
from designer.packets.sizing import SEARCHED_FIELDS
from designer.problem.resolved import Problem
from designer.search.coordinator import best_of
from designer.search.options import Control, Options
from designer.search.result import Suggestion
from designer.support import units
from designer.support.limits import MAX_PACKET_BYTES, MAX_T

_QUICK_COVER = 8_000
_FLOOR_WORK = 2e8
_SIMULATION_MARGIN = 1.15


def obstacles(problem: Problem) -> Iterator[str]:
    """What rules out every code, whatever the scheme."""
    for name, values in ("--N", problem.N), ("--survive-burst", problem.bursts):
        if sum(values) > problem.T:
            yield (
                f"No code can meet {name} {units.commas(values)} within T={problem.T}: "
                f"erasures back to back hold a message up for {sum(values)} slots."
            )
    if problem.max_loss is None:
        return
    target = units.scientific(problem.max_loss, 3)
    if (least := floor(problem.channels, problem.T)) > problem.max_loss:
        T, tried = _delay_for_floor(problem)
        later = f"The floor is low enough from T={T}." if T else f"No T up to {tried} helps."
        yield (
            f"No code can reach a loss of {target}: within T={problem.T}, "
            f"{units.scientific(least)} of the messages have no path at all (the floor). {later}"
        )
    if (provable := least_provable(problem.channels)) > problem.max_loss:
        yield (
            f"A trace of {min(map(len, problem.traces)):,} packets is too short to support a "
            f"--max-loss of {target}; it can vouch for {units.scientific(provable)} at best. "
            "Record for longer, or use the --channel that 'designer fit' gives."
        )


def suggestions(problem: Problem, control: Control) -> Iterator[Suggestion]:
    """Each loosens one limit, and comes with a design that was found under it."""

    def best(**changes: object) -> Design | None:
        return best_of(replace(problem, **changes), Options(), control, _QUICK_COVER)  # type: ignore[arg-type]

    budget, none = problem.budget, (0,) * problem.hops
    if design := _least_delay(problem, control):
        yield Suggestion({"T": design.T}, design)
    if problem.max_loss and (design := best(max_loss=None, objective="loss")) and design.loss:
        margin = _SIMULATION_MARGIN if design.loss.method == "simulated" else 1
        if problem.max_loss < (reachable := _rounded_up(design.loss.high * margin)) < 1:
            yield Suggestion({"max_loss": reachable}, design)
    if budget.min_rate and (
        design := best(budget=replace(budget, min_rate=0.0, smallest=False), objective="rate")
    ):
        yield Suggestion({"min_rate": math.floor(design.effective_rate * 1000) / 1000}, design)
    roomy = replace(budget, max_bytes=MAX_PACKET_BYTES, smallest=True)
    if (design := best(budget=roomy, objective="bytes")) and design.packet_bytes > budget.max_bytes:
        yield Suggestion({"max_bytes": design.packet_bytes}, design)
    option = "field" if problem.request.field else "max_field"
    for size in SEARCHED_FIELDS:
        if size > max(budget.fields) and (design := best(budget=replace(budget, fields=(size,)))):
            yield Suggestion({option: size}, design)
            break
    if any(problem.N) and (design := _nearest_guarantee(problem, control)):
        yield Suggestion({"N": list(map(min, problem.N, design.N))}, design)
    if any(problem.bursts) and (design := best(bursts=none)):
        yield Suggestion({"survive_burst": list(map(min, problem.bursts, design.N))}, design)


def _least_delay(problem: Problem, control: Control) -> Design | None:
    """Doubles the extra delay until something fits, then halves the gap."""
    if least_provable(problem.channels) > (problem.max_loss or 1):
        return None
    first = max(problem.T + 1, sum(problem.N), sum(problem.bursts))
    if problem.max_loss:
        by_floor, tried = _delay_for_floor(problem)
        first = max(first, tried + 1 if by_floor is None else by_floor)
    delays = range(first, min(MAX_T, max(2 * first, first + 32)) + 1)
    found: dict[int, Design | None] = {}

    def fits(T: int) -> bool:
        if T not in found:
            found[T] = best_of(
                replace(problem, T=T), Options(), control, _QUICK_COVER, first_will_do=True
            )
        return found[T] is not None

    if not delays or not fits(delays[-1]):
        return None
    low, high = 0, 1
    while not fits(delays[min(high, len(delays)) - 1]):
        low, high = high, 2 * high
    return found[delays[bisect_left(delays, True, low, min(high, len(delays)) - 1, key=fits)]]


def _nearest_guarantee(problem: Problem, control: Control) -> Design | None:
    """Takes erasures off the hop that is asked for most, in growing steps."""
    N, step = list(problem.N), max(1, sum(problem.N) - problem.T)
    while any(N):
        for _ in range(min(step, sum(N))):
            N[N.index(max(N))] -= 1
        relaxed = replace(problem, N=tuple(N))
        if design := best_of(relaxed, Options(), control, _QUICK_COVER, first_will_do=True):
            return design
        step = 1 + (sum(problem.N) - sum(N)) // 2
    return None


def _delay_for_floor(problem: Problem) -> tuple[int | None, int]:
    """The least T whose floor meets the target, and the largest T that was tried."""
    longest = max(map(len, problem.traces), default=1)
    most = min(MAX_T, max(problem.T, int(_FLOOR_WORK / longest)))
    by_delay = enumerate(floors(problem.channels, most))
    return next((T for T, least in by_delay if least <= (problem.max_loss or 1)), None), most


def _rounded_up(value: float) -> float:
    """To two significant digits."""
    if not value:
        return value
    exponent = math.floor(math.log10(value)) - 1
    return float(f"{math.ceil(value / 10**exponent)}e{exponent}")
