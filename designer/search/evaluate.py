"""One design of one scheme or tool, with whatever was left open chosen best."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import Any

from designer.design.bounds import highest_rate
from designer.design.record import NOTHING_READ, Design, build
from designer.loss.estimate import Loss
from designer.packets.budget import Misfit
from designer.plugins import registry
from designer.plugins.failures import PluginFailure, blamed_on
from designer.problem.request import Request, with_setting_read
from designer.problem.resolved import Problem, resolve
from designer.scheme import Code, Layout, Scheme, SettingReading, Tool
from designer.scheme.contract import hops_served
from designer.scheme.open_codes import LISTABLE, as_option, no_code_error, open_codes
from designer.scheme.space import Space, parse_params
from designer.search import effort
from designer.search.candidate import Candidate
from designer.search.criteria import Criteria
from designer.search.measure import measure
from designer.search.options import Control, Options
from designer.search.reasons import shortcomings, why_none
from designer.search.spaces import form_for, hints_for, in_each_field, offered
from designer.search.starts import Starts, starts
from designer.support import units
from designer.support.errors import InputError, NoDesignError
from designer.support.limits import MAX_PACKET_BYTES
from designer.support.secrets import without_secrets
from designer.support.work import Meter

_BY_SIZE = "What -p leaves open was chosen by size alone, and may lose far more (--no-loss)."


def evaluate(
    scheme: str, request: Request, params: Mapping[str, object] | None = None, *, loss: bool = True
) -> Design:
    """Work out one design, at exactly the request's T and N.

    Whatever is left open, be it N, a parameter or the field, is chosen for the best design. The
    default limit on the loss only guides that choice: a code that `params` or the request's
    `setting` name is reported whatever it loses. Without `max_bytes` a design fills the default
    packet, or takes its smallest one if that is larger.

    Args:
        scheme: The name of a scheme or a tool.
        request: The path and the limits. With a `setting` and no delay budget, T is the delay
            that the setting needs.
        params: Values for some of the scheme's parameters, as `-p` gives them.
        loss: False for sizes only.

    Raises:
        InputError: The request, a parameter or the setting is not acceptable.
        NoDesignError: The scheme has no such design within the limits.
        PluginError: The scheme's plugin failed, or claims a guarantee that no code can have.

    >>> design = evaluate("forward", Request(T=11, N=4))
    >>> design.k, design.n
    (8, (12,))
    """
    chosen = registry.find(scheme)
    request = _with_repair_of(params or {}, chosen, with_setting_read(request))
    if request.setting and request.fps and not request.pacing and loss:
        return _with_worse_pacing(chosen, request, params or {})
    return _evaluated(chosen, request, params or {}, loss)


def _with_worse_pacing(tool: Scheme, request: Request, params: Mapping[str, object]) -> Design:
    """A setting may make other blocks of frames that come back to back than of an even stream."""
    frames = even = _evaluated(tool, replace(request, pacing="frames"), params, True)
    with suppress(InputError):  # a setting may make sense only for frames
        even = _evaluated(tool, replace(request, pacing="even"), params, True)
    assert frames.loss
    assert even.loss
    worse, other = (even, frames) if even.loss.value > frames.loss.value else (frames, even)
    ways = {"frames": "A frame's messages leave back to back", "even": "Messages leave evenly"}
    said = f"{ways[worse.request['pacing']]} (--pacing)."
    if other.loss and (other.loss, other.extra) != (worse.loss, worse.extra):
        said += (
            f" With --pacing {other.request['pacing']} it loses "
            f"{units.scientific(other.loss.value)} on {other.extra:.0%} extra."
        )
    assumptions = [*worse.request["assumptions"], said]
    return replace(worse, request={**worse.request, "assumptions": assumptions})


def _evaluated(
    scheme: Scheme, request: Request, params: Mapping[str, object], loss: bool
) -> Design:
    has_no_budget = request.T is None and request.latency is None
    # A code that is named and promises no guarantee is given the delay that it needs.
    is_open = bool(params) and has_no_budget and not (request.fps or scheme.has_guarantee)
    problem = _problem(scheme, request, is_open)
    with _running(scheme):
        scheme = form_for(scheme, problem)
    fixed, reading = parse_params(scheme, params), None
    with _running(scheme):
        if isinstance(scheme, Tool) and request.setting:
            fixed = _with_setting(scheme, request.setting, fixed, problem)
            reading = scheme.reading(request.setting, problem.traffic)
            problem = _as_read(problem, reading)
        takes_its_own = is_open or (request.setting and has_no_budget)
        T = problem.T if takes_its_own else problem.delay_for(scheme, problem.T)
        space = Space(scheme, T, problem.N, True, request.N is not None, fixed)
        codes = open_codes(space)
        if not codes:
            raise no_code_error(space, problem.request.setting)
        if takes_its_own:
            problem = _with_delay_of(scheme, codes.first, problem)
            space = replace(space, T=problem.T)
            codes = (open_codes(space) or codes) if is_open else codes
        elif request.setting:  # it may use only a part of the budget
            space = replace(space, T=scheme.delay(codes.first))
        named = bool(fixed) and codes.are_few and not scheme.has_guarantee
        if named:
            problem = problem.without_default_limit()
        if not loss and not codes.is_one and not scheme.has_guarantee:
            problem = replace(problem, assumptions={**problem.assumptions, "no_loss": _BY_SIZE})
        if not loss or codes.is_one or (named and _any_loss_will_do(problem)):
            design = _or_with_fallback(partial(_by_arithmetic, space, with_loss=loss), problem)
        else:
            design = _searched(space, problem)
    if not request.setting:
        return design
    # The design is of the setting as given, and keeps nothing else of the text.
    setting = reading.text if reading else design.setting
    return replace(design, setting=setting, request={**design.request, "setting": setting})


def _as_read(problem: Problem, reading: SettingReading | None) -> Problem:
    """With only that part of the setting which counts, and with what it left to the defaults."""
    if reading is None:
        return problem
    said = [NOTHING_READ] * reading.is_empty + list(reading.notes)
    if defaults := ", ".join(f"{name} {value}" for name, value in reading.defaults.items()):
        said.append(f"The setting leaves these at their defaults: {defaults}.")
    assumptions = {"setting": " ".join(said)} if said else {}
    request = replace(problem.request, setting=reading.text)
    return replace(problem, request=request, assumptions=assumptions | dict(problem.assumptions))


def _with_delay_of(scheme: Scheme, code: Code, problem: Problem) -> Problem:
    T, assumptions = scheme.delay(code), dict(problem.assumptions)
    if not problem.request.setting:
        if T == problem.T:
            raise InputError(
                f"the delay budget is missing, and this code of {scheme.name} would use any. "
                "Give --latency, such as 100ms, or --T."
            )
        needed = problem.traffic.span(T)
        assumptions["latency"] = (
            f"The delay budget is the {needed} that the code needs (--latency)."
        )
    return replace(problem, T=T, assumptions=assumptions)


def _or_with_fallback(work_out: Callable[[Problem], Design], problem: Problem) -> Design:
    try:
        return work_out(problem)
    except NoDesignError:
        if fallback := problem.fallback():
            return work_out(fallback)
        raise


@contextmanager
def _running(scheme: Scheme) -> Iterator[None]:
    """A tool may refuse a setting or a request in its own words. All else is a plugin's failure."""
    try:
        with blamed_on(scheme):
            yield
    except PluginFailure as failure:
        if isinstance(scheme, Tool) and isinstance(failure.__cause__, InputError):
            raise InputError(without_secrets(str(failure.__cause__))) from None
        raise


