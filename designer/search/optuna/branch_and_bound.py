"""The schemes' searches in turn, each cut short by the designs of the others."""

import math
import time
from collections.abc import Collection, Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import NamedTuple

from designer.plugins.failures import PluginFailure, blamed_on
from designer.scheme import Tool
from designer.search import effort
from designer.search.criteria import LAST, TOLERANCE, Rank, better_by
from designer.search.measure import SCREEN, Measurement
from designer.search.options import Control, Stopped
from designer.search.optuna.trials import TrialLog
from designer.search.scheme_search import SchemeSearch, Step, Terms
from designer.support.errors import InputError, warn
from designer.support.work import SECOND, Meter, OutOfWork

# These are judgements. Larger values waste less on switching, but end a search less promptly.
_TURN = SECOND // 100
"""The work of one turn: enough that choosing whose turn is next costs little."""
_SLOW_STEP = SECOND // 2
"""A step of up to this much work is never put off."""
_POLL_SECONDS = 0.05
"""Between looks at the storage, while other workers have all that is left to measure."""


class _Turn(NamedTuple):
    """A scheme's next step, and what it was chosen by."""

    search: SchemeSearch
    step: Step
    terms: Terms

    def order(self) -> tuple[bool, int, Rank]:
        """Those behind another's hope wait. The rest share the work, the best rank first."""
        doublings = int(math.log2(1 + self.search.work / _TURN))
        return self.step.rank > self.terms.hope, doublings, self.step.rank


