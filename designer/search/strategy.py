"""Which codes of one scheme are entered into its search, and what that proves."""

import math
from enum import Enum, auto
from functools import cached_property

from designer.problem.resolved import Problem
from designer.scheme.contract import overrides
from designer.scheme.space import Pruning, Space
from designer.search import listing, neighbours, offers
from designer.search.candidate import Candidate
from designer.search.criteria import Rank
from designer.search.options import Control
from designer.search.optuna.trials import TrialLog
from designer.search.scheme_search import SchemeSearch

SMALL = 1_000
"""A space of up to this many codes is listed whole, with no more ado."""
_FEW_ASKED_FOR = 64
"""As few codes as this are listed when `-p` has fixed some values, which a series may lack."""
_SHARE_IF_BEATEN = 0.2
"""The share of its listing steps that a scheme gets if no start of it beats the pick."""
_NEAR = 0.05
_NEAR_IN_PARITY = 0.2
"""A start is improved step by step if it misses the pick's figure by less than the first share.

At high rates the second is less: a share of what the pick spends beside its payload.
"""


class Source(Enum):
    """Where a scheme's codes have come from so far."""

    NOTHING = auto()
    ALL = auto()
    """Its own series, a whole listing, or a proof by arithmetic that none fits."""
    STARTS = auto()
    """Closed-form codes, their neighbours, and perhaps a listing of those that could win."""


class _TooLong(BaseException):
    """A listing has used up its steps. Like `Stopped`, this is no plugin's failure."""


class Strategy:
    """Drives one scheme's search.

    Attributes:
        search: The codes that were entered, and their winner.
        proven: Whether it is shown that none of the scheme's codes beats both its own winner and
            the design that `solve` was told to beat.
        cut_short: Whether codes were left aside because they could not beat that design.
        failure: How the plugin failed, if it did.
    """

    def __init__(
        self, space: Space, problem: Problem, trial_log: TrialLog, control: Control
    ) -> None:
        self.search = SchemeSearch(space, problem, trial_log, control)
        self.scheme = space.scheme
        self._problem, self._control = problem, control
        self._source = Source.NOTHING
        self._listed_down_to: Rank = (-math.inf,)
        self._improved: set[Candidate] = set()
        self.proven = False
        self.cut_short = False
        self.failure: str | None = None

    @cached_property
    def size(self) -> float:
        """About how many steps a listing of all its codes takes; 0 for a scheme with series."""
        space = self.search.spaces[0]
        if overrides(self.scheme, "code_series") or self.search.criteria.by_rate(1.0):
            return 0
        return space.estimated_size()

    def solve(self, to_beat: Rank | None, listing_steps: float) -> None:
        """Find the scheme's best design, unless it ranks behind `to_beat`.

        A large space is searched from its closed-form codes, and then listed as far as its codes
        could still win. Past `listing_steps` that listing is given up, and nothing is proven.
        """
        search = self.search
        self._enter_first_codes()
        complete = True
        while True:
            if self._source is Source.STARTS and listing_steps < math.inf:
                self._improve(to_beat)
            leader = search.leader(to_beat)
            bar = search.criteria.bar(leader) if leader else to_beat
            if self._source is Source.STARTS and complete and not self._listed(bar):
                hopeful = leader is not None or to_beat is None
                complete = self._list(bar, listing_steps * (1 if hopeful else _SHARE_IF_BEATEN))
            elif leader is None or search.confirm(leader):
                break
        settled = complete and not search.passed_over
        self.proven = self.proven or settled
        nothing_left = self._source is Source.ALL and search.exhausted
        self.cut_short = (to_beat is not None and not nothing_left) or (
            self.cut_short and not settled
        )

    def outlook(self) -> tuple[bool, Rank]:
        """Whether its most promising code must be simulated, and the rank that this code has."""
        self._enter_first_codes()
        if (favourite := self.search.favourite()) is None:
            return False, ()
        criteria = self.search.criteria
        rank = criteria.rank(favourite, criteria.least_loss(favourite))
        return self.search.needs_simulation(favourite), rank

    def enter_series_or_starts(self) -> None:
        """Enter codes from all over the space, without listing it."""
        if not self._enter_own_series():
            self._enter_starts()

    def _enter_first_codes(self) -> None:
        search, space = self.search, self.search.spaces[0]
        if self._source is not Source.NOTHING:
            return
        if misfit := search.criteria.by_rate(1.0):
            search.misfits.add(misfit)  # even with no code, a message is too large
            self._source = Source.ALL
        elif space.fixed and space.estimated_size() <= _FEW_ASKED_FOR:
            self._enter_all()
        elif self._enter_own_series():
            self._source = Source.ALL
        elif (self.size or space.estimated_size()) <= SMALL:
            self._enter_all()
        else:
            self._enter_starts()

    def _enter_own_series(self) -> bool:
        search = self.search
        offered = [offers.own_series(s, self._problem, search.candidate) for s in search.spaces]
        if None in offered or (search.space.fixed and not any(offered)):
            return False
        search.enter_series(series for some in offered for series in some or ())
        return True

    def _enter_all(self) -> None:
        # The size was an estimate, so the listing may yet turn out too long.
        self._source = Source.STARTS
        if self._list(None, 10 * SMALL, pruned=False):
            self._source = Source.ALL
        else:
            self._enter_starts()

    def _enter_starts(self) -> None:
        search = self.search
        for space in search.spaces:
            search.enter_series(offers.starting_series(space, self._problem, search.candidate))
        self._source = Source.STARTS

    def _improve(self, to_beat: Rank | None) -> None:
        """Move to better neighbours until there is none: first by the bounds, then by measuring."""
        search = self.search
        within_reach = None
        if to_beat:
            slack = _NEAR * abs(to_beat[0])
            if self._problem.objective == "rate":
                slack = min(slack, _NEAR_IN_PARITY * (1 + to_beat[0]))
            within_reach = (to_beat[0] + slack, math.inf)
        for best, bar in (search.favourite, within_reach), (search.leader, to_beat):
            while (centre := best(bar)) and centre not in self._improved:
                self._improved.add(centre)
                for space in search.spaces:
                    nearby = neighbours.around(space, centre.code)
                    search.enter(space, map(space.worth_trying, nearby))

    def _listed(self, bar: Rank | None) -> bool:
        return (bar or (math.inf,)) <= self._listed_down_to

    def _list(self, bar: Rank | None, steps: float, pruned: bool = True) -> bool:
        """Enter every code that could rank before `bar`. False if that takes over `steps`."""
        search = self.search

        def step() -> bool:
            nonlocal steps
            self._control.check()
            if (steps := steps - 1) < 0:
                raise _TooLong
            return True

        try:
            for space in search.spaces:
                codes = space.codes(Pruning(may_win=lambda _: step()))
                if pruned:
                    codes = listing.contenders(space, search.criteria, bar, search.misfits, step)
                for code in codes:
                    step()
                    search.enter(space, [code])
        except _TooLong:
            return False
        self._listed_down_to = bar or (math.inf,)
        return True
