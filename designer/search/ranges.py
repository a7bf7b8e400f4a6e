"""What the search splits: ranges of codes, each with the best rank that it could hold."""

from collections.abc import Iterable
from typing import Protocol

from designer.search.candidate import Candidate
from designer.search.criteria import Criteria, Rank
from designer.search.measure import Measurement


class Range(Protocol):
    """Some codes of one scheme. None has more than `rate`, or loses less than `least_loss`."""

    @property
    def rate(self) -> float: ...

    @property
    def least_loss(self) -> float: ...

    def split(self, criteria: Criteria, bar: Rank) -> "Parts | Measurement":
        """Smaller or worse parts that hold all its codes but those that miss a limit.

        The aim is to part the codes that could rank before `bar` from those that cannot. A range
        may first ask for a measurement, and is then split again.
        """


Parts = Iterable[Range | Candidate]
