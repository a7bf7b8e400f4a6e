"""Series of codes along which rate and loss both fall, and how they are bisected."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from typing import NamedTuple

from designer.loss.estimate import Loss
from designer.packets.budget import Misfit
from designer.search.candidate import Candidate, State
from designer.search.criteria import Criteria, Rank

_MISSES_BORNE = 2
"""Failed measurements after which a series is bisected by measuring, not by the cheap tests."""


class Series:
    """The candidates at each place of a series, made when they are first asked for.

    A scheme's own series has one at each place. A series of starting codes has a few variants,
    or none past its end.

    Attributes:
        made: The candidates so far, by place.
        start: Every place before this one loses too much.
        misses: How many of its codes passed the cheap tests and then failed a measurement.
    """

    def __init__(self, length: int, make: Callable[[int], Sequence[Candidate]]) -> None:
        self.places, self._make = range(length), make
        self.made: dict[int, Sequence[Candidate]] = {}
        self.start = 0
        self.misses = 0

    def at(self, place: int) -> Sequence[Candidate]:
        if place not in self.made:
            self.made[place] = self._make(place)
        return self.made[place]

    def rate(self, place: int) -> float:
        """The highest code rate from this place on; 0 past the end."""
        return max((candidate.code_rate for candidate in self.at(place)), default=0.0)

    def measured_loss_from(self, place: int) -> float:
        """A loss that the codes up to `place` do not go below, by measurements further on."""
        later = (made for other, made in self.made.items() if other >= place and made)
        return max((min(c.loss.low if c.loss else 0 for c in made) for made in later), default=0)


class Stretch(NamedTuple):
    """The `places` of a series that wait together, none with a loss below `least_loss`.

    Until it is `sized`, a stretch waits under the best rank there is, and not that of its codes.
    """

    series: Series
    places: range
    least_loss: float = 0.0
    sized: bool = True


class Bisection:
    """Splits one scheme's stretches into the place that deserves a closer look, and the rest.

    Args:
        criteria: The request's.
        screen: Measures a candidate roughly. It may raise, and the split is then made again.
        misfits: Gets the limits that rule out parts of a stretch.
    """

    def __init__(
        self, criteria: Criteria, screen: Callable[[Candidate], Loss | None], misfits: set[Misfit]
    ) -> None:
        self._criteria, self._screen, self._misfits = criteria, screen, misfits
        self._likely_winner: Candidate | None = None
        self._misses_without_estimate = 0
        self._last_cut = 0
        """Where the latest series ran out of rate. Its neighbour will do so near there."""

    def split(self, stretch: Stretch, to_beat: Rank | None) -> tuple[int | None, Stretch]:
        """The place to look at, if there is one, and what is left of the stretch."""
        series, places = stretch.series, stretch.places
        stretch = stretch._replace(places=range(max(places.start, series.start), places.stop))
        if self._criteria.problem.objective == "loss":
            return self._for_least_loss(stretch)
        return self._for_highest_rate(stretch, to_beat)

    def note_miss(self, series: Series, place: int, candidate: Candidate) -> None:
        """A measurement has shown this loss too high, and so that of all the places before it."""
        if len(series.at(place)) == 1:
            series.start = max(series.start, place + 1)
        series.misses += 1
        self._misses_without_estimate += not candidate.estimate

    def _for_highest_rate(
        self, stretch: Stretch, to_beat: Rank | None
    ) -> tuple[int | None, Stretch]:
        """The first place that may lose little enough. The rest waits behind it."""
        criteria, series, places = self._criteria, stretch.series, stretch.places
        if self._likely_winner and self._likely_winner.state is State.RULED_OUT:
            self._likely_winner = None
        likely = self._likely_winner and criteria.rank(self._likely_winner, 1.0)
        bar = min((rank for rank in (to_beat, likely) if rank), default=None)

        def behind(place: int) -> bool:
            rate = series.rate(place)
            return self._too_slow(rate) or (bar is not None and criteria.best_rank(rate, 0) > bar)

        # Most series hold no winner, and one test of their last contender shows it.
        self._last_cut = first_where(places, behind, self._last_cut)
        contenders = range(places.start, self._last_cut)
        if not contenders:
            if stretch.sized:  # its turn has come, so the likely winner no longer stands before it
                self._likely_winner = None
            return None, Stretch(series, places)
        near = contenders[-1] if bar else contenders[0]
        first = first_where(contenders, lambda place: not self._too_lossy(series, place), near)
        if first > places.start:
            self._misfits.add(Misfit.LOSS)
        if first not in contenders:
            return None, Stretch(series, range(first, places.stop))
        for candidate in series.at(first):
            self._note_if_likely(candidate)
        return first, Stretch(series, range(first + 1, places.stop))

    def _for_least_loss(self, stretch: Stretch) -> tuple[int | None, Stretch]:
        """The last place that has the rate. Those before it lose no less than it does."""
        criteria, (series, places, least_loss, _) = self._criteria, stretch
        stop = first_where(places, lambda at: self._too_slow(series.rate(at)), self._last_cut)
        self._last_cut, places = stop, range(places.start, stop)
        known = series.measured_loss_from(stop - 1)
        if not places or known > least_loss:
            return None, Stretch(series, places, known)
        if fitting := [c for c in series.at(places[-1]) if not criteria.by_bytes(c)]:
            hopeful = [c for c in fitting if not (criteria.by_bound(c) or criteria.by_estimate(c))]
            if not hopeful:
                self._misfits.add(Misfit.LOSS)
                return None, Stretch(series, range(0))
            least_loss = max(least_loss, min(map(criteria.least_loss, hopeful)))
        # Just behind that place, so that its measurement comes first and can hold the rest back.
        # Codes that lose nothing at all are ranked by rate, so they must not be put behind.
        behind = least_loss and math.nextafter(least_loss, 1)
        return places[-1], Stretch(series, places[:-1], behind)

    def _too_slow(self, code_rate: float) -> bool:
        misfit = self._criteria.by_rate(code_rate) if code_rate else None
        if misfit:
            self._misfits.add(misfit)
        return bool(misfit or not code_rate)

    def _too_lossy(self, series: Series, place: int) -> bool:
        return all(self._loses_too_much(series, candidate) for candidate in series.at(place))

    def _loses_too_much(self, series: Series, candidate: Candidate) -> bool:
        criteria = self._criteria
        if criteria.limit >= 1:
            return False
        if misfit := criteria.by_bound(candidate):
            return misfit is Misfit.LOSS
        if criteria.by_estimate(candidate):
            return True
        misses = series.misses if candidate.estimate else self._misses_without_estimate
        if misses < _MISSES_BORNE or criteria.by_bytes(candidate):
            return False
        loss = self._screen(candidate)
        return loss is not None and criteria.after_measuring(loss, rough=True) is State.RULED_OUT

    def _note_if_likely(self, candidate: Candidate) -> None:
        criteria, likely = self._criteria, self._likely_winner
        if candidate.bound is None or criteria.least_loss(candidate) > criteria.limit:
            return
        if not criteria.by_bytes(candidate) and (
            likely is None or criteria.rank(candidate, 0) < criteria.rank(likely, 0)
        ):
            self._likely_winner = candidate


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