def _with_repair_of(params: Mapping[str, object], scheme: Scheme, request: Request) -> Request:
    """For a tool with two forms, its parameters say which one is meant."""
    if not (params and isinstance(scheme, Tool) and scheme.resending) or request.setting:
        return request
    one_way, resending = (
        sum(parameter.name in params for parameter in form.parameters)
        for form in (scheme, scheme.resending)
    )
    kind = "packets" if one_way >= max(resending, 1) else "resend"
    return replace(request, repair=request.repair or kind)


def _problem(scheme: Scheme, request: Request, any_delay: bool) -> Problem:
    if request.scheme is not None and scheme.name not in request.given()["scheme"]:
        raise InputError(f"--scheme leaves out {scheme.name}. Drop --scheme.")
    problem = resolve(request, scheme, any_delay=any_delay)
    if problem.hops not in scheme.hops:
        option = "--N" if scheme.has_guarantee else "--loss"
        raise InputError(
            f"{scheme.name} works on {hops_served(scheme)} hops, not {problem.hops}. "
            f"Give {option} one value for each hop."
        )
    if any(problem.N) and not scheme.has_guarantee:
        raise NoDesignError(f"{scheme.name} gives no worst-case guarantee. Drop --N.")
    budget = replace(problem.budget, stretch=request.max_bytes is None)
    return replace(problem, budget=budget)


