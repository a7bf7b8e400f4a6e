"""The main job: from a request to the best design, and all that is said beside it."""

from collections.abc import Callable
from dataclasses import replace

from designer import registry
from designer.channels.models import Channel, GilbertElliott, Trace
from designer.design import Design, parts
from designer.errors import warn
from designer.loss.estimate import Loss
from designer.loss.floor import floor
from designer.problem import Problem, resolve
from designer.request import Request
from designer.scheme.contract import hops_served, overrides
from designer.search import advice
from designer.search.front import front
from designer.search.measure import measure
from designer.search.options import Options, Progress, Stopped, Watch
from designer.search.reasons import why_none
from designer.search.result import Holdout, Result, Search, Suggestion
from designer.search.storage import database_errors, quietly
from designer.search.tournament import Tournament, best_of
from designer.search.workers import shared_storage, workers

WHAT_IF_BURST = 3
_FRONT_CANDIDATES = 100_000
"""Of a scheme with more codes, the front takes only those that the search had to size."""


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
    optimal = tournament.optimal and best is not None
    result = Result(
        request=problem.as_dict(),
        best=best,
        alternatives=tuple(designs),
        missing=missing,
        front=_undominated(designs),
        floor=floor(problem.channels, problem.T),
        search=Search(tournament.ledger.spent, options.sampler, optimal, tournament.stopped),
        obstacles=() if best else tuple(advice.obstacles(problem)),
    )
    # What follows is extra: when time is up, the result stands without it.
    try:
        watch.progress("finishing", tournament.ledger.spent)
        if best:
            result = replace(result, loss_in_bursts=_loss_in_bursts(best, problem, watch))
        result = replace(result, front=_undominated([*designs, *_front(tournament, watch)]))
        if best:
            result = replace(result, holdout=_holdout(problem, options, watch))
        elif not tournament.stopped:
            found: list[Suggestion] = []
            for suggestion in advice.suggestions(problem, watch):
                found.append(suggestion)
                result = replace(result, suggestions=tuple(found))
    except Stopped as stop:
        search = replace(result.search, stopped=tournament.stopped or str(stop))
        result = replace(result, search=search)
    return result


def _front(tournament: Tournament, watch: Watch) -> list[Design]:
    """Simulating every rate would cost more than the search, so those schemes add only a winner."""
    designs: list[Design] = []
    for contest in tournament.contests:
        if not contest.failure and overrides(contest.scheme, "exact_loss"):
            with tournament.guard(contest):
                met = contest.candidates
                if len(met) > _FRONT_CANDIDATES:
                    met = [c for c in met if c.bound is not None and c.layout is not None]
                found = front(met, tournament.problem, designs, watch.check)
                designs = list(_undominated([*designs, *map(tournament.design, found)]))
    return designs


def _undominated(designs: list[Design]) -> tuple[Design, ...]:
    kept: list[Design] = []
    lowest = float("inf")
    rated = [(design, design.loss.value) for design in designs if design.loss]
    for design, loss in sorted(rated, key=lambda pair: (-pair[0].effective_rate, pair[1])):
        if loss < lowest:
            kept.append(design)
            lowest = loss
    return tuple(kept)


def _loss_in_bursts(design: Design, problem: Problem, watch: Watch) -> Loss | None:
    losses = problem.links.iid_losses
    if losses is None or not 0 < max(losses) <= WHAT_IF_BURST / (WHAT_IF_BURST + 1):
        return None
    channels = tuple(GilbertElliott.from_bursts(loss, WHAT_IF_BURST) for loss in losses)
    scheme, code, _ = parts(design)
    try:
        return measure(scheme, code, replace(problem, channels=channels), check_in=watch.check)
    except (Exception, SystemExit) as error:
        warn(f"plugin '{scheme.name}' failed on bursty hops: {registry.described(error)}.")
        return None


def _holdout(problem: Problem, options: Options, watch: Watch) -> Holdout | None:
    def half(second: bool) -> Problem:
        def cut(channel: Channel) -> Channel:
            if not isinstance(channel, Trace):
                return channel
            middle = len(channel) // 2
            return Trace(
                channel.erased[middle:] if second else channel.erased[:middle], channel.name
            )

        return replace(problem, channels=tuple(map(cut, problem.channels)))

    if min(map(len, problem.traces), default=0) < 2:
        return None
    design = best_of(half(second=False), Options(options.sampler, options.trials), watch)
    if design is None:
        return None
    scheme, code, _ = parts(design)
    return Holdout(design, measure(scheme, code, half(second=True)))
