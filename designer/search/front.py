"""The rate against loss front: designs that no other beats on both."""

import heapq
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

from designer.design.record import Design
from designer.packets.budget import Misfit
from designer.problem.resolved import Problem
from designer.scheme import Layout, Scheme
from designer.scheme.contract import overrides
from designer.scheme.properties import survives
from designer.search.candidate import Candidate, State
from designer.search.coordinator import Coordinator
from designer.search.criteria import Criteria
from designer.search.measure import certain_loss
from designer.search.options import Control

_CHECK_EVERY = 1024
_FRONT_CANDIDATES = 100_000
"""Of a scheme with more codes, the front takes only those that the search had to size."""


def trade_off(
    coordinator: Coordinator, winners: Sequence[Design], control: Control
) -> tuple[Design, ...]:
    """Simulating every rate would cost more than the search, so those schemes add only a winner."""
    designs: list[Design] = []
    for search in coordinator.searches:
        if (
            not search.failure
            and not search.criteria.by_frames
            and overrides(search.scheme, "exact_loss")
        ):
            with coordinator.guard(search):
                met = search.candidates
                if len(met) > _FRONT_CANDIDATES:
                    met = [c for c in met if c.bound is not None and c.layout is not None]
                found = _formula_front(
                    search.scheme, met, coordinator.problem, designs, control.check
                )
                designs = list(undominated([*designs, *map(coordinator.design, found)]))
    return undominated([*winners, *designs])


def undominated(designs: list[Design]) -> tuple[Design, ...]:
    kept: list[Design] = []
    lowest = float("inf")
    rated = [(design, design.loss.value) for design in designs if design.loss]
    for design, loss in sorted(rated, key=lambda pair: (-pair[0].effective_rate, pair[1])):
        if loss < lowest:
            kept.append(design)
            lowest = loss
    return tuple(kept)


def _formula_front(
    scheme: Scheme,
    candidates: Iterable[Candidate],
    problem: Problem,
    rivals: Sequence[Design],
    check: Callable[[], None],
) -> Iterator[Candidate]:
    """The candidates that beat each other and `rivals`, a front too, from the highest rate down.

    Those that would have to be simulated are passed over. The limits on loss and rate are left
    out: the front is there to show what lies past them.
    """
    budget = replace(problem.budget, min_rate=0.0, max_extra=None)
    criteria = Criteria(problem, scheme)
    heap = [(-criteria.rate(c), 0.0, c.code.T, order, c) for order, c in enumerate(candidates)]
    heapq.heapify(heap)
    lowest = 1.0
    steps = [(rival.effective_rate, rival.loss.value) for rival in reversed(rivals) if rival.loss]
    while heap and lowest > 0:
        if len(heap) % _CHECK_EVERY == 0:
            check()
        rate, loss, T, order, candidate = heapq.heappop(heap)
        while steps and steps[-1][0] >= -rate:
            lowest = min(lowest, steps.pop()[1])
        settled = candidate.loss if candidate.loss and candidate.state is State.CONFIRMED else None
        if candidate.layout in (Misfit.RATE, Misfit.EXTRA):
            candidate.layout = None
        if candidate.untuned and isinstance(candidate.fit(budget), Misfit):
            continue
        known = (
            settled.value
            if settled
            else candidate.scheme.loss_lower_bound(candidate.code, problem.links)
        )
        if known >= lowest or not isinstance(candidate.fit(budget), Layout):
            continue
        if (rate, loss) != (-criteria.rate(candidate), known):
            heapq.heappush(heap, (-criteria.rate(candidate), known, T, order, candidate))
        elif settled:
            lowest = known
            yield candidate
        elif survives(candidate.scheme, candidate.code, problem.bursts):
            candidate.loss = certain_loss(candidate.scheme, candidate.code, problem)
            candidate.state = State.CONFIRMED
            if candidate.loss:
                heapq.heappush(heap, (rate, candidate.loss.value, T, order, candidate))
