"""Why a scheme has no design, in words."""

from collections.abc import Collection
from typing import TYPE_CHECKING

from designer.packets.budget import Misfit
from designer.problem.resolved import Problem
from designer.scheme import ResendScheme
from designer.search.criteria import LAST
from designer.search.scheme_search import SchemeSearch, Terms
from designer.support import units

if TYPE_CHECKING:  # `evaluate` needs no Optuna for a code that is named
    from designer.search.run import Run


def why_none(search: SchemeSearch, run: "Run") -> str:
    """Why this scheme's search has no winner, as a clause."""
    problem, misfits, proven = run.problem, search.criteria.misfits, run.is_proven(search)
    if search.failure:
        return search.failure
    if search.winner:
        return "its design takes too long to work out (--scheme gives it)"
    if search.next_step(Terms()):
        if run.stopped:
            return "the search stopped before it found one"
        if run.winners():
            which = "none of its codes" if proven else "no code tried"
            return f"{which} beats the pick (--scheme gives its own best)"
    none_fits = search.best_possible() == LAST
    if misfits:
        which = "each of its codes" if none_fits else "each code tried"
        return f"{which} {shortcomings(misfits, problem)}"
    if not none_fits:
        return "no trial found one"
    if isinstance(search.scheme, ResendScheme) and min(search.scheme.path.round_trips) > problem.T:
        return "no round trip fits in the budget"
    if not search.is_listed:
        return "it offers no code for this request"
    wanted = f"T={problem.T}" + (f" and N={units.commas(problem.N)}" if any(problem.N) else "")
    return f"it has no code for {wanted}"


def shortcomings(misfits: Collection[Misfit], problem: Problem) -> str:
    """The limits that were missed, as a predicate: "loses more than 1e-3 or needs ..."."""
    budget = problem.budget
    # A code that loses nothing on a trace can still miss the limit: the trace may be too short.
    loses = "may lose" if problem.traces else "loses"
    words = {
        Misfit.LOSS: f"{loses} more than {_loss_limits(problem)}",
        Misfit.BYTES: f"needs more than {budget.max_bytes} bytes",
        Misfit.FIELD: f"needs a field past GF({max(budget.fields)})",
        Misfit.RATE: f"has an effective rate below {budget.min_rate:.4g}",
        Misfit.EXTRA: f"needs more than --link-rate {problem.request.link_rate}"
        if problem.is_link_bound
        else f"needs more than {units.percent(budget.max_extra or 0)} extra bandwidth",
        Misfit.BURST: f"fails on bursts of {units.commas(problem.bursts)}",
        Misfit.WORK: "takes too long to measure",
    }
    return " or ".join(text for misfit, text in words.items() if misfit in misfits)


def _loss_limits(problem: Problem) -> str:
    limits = []
    if problem.max_loss or not problem.max_frame_loss:
        limits.append(units.scientific(problem.max_loss or 1, 3))
    if problem.max_frame_loss:
        limits.append(f"{units.percent(problem.max_frame_loss)} of the frames")
    return " or ".join(limits)
