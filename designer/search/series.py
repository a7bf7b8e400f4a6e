"""A scheme's series of codes, along which rate and loss both fall, searched by bisection."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from typing import NamedTuple

from designer.scheme import Code
from designer.search.candidate import Candidate


class Series:
    """The candidates of one series by place, each made when it is first asked for.

    Attributes:
        start: Every place before this one loses too much.
        misses: How many of its codes passed the cheap tests and then failed a measurement.
    """

    def __init__(self, codes: Sequence[Code], make: Callable[[Code], Candidate]) -> None:
        self._codes, self._make = codes, make
        self.made: dict[int, Candidate] = {}
        self.start = 0
        self.misses = 0

    def __len__(self) -> int:
        return len(self._codes)

    def __getitem__(self, place: int) -> Candidate:
        if place not in self.made:
            self.made[place] = self._make(self._codes[place])
        return self.made[place]

    def measured_loss_from(self, place: int) -> float:
        """A loss that the codes up to `place` do not go below, by measurements further on."""
        later = (made.loss for other, made in self.made.items() if other >= place)
        return max((loss.low for loss in later if loss), default=0.0)


class Stretch(NamedTuple):
    """The `places` of a series that wait together, under the best rank that any could have."""

    series: Series
    places: range


def first_where(places: range, holds: Callable[[int], bool], from_end: bool = False) -> int:
    """The first of the `places` from which on `holds` is true; `places.stop` if there is none.

    Steps double from one end before they halve, so an answer near that end takes few tests, and
    none is made far beyond it.

    >>> first_where(range(1000), lambda place: place >= 37)
    37
    >>> first_where(range(5, 9), lambda place: False, from_end=True)
    9
    """
    low, high, step = places.start, places.stop, 1
    while low < high:
        probe = max(low, high - step) if from_end else min(high, low + step) - 1
        if holds(probe):
            high = probe
            if not from_end:
                break
        else:
            low = probe + 1
            if from_end:
                break
        step *= 2
    return low + bisect_left(range(low, high), True, key=holds)
