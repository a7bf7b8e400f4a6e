"""Each scheme's space for one problem, with the hints that let it skip pointless codes."""

from collections.abc import Sequence

from designer.plugins import registry
from designer.problem.resolved import Problem
from designer.scheme import Hints
from designer.scheme.space import Space


def search_spaces(problem: Problem, names: Sequence[str]) -> list[Space]:
    def spread(total: int) -> tuple[int, ...]:
        """What a hop gets beyond the required follows its loss."""
        while len(spreads) <= total - sum(problem.N):
            N = list(spreads[-1])
            N[max(range(len(N)), key=lambda h: problem.channels[h].loss / (N[h] + 0.5))] += 1
            spreads.append(tuple(N))
        return spreads[total - sum(problem.N)]

    spreads = [problem.N]
    bursts_matter = problem.links.iid_losses is None or any(problem.bursts)
    schemes = [scheme for scheme in map(registry.find, names) if problem.hops in scheme.hops]
    return [Space(s, problem.T, problem.N, hints=Hints(spread, bursts_matter)) for s in schemes]
