"""The rate against loss front: designs that no other beats on both."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

from designer.design.record import Design, build
from designer.problem.resolved import Problem
from designer.scheme import Code, Layout
from designer.scheme.contract import overrides
from designer.scheme.space import Space
from designer.search import offers
from designer.search.candidate import Candidate
from designer.search.coordinator import Coordinator
from designer.search.criteria import Criteria
from designer.search.measure import SCREEN, certain_loss, measure
from designer.search.options import Control
from designer.search.series import Series, first_where
from designer.search.strategy import Strategy

_LISTED_WHOLE = 3_000
"""A scheme with a formula and up to this many codes puts them all forward."""
_TIMES_THE_PICKS_PARITY = (0, 0.3, 0.55, 0.75, 0.9, 1.1, 1.3, 1.8, 3)
_LONG_T, _FEW_TIMES = 64, (0, 0.7, 0.85, 1.15)
_PARITY_WITHOUT_A_PICK = (0, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 1, 2)
"""The rates to look at, by their parity for each message symbol; fewer if simulation is slow."""
_SERIES_AT_A_TIME = 8
_PLACES_TRIED = 8
_RAREST_SIMULATED = 1 / 30
"""Simulated points end once one loses less than this share of what the pick does."""
_SHORT_T = 24
_COMMONEST_AT_LONG_T = 0.03
"""Past that T, a code that loses more than this keeps its decoder too busy to simulate."""


def trade_off(
    coordinator: Coordinator, winners: Sequence[Design], control: Control
) -> tuple[Design, ...]:
    """The front of the `winners` and of codes at other rates, past the limits on loss and rate.

    Small schemes with a formula put all their codes forward. The pick's scheme and the best with
    a formula add their most promising code at each of a few rates.
    """
    problem = coordinator.problem
    unlimited = replace(
        problem,
        max_loss=None,
        max_frame_loss=None,
        budget=replace(problem.budget, min_rate=0.0, max_extra=None),
    )
    points = _Points(unlimited, winners, control)
    places = {design.scheme: place for place, design in enumerate(winners)}
    in_play = [strategy for strategy in coordinator.strategies if not strategy.failure]
    in_play.sort(key=lambda strategy: places.get(strategy.scheme.name, math.inf))
    with_formula = [s for s in in_play if overrides(s.scheme, "exact_loss")]
    for strategy in dict.fromkeys([*with_formula, *in_play[:1]]):
        with coordinator.guard(strategy):
            criteria = Criteria(unlimited, strategy.scheme)
            if strategy in with_formula and 0 < strategy.size <= _LISTED_WHOLE:
                points.add_certain(_all_codes(strategy, criteria), criteria)
            if strategy in (*in_play[:1], *with_formula[:1]):
                slow = problem.T > _LONG_T and strategy not in with_formula
                rates = _rates(winners[0].rate if winners else 1, few=slow)
                # Told the limit on the loss, a scheme offers the series that suit the pick.
                limit = problem.max_loss or problem.max_frame_loss
                near_the_pick = replace(unlimited, max_loss=limit if winners else None)
                all_series = _series(strategy, criteria, near_the_pick)
                found = (_most_promising(all_series, r, criteria, control.check) for r in rates)
                points.add_any(dict.fromkeys(filter(None, found)), criteria)
    designs = list(winners)
    for candidate in points.undominated():
        with coordinator.guard(coordinator.strategy_of(candidate)):
            control.check()
            assert isinstance(candidate.layout, Layout)
            code, layout, loss = candidate.code, candidate.layout, candidate.loss
            designs.append(build(candidate.scheme, code, layout, loss, problem))
    return undominated(designs)


def undominated(designs: Sequence[Design]) -> tuple[Design, ...]:
    """The designs that no other beats on both, by falling rate. Of equals the first is kept."""
    kept: list[Design] = []
    lowest = math.inf
    rated = [(design, design.loss.value) for design in designs if design.loss]
    for design, loss in sorted(rated, key=lambda pair: (-pair[0].effective_rate, pair[1])):
        if loss < lowest:
            kept.append(design)
            lowest = loss
    return tuple(kept)


class _Points:
    """The measured candidates so far. A design is built only for those that stay on the front."""

    def __init__(self, problem: Problem, winners: Sequence[Design], control: Control) -> None:
        self._problem, self._control = problem, control
        self._points: list[tuple[float, float, Candidate | None]] = [
            (design.effective_rate, design.loss.value, None) for design in winners if design.loss
        ]
        self._rarest = self._points[0][1] * _RAREST_SIMULATED if self._points else 0.0

    def add_certain(self, candidates: Iterable[Candidate], criteria: Criteria) -> None:
        """Add those whose loss a formula or a replay gives."""
        for candidate in self._hopeful(candidates, criteria):
            candidate.loss = certain_loss(candidate.scheme, candidate.code, self._problem)
            self._add(candidate, criteria)

    def add_any(self, candidates: Iterable[Candidate], criteria: Criteria) -> None:
        """Add these, by a short simulation where need be and where that is quick."""
        problem, too_rare = self._problem, False
        commonest = 1.0 if problem.T <= _SHORT_T else _COMMONEST_AT_LONG_T
        for candidate in self._hopeful(candidates, criteria):
            scheme, code = candidate.scheme, candidate.code
            candidate.loss = certain_loss(scheme, code, problem)
            expected = criteria.least_loss(candidate) or self._rarest
            if candidate.loss is None and not too_rare and self._rarest <= expected <= commonest:
                candidate.loss = measure(scheme, code, problem, SCREEN, 1.0, self._control.check)
                too_rare = candidate.loss.value < self._rarest
            self._add(candidate, criteria)

    def undominated(self) -> list[Candidate]:
        self._prune()
        return [candidate for _, _, candidate in self._points if candidate]

    def _hopeful(self, candidates: Iterable[Candidate], criteria: Criteria) -> Iterator[Candidate]:
        """Those that fit and that no point is known to beat, by falling rate."""
        for candidate in sorted(candidates, key=lambda c: (-c.code_rate, c.code.T)):
            self._control.check()
            if criteria.by_bound(candidate) or self._beaten(candidate, criteria):
                continue
            if criteria.by_bytes(candidate) or self._beaten(candidate, criteria):
                continue
            if not criteria.by_bursts(candidate):
                yield candidate

    def _beaten(self, candidate: Candidate, criteria: Criteria) -> bool:
        rate, loss = criteria.rate(candidate), candidate.bound or 0.0
        return any(other[0] >= rate and other[1] <= loss for other in self._points)

    def _add(self, candidate: Candidate, criteria: Criteria) -> None:
        if candidate.loss:
            self._points.append((criteria.rate(candidate), candidate.loss.value, candidate))
            self._prune()

    def _prune(self) -> None:
        kept: list[tuple[float, float, Candidate | None]] = []
        for point in sorted(self._points, key=lambda point: (-point[0], point[1])):
            if not kept or point[1] < kept[-1][1]:
                kept.append(point)
        self._points = kept


def _all_codes(strategy: Strategy, criteria: Criteria) -> Iterator[Candidate]:
    for space in strategy.search.spaces:
        for code in space.codes():
            yield criteria.candidate(space.scheme, code)


def _rates(picked: float, few: bool) -> list[float]:
    parity = 1 / picked - 1
    shares = [parity * times for times in (_FEW_TIMES if few else _TIMES_THE_PICKS_PARITY)]
    return [1 / (1 + share) for share in (shares if parity else _PARITY_WITHOUT_A_PICK)]


def _series(strategy: Strategy, criteria: Criteria, problem: Problem) -> list[Series]:
    """The scheme's series for this `problem`, in the field of its winner."""
    winner = strategy.search.winner
    space = next(
        space
        for space in strategy.search.spaces
        if winner is None or space.scheme.bound_field == winner.scheme.bound_field
    )

    def make(space: Space, code: Code) -> Candidate:
        return criteria.candidate(space.scheme, code)

    own = offers.own_series(space, problem, make)
    return list(offers.starting_series(space, problem, make)) if own is None else own


