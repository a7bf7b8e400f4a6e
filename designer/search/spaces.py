"""Each scheme's space of codes for one problem, and what the scheme is told of that problem."""

from collections.abc import Sequence
from dataclasses import replace

from designer.packets.budget import Budget
from designer.plugins import registry
from designer.problem.resolved import Problem
from designer.scheme import Goal, Hints, Scheme
from designer.scheme.contract import hops_served
from designer.scheme.packet_scheme import longest_delay
from designer.scheme.space import Space
from designer.search.obstacles import longest_provable


def why_absent(scheme: Scheme, problem: Problem) -> str | None:
    """Why the scheme takes no part in this search, if so."""
    if problem.hops not in scheme.hops:
        return f"it needs a path of {hops_served(scheme)} hops"
    if not scheme.has_guarantee and problem.request.N is not None:
        return "it gives no worst-case guarantee, which --N asks for"
    return None


def search_spaces(problem: Problem, names: Sequence[str]) -> list[Space]:
    """The space of each of these schemes that takes part."""
    hints, T = hints_for(problem), longest_provable(problem)
    return [
        Space(scheme, min(T, longest_delay(scheme)), problem.N, hints=hints)
        for scheme in map(registry.find, names)
        if not why_absent(scheme, problem)
    ]


def hints_for(problem: Problem) -> Hints:
    """What lets a scheme skip pointless codes."""

    def spread(total: int) -> tuple[int, ...]:
        """What a hop gets beyond the required follows its loss."""
        while len(spreads) <= total - sum(problem.N):
            N = list(spreads[-1])
            N[max(range(len(N)), key=lambda h: problem.channels[h].loss / (N[h] + 0.5))] += 1
            spreads.append(tuple(N))
        return spreads[total - sum(problem.N)]

    spreads = [problem.N]
    return Hints(spread, bursts_matter=problem.links.iid_losses is None or any(problem.bursts))


def in_each_field(space: Space, budget: Budget) -> list[Space]:
    """The space itself; or, if its scheme's loss depends on the field, a copy for each to search.

    Where the budget allows none of the scheme's own fields, the largest that it allows is used.
    """
    scheme = space.scheme
    if not scheme.loss_fields:
        return [space]
    sizes = [size for size in scheme.loss_fields if min(budget.fields) <= size <= budget.fields[-1]]
    return [replace(space, scheme=scheme.for_field(size)) for size in sizes or budget.fields[-1:]]


def goal_of(space: Space, problem: Problem) -> Goal:
    """What `Scheme.code_series` is asked for."""
    limits = [limit for limit in (problem.max_loss, problem.max_frame_loss) if limit]
    return Goal(
        T=space.T,
        N=space.N,
        bursts=problem.bursts,
        links=problem.links,
        budget=problem.budget,
        traffic=problem.traffic,
        max_loss=min(limits, default=None),
        fixed=space.fixed,
    )
