"""The optimum by measuring every code, to hold the search against."""

import numpy as np

from designer.packets.budget import Misfit
from designer.plugins import registry
from designer.problem.resolved import resolve
from designer.scheme.contract import overrides
from designer.scheme.properties import survives
from designer.scheme.space import Space
from designer.search.candidate import Candidate
from designer.search.measure import measure


def listed_schemes():
    """Those whose codes can all be listed. The others offer series, out of millions of codes."""
    return [name for name, s in registry.schemes().items() if not overrides(s, "code_series")]


def brute_force(request):
    """Each scheme's best (objective, loss), measuring every code: no bound and nothing skipped."""
    problem, best = resolve(request), {}
    for scheme in map(registry.find, problem.schemes):
        for code in (
            Space(scheme, problem.T, problem.N).codes() if problem.hops in scheme.hops else ()
        ):
            candidate = Candidate(scheme, code)
            layout = candidate.fit(problem.budget)
            if isinstance(layout, Misfit) or not survives(scheme, candidate.code, problem.bursts):
                continue
            known = best.get(scheme.name, (np.inf,))[0]
            cost = {"rate": -layout.effective_rate, "bytes": layout.packet_bytes}.get(
                problem.objective
            )
            if cost is not None and cost >= known:
                continue
            limit = min(problem.max_loss or 1, known if cost is None else 1)
            loss = measure(scheme, candidate.code, problem, give_up_above=limit)
            cost = loss.value if cost is None else cost
            if loss.high <= (problem.max_loss or 1) and cost < known:
                best[scheme.name] = cost, loss
    return best


def shortfall(design, optimum, objective):
    """How much worse the design is, as a share. Losses whose intervals overlap count as equal."""
    cost, loss = optimum
    if design is None:
        return 1.0
    if objective == "loss":
        return max(0.0, 1 - loss.high / design.loss.low) if design.loss.low else 0.0
    return max(
        0.0, 1 + design.effective_rate / cost if cost < 0 else 1 - cost / design.packet_bytes
    )
