"""One contest for each scheme, run to the end or until told to stop."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from enum import Enum

from designer import registry
from designer.design import Design, build
from designer.errors import warn
from designer.problem import Problem
from designer.scheme import Layout, Scheme
from designer.scheme.contract import overrides
from designer.search import neighbours
from designer.search.candidate import Candidate, Rank
from designer.search.contest import Contest
from designer.search.ledger import Busy, Ledger
from designer.search.options import Options, Stopped, Watch
from designer.search.sampling import Sampling
from designer.search.spaces import search_spaces
from designer.search.storage import StorageError, database_errors
from designer.space import Space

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


class Tournament:
    def __init__(
        self,
        problem: Problem,
        options: Options,
        watch: Watch,
        spaces: Sequence[Space] | None = None,
        coverable: float | None = None,
        strict: bool = False,
    ) -> None:
        """With `strict`, a plugin's exception ends the search and is not just a warning."""
        self._strict = strict
        self.problem, self._options, self._watch = problem, options, watch
        self._coverable = COVERABLE if coverable is None else coverable
        if spaces is None:
            spaces = search_spaces(problem, problem.schemes)
        self.ledger = Ledger(problem, options, watch)
        # Schemes with a formula go first: they give an answer at once, should time run out.
        spaces = sorted(spaces, key=lambda space: self._precedence(space.scheme))
        self.contests = [Contest(space, problem, self.ledger, watch) for space in spaces]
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
        self.contests.reverse()
        with suppress(Stopped):
            self._search()

    def winners(self) -> list[Candidate]:
        """Best first."""
        won = [contest.winner for contest in self.contests if contest.winner]
        return sorted(won, key=self._rank)

    @property
    def exhaustive(self) -> bool:
        """Whether every code was measured or ruled out."""
        return all(contest.covered and not contest.failure for contest in self.contests)

    def design(self, candidate: Candidate) -> Design:
        assert isinstance(candidate.layout, Layout)
        return build(
            candidate.scheme, candidate.code, candidate.layout, candidate.loss, self.problem
        )

    @contextmanager
    def guard(self, contest: Contest) -> Iterator[None]:
        """A plugin that raises drops out, and the others carry on."""
        try:
            with database_errors(self._options.storage):
                yield
        except (Exception, SystemExit) as error:
            if self._strict or isinstance(error, StorageError):
                raise
            contest.failure, contest.winner = registry.described(error), None
            warn(f"plugin '{contest.scheme.name}' failed and is left out: {contest.failure}.")

    def _rank(self, candidate: Candidate) -> Rank:
        assert candidate.loss is not None
        return candidate.hoped_rank(self.problem, candidate.loss.value)

    def _to_beat(self) -> Rank | None:
        return next(map(self._rank, self.winners()), None) if self._aim is Aim.BEST else None

    def _in_play(self) -> list[Contest]:
        return [contest for contest in self.contests if not contest.failure]

    def _search(self) -> None:
        if self._options.sampler == "auto":
            self._cover_or_climb()
        else:
            self._sample(self.contests, self._options.trials or _DEFAULT_TRIALS)
        self._decide_all()

    def _cover_or_climb(self) -> None:
        sizes = {}
        for contest in self.contests:
            with self.guard(contest):
                sizes[contest] = contest.space.estimated_size()
        provable = max(sizes.values(), default=0) <= self._coverable
        limit = self._coverable if provable else min(self._coverable, _WORTH_COVERING)
        for contest, size in sizes.items():
            self._watch.progress(f"sizing {contest.scheme.name}", self.ledger.spent)
            with self.guard(contest):
                if size <= limit:
                    contest.enter_all(2 * limit)
                if not contest.covered:
                    self._climb(contest)
                if contest.covered or self._aim is not Aim.EACH:
                    self._try_to_decide(contest)
            if contest.winner and self._aim is Aim.ANY:
                return
        if sampled := [contest for contest in self._in_play() if not contest.covered]:
            trials = self._options.trials or self.ledger.spent + _TRIALS_AFTER_CLIMBING
            if self._aim is Aim.EACH:
                self._sample(sampled, trials)

    def _climb(self, contest: Contest) -> None:
        contest.enter(neighbours.starts(contest.space, self.problem))
        visited: list[Candidate] = []
        while (leader := self._leader(contest)) and leader not in visited:
            visited.append(leader)
            contest.enter(neighbours.around(contest.space, leader.code))

    def _leader(self, contest: Contest) -> Candidate | None:
        while True:
            try:
                return contest.leader(self._to_beat())
            except Busy:
                self._wait([contest])

    def _try_to_decide(self, contest: Contest) -> bool:
        try:
            contest.decide(self._to_beat())
        except Busy:
            return False
        return True

    def _decide_all(self) -> None:
        waiting = self._in_play()
        while waiting:
            for contest in list(waiting):
                decided = True
                with self.guard(contest):
                    decided = self._try_to_decide(contest)
                if decided:
                    waiting.remove(contest)
            self._wait(waiting)

    def _wait(self, contests: Sequence[Contest]) -> None:
        if contests and not any(contest.help_out() for contest in contests):
            self._watch.check()
            time.sleep(_POLL_SECONDS)

    def _sample(self, contests: Sequence[Contest], trials: int) -> None:
        if not contests:
            return
        ledger, name = self.ledger, self._options.sampler
        sampling = Sampling(name, contests, self.problem, ledger)
        sampling.recall()
        for contest in contests:
            with self.guard(contest):
                if name != "auto":
                    sampling.gather_starts(contest, self._watch)
                elif leader := self._leader(contest):
                    sampling.note(leader)
        sampling.enqueue_starts(trials - ledger.spent)
        try:
            while ledger.spent < trials and any(not contest.failure for contest in contests):
                self._watch.check()
                self._watch.progress("sampling", ledger.spent)
                try:
                    with database_errors(self._options.storage):
                        sampling.run_trial()
                except (Exception, SystemExit) as error:
                    with self.guard(sampling.current):
                        raise error
        finally:
            sampling.recall()
        ledger.recording = False

    def _finish_up(self) -> None:
        """Confirm the leaders that there are. That is no trial, and after a timeout it is brief."""
        self.ledger.recording = False
        if self.stopped != "trials":
            self._watch.allow(_GRACE_SECONDS)
        for contest in self._in_play():
            with self.guard(contest):
                try:
                    contest.settle()
                except Stopped:
                    contest.covered = False


def best_of(
    problem: Problem,
    options: Options,
    watch: Watch,
    coverable: float | None = None,
    first_will_do: bool = False,
) -> Design | None:
    """Only the overall best, for side questions. Unlike a full search it lets `Stopped` out."""
    tournament = Tournament(problem, options, watch, coverable=coverable)
    tournament.run(Aim.ANY if first_will_do else Aim.BEST)
    if tournament.stopped in ("timeout", "interrupted"):
        raise Stopped(tournament.stopped)
    return next(map(tournament.design, tournament.winners()), None)
