"""The codes to check: the edges of a scheme's space, and seeded draws from inside it."""

import random
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import cycle, islice
from typing import Any

from designer.scheme import Budget, Code, Layout, PacketScheme, Scheme
from designer.scheme.contract import in_first_field, overrides
from designer.scheme.space import Choose, Space, labelled, with_value
from designer.search.candidate import Candidate
from designer.support.limits import MAX_HOPS, MAX_T
from designer.verify.conformance.case import Case
from designer.verify.conformance.series import Offer, is_quick
from designer.verify.timing import is_late_anyway

_T_IN_DEPTH = 12
_T_ON_LONG_PATHS = 5
_FALLBACK_T = (16, 40, MAX_T)
"""Each is tried only if the smaller budgets gave no code."""
LONG_T = (96, 48, 24)
"""One more code is checked at each, until there are `LONG_CODES`. A check's time grows with T."""
LONG_CODES = 2
_DRAWS_A_LONG_T = 30
_LONGEST_PERIOD = 200
_HOP_COUNTS_IN_DEPTH = 3
_DRAWS_IN_DEPTH = 12
_FIRST_VALUES = 7
_OFFERED_CASES = 10
_ATTEMPTS = 400
_QUICK_BYTES = 400
_FEWEST_CASES = 10
_EVERY_FIELD = tuple(2**bits for bits in range(1, 17))
# Between them: elements that straddle bytes, two-byte elements, padding and overhead.
_BUDGETS = (
    Budget(64, stretch=True),
    Budget(64, payload=7, fields=_EVERY_FIELD, stretch=True),
    Budget(101, overhead=40, fields=(256, 65536), stretch=True),
    Budget(48, fields=_EVERY_FIELD, smallest=True, stretch=True),
    Budget(200, payload=33, fields=(65536,), stretch=True),
)


class Sample:
    """Draws the cases for one `scheme`, from this `seed`.

    Attributes:
        trying: The code in hand, to name should the plugin fail on it.
        too_large_at: The longest delay at which a code was too large to run; 0 if none was.
    """

    def __init__(self, scheme: Scheme, seed: int) -> None:
        self._scheme, self._seed, self._rng = scheme, seed, random.Random(seed)
        self.trying: Code | None = None
        self.too_large_at = 0

    def cases(self, offers: Sequence[Offer]) -> list[Case]:
        """Small codes, some of the `offers`, and then codes with long delays."""
        codes = sample_codes(in_first_field(self._scheme), self._rng)
        distinct = {tuple(labelled(code).items()): code for code in codes}
        small = list[Case]()
        for turn, code in enumerate(distinct.values(), self._seed % 60):
            self.trying = code
            small += filter(None, [laid_out(self._scheme, code, turn)])
        self.trying = None
        cases = (small and quick_ones(small)) + offered_cases(offers, self._rng)
        long = list(islice(filter(None, map(self._long_case, LONG_T)), LONG_CODES))
        return cases + long[::-1]

    def _long_case(self, T: int) -> Case | None:
        for code in long_codes(in_first_field(self._scheme), T, self._rng):
            self.trying = code
            case = laid_out(self._scheme, code, 0)
            can_be_run = case and is_affordable(case)
            self.trying = None
            if case and can_be_run:
                return replace(case, is_long=True)
            self.too_large_at = max(self.too_large_at, T if case else 0)
        return None


def hop_counts(scheme: Scheme) -> list[int]:
    return [hops for hops in range(1, MAX_HOPS + 1) if hops in scheme.hops]


