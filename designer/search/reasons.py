"""Why a scheme has no design, in words."""

from collections.abc import Collection

from designer.packets.budget import Misfit
from designer.problem.resolved import Problem
from designer.scheme.contract import overrides
from designer.search.strategy import Strategy
from designer.support import units


def why_none(strategy: Strategy, stopped: str | None, problem: Problem) -> str:
    """Why this scheme's search has no winner, as a clause."""
    search = strategy.search
    if strategy.failure:
        return f"its plugin failed ({strategy.failure})"
    if stopped and not (strategy.proven and not strategy.cut_short):
        return "the search stopped before it found one"
    if strategy.cut_short:
        which = "none of its codes" if strategy.proven else "no code tried"
        return f"{which} beats the pick (--scheme gives its own best)"
    if not search.misfits:
        wanted = f"T={problem.T}" + (f" and N={units.commas(problem.N)}" if any(problem.N) else "")
        if overrides(strategy.scheme, "code_series") and strategy.proven:
            return "it offers no code for this request"
        return f"it has no code for {wanted}" if strategy.proven else "no trial found one"
    which = "each of its codes" if strategy.proven else "each code tried"
    return f"{which} {shortcomings(search.misfits, problem)}"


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
        Misfit.EXTRA: f"needs more than {units.percent(budget.max_extra or 0)} extra bandwidth",
        Misfit.BURST: f"fails on bursts of {units.commas(problem.bursts)}",
    }
    return " or ".join(text for misfit, text in words.items() if misfit in misfits)


def _loss_limits(problem: Problem) -> str:
    limits = []
    if problem.max_loss or not problem.max_frame_loss:
        limits.append(units.scientific(problem.max_loss or 1, 3))
    if problem.max_frame_loss:
        limits.append(f"{units.percent(problem.max_frame_loss)} of the frames")
    return " or ".join(limits)
