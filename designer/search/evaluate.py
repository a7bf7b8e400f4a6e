"""One design of one scheme, with whatever was left open chosen best."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import islice

from designer.design.record import Design, build
from designer.packets.budget import Misfit
from designer.plugins import registry
from designer.plugins.failures import described
from designer.problem.request import Request
from designer.problem.resolved import Problem, resolve
from designer.scheme import Scheme
from designer.scheme.contract import hops_served
from designer.scheme.properties import survives
from designer.scheme.space import Space, parse_params
from designer.search import neighbours
from designer.search.candidate import Candidate
from designer.search.hints import search_spaces
from designer.search.measure import measure
from designer.search.options import Control, Options
from designer.search.reasons import shortcomings, why_none
from designer.support import units
from designer.support.errors import InputError, NoDesignError, PluginError
from designer.support.limits import MAX_PACKET_BYTES

_LISTABLE = 200_000


def evaluate(
    scheme: str, request: Request, params: Mapping[str, object] | None = None, *, loss: bool = True
) -> Design:
    """The design at exactly the request's T and N. With `loss=False`, sizes only.

    Without `max_bytes` it fills 1200 bytes, or takes its smallest packet if that is larger.
    Raises `NoDesignError` if the scheme has no such design.
    """
    chosen = registry.find(scheme)
    problem = _problem(chosen, request)
    fixed = parse_params(chosen, params or {})
    space = Space(chosen, problem.T, problem.N, True, request.N is not None, fixed)
    try:
        count = _count_up_to_two(space)
        if count == 0:
            raise _no_code(space)
        if loss and count > 1:
            return _searched(space, problem)
        return _by_arithmetic(space, problem, loss)
    except (InputError, NoDesignError):
        raise
    except Exception as error:
        raise PluginError(f"plugin '{scheme}' failed: {described(error)}.") from error


def _problem(scheme: Scheme, request: Request) -> Problem:
    if request.scheme is not None and scheme.name not in request.given()["scheme"]:
        raise InputError(f"--scheme leaves out {scheme.name}. Drop --scheme.")
    problem = resolve(request, scheme)
    if problem.hops not in scheme.hops:
        raise InputError(
            f"{scheme.name} works on {hops_served(scheme)} hops, not {problem.hops}. "
            "Give --N one value for each hop."
        )
    budget = replace(problem.budget, stretch=request.max_bytes is None)
    return replace(problem, budget=budget)


def _count_up_to_two(space: Space) -> int:
    return 2 if space.estimated_size() > _LISTABLE else len(list(islice(space.codes(), 2)))


def _no_code(space: Space) -> Exception:
    where = f"T={space.T} and N={units.commas(space.N)}"
    if sum(space.N) > space.T:
        return NoDesignError(f"no code can meet {where}. Raise --T to {sum(space.N)} or lower --N.")
    helps = {parameter.name: parameter.help for parameter in space.scheme.parameters}
    if not space.fixed or not _count_up_to_two(replace(space, fixed={})):
        needs = "".join(f" {name}: {text}" for name, text in helps.items())
        return NoDesignError(f"{space.scheme.name} has no code for {where}.{needs}")
    alone = [
        n for n, v in space.fixed.items() if not _count_up_to_two(replace(space, fixed={n: v}))
    ]
    names = alone[:1] or list(space.fixed)
    given = " ".join(f"-p {name}={units.commas(_as_tuple(space.fixed[name]))}" for name in names)
    return InputError(f"{given} does not fit {where}. {names[-1]}: {helps[names[-1]]}")


def _as_tuple(value: object) -> tuple[object, ...]:
    return value if isinstance(value, tuple) else (value,)


def _searched(space: Space, problem: Problem) -> Design:
    from designer.search.coordinator import Coordinator
    from designer.search.optuna.storage import quietly

    if not space.fixed:
        hints = search_spaces(problem, problem.schemes)[0].hints
        space = replace(space, hints=hints)
    with quietly():
        coordinator = Coordinator(problem, Options(), Control(), [space], strict=True)
        coordinator.run()
    search = coordinator.searches[0]
    if search.winner is None:
        raise NoDesignError(f"{space.scheme.name} does not fit: {why_none(search, None, problem)}.")
    return coordinator.design(search.winner)


def _by_arithmetic(space: Space, problem: Problem, with_loss: bool) -> Design:
    """The best code by its sizes; the loss, if wanted, is measured afterwards."""
    scheme, misfits, best = space.scheme, set(), None
    listable = space.estimated_size() <= _LISTABLE
    for code in space.codes() if listable else filter(None, neighbours.starts(space, problem)):
        candidate = Candidate(scheme, code)
        if isinstance(fit := candidate.fit(problem.budget), Misfit):
            misfits.add(fit)
        elif best is not None and problem.budget.rank(fit)[:2] >= problem.budget.rank(best[1])[:2]:
            continue
        elif survives(scheme, candidate.code, problem.bursts):
            best = candidate.code, fit
        else:
            misfits.add(Misfit.BURST)
    if best is None:
        raise NoDesignError(_too_much(scheme, misfits, problem))
    limit = problem.max_loss or 1.0
    loss = measure(scheme, best[0], problem, give_up_above=limit) if with_loss else None
    if loss and loss.high > limit:
        raise NoDesignError(
            f"{scheme.name} does not fit: it loses up to {units.scientific(loss.high, 3)}. "
            "Raise --max-loss, --N or --T."
        )
    return build(scheme, *best, loss, problem)


def _too_much(scheme: Scheme, misfits: set[Misfit], problem: Problem) -> str:
    if problem.budget.stretch:
        problem = replace(problem, budget=replace(problem.budget, max_bytes=MAX_PACKET_BYTES))
    return (
        f"{scheme.name} is infeasible here: it {shortcomings(misfits, problem)}. "
        "Loosen that limit, or change --T or --N."
    )