def sample_codes(scheme: Scheme, rng: random.Random) -> Iterator[Code]:
    """Small codes first, so that the first failure is easy to read. Some may repeat."""
    counts = hop_counts(scheme)
    deep = counts[:_HOP_COUNTS_IN_DEPTH]
    ends: Sequence[Choose] = (
        lambda _, values: values[0],
        lambda _, values: _within_reach(scheme, values)[-1],
    )
    for hops in counts:
        if hops in deep:
            for T, N in _edges(hops):
                if any(N) and not scheme.has_guarantee:
                    continue
                space = Space(scheme, T, N, exact_T=True, exact_N=True)
                yield from filter(None, map(space.draw, ends if T > 3 else ends[:1]))
            yield from _drawn(scheme, hops, _DRAWS_IN_DEPTH // len(deep), _T_IN_DEPTH, rng)
        elif not _is_vast(scheme) or hops in (counts[_HOP_COUNTS_IN_DEPTH], counts[-1]):
            yield from _drawn(scheme, hops, 1, _T_ON_LONG_PATHS, rng)


def laid_out(scheme: Scheme, code: Code, turn: int) -> Case | None:
    """The code under one of a few budgets, by turns. None if it is of no use in any."""
    for attempt, budget in enumerate(islice(cycle(_BUDGETS), turn, turn + len(_BUDGETS))):
        fields = scheme.loss_fields
        bound = scheme.for_field(fields[(turn + attempt) % len(fields)]) if fields else scheme
        candidate = Candidate(bound, code)
        if isinstance(layout := candidate.fit(budget), Layout):
            case = Case(bound, candidate.code, layout)
            # Without a guarantee, the parameters may allow a code that needs more than its T.
            return case if scheme.has_guarantee or not is_late_anyway(case.erasure_model) else None
    return None


def offered_cases(found: Sequence[Offer], rng: random.Random) -> list[Case]:
    """Some of the codes that `code_series` gave, each in the bytes of its own problem."""
    cases = []
    for space, problem, codes in found:
        for code in codes:
            candidate = Candidate(space.scheme, space.with_final_delay(code))
            if not is_quick(space.scheme, candidate.code):
                continue
            if isinstance(layout := candidate.fit(problem.budget), Layout):
                cases.append(Case(space.scheme, candidate.code, layout, problem))
    return rng.sample(cases, min(len(cases), _OFFERED_CASES))


def long_codes(scheme: Scheme, T: int, rng: random.Random) -> Iterator[Code]:
    """A few draws that use over half of a long delay, on the shortest path.

    The guarantee is of one erasure a hop at most, since the patterns of more are too many to try.
    """
    N = (int(scheme.has_guarantee),) * hop_counts(scheme)[0]
    space = Space(scheme, T, N, exact_T=True, exact_N=True)

    def choose(_: str, values: Sequence[Any]) -> Any:
        if isinstance(values, tuple) and isinstance(values[0], int):
            values = sorted(values, key=abs)
        # A length may follow T, while a count of repairs must stay small to be run.
        return rng.choice(values[: rng.choice((_FIRST_VALUES, T + 1))])

    for _ in range(_DRAWS_A_LONG_T):
        if (code := space.draw(choose)) and scheme.delay(code) > T // 2:
            yield code


def is_affordable(case: Case) -> bool:
    """Whether a code with a long delay is small enough for every check."""
    # A model that depends on the field solves equations, in time that grows with their symbols.
    may_be_slow = _is_vast(case.scheme) or bool(case.scheme.loss_fields)
    return (
        case.layout.packet_bytes <= _QUICK_BYTES
        and (not may_be_slow or is_quick(case.scheme, case.code))
        and case.timing.period <= _LONGEST_PERIOD
    )


def quick_ones(cases: Sequence[Case]) -> list[Case]:
    """Without those whose packets are too large to run by the thousand, if enough are left."""
    smallest = sorted(case.layout.packet_bytes for case in cases)[:_FEWEST_CASES]
    return [case for case in cases if case.layout.packet_bytes <= max(_QUICK_BYTES, *smallest)]


def _is_vast(scheme: Scheme) -> bool:
    """A scheme whose codes are never listed may allow some that are far too large to run."""
    return isinstance(scheme, PacketScheme) or overrides(scheme, "code_series")


def _within_reach(scheme: Scheme, values: Sequence[Any]) -> Sequence[Any]:
    return values[:_FIRST_VALUES] if _is_vast(scheme) else values


def _edges(hops: int) -> Iterator[tuple[int, tuple[int, ...]]]:
    """No delay, no guarantee, a guarantee on one end only, and sum(N) = T."""
    zeros = (0,) * (hops - 1)
    yield 0, (0, *zeros)
    yield 2, (0, *zeros)
    yield hops, (1,) * hops
    yield 3, (*zeros, 3)
    yield 4, (2, *zeros)


def _drawn(scheme: Scheme, hops: int, count: int, usual_T: int, rng: random.Random) -> list[Code]:
    def draw(most: int) -> Code | None:
        T = round(rng.triangular(0, most, most))
        erasures = rng.choices(range(hops), k=round(rng.triangular(0, T, T / 2)))
        N = tuple(erasures.count(hop) * scheme.has_guarantee for hop in range(hops))
        space = Space(scheme, T, N, exact_T=True, exact_N=True)
        return space.draw(lambda _, values: rng.choice(_within_reach(scheme, values)))

    for most in (usual_T, *_FALLBACK_T):
        draws = (draw(most) for _ in range(_ATTEMPTS))
        if codes := list(islice(filter(None, draws), count)):
            return [_varied(scheme, code, rng) for code in codes]
    return []


def _varied(scheme: Scheme, code: Code, rng: random.Random) -> Code:
    """By chance, lower T as the search does, and set a tuned parameter as `-p` can."""
    if rng.random() < 0.5 and sum(code.N) <= (needed := scheme.delay(code)) < code.T:
        code = code._replace(T=needed)
    tuned = Candidate(in_first_field(scheme), code).untuned
    if tuned and rng.random() < 0.5:
        return with_value(code, tuned.name, rng.choice(tuned.values[:40]))
    return code
