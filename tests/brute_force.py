"""The optimum by measuring every code, to hold the search against."""

import itertools
import random
from contextlib import suppress
from dataclasses import replace

import numpy as np

from designer.loss.draw import draw_erasures
from designer.packets.budget import Misfit
from designer.plugins import registry
from designer.problem.resolved import resolve
from designer.scheme import Code, Tool
from designer.scheme.contract import overrides
from designer.scheme.properties import erasure_model, survives
from designer.scheme.space import Space, labelled
from designer.search.candidate import Candidate
from designer.search.measure import CONFIRM, SCREEN, measure
from designer.search.spaces import goal_of, in_each_field, search_spaces
from designer.support.work import SECOND, Meter, OutOfWork

LEFT_ALONE = {
    *("obscure", "checksum", "packet_us", "frame", "padding"),
    *("rtt_min", "rtt_max", "bandwidth", "maxbw", "oheadbw"),
}


def listed_schemes():
    """Those whose codes can all be listed. The others offer series, out of millions of codes."""
    return [name for name, s in registry.schemes().items() if not overrides(s, "code_series")]


def brute_force(request):
    """Each scheme's best (objective, loss), measuring every code: no bound and nothing skipped."""
    problem, best = resolve(request), {}
    for scheme in map(registry.find, problem.schemes):
        for code in (
            Space(scheme, problem.T, problem.N).codes() if problem.hops in scheme.hops else ()
        ):
            candidate = Candidate(scheme, code)
            layout = candidate.fit(problem.budget)
            if isinstance(layout, Misfit) or not survives(scheme, candidate.code, problem.bursts):
                continue
            known = best.get(scheme.name, (np.inf,))[0]
            cost = {"rate": -layout.effective_rate, "bytes": layout.packet_bytes}.get(
                problem.objective
            )
            if cost is not None and cost >= known:
                continue
            limit = min(problem.max_loss or 1, known if cost is None else 1)
            loss = measure(scheme, candidate.code, problem, give_up_above=limit)
            cost = loss.value if cost is None else cost
            if loss.high <= (problem.max_loss or 1) and cost < known:
                best[scheme.name] = cost, loss
    return best


def shortfall(design, optimum, objective):
    """How much worse the design is, as a share. Losses whose intervals overlap count as equal."""
    cost, loss = optimum
    if design is None:
        return 1.0
    if objective == "loss":
        return max(0.0, 1 - loss.high / design.loss.low) if design.loss.low else 0.0
    return max(
        0.0, 1 + design.effective_rate / cost if cost < 0 else 1 - cost / design.packet_bytes
    )


def small_codes(space, largest):
    """Every code whose numbers are at most `largest`, for spaces with millions of codes."""

    def completions(code):
        if (parameter := space.next_parameter(code)) is None:
            yield space.with_final_delay(code)
            return
        for longer in space.extensions(code, parameter):
            value = longer.params[parameter.name]
            if isinstance(value, str) or np.abs(value).max() <= largest:
                yield from completions(longer)

    guarantees = itertools.product(*(range(least, space.T + 1) for least in space.N))
    for N in guarantees if space.scheme.has_guarantee else [space.N]:
        for T in space.delays:
            if sum(N) <= T:
                yield from completions(Code(T, N, {}))


def neighbours(space, design):
    """The codes up to three steps from this one in two of its numbers, and its mediants."""
    centre = labelled(Code(space.T, design.N, design.params))
    numbers = [label for label, value in centre.items() if label != "T" and isinstance(value, int)]
    found = []
    for first, second in itertools.combinations(numbers, 2):
        for times, one, other in itertools.product((1, 2, 3), range(-3, 4), range(-3, 4)):
            moved = {first: times * centre[first] + one, second: times * centre[second] + other}
            if (code := space.nearest(centre | moved)) and code not in found:
                found.append(code)
    return found


