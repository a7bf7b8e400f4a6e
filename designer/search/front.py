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
_TIMES_THE_PICKS_PARITY = (0, 0.2, 0.4, 0.6, 0.8, 1.25, 1.6, 2.2, 3)
_PARITY_WITHOUT_A_PICK = (0, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 1, 2)
"""The rates to look at otherwise, as parity for each message symbol."""
_SERIES_AT_A_TIME = 8
_PLACES_TRIED = 8
_RAREST_SIMULATED = 1 / 30
"""Simulated points end once one loses less than this share of what the pick does."""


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
                rates = _rates(winners[0].rate if winners else 1)
                points.add_any(_at_rates(strategy, criteria, rates, control.check), criteria)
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
        """Add these, by a short simulation where need be."""
        too_rare = False
        for candidate in self._hopeful(candidates, criteria):
            scheme, code, problem = candidate.scheme, candidate.code, self._problem
            candidate.loss = certain_loss(scheme, code, problem)
            if candidate.loss is None and not too_rare:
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


def _rates(picked: float) -> list[float]:
    parity = 1 / picked - 1
    shares = [parity * times for times in _TIMES_THE_PICKS_PARITY]
    return [1 / (1 + share) for share in (shares if parity else _PARITY_WITHOUT_A_PICK)]


def _at_rates(
    strategy: Strategy, criteria: Criteria, rates: Sequence[float], check: Callable[[], None]
) -> list[Candidate]:
    """For each of the code `rates`, a code that has it and promises little loss."""
    winner = strategy.search.winner
    space = next(
        space
        for space in strategy.search.spaces
        if winner is None or space.scheme.bound_field == winner.scheme.bound_field
    )

    def make(space: Space, code: Code) -> Candidate:
        return criteria.candidate(space.scheme, code)

    all_series = offers.own_series(space, criteria.problem, make)
    if all_series is None:
        all_series = list(offers.starting_series(space, criteria.problem, make))
    found = (_most_promising(all_series, rate, criteria, check) for rate in rates)
    return list(dict.fromkeys(filter(None, found)))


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