def _with_setting(
    tool: Tool, setting: str, fixed: Mapping[str, Any], problem: Problem
) -> dict[str, Any]:
    """The setting's parameters, and those of `-p` that it leaves open."""
    read = dict(tool.read_setting(setting, problem.traffic))
    for name, value in fixed.items():
        if read.setdefault(name, value) != value:
            raise InputError(
                f"{as_option(name, value)} contradicts --setting, which means "
                f"{as_option(name, read[name])}. Give only one."
            )
    return read


def _any_loss_will_do(problem: Problem) -> bool:
    return not (problem.max_loss or problem.max_frame_loss or problem.objective == "loss")


def _searched(space: Space, problem: Problem) -> Design:
    """The best of many codes. Those that `-p` narrows down are reported even if they lose much."""
    default_limit = problem.assumptions.keys() & {"max_loss", "max_frame_loss"}
    if space.fixed and default_limit and not space.scheme.has_guarantee:
        with suppress(NoDesignError):
            return _or_with_fallback(partial(_best, space), problem)
        problem = replace(problem.without_default_limit(), objective="loss")
    return _or_with_fallback(partial(_best, space), problem)


def _best(space: Space, problem: Problem) -> Design:
    from designer.search.optuna.storage import quietly
    from designer.search.run import Run

    if not space.fixed:
        space = replace(space, hints=hints_for(problem))
    with quietly(), Meter():
        run = Run(problem, Options(), Control(), [space], strict=True)
        run.find_pick(effort.EVALUATE)
    if winners := run.winners():
        return run.design(winners[0])
    raise NoDesignError(f"{space.scheme.name} does not fit: {why_none(run.searches[0], run)}.")


def _by_arithmetic(space: Space, problem: Problem, with_loss: bool) -> Design:
    """The best code by its sizes, the first of equals; the loss is measured afterwards."""
    criteria, budget, misfits = Criteria(problem, space.scheme), problem.budget, set()
    best: tuple[Candidate, Layout] | None = None
    # The first field is the one in which the code is meant to be used.
    bound = in_each_field(space, budget)[0]
    for code in _codes_to_size(bound, problem):
        to_beat = best[1].effective_rate if best and not budget.smallest else 0.0
        if highest_rate(bound.scheme, code.T, code.N) < to_beat:
            continue
        candidate = criteria.candidate(bound.scheme, code)
        misfit, fit = criteria.by_bytes(candidate), candidate.layout
        if isinstance(fit, Layout) and best and budget.rank(fit)[:2] >= budget.rank(best[1])[:2]:
            continue
        if misfit := misfit or criteria.by_bursts(candidate):
            misfits.add(misfit)
        elif isinstance(fit, Layout):
            best = candidate, fit
    if best is None:
        raise NoDesignError(_too_much(space.scheme, misfits, problem))
    scheme, code, layout = bound.scheme, best[0].code, best[1]
    if not with_loss:
        return build(scheme, code, layout, None, problem)
    loss = _loss_within_limit(scheme, code, problem, frames=False)
    frames = _loss_within_limit(scheme, code, problem, True) if problem.traffic.frame else None
    return build(scheme, code, layout, loss, problem, frames)


def _codes_to_size(space: Space, problem: Problem) -> Iterator[Code]:
    """Where the codes are too many to list, those that a search would begin with."""
    if space.estimated_size() <= LISTABLE:
        yield from space.codes()
        return
    yield from filter(space.allows, (space.with_final_delay(s[0]) for s in offered(space, problem)))
    start: Starts | None
    for start in starts(space, problem):
        while start:
            yield from (code for place in start.places for code in start.codes_at(place))
            start = start.with_more_guarantee()


def _loss_within_limit(scheme: Scheme, code: Code, problem: Problem, frames: bool) -> Loss:
    limit = (problem.max_frame_loss if frames else problem.max_loss) or 1.0
    loss = measure(scheme, code, problem, give_up_above=limit, frames=frames)
    if loss.high > limit:
        what, option = (" of the frames", "--max-frame-loss") if frames else ("", "--max-loss")
        others = ", --N or --T" if scheme.has_guarantee else ", or take a stronger code"
        raise NoDesignError(
            f"{scheme.name} does not fit: it loses up to {units.scientific(loss.high, 3)}{what}. "
            f"Raise {option}{others}."
        )
    return loss


def _too_much(scheme: Scheme, misfits: set[Misfit], problem: Problem) -> str:
    if problem.budget.stretch:
        problem = replace(problem, budget=replace(problem.budget, max_bytes=MAX_PACKET_BYTES))
    others = "--T or --N" if scheme.has_guarantee else "the code"
    return (
        f"{scheme.name} is infeasible here: it {shortcomings(misfits, problem)}. "
        f"Loosen that limit, or change {others}."
    )
