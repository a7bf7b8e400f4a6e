"""The main job: from a request to the best design, and all that is said beside it."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from designer.design.record import Design
from designer.loss.ceiling import rate_ceiling
from designer.plugins import registry
from designer.problem.request import Request
from designer.problem.resolved import Problem, resolve
from designer.scheme.packet_scheme import repair_kind
from designer.search import advice
from designer.search.coordinator import GRACE_SECONDS, Coordinator, best_of
from designer.search.effort import QUICKLY_COVERABLE, Aim
from designer.search.front import trade_off, undominated
from designer.search.obstacles import obstacles, path_floor
from designer.search.options import Control, Options, Progress, Stopped
from designer.search.optuna.storage import database_errors, quietly
from designer.search.reasons import why_none
from designer.search.result import Result, Search, Suggestion
from designer.search.robustness import holdout, loss_in_bursts
from designer.search.spaces import why_absent
from designer.search.workers import shared_storage, workers
from designer.support.errors import warn

_OUT_OF_TIME = "Time ran out before any design was measured. Give a longer --timeout."


def recommend(
    request: Request,
    *,
    sampler: str = "auto",
    trials: int | str | None = None,
    timeout: float | str | None = None,
    jobs: int | str = 1,
    storage: str | None = None,
    study: str | None = None,
    progress: Progress | None = None,
    stop: Callable[[], bool] | None = None,
    front: bool = True,
    every_scheme: bool = False,
) -> Result:
    """Search the schemes for the design that best meets the request.

    Args:
        request: The path, the limits and the objective.
        sampler: "auto", which proves its pick where it can; or "tpe", "nsga2" or "random", with
            which that sampler of Optuna's chooses every trial.
        trials: Stop once the study has this many trials. A trial is one measurement.
        timeout: Stop after this many seconds, with the best so far.
        jobs: The processes to search with.
        storage: The URL of a database that keeps the trials, such as "sqlite:///trials.db".
        study: The study's name there. The default is a hash of the request.
        progress: Called as work goes on, with a few words on it and the trials so far.
        stop: Asked often. Once it is true, the search ends with the best so far.
        front: False to spare the work of measuring other rates, and of simulating built-in schemes
            that cannot win. `Result.front` then draws on the alternatives alone.
        every_scheme: Search each scheme for its own best, even where that is slow and it cannot
            be the pick. Schemes that the request names are always searched so.

    Returns:
        The pick and its alternatives. When nothing fits, `best` is None and there is advice.

    Raises:
        InputError: The request or a keyword is not acceptable.

    >>> result = recommend(Request(T=11, N=4, max_bytes=120, scheme="forward"))
    >>> result.best.payload_bytes, result.best.packet_bytes, result.search.optimal
    (80, 120, True)
    """
    options = Options.parse(sampler, trials, timeout, jobs, storage, study)
    control = Control(options.timeout, stop, progress)
    problem = resolve(request)
    if len(set(map(len, problem.traces))) > 1:
        warn("the traces differ in length; a shorter one repeats until the longest ends.")
    aim = Aim.TABLE if front else Aim.BRIEF
    if every_scheme or request.scheme or request.tool:
        aim = Aim.EACH
    with quietly():
        with shared_storage(options) as shared, database_errors(shared.storage):
            coordinator = Coordinator(problem, shared, control)
            with workers(problem, shared, aim, coordinator.trial_log):
                coordinator.run(aim)
        result = _result(coordinator, options)
        # What follows is extra: when time is up, the result stands without the rest of it.
        try:
            for fuller in _with_extras(result, coordinator, options, control, front):
                result = fuller
        except Stopped as reason:
            search = replace(result.search, stopped=coordinator.stopped or str(reason))
            result = replace(result, search=search)
    if result.search.stopped == "timeout" and not (result.best or result.suggestions):
        result = replace(result, obstacles=(*result.obstacles, _OUT_OF_TIME))
    return result


def _result(coordinator: Coordinator, options: Options) -> Result:
    problem = coordinator.problem
    designs = []
    for winner in coordinator.winners():
        with coordinator.guard(coordinator.strategy_of(winner)):
            designs.append(coordinator.design(winner))
    best = designs[0] if designs else None
    strategies = {strategy.scheme.name: strategy for strategy in coordinator.strategies}
    missing = {
        name: why_none(strategies[name], coordinator.stopped, problem)
        if name in strategies
        else str(why_absent(registry.find(name), problem))
        for name in problem.schemes
        if name not in {design.scheme for design in designs}
    }
    in_reach = best.repair == "inside" if best else problem.repair == "inside"
    return Result(
        request=problem.as_dict(),
        best=best,
        alternatives=tuple(designs),
        missing=missing,
        front=undominated(designs),
        floor=path_floor(problem),
        search=Search(
            trials=coordinator.trial_log.spent,
            sampler=options.sampler,
            optimal=coordinator.exhaustive and best is not None,
            exhaustive=coordinator.exhaustive,
            stopped=coordinator.stopped,
        ),
        obstacles=() if best else tuple(obstacles(problem)),
        rate_ceiling=rate_ceiling(problem.channels, problem.T, problem.max_loss)
        if in_reach
        else None,
        _problem=problem,
    )


def _with_extras(
    result: Result, coordinator: Coordinator, options: Options, control: Control, front: bool
) -> Iterator[Result]:
    """The result again with each further fact, the most useful first."""
    problem, best = coordinator.problem, result.best
    control.progress("finishing", coordinator.trial_log.spent)
    if best:
        yield (result := replace(result, loss_in_bursts=loss_in_bursts(best, problem, control)))
    elif options.sampler == "auto" and coordinator.stopped in (None, "timeout"):
        if options.timeout is not None:
            control.allow_at_least(GRACE_SECONDS)
        found: list[Suggestion] = []
        for suggestion in advice.suggestions(problem, control):
            found.append(suggestion)
            yield (result := replace(result, suggestions=advice.in_reading_order(found)))
    if problem.request.tool:
        yield (result := replace(result, own_best=_own_best(problem, control)))
    if best:
        yield (result := replace(result, holdout=holdout(problem, options, control)))
    if front:
        yield replace(result, front=trade_off(coordinator, result.alternatives, control))


def _own_best(problem: Problem, control: Control) -> Design | None:
    """The best design of the schemes themselves, for a request that names tools."""
    schemes = registry.schemes().values()
    own = replace(
        problem,
        request=replace(problem.request, tool=None),
        schemes=tuple(s.name for s in schemes if problem.repair in ("any", repair_kind(s))),
        budget=replace(problem.budget, framed=True),
    )
    return best_of(own, Options(), control, QUICKLY_COVERABLE)