class BranchAndBound:
    """Says which measurement to make next, so that the fewest are needed.

    Args:
        searches: One for each scheme, the simplest first.
        trial_log: Has the results.
        control: When to stop.
        strict: A plugin's failure ends the search, and is not just a warning.

    Attributes:
        scale: The work of the search for the pick, which each scheme's allowances are shares of.
        work_left: The work that the measurement in hand may take.
    """

    def __init__(
        self, searches: Sequence[SchemeSearch], trial_log: TrialLog, control: Control, strict: bool
    ) -> None:
        self._searches, self._trial_log, self._control = searches, trial_log, control
        self._strict = strict
        self.work_left = 0.0
        self.scale: float = effort.SEARCH

    @contextmanager
    def guard(self, search: SchemeSearch) -> Iterator[None]:
        """A plugin that fails in the block drops out, and the others carry on."""
        try:
            with blamed_on(search.scheme):
                yield
        except PluginFailure as failure:
            search.winner, cause = None, failure.__cause__
            if isinstance(search.scheme, Tool) and isinstance(cause, InputError):
                # The tool was named, and cannot serve this stream or needs another option.
                search.failure = str(cause).rstrip(".")
                if all(other.failure for other in self._searches):
                    raise cause from None
            elif self._strict:
                raise
            else:
                search.failure = f"its plugin failed ({failure.cause})"
                warn(f"plugin '{search.scheme.name}' failed and is left out: {failure.cause}.")

    def measurements(
        self, searches: Sequence[SchemeSearch], places: float, work: float, rounds: int = 2
    ) -> Iterator[Measurement]:
        """Those that settle which of the `searches` take the first `places`, as far as `work` goes.

        `places` is infinite to find the best of every scheme. The result of each measurement is
        read from the trial log when the next is asked for.
        """
        in_play, elsewhere, spent = dict.fromkeys(searches, rounds), dict[SchemeSearch, str](), 0.0
        while spent < work and not self._control.must_stop():
            elsewhere = {s: key for s, key in elsewhere.items() if not self._trial_log.is_free(key)}
            free = {s: left for s, left in in_play.items() if not s.failure and s not in elsewhere}
            has_time = spent < effort.UNHURRIED and work >= effort.SEARCH
            turns = (self._turn(s, places, free, left, has_time) for s, left in free.items())
            if (turn := min(filter(None, turns), key=_Turn.order, default=None)) is None:
                if not elsewhere:
                    return
                time.sleep(_POLL_SECONDS)
                continue
            search, is_second_round = turn.search, turn.search.is_second_round(turn.step)
            left = min(work - spent, self._allowance(turn))
            wanted, steps, is_out_of_work = self._play(turn, left)
            if is_out_of_work and turn.step.round:
                in_play[search] = 1
            elif is_out_of_work:
                del in_play[search]
            elif wanted and not self._trial_log.is_free(wanted.key):
                elsewhere[search] = wanted.key
            elif wanted:
                most = self.scale * effort.A_SCREENING if wanted.stage == SCREEN else math.inf
                # One that is cut off is wasted, so it gets this share however late it begins.
                self.work_left = min(most, max(left, work * effort.A_SCREENING))
                steps += yield from self._measured(turn, wanted)
            search.work += steps
            search.second_work += steps if is_second_round else 0
            spent += 0 if elsewhere else steps  # what is done while waiting costs the pick nothing

    def is_settled(self, search: SchemeSearch, places: float, rounds: int = 2) -> bool:
        """Whether so many `rounds` of the `search` hold no work that could change the `places`."""
        return bool(search.failure) or self._turn(search, places, (), rounds) is None

    def _turn(
        self,
        search: SchemeSearch,
        places: float,
        hopeful: Collection[SchemeSearch],
        rounds: int,
        has_time: bool = False,
    ) -> _Turn | None:
        """The search's next step, if any of its codes could take one of the first `places`.

        The bar is set by the others' winners, and the hope by the likely codes of the `hopeful`.
        """
        others = [other for other in self._searches if other is not search and not other.failure]
        bar = hope = LAST
        if places <= len(others):
            bars = [o.bar for o in others]
            hopes = [o.hope if o in hopeful else LAST for o in others]
            bar, hope = (sorted(ranks)[int(places) - 1] for ranks in (bars, map(min, bars, hopes)))
        step = search.next_step(terms := Terms(bar, hope, rounds, has_time))
        return step and _Turn(search, step, terms)

    def _allowance(self, turn: _Turn) -> float:
        """The work that the scheme may still spend on steps like this one."""
        search, hope = turn.search, turn.terms.hope
        if not search.is_second_round(turn.step):
            return math.inf
        if search.hope < hope or len(self._searches) == 1 or turn.step.candidate:
            share = effort.LEADERS_SECOND_ROUND
        elif not search.is_listed or all(
            o.left_out >= better_by(TOLERANCE, hope) for o in self._searches
        ):
            share = effort.RIVALS_SECOND_ROUND
        else:
            share = effort.LAST_LOOK / sum(other.is_listed for other in self._searches)
        return share * self.scale - search.second_work

    def _play(self, turn: _Turn, left: float) -> tuple[Measurement | None, float, bool]:
        """Take steps like the turn's, for a while.

        Gives the measurement that the first step asks for, if any; the work that they took; and
        whether they need more than is `left`.
        Cutting a range that needs far more than the scheme has had so far is put off.
        """
        search, first, terms = turn
        self._control.progress(f"searching {search.scheme.name}", self._trial_log.spent)
        most = left if first.candidate else min(left, max(_SLOW_STEP, 2 * search.work))
        step: Step | None = first
        with self.guard(search), suppress(Stopped), Meter(most, self._control.check) as meter:
            try:
                while step and step.round == first.round and meter.steps < _TURN:
                    if step.rank > terms.hope >= first.rank or (
                        step.candidate and not first.candidate
                    ):
                        break
                    if wanted := search.advance(step):
                        return wanted if step is first else None, meter.steps, False
                    step = search.next_step(terms)
            except OutOfWork:
                # Charging for all of it puts the scheme back in line, and doubles its next try.
                search.work += max(0.0, most - meter.steps)
                return None, meter.steps, most == left
        return None, meter.steps, False

    def _measured(self, turn: _Turn, wanted: Measurement) -> Generator[Measurement, None, float]:
        """Ask for the measurement unless it is known, and hand it to the search. Gives its work."""
        search, results = turn.search, self._trial_log.results
        if wanted.key not in results:
            self._control.progress(f"measuring {search.scheme.name}", self._trial_log.spent)
            yield wanted
        if wanted.key not in results:  # the search was stopped, or another worker was first
            return 0.0
        loss, steps = results[wanted.key]
        search.take(wanted, loss)
        return steps
