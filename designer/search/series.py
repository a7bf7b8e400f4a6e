"""Series of codes along which rate and loss both fall, as ranges that are bisected."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from designer.scheme import Code
from designer.scheme.space import Space
from designer.search.candidate import Candidate
from designer.search.criteria import LAST, SCREENING_MARGIN, Criteria, Rank
from designer.search.measure import SCREEN, Measurement
from designer.search.ranges import Parts
from designer.support.work import count_work

_SAME_ESTIMATE = 0.97
"""Estimates this close stand for losses that a confirmation, good to ±5%, cannot tell apart."""


class Series:
    """The candidates at each place of a series, made when they are first asked for.

    Args:
        space: The space that its codes are from.
        criteria: The request's.
        codes_at: Gives the codes at a place: one in a scheme's own series, and a few variants or
            none in a series of starting codes.
        finer: Whether it is the finer list of a `CodeSeries`.
    """

    def __init__(
        self,
        space: Space,
        criteria: Criteria,
        codes_at: Callable[[int], Sequence[Code]],
        finer: bool = False,
    ) -> None:
        self.space, self._criteria, self._codes_at, self.finer = space, criteria, codes_at, finer
        self._made: dict[int, list[Candidate]] = {}

    def at(self, place: int) -> list[Candidate]:
        if place not in self._made:
            made = (self._criteria.candidate(self.space.scheme, c) for c in self._codes_at(place))
            self._made[place] = list(dict.fromkeys(made))
        return self._made[place]

    def rate(self, place: int) -> float:
        """The highest code rate from this place on; 0 past the end."""
        return max((candidate.code_rate for candidate in self.at(place)), default=0.0)

    def measured(self) -> dict[int, Candidate]:
        """By place, the measured candidates that stand alone there, and so speak for it."""
        return {at: made[0] for at, made in self._made.items() if len(made) == 1 and made[0].loss}


@dataclass(frozen=True)
class Stretch:
    """The codes at some `places` of a series.

    Attributes:
        long_shot: Whether they come before a close call.
        most_rate: None of them does better than a code with this rate and no header.
    """

    series: Series
    places: range
    least_loss: float = 0.0
    long_shot: bool = False
    most_rate: float = 1.0
    least_bytes: int = 0

    @property
    def rate(self) -> float:
        return min(self.most_rate, self.series.rate(self.places.start)) if self.places else 0.0

    def split(self, criteria: Criteria, bar: Rank) -> Parts | Measurement:
        count_work(40)
        series, (start, stop) = self.series, (self.places.start, self.places.stop)
        measured = series.measured()
        # 1. What was measured further on, the places before it cannot better.
        first = max([start, *(at + 1 for at, c in measured.items() if criteria.too_lossy(c))])
        least = max(
            (_just_over(c.ranked_loss) for at, c in measured.items() if at >= stop), default=0
        )
        if first > start or least > self.least_loss:
            return [self._part(first, stop, least)]
        close = [at for at, c in measured.items() if at > start and criteria.is_close_call(c)]
        if close and not (self.long_shot or series.finer):
            last = min(max(close), stop)
            return [
                replace(self, places=range(start, last), long_shot=True),
                self._part(last, stop),
            ]

        # 2. The contenders have the rate to win, and no quick test says that they lose too much.
        def behind(place: int) -> bool:
            rate = series.rate(place)
            rank = criteria.best_rank(rate, self.least_loss, self.least_bytes)
            return criteria.rate_too_low(rate) or rank >= bar

        def may_pass(place: int) -> bool:
            return not all(
                criteria.too_lossy(c) or (c.estimate or 0) >= missed for c in series.at(place)
            )

        missed = _estimate_that_missed(measured.values(), criteria) if series.finer else math.inf

        # Neighbouring series run out of rate at about the same place.
        end = criteria.last_cut = first_where(self.places, behind, criteria.last_cut)
        # Most series hold no winner, and one test of their last contender shows it.
        near = start if bar == LAST or criteria.limit == 1 else end
        first = first_where(range(start, end), may_pass, near)
        if first == end:
            return [self._part(end, stop)]

        # 3. Take one place out. If it is to decide for the others, it is measured first.
        place = self._probe(criteria, range(first, end), bar, list(measured.values()))
        if not may_pass(place):
            return [self._part(place + 1, stop)]
        found = [candidate for candidate in series.at(place) if series.space.allows(candidate.code)]
        hopeful = [candidate for candidate in found if criteria.examine(candidate, bar)]
        least = min(map(criteria.least_loss, series.at(place)))
        decides = place > first and not (criteria.problem.objective == "loss" and least)
        is_alone = hopeful == series.at(place) and len(hopeful) == 1
        if (decides or series.finer) and is_alone and not hopeful[0].loss:
            if first > start:  # other ranges may now rank before it
                return [self._part(first, stop)]
            return Measurement(hopeful[0], SCREEN, criteria.by_frames)
        rate, size = max(map(criteria.best_after, series.at(place)))
        after = self._part(place + 1, stop, rate=rate, size=size)
        return [*found, self._part(first, place, _just_over(least)), after]

    def _part(
        self, start: int, stop: int, loss: float = 0.0, rate: float = 1.0, size: int = 0
    ) -> "Stretch":
        loss, rate = max(self.least_loss, loss), min(self.most_rate, rate)
        size = max(self.least_bytes, size)
        return Stretch(self.series, range(start, stop), loss, self.long_shot, rate, size)

    def _probe(
        self, criteria: Criteria, contenders: range, bar: Rank, measured: Sequence[Candidate]
    ) -> int:
        """The place that should tell most about the `contenders`."""
        series, middle = self.series, contenders[len(contenders) // 2]
        if criteria.problem.objective == "loss":
            # Of the codes that lose nothing, the first has the best rate.
            return contenders[-1] if all(c.ranked_loss for c in measured) else middle
        if series.finer:
            return min(contenders, key=lambda place: series.at(place)[0].pieces)
        misses = sum(criteria.too_lossy(c) or criteria.is_close_call(c) for c in measured)
        if misses < 2:
            return contenders[0]
        if misses < len(measured):
            return middle
        return min(middle, contenders[0] + 2**misses) if bar == LAST else contenders[-1]


def _estimate_that_missed(measured: Iterable[Candidate], criteria: Criteria) -> float:
    """Loss falls in steps, so a finer fraction with this estimate or more misses the limit too.

    An estimate that was far too low overlooks some cause of loss, and so speaks for no other code.
    """
    missed = (
        c.estimate
        for c in measured
        if c.estimate and c.loss and criteria.limit < c.loss.value < SCREENING_MARGIN * c.estimate
    )
    return _SAME_ESTIMATE * min(missed, default=math.inf)


def _just_over(loss: float) -> float:
    """Puts a range behind the code that bounds it. With no loss at all, the rate does decide."""
    return loss and math.nextafter(loss, 1)


def first_where(places: range, holds: Callable[[int], bool], near: int = 0) -> int:
    """The first of the `places` from which on `holds` is true; `places.stop` if there is none.

    Steps double away from `near` before they halve, so an answer close to it takes few tests.

    >>> first_where(range(1000), lambda place: place >= 37, near=40)
    37
    >>> first_where(range(5, 9), lambda place: False)
    9
    """
    low, high, step = places.start, places.stop, 1
    probe = max(low, min(near, high - 1))
    while low <= probe < high:
        if holds(probe):
            high, probe = probe, probe - step
        else:
            low, probe = probe + 1, probe + step
        step *= 2
    return low + bisect_left(range(low, high), True, key=holds)
