"""The rate against loss front: designs that no other beats on both."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from designer.design.record import Design, build
from designer.problem.resolved import Problem
from designer.scheme import Layout
from designer.scheme.space import Space
from designer.search.candidate import Candidate
from designer.search.criteria import Criteria
from designer.search.measure import SCREEN, certain_loss, measure
from designer.search.run import Run
from designer.search.scheme_search import SchemeSearch, Terms
from designer.search.ties import has_formula
from designer.support.work import Meter, OutOfWork

# These are judgements. More codes or rates give a finer front, and a slower --json and --report.
_LISTED_WHOLE = 3_000
"""A scheme with a formula and up to this many codes puts them all forward."""
# The rates to look at, by their parity for each message symbol, the nearest to the pick first.
_TIMES_THE_PICKS_PARITY = (0.9, 1.1, 0.75, 1.3, 0.55, 0.3, 0, 1.8, 3)
_PARITY_WITHOUT_A_PICK = (0, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 1, 2)


def trade_off(run: Run, winners: Sequence[Design], work: float) -> tuple[Design, ...]:
    """The front of the `winners` and of codes at other rates, past the limits on loss and rate.

    Small schemes with a formula put all their codes forward. The pick's scheme and the best with
    a formula add their most promising code at each of a few rates. Each gets so much `work`.
    """
    budget = replace(run.problem.budget, min_rate=0.0, max_extra=None)
    unlimited = replace(run.problem, max_loss=None, max_frame_loss=None, budget=budget)
    places = {design.scheme: place for place, design in enumerate(winners)}
    in_play = [search for search in run.searches if not search.failure]
    in_play.sort(key=lambda search: places.get(search.scheme.name, math.inf))
    with_formula = [search for search in in_play if has_formula(search.scheme)]
    designs = undominated(winners)
    for search in dict.fromkeys([*with_formula, *in_play[:1]]):
        found: list[Candidate] = []
        space, criteria = search.spaces[0], Criteria(unlimited, search.scheme)
        with run.method.guard(search), suppress(OutOfWork), Meter(work):
            if search in with_formula and space.estimated_size() <= _LISTED_WHOLE:
                found += _with_certain_loss(space, criteria, designs)
            elif search in (*in_play[:1], *with_formula[:1]):
                for rate in _rates(winners):
                    found += _most_promising(space, unlimited, rate)
        with run.method.guard(search), suppress(OutOfWork), Meter(work):
            for candidate in found:
                fit, loss = candidate.layout, candidate.loss
                assert isinstance(fit, Layout)
                is_new = loss and not _is_beaten(fit.effective_rate, loss.value, designs)
                if is_new and not criteria.by_bursts(candidate):
                    design = build(candidate.scheme, candidate.code, fit, loss, run.problem)
                    designs = undominated([*designs, design])
    return designs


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


def _is_beaten(rate: float, loss: float, designs: Sequence[Design]) -> bool:
    return any(d.loss and d.effective_rate >= rate and d.loss.value <= loss for d in designs)


def _with_certain_loss(
    space: Space, criteria: Criteria, designs: Sequence[Design]
) -> list[Candidate]:
    """Those that no design is known to beat, in an order in which none beats an earlier one."""
    found = []
    for code in space.codes():
        candidate = criteria.candidate(space.scheme, code)
        if not criteria.examine(candidate):
            continue
        if not _is_beaten(criteria.rate(candidate), candidate.bound or 0.0, designs):
            candidate.loss = certain_loss(space.scheme, candidate.code, criteria.problem)
            found.append(candidate)
    return sorted(found, key=lambda c: (-criteria.rate(c), c.loss.value if c.loss else 1, c.code.T))


def _rates(winners: Sequence[Design]) -> list[float]:
    """Effective rates, with the pick's share of headers and a hundredth more for rounding."""
    # Without a pick, headers are guessed to take a tenth.
    rate, effective = (winners[0].rate, winners[0].effective_rate) if winners else (1.0, 0.9)
    parity = 1 / rate - 1
    shares = [parity * times for times in _TIMES_THE_PICKS_PARITY]
    return [
        0.99 * effective / rate / (1 + s) for s in (shares if parity else _PARITY_WITHOUT_A_PICK)
    ]


def _most_promising(space: Space, problem: Problem, rate: float) -> Iterator[Candidate]:
    """The code that a search for the least loss at this rate would measure first, screened."""
    budget = replace(problem.budget, min_rate=rate, smallest=False)
    search = SchemeSearch(space, replace(problem, objective="loss", budget=budget))
    while step := search.next_step(Terms()):
        if wanted := search.advance(step):
            candidate = wanted.candidate
            candidate.loss = measure(candidate.scheme, candidate.code, problem, SCREEN)
            yield candidate
            return
