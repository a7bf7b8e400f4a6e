"""One search for each scheme, run to the end or until told to stop."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from enum import Enum

from designer.design.record import Design, build
from designer.plugins.failures import PluginFailure, blamed_on
from designer.problem.resolved import Problem
from designer.scheme import Layout, Scheme, Tool
from designer.scheme.contract import overrides
from designer.scheme.space import Space
from designer.search import neighbours
from designer.search.candidate import Candidate
from designer.search.criteria import Rank
from designer.search.measure import measure
from designer.search.options import Control, Options, Stopped
from designer.search.optuna.sampling import Sampling
from designer.search.optuna.storage import database_errors
from designer.search.optuna.trials import Busy, TrialLog
from designer.search.scheme_search import SchemeSearch
from designer.search.spaces import search_spaces
from designer.support.errors import InputError, warn

COVERABLE = 600_000
"""The most codes of one scheme that are listed to prove an optimum."""
_WORTH_COVERING = 30_000
"""The same when another scheme is too large, so that there will be no proof anyway."""
_TRIALS_AFTER_CLIMBING = 60
_DEFAULT_TRIALS = 300
_GRACE_SECONDS = 1.5
_POLL_SECONDS = 0.05


class Aim(Enum):
    EACH = "the best of each scheme"
    BEST = "the best of all"
    ANY = "any design that fits"


class Coordinator:
    def __init__(
        self,
        problem: Problem,
        options: Options,
        control: Control,
        spaces: Sequence[Space] | None = None,
        coverable: float | None = None,
        strict: bool = False,
    ) -> None:
        """With `strict`, a plugin's exception ends the search and is not just a warning."""
        self._strict = strict
        self.problem, self._options, self._control = problem, options, control
        self._coverable = COVERABLE if coverable is None else coverable
        if spaces is None:
            spaces = search_spaces(problem, problem.schemes)
        self.trial_log = TrialLog(problem, options, control)
        # Schemes with a formula go first: they give an answer at once, should time run out.
        spaces = sorted(spaces, key=lambda space: self._precedence(space.scheme))
        self.searches = [SchemeSearch(space, problem, self.trial_log, control) for space in spaces]
        self.stopped: str | None = None
        self._aim = Aim.EACH

    @staticmethod
    def _precedence(scheme: Scheme) -> tuple[bool, bool, int, str]:
        """Between equal designs, the one with a codec wins, then the simpler."""
        no_codec, no_formula = (not overrides(scheme, name) for name in ("codec", "exact_loss"))
        return no_codec, no_formula, len(scheme.parameters), scheme.name

    def run(self, aim: Aim = Aim.EACH) -> None:
        self._aim = aim
        try:
            self._search()
        except Stopped as stop:
            self.stopped = str(stop)
            self._finish_up()

    def assist(self) -> None:
        """Only add trials to the shared study, starting where the main process ends."""
        self.searches.reverse()
        with suppress(Stopped):
            self._search()

    def winners(self) -> list[Candidate]:
        """Best first."""
        won = [search.winner for search in self.searches if search.winner]
        return sorted(won, key=self._rank)

    @property
    def exhaustive(self) -> bool:
        """Whether every code was measured or ruled out."""
        return all(search.covered and not search.failure for search in self.searches)

    def design(self, candidate: Candidate) -> Design:
        """The design of a measured candidate, with any figure that the search had no need of."""
        assert isinstance(candidate.layout, Layout)
        scheme, code, problem = candidate.scheme, candidate.code, self.problem
        loss, frames = candidate.loss, candidate.frame_loss
        if self._search_of(candidate).criteria.by_frames:
            loss, frames = measure(scheme, code, problem), loss
        elif problem.traffic.frame and frames is None:
            frames = measure(scheme, code, problem, frames=True)
        return build(scheme, code, candidate.layout, loss, problem, frames)

    @contextmanager
    def guard(self, search: SchemeSearch) -> Iterator[None]:
        """A plugin that raises drops out, and the others carry on."""
        try:
            with database_errors(self._options.storage), blamed_on(search.scheme):
                yield
        except PluginFailure as failure:
            if isinstance(search.scheme, Tool) and isinstance(failure.__cause__, InputError):
                raise failure.__cause__ from None  # the tool was named, and needs another option
            if self._strict:
                raise
            search.failure, search.winner = failure.cause, None
            warn(f"plugin '{search.scheme.name}' failed and is left out: {search.failure}.")

    def _search_of(self, candidate: Candidate) -> SchemeSearch:
        return next(s for s in self.searches if s.scheme.name == candidate.scheme.name)

    def _rank(self, candidate: Candidate) -> Rank:
        assert candidate.loss is not None
        return self._search_of(candidate).criteria.rank(candidate, candidate.loss.value)

    def _to_beat(self) -> Rank | None:
        return next(map(self._rank, self.winners()), None) if self._aim is Aim.BEST else None

    def _in_play(self) -> list[SchemeSearch]:
        return [search for search in self.searches if not search.failure]

    def _search(self) -> None:
        if self._options.sampler == "auto":
            self._cover_or_climb()
        else:
            self._sample(self.searches, _DEFAULT_TRIALS)
        self._decide_all()

    def _cover_or_climb(self) -> None:
        sizes = {}
        for search in self.searches:
            with self.guard(search):
                sizes[search] = 0 if search.enter_series() else search.space.estimated_size()
        provable = max(sizes.values(), default=0) <= self._coverable
        limit = self._coverable if provable else min(self._coverable, _WORTH_COVERING)
        for search, size in sizes.items():
            self._control.progress(f"sizing {search.scheme.name}", self.trial_log.spent)
            with self.guard(search):
                if size <= limit and not search.covered:
                    search.enter_all(2 * limit)
                if not search.covered:
                    self._climb(search)
                if search.covered or self._aim is not Aim.EACH:
                    self._try_to_decide(search)
            if search.winner and self._aim is Aim.ANY:
                return
        if sampled := [search for search in self._in_play() if not search.covered]:
            if self._aim is Aim.EACH:
                self._sample(sampled, self.trial_log.spent + _TRIALS_AFTER_CLIMBING)

    def _climb(self, search: SchemeSearch) -> None:
        search.enter(neighbours.starts(search.space, self.problem))
        visited: list[Candidate] = []
        while (leader := self._leader(search)) and leader not in visited:
            visited.append(leader)
            search.enter(neighbours.around(search.space, leader.code))

    def _leader(self, search: SchemeSearch) -> Candidate | None:
        while True:
            try:
                return search.leader(self._to_beat())
            except Busy:
                self._wait([search])

    def _try_to_decide(self, search: SchemeSearch) -> bool:
        try:
            search.decide(self._to_beat())
        except Busy:
            return False
        return True

    def _decide_all(self) -> None:
        waiting = self._in_play()
        while waiting:
            for search in list(waiting):
                decided = True
                with self.guard(search):
                    decided = self._try_to_decide(search)
                if decided:
                    waiting.remove(search)
            self._wait(waiting)

    def _wait(self, searches: Sequence[SchemeSearch]) -> None:
        if searches and not any(search.help_out() for search in searches):
            self._control.check()
            time.sleep(_POLL_SECONDS)

    def _sample(self, searches: Sequence[SchemeSearch], trials: int) -> None:
        if not searches:
            return
        trial_log, name = self.trial_log, self._options.sampler
        sampling = Sampling(name, searches, self.problem, trial_log, self.guard)
        sampling.recall()
        for search in searches:
            with self.guard(search):
                if name != "auto":
                    sampling.gather_starts(search, self._control)
                elif leader := self._leader(search):
                    sampling.note(search, leader)
        starts = sampling.enqueue_starts((self._options.trials or math.inf) - trial_log.spent)
        # Even a full study tries the schemes that were added since it was stored.
        trials = self._options.trials or max(trials, trial_log.spent + starts)
        try:
            while trial_log.spent < trials and any(not search.failure for search in searches):
                self._control.check()
                self._control.progress("sampling", trial_log.spent)
                sampling.run_trial()
        finally:
            sampling.recall()
        trial_log.recording = False

    def _finish_up(self) -> None:
        """Confirm the leaders that there are. That is no trial, and after a timeout it is brief."""
        self.trial_log.recording = False
        if self.stopped != "trials":
            self._control.allow(_GRACE_SECONDS)
        for search in self._in_play():
            with self.guard(search):
                try:
                    search.settle()
                except Stopped:
                    search.covered = False


def best_of(
    problem: Problem,
    options: Options,
    control: Control,
    coverable: float | None = None,
    first_will_do: bool = False,
) -> Design | None:
    """Only the overall best, for side questions. Unlike a full search it lets `Stopped` out."""
    coordinator = Coordinator(problem, options, control, coverable=coverable)
    coordinator.run(Aim.ANY if first_will_do else Aim.BEST)
    if coordinator.stopped in ("timeout", "interrupted"):
        raise Stopped(coordinator.stopped)
    return next(map(coordinator.design, coordinator.winners()), None)