def _most_promising(
    all_series: Sequence[Series], rate: float, criteria: Criteria, check: Callable[[], None]
) -> Candidate | None:
    """Tries a few of the series, then a few around the best of those, and so on."""

    def last_with_the_rate(index: int) -> Iterator[tuple[float, float, int, Candidate]]:
        series = all_series[index]
        stop = first_where(series.places, lambda place: series.rate(place) < rate)
        for place in range(stop - 1, max(-1, stop - 1 - _PLACES_TRIED), -1):
            check()
            if fitting := [c for c in series.at(place) if not criteria.by_bytes(c)]:
                for candidate in fitting:
                    if not (criteria.by_bound(candidate) or criteria.by_estimate(candidate)):
                        # Where nothing tells their losses apart, a lower rate should lose less.
                        yield criteria.least_loss(candidate), candidate.code_rate, -index, candidate
                return

    indices, best = range(len(all_series)), None
    while indices:
        stride = -(-len(indices) // _SERIES_AT_A_TIME)
        tried = [found for index in indices[::-stride] for found in last_with_the_rate(index)]
        best = min([*tried, *filter(None, [best])], key=lambda found: found[:3], default=None)
        if best is None or stride == 1:
            break
        indices = range(max(0, -best[2] - stride + 1), min(len(all_series), -best[2] + stride))
    return best[3] if best else None
