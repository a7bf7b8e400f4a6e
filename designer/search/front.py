"""The rate against loss front: designs that no other beats on both."""

import heapq
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

from designer.behaviour import survives
from designer.design import Design
from designer.problem import Problem
from designer.scheme import Layout
from designer.search.candidate import Candidate
from designer.search.measure import certain_loss
from designer.sizing import Misfit

_CHECK_EVERY = 1024


def front(
    candidates: Iterable[Candidate],
    problem: Problem,
    rivals: Sequence[Design],
    check: Callable[[], None],
) -> Iterator[Candidate]:
    """The candidates that beat each other and `rivals`, a front too, from the highest rate down.

    Those that would have to be simulated are passed over. The limits on loss and rate are left
    out: the front is there to show what lies past them.
    """
    budget = replace(problem.budget, min_rate=0.0)
    heap = [(-c.rate, 0.0, c.code.T, order, c) for order, c in enumerate(candidates)]
    heapq.heapify(heap)
    lowest = 1.0
    steps = [(rival.effective_rate, rival.loss.value) for rival in reversed(rivals) if rival.loss]
    while heap and lowest > 0:
        if len(heap) % _CHECK_EVERY == 0:
            check()
        rate, loss, T, order, candidate = heapq.heappop(heap)
        while steps and steps[-1][0] >= -rate:
            lowest = min(lowest, steps.pop()[1])
        settled = candidate.loss if candidate.stage is None else None
        if candidate.layout is Misfit.RATE:
            candidate.layout = None
        if candidate.untuned and isinstance(candidate.fit(budget), Misfit):
            continue
        known = settled.value if settled else candidate.lower_bound(problem)
        if known >= lowest or not isinstance(candidate.fit(budget), Layout):
            continue
        if (rate, loss) != (-candidate.rate, known):
            heapq.heappush(heap, (-candidate.rate, known, T, order, candidate))
        elif settled:
            lowest = known
            yield candidate
        elif survives(candidate.scheme, candidate.code, problem.bursts):
            candidate.loss, candidate.stage = (
                certain_loss(candidate.scheme, candidate.code, problem),
                None,
            )
            if candidate.loss:
                heapq.heappush(heap, (rate, candidate.loss.value, T, order, candidate))
