"""Every code of a space, as ranges: by T, by guarantee, and then one parameter after another."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

from designer.design.bounds import highest_rate
from designer.packets.budget import Misfit
from designer.scheme import Code
from designer.scheme.packet_scheme import SeparateRepairs
from designer.scheme.space import Space
from designer.search.candidate import Candidate
from designer.search.criteria import LAST, Criteria, Rank
from designer.search.ranges import Parts
from designer.support.work import count_work

_PARTS_A_SPLIT = 8
"""A parameter may have millions of values, so they are taken a few at a time. More means fewer
splits, but more codes sized in vain. A judgement."""
_ROUNDING = 1 + 1e-9
"""A bound this near the limit may be over it by rounding alone."""


def listing(space: Space) -> Iterator["Branch"]:
    """One range for each delay."""
    for T in space.delays:
        yield _from_guarantee(space, Code(T, space.N, {}), 0, 1.0)


@dataclass(frozen=True)
class Branch:
    """The codes that begin as `code` does, which may lack some parameters or all.

    Attributes:
        rate: None of them has a higher one.
        least_loss: None of them loses less.
        grows_from: If set, it also holds every guarantee that is larger on this hop or later ones.
        rest: Once it has been split, the ways to go on that are still left.
    """

    space: Space
    code: Code
    rate: float
    least_loss: float = 0.0
    grows_from: int | None = None
    rest: Iterator[Code] | None = None

    def split(self, criteria: Criteria, bar: Rank) -> Parts:
        """See `Range`."""
        if self.rest is not None:
            return self._next_parts(criteria)
        space, code, rate = self.space, self.code, criteria.least_code_rate(bar)
        loss = self._loss_bound(criteria, rate)
        if too_lossy := loss >= 1 or loss > criteria.limit * _ROUNDING:
            criteria.misfits.add(Misfit.LOSS)
        if too_lossy or criteria.best_rank(self.rate, loss) >= bar:
            # No code with this rate or more can win, but the bound says nothing of lower rates.
            if rate > criteria.least_code_rate(LAST):
                return [replace(self, rate=rate)]
            return [] if too_lossy else [replace(self, least_loss=loss)]
        if self.grows_from is not None:
            own = [] if space.skips(code) else [self._part(criteria, code)]
            return [*own, *self._larger_guarantees(self.grows_from)]
        parameter = space.next_parameter(code)
        assert parameter is not None
        return replace(self, rest=space.extensions(code, parameter)).split(criteria, bar)

    def _loss_bound(self, criteria: Criteria, rate: float) -> float:
        """For those of its codes that have this `rate`."""
        count_work(40)
        scheme, links = self.space.scheme, criteria.problem.links
        if self.grows_from is None:
            return scheme.partial_loss_bound(self.code, links, rate)
        return 0.0 if isinstance(scheme, SeparateRepairs) else links.least_loss(self.code.T, rate)

    def _larger_guarantees(self, first_hop: int) -> Iterator["Branch"]:
        space, (T, N, _) = self.space, self.code
        if space.scheme.has_guarantee and not space.exact_N and sum(N) < T:
            for hop in range(first_hop, len(N)):
                larger = (*N[:hop], N[hop] + 1, *N[hop + 1 :])
                yield _from_guarantee(space, Code(T, larger, {}), hop, self.rate)

    @cached_property
    def _next_codes(self) -> list[Code]:
        """They are kept, since a split that runs out of work is begun again."""
        return list(islice(self.rest or (), _PARTS_A_SPLIT))

    def _next_parts(self, criteria: Criteria) -> Parts:
        yield from (self._part(criteria, code) for code in self._next_codes)
        if len(self._next_codes) == _PARTS_A_SPLIT:
            yield replace(self)  # the copy goes on with the codes after these

    def _part(self, criteria: Criteria, code: Code) -> "Branch | Candidate":
        space = self.space
        if space.next_parameter(code):
            return Branch(space, code, self.rate, self.least_loss)
        return criteria.candidate(space.scheme, space.with_final_delay(code))


def _from_guarantee(space: Space, code: Code, hop: int, most_rate: float) -> Branch:
    count_work(20)
    # Rounded up, as the sizes of a code on the bound may give a quotient with another last digit.
    rate = math.nextafter(highest_rate(space.scheme, code.T, code.N), 1)
    return Branch(space, code, min(rate, most_rate), grows_from=hop)
