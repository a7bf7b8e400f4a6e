"""The main job: from a request to the best design, and all that is said beside it."""

from collections.abc import Callable
from dataclasses import replace

from designer.design.record import Design
from designer.loss.floor import floor
from designer.plugins import registry
from designer.problem.request import Request
from designer.problem.resolved import Problem, resolve
from designer.scheme.packet_scheme import repair_kind
from designer.search import advice
from designer.search.coordinator import Coordinator, best_of
from designer.search.front import trade_off, undominated
from designer.search.options import Control, Options, Progress, Stopped
from designer.search.optuna.storage import database_errors, quietly
from designer.search.reasons import why_none
from designer.search.result import Result, Search, Suggestion
from designer.search.robustness import holdout, loss_in_bursts
from designer.search.spaces import why_absent
from designer.search.workers import shared_storage, workers
from designer.support.errors import warn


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
) -> Result:
    """Search every scheme for the design that best meets the request.

    The keywords are the command's options. `progress(doing, trials)` is called as work goes on;
    once `stop()` is true the search ends with the best so far. When nothing fits, `best` is None.
    """
    options = Options.parse(sampler, trials, timeout, jobs, storage, study)
    control = Control(options.timeout, stop, progress)
    problem = resolve(request)
    if len(set(map(len, problem.traces))) > 1:
        warn("the traces differ in length; a shorter one repeats until the longest ends.")
    with quietly():
        with shared_storage(options) as shared, database_errors(shared.storage):
            coordinator = Coordinator(problem, shared, control)
            with workers(problem, shared, coordinator.trial_log):
                coordinator.run()
        return _result(coordinator, options, control, front)


def _result(coordinator: Coordinator, options: Options, control: Control, front: bool) -> Result:
    problem, searches = coordinator.problem, {c.scheme.name: c for c in coordinator.searches}
    designs = []
    for winner in coordinator.winners():
        with coordinator.guard(searches[winner.scheme.name]):
            designs.append(coordinator.design(winner))
    missing = {
        name: why_none(searches[name], coordinator.stopped, problem)
        if name in searches
        else str(why_absent(registry.find(name), problem))
        for name in problem.schemes
        if name not in {design.scheme for design in designs}
    }
    best = designs[0] if designs else None
    search = Search(
        trials=coordinator.trial_log.spent,
        sampler=options.sampler,
        optimal=coordinator.exhaustive and best is not None,
        exhaustive=coordinator.exhaustive,
        stopped=coordinator.stopped,
    )
    result = Result(
        request=problem.as_dict(),
        best=best,
        alternatives=tuple(designs),
        missing=missing,
        front=undominated(designs),
        floor=floor(problem.channels, problem.T),
        search=search,
        obstacles=() if best else tuple(advice.obstacles(problem)),
        _problem=problem,
    )
    # What follows is extra: when time is up, the result stands without it.
    try:
        control.progress("finishing", coordinator.trial_log.spent)
        if best:
            result = replace(result, loss_in_bursts=loss_in_bursts(best, problem, control))
        if problem.request.tool:
            result = replace(result, own_best=_own_best(problem, control))
        if front:
            result = replace(result, front=trade_off(coordinator, designs, control))
        if best:
            result = replace(result, holdout=holdout(problem, options, control))
        elif not coordinator.stopped and options.sampler == "auto":
            found: list[Suggestion] = []
            for suggestion in advice.suggestions(problem, control):
                found.append(suggestion)
                result = replace(result, suggestions=tuple(found))
    except Stopped as stop:
        search = replace(result.search, stopped=coordinator.stopped or str(stop))
        result = replace(result, search=search)
    return result


def _own_best(problem: Problem, control: Control) -> Design | None:
    """The best design of the schemes themselves, for a request that names tools."""
    schemes = registry.schemes().values()
    own = replace(
        problem,
        request=replace(problem.request, tool=None),
        schemes=tuple(s.name for s in schemes if problem.repair in ("any", repair_kind(s))),
        budget=replace(problem.budget, framed=True),
    )
    return best_of(own, Options(), control, coverable=8_000)
