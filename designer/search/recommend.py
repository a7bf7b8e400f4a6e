"""The main job: from a request to the best design, and all that is said beside it."""

from collections.abc import Callable
from dataclasses import replace

from designer.loss.floor import floor
from designer.plugins import registry
from designer.problem.request import Request
from designer.problem.resolved import resolve
from designer.scheme.contract import hops_served
from designer.search import advice
from designer.search.coordinator import Coordinator
from designer.search.front import front, undominated
from designer.search.options import Control, Options, Progress, Stopped
from designer.search.optuna.storage import database_errors, quietly
from designer.search.reasons import why_none
from designer.search.result import Result, Search, Suggestion
from designer.search.robustness import holdout, loss_in_bursts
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
        return _result(coordinator, options, control)


def _result(coordinator: Coordinator, options: Options, control: Control) -> Result:
    problem, searches = coordinator.problem, {c.scheme.name: c for c in coordinator.searches}
    designs = []
    for winner in coordinator.winners():
        with coordinator.guard(searches[winner.scheme.name]):
            designs.append(coordinator.design(winner))
    missing = {
        name: why_none(searches[name], coordinator.stopped, problem)
        if name in searches
        else f"it needs a path of {hops_served(registry.find(name))} hops"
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
    )
    # What follows is extra: when time is up, the result stands without it.
    try:
        control.progress("finishing", coordinator.trial_log.spent)
        if best:
            result = replace(result, loss_in_bursts=loss_in_bursts(best, problem, control))
        result = replace(result, front=front(coordinator, designs, control))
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
