"""A scheme's codes in two rounds: those likely to win, and then the rest."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from designer.problem.resolved import Problem
from designer.scheme import Code, CodeSeries
from designer.scheme.space import Space
from designer.search.criteria import Criteria
from designer.search.listing import listing
from designer.search.obstacles import loss_limit
from designer.search.ranges import Range
from designer.search.series import Series, Stretch
from designer.search.spaces import goal_of
from designer.search.starts import starts

_FEW_LEFT_OPEN = 64
"""If `-p` leaves no more codes than this, all are listed: a series may lack those values. Each may
cost a measurement. A judgement."""
_SHORTEST_SHARE = 3
"""A window of under a third of the delay loses too much more to gain by its interval. Each shorter
delay that is tried costs a search. A judgement."""


@dataclass
class Rounds:
    """The ranges that a search begins with.

    Attributes:
        first: The scheme's own series, or else those of its starting codes.
        second: The finer lists of those series, or else a listing of every code.
        complete: Whether the two hold every code that matters.
        is_listed: Whether the second is a listing.
    """

    first: list[Range] = field(default_factory=list)
    second: list[Range] = field(default_factory=list)
    complete: bool = True
    is_listed: bool = False

    def add(self, space: Space, criteria: Criteria) -> None:
        """Add the codes of this `space`."""
        problem = criteria.problem
        offered = space.scheme.code_series(goal_of(space, problem))
        own = [codes for codes in offered or () if len(codes)]
        if offered is None or (space.fixed and (not own or _are_few(space))):
            self.first += starts(space, problem)
            self.second += listing(space)
            self.is_listed = True
            return
        for codes in own:
            self.first.append(_whole(space, criteria, codes))
            if isinstance(codes, CodeSeries):
                # A finer list is fine enough in the rate, but not in the loss.
                if codes.finer and problem.objective != "loss":
                    self.second.append(_whole(space, criteria, codes.finer, finer=True))
                elif codes.finer:
                    self.complete = False
                self.complete &= codes.complete
        for T in _shorter_delays(space, problem) if own else ():
            shorter = replace(space, T=T)
            series = space.scheme.code_series(goal_of(shorter, problem)) or ()
            self.first += [_whole(shorter, criteria, codes) for codes in series if len(codes)]


def _shorter_delays(space: Space, problem: Problem) -> list[int]:
    """Those at which a scheme of windows is searched too, so that more delay never costs more.

    On a trace the top of the interval grows with the delay, so a shorter window may meet a limit
    that a longer one misses. The delays do not depend on the budget, so a longer one keeps them.
    """
    is_limited = problem.traces and loss_limit(problem) < 1 and not problem.at_face_value
    if (
        space.exact_T
        or problem.objective == "loss"
        or not (space.scheme.loss_fields and is_limited)
    ):
        return []
    # Every delay below 16, and then two for each doubling: 16, 24, 32, 48 and so on.
    longer = (steps << doublings for doublings in range(3, 14) for steps in (2, 3))
    least = max(1, sum(space.N), space.T // _SHORTEST_SHARE)
    return [T for T in (*range(16), *longer) if least <= T < space.T]


def _are_few(space: Space) -> bool:
    return space.estimated_size() <= _FEW_LEFT_OPEN


def _whole(space: Space, criteria: Criteria, codes: Sequence[Code], finer: bool = False) -> Stretch:
    series = Series(space, criteria, partial(_code_at, space, codes), finer)
    return Stretch(series, range(len(codes)))


def _code_at(space: Space, codes: Sequence[Code], place: int) -> list[Code]:
    return [space.with_final_delay(codes[place])]
