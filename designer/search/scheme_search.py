"""Best-first search among one scheme's codes.

Each candidate, and each stretch of a series, waits in a heap under the best rank that it could
still have. Whatever is on top gets one more fact worked out, which can only push it down. One that
is on top with nothing left to learn has beaten all others, most of which were never measured.
"""

import heapq
import itertools
import math
from collections.abc import Iterable, Iterator

from designer.loss.estimate import Loss
from designer.packets.budget import Misfit
from designer.problem.resolved import Problem
from designer.scheme import Code
from designer.scheme.space import Space
from designer.search.candidate import Candidate, State
from designer.search.criteria import Criteria, Rank
from designer.search.measure import CONFIRM, REFINE, SCREEN, certain_loss
from designer.search.options import Control
from designer.search.optuna.trials import TrialLog
from designer.search.series import Bisection, Series, Stretch
from designer.search.spaces import in_each_field

_LOOK_AHEAD = 16
_UNMEASURED = (State.SIZED, State.BOUNDED, State.FITTED)


class SchemeSearch:
    """The search for one scheme's best design among the codes that were entered.

    Attributes:
        spaces: The scheme's codes: one space, or one for each field if the loss depends on it.
        candidates: Those that were entered one by one, or taken from a series.
        misfits: The limits that have ruled out some code.
        simulations_left: How many more codes may be simulated. Past that they are passed over.
        passed_over: Whether that has happened.
        winner: The best candidate, once `confirm` has found one.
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
        self._made: dict[tuple[object, ...], Candidate] = {}
        self._series_of: dict[Candidate, tuple[Series, int]] = {}
        self._simulated: set[Candidate] = set()
        self.candidates: dict[Candidate, None] = {}
        self.misfits: set[Misfit] = set()
        self._bisection = Bisection(self.criteria, self._screen, self.misfits)
        self.simulations_left = math.inf
        self.passed_over = False
        self.winner: Candidate | None = None

    @property
    def exhausted(self) -> bool:
        """Whether every code that was entered has been ruled out."""
        return not self._heap

    # Entering codes.

    def candidate(self, space: Space, code: Code) -> Candidate:
        """The one candidate for this code of one of the `spaces`."""
        key = (space.scheme.bound_field, code.T, code.N, *code.params.values())
        if key not in self._made:
            self._made[key] = self.criteria.candidate(space.scheme, code)
        return self._made[key]

    def enter(self, space: Space, codes: Iterable[Code | None]) -> None:
        """Add those of the `codes` that have not been entered before."""
        for code in filter(None, codes):
            self._control.check()
            self._admit(self.candidate(space, code))

    def enter_series(self, all_series: Iterable[Series]) -> None:
        """Add whole series, without looking at any of their codes yet."""
        for series in all_series:
            self._control.check()
            self._push(
                self.criteria.best_rank(1.0, 0.0), Stretch(series, series.places, sized=False)
            )

    def enter_screened(self, candidate: Candidate, loss: Loss) -> None:
        """Add a candidate that passed `Criteria.by_all`, with its first measurement."""
        self.candidates[candidate] = None
        self._take_in(candidate, SCREEN, loss)

    # Deciding. Each of these may raise `Busy` or `Stopped`, and can then be called again.

    def favourite(self, to_beat: Rank | None = None) -> Candidate | None:
        """The candidate that ranks first by what is known without another measurement."""
        while top := self._top(to_beat):
            if isinstance(top, Candidate) and top.state not in _UNMEASURED:
                return top
            self._advance(to_beat)
        return None

    def most_promising(self, count: int) -> Iterator[tuple[Rank, Candidate]]:
        """Take out the first `count` favourites."""
        for _ in range(count):
            if favourite := self.favourite():
                yield heapq.heappop(self._heap)[0], favourite

    def leader(self, to_beat: Rank | None = None) -> Candidate | None:
        """The best candidate that ranks before `to_beat`, short of confirming it."""
        while top := self.favourite(to_beat):
            if top.state in (State.MEASURED, State.CONFIRMED):
                return top
            self._advance(to_beat)
        return None

    def confirm(self, leader: Candidate) -> bool:
        """Make the `leader` the winner if a measurement with fresh random numbers agrees.

        The first leader to pass wins: picking among several confirmations would be luck again.
        """
        assert leader.loss is not None
        criteria, most_frames = self.criteria, self._problem.max_frame_loss
        if leader.state is State.MEASURED:
            loss, frames = leader.loss, None
            if most_frames and not criteria.by_frames:
                frames = self._trial_log.measure(leader, CONFIRM, criteria, frames=True)
            fits = not (frames and most_frames and frames.high > most_frames)
            if fits and loss.method == "simulated":
                loss = self._trial_log.measure(leader, CONFIRM, criteria)
            leader.loss, leader.frame_loss = loss, frames
            if not fits or loss.high > criteria.limit:
                heapq.heappop(self._heap)
                self._missed(leader)
                return False
        leader.state, self.winner = State.CONFIRMED, leader
        return True

    def decide(self, to_beat: Rank | None = None) -> None:
        """Confirm leaders until one wins or none is left."""
        while (leader := self.leader(to_beat)) and not self.confirm(leader):
            pass

    def forget_unmeasured(self) -> None:
        """After a stop, so that `decide` needs confirmations only."""
        self._heap = sorted(
            entry for entry in self._heap if isinstance(entry[2], Candidate) and entry[2].loss
        )

    def help_out(self) -> bool:
        """While another worker has the top candidate, screen a likely next one for later."""
        for _, _, waiting in heapq.nsmallest(_LOOK_AHEAD, self._heap):
            if isinstance(waiting, Stretch) or waiting.loss or self.criteria.by_all(waiting):
                continue
            if self._trial_log.try_ahead(waiting, SCREEN, self.criteria):
                return True
        return False

    # The heap.

    def _top(self, to_beat: Rank | None) -> Candidate | Stretch | None:
        self._control.check()
        if not self._heap or (to_beat is not None and self._heap[0][0] >= to_beat):
            return None
        return self._heap[0][2]

    def _push(self, rank: Rank, waiting: Candidate | Stretch) -> None:
        heapq.heappush(self._heap, (rank, next(self._arrivals), waiting))

    def _wait(self, candidate: Candidate, loss: float) -> None:
        self._push(self.criteria.rank(candidate, loss), candidate)

    def _admit(self, candidate: Candidate) -> None:
        if candidate in self.candidates:
            return
        self.candidates[candidate] = None
        if misfit := self.criteria.by_rate(candidate.code_rate):
            self._rule_out(candidate, misfit)
        else:
            self._wait(candidate, self.criteria.least_loss(candidate))

    def _rule_out(self, candidate: Candidate, misfit: Misfit) -> None:
        candidate.state = State.RULED_OUT
        self.misfits.add(misfit)

    def _advance(self, to_beat: Rank | None) -> None:
        """Take the next step for what is on top. It stays there if `Busy` or `Stopped` comes."""
        top, criteria = self._heap[0][2], self.criteria
        if isinstance(top, Stretch):
            return self._split(top, to_beat)
        if top.state is State.SIZED:
            misfit, after = criteria.by_bound(top), State.BOUNDED
        elif top.state is State.BOUNDED:
            misfit, after = criteria.by_bytes(top), State.FITTED
        elif top.state is State.FITTED:
            misfit, after = criteria.by_estimate(top) or criteria.by_bursts(top), State.ESTIMATED
        else:
            return self._measure_top(top)
        heapq.heappop(self._heap)
        if misfit:
            return self._rule_out(top, misfit)
        top.state = after
        return self._wait(top, criteria.least_loss(top))

    def _split(self, stretch: Stretch, to_beat: Rank | None) -> None:
        place, rest = self._bisection.split(stretch, to_beat)
        rate = rest.series.rate(rest.places[0]) if rest.places else 0.0
        heapq.heappop(self._heap)
        if place is not None:
            for candidate in stretch.series.at(place):
                if self.space.allows(candidate.code):
                    self._series_of[candidate] = stretch.series, place
                    self._admit(candidate)
        if rate and not self.criteria.by_rate(rate):
            self._push(self.criteria.best_rank(rate, rest.least_loss), rest)

    # Measurements.

    def needs_simulation(self, candidate: Candidate) -> bool:
        """Whether no formula gives the loss that decides. A replay counts as a simulation."""
        scheme, code, frames = candidate.scheme, candidate.code, self.criteria.by_frames
        problem = self._problem
        return bool(problem.traces) or not certain_loss(scheme, code, problem, frames=frames)

    def _screen(self, candidate: Candidate) -> Loss | None:
        """None if the candidate would have to be simulated, and no simulation is left."""
        counted = self.simulations_left < math.inf and candidate not in self._simulated
        if counted and self.needs_simulation(candidate):
            if self.simulations_left < 1:
                return None
            self.simulations_left -= 1
            self._simulated.add(candidate)
        return self._trial_log.measure(candidate, SCREEN, self.criteria)

    def _measure_top(self, top: Candidate) -> None:
        if top.state is State.ROUGH:
            stage, loss = REFINE, self._trial_log.measure(top, REFINE, self.criteria)
        elif screened := self._screen(top):
            stage, loss = SCREEN, screened
        else:
            heapq.heappop(self._heap)
            top.state, self.passed_over = State.RULED_OUT, True
            return
        heapq.heappop(self._heap)
        self._take_in(top, stage, loss)

    def _take_in(self, candidate: Candidate, stage: str, loss: Loss) -> None:
        candidate.loss = loss
        candidate.state = self.criteria.after_measuring(loss, rough=stage == SCREEN)
        if candidate.state is State.RULED_OUT:
            self._missed(candidate)
        elif candidate.state is State.ROUGH:
            self._wait(candidate, max(loss.low, candidate.bound or 0.0))
        elif self._problem.objective != "loss" and loss.method == "simulated":
            # Codes of the same rate are measured only if they promise to be clearly better.
            self._wait(candidate, min(loss.low, candidate.estimate or 1.0))
        else:
            self._wait(candidate, loss.value)

    def _missed(self, candidate: Candidate) -> None:
        self._rule_out(candidate, Misfit.LOSS)
        if candidate in self._series_of:
            self._bisection.note_miss(*self._series_of[candidate], candidate)
