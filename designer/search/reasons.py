"""Why a scheme has no design, in words."""

from collections.abc import Collection

from designer import units
from designer.problem import Problem
from designer.search.contest import Contest
from designer.sizing import Misfit


def why_none(contest: Contest, stopped: str | None, problem: Problem) -> str:
    if contest.failure:
        return f"its plugin failed ({contest.failure})"
    if not contest.covered and stopped:
        return "the search stopped before it found one"
    if not contest.misfits:
        wanted = f"T={problem.T}" + (f" and N={units.commas(problem.N)}" if any(problem.N) else "")
        return f"it has no code for {wanted}" if contest.covered else "no trial found one"
    which = "each of its codes" if contest.covered else "each code tried"
    return f"{which} {shortcomings(contest.misfits, problem)}"


def shortcomings(misfits: Collection[Misfit], problem: Problem) -> str:
    budget = problem.budget
    words = {
        Misfit.LOSS: f"loses more than {units.scientific(problem.max_loss or 1, 3)}",
        Misfit.BYTES: f"needs more than {budget.max_bytes} bytes",
        Misfit.FIELD: f"needs a field past GF({max(budget.fields)})",
        Misfit.RATE: f"has an effective rate below {budget.min_rate:.4g}",
        Misfit.BURST: f"fails on bursts of {units.commas(problem.bursts)}",
    }
    return " or ".join(text for misfit, text in words.items() if misfit in misfits)
