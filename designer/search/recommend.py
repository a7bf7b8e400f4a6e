"""The main job: from a request to the best design, and all that is said beside it."""

from collections.abc import Callable
from dataclasses import replace

from designer import registry
from designer.errors import warn
from designer.loss.floor import floor
from designer.problem import resolve
from designer.request import Request
from designer.scheme.contract import hops_served
from designer.search import advice
from designer.search.cross_checks import holdout, loss_in_bursts
from designer.search.front import front, undominated
from designer.search.options import Options, Progress, Stopped, Watch
from designer.search.reasons import why_none
from designer.search.result import Result, Search, Suggestion
from designer.search.storage import database_errors, quietly
from designer.search.tournament import Tournament
from designer.search.workers import shared_storage, workers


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
    watch = Watch(options.timeout, stop, progress)
    problem = resolve(request)
    if len(set(map(len, problem.traces))) > 1:
        warn("the traces differ in length; a shorter one repeats until the longest ends.")
    with quietly():
        with shared_storage(options) as shared, database_errors(shared.storage):
            tournament = Tournament(problem, shared, watch)
            with workers(problem, shared, tournament.ledger):
                tournament.run()
        return _result(tournament, options, watch)


def _result(tournament: Tournament, options: Options, watch: Watch) -> Result:
    problem, contests = tournament.problem, {c.scheme.name: c for c in tournament.contests}
    designs = []
    for winner in tournament.winners():
        with tournament.guard(contests[winner.scheme.name]):
            designs.append(tournament.design(winner))
    missing = {
        name: why_none(contests[name], tournament.stopped, problem)
        if name in contests
        else f"it needs a path of {hops_served(registry.find(name))} hops"
        for name in problem.schemes
        if name not in {design.scheme for design in designs}
    }
    best = designs[0] if designs else None
    search = Search(
        trials=tournament.ledger.spent,
        sampler=options.sampler,
        optimal=tournament.exhaustive and best is not None,
        exhaustive=tournament.exhaustive,
        stopped=tournament.stopped,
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
        watch.progress("finishing", tournament.ledger.spent)
        if best:
            result = replace(result, loss_in_bursts=loss_in_bursts(best, problem, watch))
        result = replace(result, front=front(tournament, designs, watch))
        if best:
            result = replace(result, holdout=holdout(problem, options, watch))
        elif not tournament.stopped and options.sampler == "auto":
            found: list[Suggestion] = []
            for suggestion in advice.suggestions(problem, watch):
                found.append(suggestion)
                result = replace(result, suggestions=tuple(found))
    except Stopped as stop:
        search = replace(result.search, stopped=tournament.stopped or str(stop))
        result = replace(result, search=search)
    return result