def better_codes(request, rate, codes_of):
    """Those of `codes_of(space)` that meet the request with an effective rate over 1% above `rate`.

    A plain run of the code's own erasure model drops the hopeless, and the rest are measured in
    full. No bound, estimate, rough model or series has a say.
    """
    problem = resolve(request)
    for scheme in map(registry.find, problem.schemes):
        whole = Space(scheme, problem.T, problem.N, every_value=True)
        for space in in_each_field(whole, problem.budget) if problem.hops in scheme.hops else ():
            for code in codes_of(space):
                candidate = Candidate(space.scheme, code)
                if candidate.code_rate <= 1.01 * rate:
                    continue
                layout = candidate.fit(problem.budget)
                if isinstance(layout, Misfit) or layout.effective_rate <= 1.01 * rate:
                    continue
                if _meets_the_limit(space.scheme, candidate.code, problem):
                    yield scheme.name, candidate.code, layout.effective_rate


def _meets_the_limit(scheme, code, problem):
    model, limit = erasure_model(scheme, code), problem.max_loss
    for expected, factor in (5, 5), (50, 2), (500, 1.3):
        slots = int(expected / limit) + code.T
        erased = draw_erasures(problem.channels, model.schedules, slots, np.random.default_rng(0))
        if model.lost(erased, slots).mean() > factor * limit:
            return False
    return measure(scheme, code, problem, give_up_above=limit).high <= limit


def drawn_rival(request, best, work=4 * SECOND):
    """A random code that meets the request and is over 1% better than the design `best`, if any.

    Those that gain least are measured first, as they are the likeliest to meet the limits.
    """
    problem, rng, fitting = resolve(request), random.Random(0), {}
    centre = labelled(Code(best.T, best.N, best.params)) if best else {}
    for whole in search_spaces(problem, problem.schemes):
        for space in in_each_field(_as_advised(whole, problem), problem.budget):
            for _ in range(3000):
                if code := space.draw(lambda label, values: _drawn(rng, values, centre.get(label))):
                    candidate = Candidate(space.scheme, code)
                    layout = candidate.fit(problem.budget)
                    if not isinstance(layout, Misfit) and _gains(layout, best, problem.objective):
                        fitting[layout.effective_rate, layout.field_size, str(code)] = candidate
    with suppress(OutOfWork), Meter(work):
        for (rate, field, _), candidate in sorted(fitting.items()):
            if _is_within_limits(candidate, problem, best):
                return candidate.code, field, rate
    return None


def _as_advised(space, problem):
    """All codes, but with a tool's options that docs/search.md says are left alone."""
    fixed, T = {}, space.T
    if space.scheme.name == "roc":  # its latency counts the packet that is playing
        T = problem.delay_for(space.scheme, problem.T - 1)
    if isinstance(space.scheme, Tool):
        for series in itertools.islice(space.scheme.code_series(goal_of(space, problem)), 1):
            fixed = {name: value for name, value in series[0].params.items() if name in LEFT_ALONE}
    return replace(space, T=max(T, 0), fixed=fixed, hints=None, every_value=True)


def _drawn(rng, values, near):
    """Half the time the value `near` or one beside it; else any, but more often a small one."""
    if near is not None and near in values and rng.random() < 0.5:
        place = values.index(near) + rng.choice([0, 0, 0, -1, 1, -2, 2])
    else:
        reach = rng.choice([min(len(values), 12), len(values)])
        place = int((reach + 1) ** rng.random()) - 1
    return values[max(0, min(place, len(values) - 1))]


def _gains(layout, best, objective):
    if best is None or objective == "loss":
        return True
    if objective == "bytes":
        return layout.packet_bytes < 0.99 * best.packet_bytes
    return layout.effective_rate > 1.01 * best.effective_rate


def _is_within_limits(candidate, problem, best):
    scheme, code, most = candidate.scheme, candidate.code, problem.max_loss
    if best and problem.objective == "loss":
        most = 0.99 * best.loss.low
    for limit, frames in (most, False), (problem.max_frame_loss, True):
        for stage, end in ((SCREEN, "low"), (CONFIRM, "high")) if limit is not None else ():
            if getattr(measure(scheme, code, problem, stage, limit, frames=frames), end) >= limit:
                return False
    return survives(scheme, code, problem.bursts)
