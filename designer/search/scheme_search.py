"""Best-first search among one scheme's codes.

Each candidate, and each stretch of a series, waits in a heap under the best rank that it could
still have. Whatever is on top gets one more fact worked out, which can only push it down. One that
is on top with nothing left to learn has beaten all others, most of which were never measured.
"""

import heapq
import itertools
import math
from collections.abc import Iterable, Iterator
from functools import partial

from designer.loss.estimate import Loss
from designer.packets.budget import Misfit
from designer.problem.resolved import Problem
from designer.scheme import Code
from designer.scheme.space import Space
from designer.search.candidate import Candidate, State
from designer.search.criteria import Criteria, Rank
from designer.search.measure import CONFIRM, REFINE, SCREEN
from designer.search.options import Control
from designer.search.optuna.trials import TrialLog
from designer.search.series import Series, Stretch, first_where
from designer.search.spaces import goal_of, in_each_field

_CHECK_EVERY = 256
_LOOK_AHEAD = 16
_FEW_ENOUGH_TO_LIST = 64
_MISSES_BORNE = 2
"""Failed measurements after which a series is bisected by measuring, not by the cheap tests."""


class SchemeSearch:
    """The search for one scheme's best design.

    Attributes:
        spaces: The scheme's codes: one space, or one for each field if the loss depends on it.
        misfits: The limits that have ruled out some code.
        covered: Whether every code of the spaces has been entered.
        winner: The best candidate, once `decide` has found one.
        beaten: Whether `decide` gave up because nothing left could pass another scheme's design.
        failure: How the plugin failed, if it did.
    """

    def __init__(
        self, space: Space, problem: Problem, trial_log: TrialLog, control: Control
    ) -> None:
        self.space, self.scheme = space, space.scheme
        self.spaces = in_each_field(space, problem.budget)
        self.criteria = Criteria(problem, space.scheme)
        self._problem, self._trial_log, self._control = problem, trial_log, control
        self._heap: list[tuple[Rank, int, Candidate | Stretch]] = []
        self._arrivals = itertools.count()
        self._offered: set[tuple[object, ...]] = set()
        self._series_of: dict[Candidate, tuple[Series, int]] = {}
        self._likely_winner: Candidate | None = None
        self._blind_misses = 0
        self.candidates: list[Candidate] = []
        self.misfits: set[Misfit] = set()
        self.covered = False
        self.winner: Candidate | None = None
        self.beaten = False
        self.failure: str | None = None

    # Entering codes.

    def enter_series(self) -> bool:
        """Add the scheme's own series of codes. False if it has none, and must be listed."""
        if self.space.fixed and self.space.estimated_size() <= _FEW_ENOUGH_TO_LIST:
            return False  # the series may leave out the very codes that were asked for
        for space in self.spaces:
            offered = space.scheme.code_series(goal_of(space, self._problem))
            if offered is None:
                return False
            for codes in filter(len, offered):
                self._control.check()
                series = Series(codes, partial(self._from_series, space))
                self._push_stretch(series, range(len(series)))
        self.covered = bool(self._heap or self.misfits or not self.space.fixed)
        return self.covered

    def enter_all(self, most: float) -> None:
        """Stops short, leaving `covered` false, if the space turns out to hold more than `most`."""
        for space in self.spaces:
            for count, code in enumerate(space.codes()):
                if count % _CHECK_EVERY == 0:
                    self._control.check()
                    if count > most:
                        return
                self._admit(self.criteria.candidate(space.scheme, code))
        self.covered = True

    def enter(self, codes: Iterable[Code | None]) -> None:
        """Add those that have not been entered before."""
        for code in map(self.space.worth_trying, codes):
            self._control.check()
            for space in self.spaces if code else ():
                if code and (candidate := self.fresh(space, code)):
                    self._admit(candidate)

    def fresh(self, space: Space, code: Code) -> Candidate | None:
        """The candidate for this code, unless it was asked for before."""
        key = (space.scheme.bound_field, code.T, code.N, *code.params.values())
        if key in self._offered:
            return None
        self._offered.add(key)
        return self.criteria.candidate(space.scheme, code)

    def enter_screened(self, candidate: Candidate, loss: Loss) -> None:
        """Add a candidate that passed `Criteria.by_all`, with its first measurement."""
        self.candidates.append(candidate)
        self._take_in(candidate, SCREEN, loss)

    # Deciding.

    def most_promising(self, count: int) -> Iterator[tuple[Rank, Candidate]]:
        """Take out the candidates that rank first before any is measured."""
        while self._heap and count:
            rank, _, top = self._heap[0]
            if isinstance(top, Candidate) and top.state is State.ESTIMATED:
                heapq.heappop(self._heap)
                count -= 1
                yield rank, top
            else:
                self._advance()

    def leader(self, to_beat: Rank | None = None) -> Candidate | None:
        """The best candidate, short of confirming it. May raise `Busy` or `Stopped`."""
        while self._heap:
            self._control.check()
            rank, _, top = self._heap[0]
            if to_beat is not None and rank >= to_beat:
                break
            if isinstance(top, Candidate) and top.state in (State.MEASURED, State.CONFIRMED):
                return top
            self._advance(to_beat)
        return None

    def decide(self, to_beat: Rank | None = None) -> None:
        """The first leader to pass its confirmation wins. Picking among several would be luck."""
        while self.winner is None and (leader := self.leader(to_beat)):
            if leader.state is State.CONFIRMED or self._confirmed(leader):
                self.winner = leader
        if self.winner is None and self._heap:
            self.beaten = True
            self._heap.clear()

    def settle(self) -> None:
        """After a stop: forget what was never measured, and decide among the rest."""
        self.covered = self.covered and (self.winner is not None or not self._heap)
        self._heap = sorted(
            entry for entry in self._heap if isinstance(entry[2], Candidate) and entry[2].loss
        )
        self.decide()

    def help_out(self) -> bool:
        """While another worker has the top candidate, screen a likely next one for later."""
        for _, _, waiting in heapq.nsmallest(_LOOK_AHEAD, self._heap):
            if isinstance(waiting, Stretch) or waiting.loss or self.criteria.by_all(waiting):
                continue
            if self._trial_log.try_ahead(waiting, SCREEN, self.criteria):
                return True
        return False

    # One candidate's steps.

    def _admit(self, candidate: Candidate) -> None:
        self.candidates.append(candidate)
        if misfit := self.criteria.by_rate(candidate.code_rate):
            self._rule_out(candidate, misfit)
        else:
            self._push(candidate, self.criteria.least_loss(candidate))

    def _push(self, candidate: Candidate, loss: float) -> None:
        rank = self.criteria.rank(candidate, loss)
        heapq.heappush(self._heap, (rank, next(self._arrivals), candidate))

    def _rule_out(self, candidate: Candidate, misfit: Misfit) -> None:
        candidate.state = State.RULED_OUT
        self.misfits.add(misfit)
        if candidate is self._likely_winner:
            self._likely_winner = None

    def _advance(self, to_beat: Rank | None = None) -> None:
        """Take the next step for what is on top. It stays there if `Busy` or `Stopped` comes."""
        rank, _, top = self._heap[0]
        criteria = self.criteria
        if isinstance(top, Stretch):
            return self._split(rank, top, to_beat)
        if top.state is State.SIZED:
            misfit, after = criteria.by_bound(top), State.BOUNDED
        elif top.state is State.BOUNDED:
            misfit, after = criteria.by_bytes(top), State.FITTED
        elif top.state is State.FITTED:
            misfit, after = criteria.by_estimate(top) or criteria.by_bursts(top), State.ESTIMATED
        else:
            stage = REFINE if top.state is State.ROUGH else SCREEN
            loss = self._trial_log.measure(top, stage, criteria)
            heapq.heappop(self._heap)
            return self._take_in(top, stage, loss)
        heapq.heappop(self._heap)
        if misfit:
            return self._rule_out(top, misfit)
        top.state = after
        return self._push(top, criteria.least_loss(top))

    def _take_in(self, candidate: Candidate, stage: str, loss: Loss) -> None:
        candidate.loss = loss
        candidate.state = self.criteria.after_measuring(loss, rough=stage == SCREEN)
        if candidate.state is State.RULED_OUT:
            self._missed(candidate)
        elif candidate.state is State.ROUGH:
            self._push(candidate, max(loss.low, candidate.bound or 0.0))
        elif self._problem.objective != "loss" and loss.method == "simulated":
            # Codes of the same rate are measured only if they promise to be clearly better.
            self._push(candidate, min(loss.low, candidate.estimate or 1.0))
        else:
            self._push(candidate, loss.value)

    def _confirmed(self, candidate: Candidate) -> bool:
        """Measure the leader again with fresh random numbers, and its frames if they count too."""
        assert candidate.loss is not None
        criteria, most_frames = self.criteria, self._problem.max_frame_loss
        loss, frames = candidate.loss, None
        if most_frames and not criteria.by_frames:
            frames = self._trial_log.measure(candidate, CONFIRM, criteria, frames=True)
        fits = not (frames and most_frames and frames.high > most_frames)
        if fits and loss.method == "simulated":
            loss = self._trial_log.measure(candidate, CONFIRM, criteria)
        candidate.loss, candidate.frame_loss = loss, frames
        if fits and loss.high <= criteria.limit:
            candidate.state = State.CONFIRMED
            return True
        heapq.heappop(self._heap)
        self._missed(candidate)
        return False

    def _missed(self, candidate: Candidate) -> None:
        """A measurement has shown the loss too high, and so that of all before it in a series."""
        self._rule_out(candidate, Misfit.LOSS)
        if candidate in self._series_of:
            series, place = self._series_of[candidate]
            series.start = max(series.start, place + 1)
            series.misses += 1
            self._blind_misses += not candidate.estimate

    # Series.

    def _from_series(self, space: Space, code: Code) -> Candidate:
        return self.criteria.candidate(space.scheme, space.with_final_delay(code))

    def _push_stretch(self, series: Series, places: range, loss: float = 0.0) -> None:
        if not places:
            return
        code_rate = series[places[0]].code_rate
        if misfit := self.criteria.by_rate(code_rate):
            self.misfits.add(misfit)
            return
        rank = self.criteria.best_rank(code_rate, loss)
        heapq.heappush(self._heap, (rank, next(self._arrivals), Stretch(series, places)))

    def _admit_from(self, series: Series, place: int) -> None:
        if self.space.allows(series[place].code):
            self._series_of[series[place]] = series, place
            self._admit(series[place])

    def _split(self, rank: Rank, stretch: Stretch, to_beat: Rank | None) -> None:
        series, places = stretch
        places = range(max(places.start, series.start), places.stop)
        if self._problem.objective == "loss":
            self._split_for_loss(series, places, least_loss=rank[0])
        else:
            self._split_for_rate(series, places, to_beat)

    def _split_for_rate(self, series: Series, places: range, to_beat: Rank | None) -> None:
        """Find the first code that may lose little enough, and let the rest wait behind it."""
        criteria, likely = self.criteria, self._likely_winner
        bars = [bar for bar in (to_beat, likely and criteria.rank(likely, 1.0)) if bar]

        def passes(place: int) -> bool:
            return not self._too_lossy(series, place)

        def cannot_win(place: int) -> bool:
            rate = series[place].code_rate
            return bool(criteria.by_rate(rate)) or any(
                criteria.best_rank(rate, 0.0) > bar for bar in bars
            )

        # Most series hold no winner, and one test of their last contender shows it.
        contenders = range(places.start, first_where(places, cannot_win))
        if not contenders and places and not criteria.by_rate(series[places[0]].code_rate):
            contenders = places[:1]
        first = first_where(contenders, passes, from_end=bool(bars))
        heapq.heappop(self._heap)
        if first > places.start:
            self.misfits.add(Misfit.LOSS)
        if first in contenders:
            self._admit_from(series, first)
            self._note_if_likely(series[first])
            first += 1
        self._push_stretch(series, range(first, places.stop))

    def _note_if_likely(self, candidate: Candidate) -> None:
        criteria, likely = self.criteria, self._likely_winner
        if criteria.least_loss(candidate) > criteria.limit or criteria.by_bytes(candidate):
            return
        if likely is None or criteria.rank(candidate, 0.0) < criteria.rank(likely, 0.0):
            self._likely_winner = candidate

    def _too_lossy(self, series: Series, place: int) -> bool:
        candidate, criteria = series[place], self.criteria
        self._control.check()
        if criteria.limit >= 1:
            return False
        if criteria.by_bound(candidate) is Misfit.LOSS:
            return True
        if candidate.untuned:
            return False
        if criteria.by_estimate(candidate):
            return True
        misses = series.misses if candidate.estimate else self._blind_misses
        if misses < _MISSES_BORNE or criteria.by_bytes(candidate):
            return False
        loss = self._trial_log.measure(candidate, SCREEN, criteria)
        return criteria.after_measuring(loss, rough=True) is State.RULED_OUT

    def _split_for_loss(self, series: Series, places: range, least_loss: float) -> None:
        """Take off the last code that has the rate. Those before it lose no less than it does."""
        criteria = self.criteria
        stop = first_where(places, lambda place: bool(criteria.by_rate(series[place].code_rate)))
        if stop < places.stop and (misfit := criteria.by_rate(series[stop].code_rate)):
            self.misfits.add(misfit)
        places = range(places.start, stop)
        known = series.measured_loss_from(stop - 1)
        if not places or known > least_loss:
            heapq.heappop(self._heap)
            return self._push_stretch(series, places, known)
        last = series[places[-1]]
        if not criteria.by_bytes(last):
            if criteria.by_bound(last) or criteria.by_estimate(last):
                heapq.heappop(self._heap)
                return self.misfits.add(Misfit.LOSS)
            least_loss = max(least_loss, criteria.least_loss(last))
        heapq.heappop(self._heap)
        self._admit_from(series, places[-1])
        # Just behind that code, so that its measurement comes first and can hold the rest back.
        return self._push_stretch(series, places[:-1], math.nextafter(least_loss, 1))
