"""The main job: from a request to the best design, and all that is said beside it."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

from optuna.samplers import BaseSampler

from designer.design.record import Design
from designer.loss.ceiling import rate_ceiling
from designer.plugins import registry
from designer.problem.request import Request
from designer.problem.resolved import Problem, competing, resolve
from designer.search import advice, effort
from designer.search.front import trade_off, undominated
from designer.search.measure import CONFIRM, SCREEN
from designer.search.obstacles import loss_limit, obstacles, path_floor
from designer.search.options import Control, Options, Progress, Stopped
from designer.search.optuna.storage import database_errors, quietly
from designer.search.reasons import why_none
from designer.search.result import TABLE_ROWS, Result, Search, Suggestion
from designer.search.robustness import at_face_value, holdout, loss_in_bursts
from designer.search.run import Run, Table, best_of
from designer.search.spaces import form_for, plugins_left_out, why_absent
from designer.search.workers import shared_storage, workers
from designer.support.errors import warn
from designer.support.work import Meter, OutOfWork

_NO_DELAY_FOUND = "No longer delay was found at which a design fits at a sensible cost."
_OUT_OF_TIME = "Time ran out before any design was measured. Give a longer --timeout."


def recommend(
    request: Request,
    *,
    sampler: str | BaseSampler = "auto",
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
        sampler: "auto", our branch and bound, which proves its pick where it can; "tpe", "nsga2"
            or "random"; or any sampler object of Optuna's, which then chooses every trial.
        trials: Stop once the study has this many trials. A trial is one measurement.
        timeout: Stop after this many seconds, with the best so far. Without this or `trials`, the
            search has a fixed budget of work. Either buys more.
        jobs: The processes to search with.
        storage: The URL of a database that keeps the trials, such as "sqlite:///trials.db".
        study: The study's name there. The default is a hash of the request.
        progress: Called as work goes on, with a few words on it and the trials so far.
        stop: Asked often. Once it is true, the search ends with the best so far.
        front: False to spare the work of measuring other rates, and the built-in schemes behind
            the first four. `Result.front` then draws on the alternatives alone.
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
    thorough = bool(every_scheme or request.scheme or request.tool)
    # Whoever adds a scheme wants to see how it did.
    added = [name for name in problem.schemes if not registry.entries()[name].built_in]
    table = Table(problem.schemes if front else added, thorough)
    with quietly(), Meter():
        run = _searched(problem, options, control, table)
        if not (run.winners() or run.stopped) and (fallback := problem.fallback()):
            run = _searched(fallback, options, control, table)
        result = _result(run, options)
        # What follows is extra: when time is up, the result stands without the rest of it.
        with suppress(Stopped), Meter(check=control.check):
            for fuller in _with_extras(result, run, options, control, front):
                result = fuller
        result = replace(
            result, search=replace(result.search, stopped=run.stopped or control.stopped)
        )
    if result.search.stopped == "timeout" and not (result.best or result.suggestions):
        result = replace(result, obstacles=(*result.obstacles, _OUT_OF_TIME))
    return result


def _searched(problem: Problem, options: Options, control: Control, table: Table) -> Run:
    with shared_storage(options) as shared, database_errors(shared.storage):
        run = Run(problem, shared, control)
        with workers(problem, shared, table):
            run.find_pick(options.work)
            run.fill_table(table)
        run.trial_log.refresh()  # fails the trials that the workers were in the middle of
    return run


def _result(run: Run, options: Options) -> Result:
    problem, designs = run.problem, list[Design]()
    for winner in run.winners():
        # The pick must be built whatever that takes. Another row may be left out.
        work = options.work * effort.SIDE_QUESTION if designs else math.inf
        with run.method.guard(run.search_of(winner)), suppress(OutOfWork), Meter(work):
            designs.append(run.design(winner, SCREEN if designs else CONFIRM))
    best = designs[0] if designs else None
    searches = {search.scheme.name: search for search in run.searches}
    missing = {
        name: why_none(searches[name], run)
        if name in searches
        else str(why_absent(form_for(registry.find(name), problem), problem))
        for name in problem.schemes
        if name not in {design.scheme for design in designs}
    }
    sampler = (
        options.sampler if isinstance(options.sampler, str) else type(options.sampler).__name__
    )
    in_doubt = [search for search in run.searches if not run.is_proven(search)]
    exhaustive = sampler == "auto" and not in_doubt
    in_reach = best.repair == "inside" if best else problem.repair == "inside"
    return Result(
        request=problem.as_dict(),
        best=best,
        alternatives=tuple(designs),
        missing=missing | plugins_left_out(problem),
        front=undominated(designs),
        floor=path_floor(problem),
        search=Search(
            trials=run.trial_log.spent,
            sampler=sampler,
            optimal=exhaustive and best is not None,
            exhaustive=exhaustive,
            stopped=run.stopped,
            unfinished=sampler == "auto" and not all(run.method.is_settled(s, 1) for s in in_doubt),
        ),
        obstacles=() if best else tuple(obstacles(problem)),
        rate_ceiling=rate_ceiling(problem.channels, problem.T, problem.max_loss)
        if in_reach
        else None,
        _problem=problem,
        _runners_up_settled=all(run.method.is_settled(s, TABLE_ROWS) for s in run.searches),
    )


def _with_extras(
    result: Result, run: Run, options: Options, control: Control, front: bool
) -> Iterator[Result]:
    """The result again with each further fact, the most useful first."""
    problem, best = run.problem, result.best
    work = options.work * effort.SIDE_QUESTION
    control.progress("finishing", run.trial_log.spent)
    if best:
        yield (result := replace(result, loss_in_bursts=loss_in_bursts(best, problem, work)))
    elif options.sampler == "auto" and run.stopped in (None, "timeout"):
        if options.timeout is not None:
            control.allow(effort.SECONDS_TO_FINISH)
        found: list[Suggestion] = []
        misfits = {misfit for search in run.searches for misfit in search.criteria.misfits}
        for suggestion in advice.Adviser(problem, misfits, control, options.work).suggestions():
            found.append(suggestion)
            yield (result := replace(result, suggestions=advice.nearest_first(found, problem)))
        is_offered = any(one.changes.keys() & {"T", "latency"} for one in found)
        # With a second obstacle, no delay alone could have helped.
        if len(result.obstacles) == 1 and result.floor > loss_limit(problem) and not is_offered:
            yield (result := replace(result, obstacles=(*result.obstacles, _NO_DELAY_FOUND)))
    if problem.request.tool:
        yield (result := replace(result, own_best=_own_best(problem, control, work)))
    if best and problem.request.interval and not problem.request.repair:
        yield (result := replace(result, with_packets=advice.with_packets(problem, control, work)))
    yield (result := replace(result, at_face_value=at_face_value(best, problem, control, work)))
    if best:
        yield (result := replace(result, holdout=holdout(problem, control, work)))
    if front:
        yield replace(result, front=trade_off(run, result.alternatives, work))


def _own_best(problem: Problem, control: Control, work: float) -> Design | None:
    """The best design of the schemes themselves, for a request that names tools."""
    own = replace(
        problem,
        request=replace(problem.request, tool=None),
        schemes=tuple(scheme.name for scheme in competing(problem.repair, problem.rtt)),
        budget=replace(problem.budget, framed=True),
    )
    return best_of(own, control, work)
