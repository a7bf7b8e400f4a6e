"""Runs the schemes' searches in turn: first for the pick, then for each other scheme's best."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

from designer.design.record import Design, build
from designer.plugins import registry
from designer.plugins.failures import PluginFailure, blamed_on
from designer.problem.resolved import Problem
from designer.scheme import Layout, Tool
from designer.scheme.contract import overrides
from designer.scheme.space import Space
from designer.search import effort
from designer.search.candidate import Candidate
from designer.search.criteria import Rank
from designer.search.effort import Aim
from designer.search.measure import measure
from designer.search.options import Control, Options, Stopped
from designer.search.optuna.storage import database_errors
from designer.search.optuna.trials import Busy, TrialLog
from designer.search.sampling import Sampling
from designer.search.spaces import search_spaces
from designer.search.strategy import Strategy
from designer.search.ties import best_first, simplicity
from designer.support.errors import InputError, warn

_TRIALS_AFTER_NEIGHBOURS = 20
_DEFAULT_TRIALS = 300
GRACE_SECONDS = 1.5
_SECONDS_FOR_A_FIRST_PICK = 6
_SECONDS_FOR_RIVALS = 0.5
_POLL_SECONDS = 0.05
_WITH_A_TABLE = (Aim.TABLE, Aim.BRIEF)


class Coordinator:
    """The search over all schemes for one problem.

    Args:
        problem: The request.
        options: How to search.
        control: When to stop.
        spaces: The schemes' codes; by default those of the problem's schemes.
        coverable: In place of `effort.COVERABLE`.
        strict: A plugin's failure ends the search, and is not just a warning.

    Attributes:
        strategies: One for each scheme.
        stopped: Why the search ended early, if it did.
    """

    def __init__(
        self,
        problem: Problem,
        options: Options,
        control: Control,
        spaces: Sequence[Space] | None = None,
        coverable: float | None = None,
        strict: bool = False,
    ) -> None:
        self.problem, self._options, self._control = problem, options, control
        self._coverable = coverable
        self._strict = strict
        if spaces is None:
            spaces = search_spaces(problem, problem.schemes)
        self.trial_log = TrialLog(problem, options, control)
        spaces = sorted(spaces, key=lambda space: simplicity(space.scheme))
        self.strategies = [Strategy(space, problem, self.trial_log, control) for space in spaces]
        self.stopped: str | None = None
        self._aim = Aim.EACH
        self._reversed = False

    def run(self, aim: Aim = Aim.EACH) -> None:
        """Search until the `aim` is reached or the search is stopped."""
        self._aim = aim
        try:
            self._search()
        except Stopped as stop:
            self.stopped = str(stop)
            self._finish_up()

    def assist(self, aim: Aim) -> None:
        """Only add trials to the shared study. The table is begun where the main process ends."""
        self._aim, self._reversed = aim, True
        with suppress(Stopped):
            self._search()

    def winners(self) -> list[Candidate]:
        """Each scheme's winner, the best first."""
        won = [s.search.winner for s in self._in_play() if s.search.winner]
        return best_first(won, self.strategies[0].search.criteria) if won else []

    @property
    def exhaustive(self) -> bool:
        """Whether every code was measured, or shown not to beat the best of the `winners`."""
        return all(strategy.proven and not strategy.failure for strategy in self.strategies)

    def strategy_of(self, candidate: Candidate) -> Strategy:
        return next(s for s in self.strategies if s.scheme.name == candidate.scheme.name)

    def design(self, candidate: Candidate) -> Design:
        """The design of a winner, with any figure that the search had no need of."""
        assert isinstance(candidate.layout, Layout)
        scheme, code, problem = candidate.scheme, candidate.code, self.problem
        loss, frames = candidate.loss, candidate.frame_loss
        if self.strategy_of(candidate).search.criteria.by_frames:
            loss, frames = measure(scheme, code, problem), loss
        elif problem.traffic.frame and frames is None:
            frames = measure(scheme, code, problem, frames=True)
        return build(scheme, code, candidate.layout, loss, problem, frames)

    @contextmanager
    def guard(self, strategy: Strategy) -> Iterator[None]:
        """A plugin that fails in the block drops out, and the others carry on."""
        try:
            with database_errors(self._options.storage), blamed_on(strategy.scheme):
                yield
        except PluginFailure as failure:
            if isinstance(strategy.scheme, Tool) and isinstance(failure.__cause__, InputError):
                raise failure.__cause__ from None  # the tool was named, and needs another option
            if self._strict:
                raise
            strategy.failure, strategy.search.winner = failure.cause, None
            warn(f"plugin '{strategy.scheme.name}' failed and is left out: {failure.cause}.")

    def _in_play(self) -> list[Strategy]:
        return [strategy for strategy in self.strategies if not strategy.failure]

    def _to_beat(self, rival: Strategy) -> Rank | None:
        """The rank that the `rival`'s codes must come before, to matter for the pick."""
        simulated = not overrides(rival.scheme, "exact_loss")
        bars = [
            strategy.search.criteria.bar(strategy.search.winner, simulated)
            for strategy in self._in_play()
            if strategy.search.winner and strategy is not rival
        ]
        return min(bars, default=None)

    def _search(self) -> None:
        if self._options.sampler != "auto":
            self._sample(self.strategies, _DEFAULT_TRIALS)
            return
        for strategy in self.strategies:
            with self.guard(strategy):
                _ = strategy.size
        self._find_the_pick()
        if self._aim in _WITH_A_TABLE:
            self._fill_the_table()
        if self._aim is Aim.EACH or self._aim in _WITH_A_TABLE:
            self._sample_what_is_unproven()

    def _find_the_pick(self) -> None:
        def solve(strategy: Strategy) -> None:
            to_beat = None if self._aim is Aim.EACH else self._to_beat(strategy)
            if not (self._aim is Aim.ANY and to_beat):
                strategy.solve(to_beat, self._listing_steps(strategy))

        in_play = len(self._in_play())
        self._each(self._in_play() if self._aim is Aim.ANY else self._most_promising_first(), solve)
        if len(self._in_play()) < in_play and self._aim is not Aim.EACH:
            self._find_the_pick()  # what the others had to beat may be gone

    def _most_promising_first(self) -> list[Strategy]:
        """A good design cuts the other searches short, and schemes with series show theirs soonest.

        Those that need no simulation come first, since they cost least.
        """
        outlooks: dict[Strategy, tuple[bool, Rank]] = {}
        with_series = [strategy for strategy in self._in_play() if not strategy.size]
        self._each(with_series, lambda strategy: outlooks.update({strategy: strategy.outlook()}))
        listed = [strategy for strategy in self._in_play() if strategy.size]
        hopes = [rank for _, rank in outlooks.values() if rank]
        slow = self.problem.T > effort.SHORT_T and any(outlook[0] for outlook in outlooks.values())
        if slow and self._aim is not Aim.EACH:
            # A closed-form code that beats every hope spares those simulations.
            with_formula = [s for s in listed if overrides(s.scheme, "exact_loss")]
            self._each(with_formula, lambda strategy: strategy.solve(min(hopes), 0))
        order = [*sorted(outlooks, key=outlooks.__getitem__), *listed]
        return [strategy for strategy in order if not strategy.failure]

    def _fill_the_table(self) -> None:
        def solve(strategy: Strategy) -> None:
            # Whoever adds a scheme wants to see how it did.
            brief = self._aim is Aim.BRIEF and registry.entries()[strategy.scheme.name].built_in
            simulations = effort.simulations_for_a_row(self.problem, strategy.size, brief)
            if simulations == math.inf:
                strategy.solve(None, self._listing_steps(strategy))
            elif simulations or (simulations == 0 and overrides(strategy.scheme, "exact_loss")):
                search = strategy.search
                search.simulations_left = min(search.simulations_left, simulations)
                strategy.solve(None, 0)

        beaten = [strategy for strategy in self._in_play() if not strategy.search.winner]
        if len(beaten) < len(self._in_play()):
            self._each(beaten[::-1] if self._reversed else beaten, solve)

    def _listing_steps(self, strategy: Strategy) -> float:
        largest = max(other.size for other in self._in_play())
        return effort.listing_steps(self.problem, strategy.size, largest, self._coverable)

    def _each(self, strategies: Sequence[Strategy], work: Callable[[Strategy], None]) -> None:
        """Do the `work` for each. One whose next measurement another worker has waits its turn."""
        waiting = list(strategies)
        while waiting:
            for strategy in list(waiting):
                self._control.progress(f"searching {strategy.scheme.name}", self.trial_log.spent)
                with suppress(Busy):
                    with self.guard(strategy):
                        work(strategy)
                    waiting.remove(strategy)
            if waiting and not any(map(self._help_out, waiting)):
                self._control.check()
                time.sleep(_POLL_SECONDS)
            waiting = [strategy for strategy in waiting if not strategy.failure]

    def _help_out(self, strategy: Strategy) -> bool:
        with self.guard(strategy):
            return strategy.search.help_out()
        return False

    def _sample_what_is_unproven(self) -> None:
        """TPE gets all that `--trials` has left; or else a few trials where they could matter."""
        unproven = [strategy for strategy in self._in_play() if not strategy.proven]
        if not self._options.trials and (winners := self.winners()):
            unproven = [s for s in unproven if s is self.strategy_of(winners[0])]
        self._sample(unproven, self.trial_log.spent + _TRIALS_AFTER_NEIGHBOURS)

    def _sample(self, strategies: Sequence[Strategy], usual_trials: int) -> None:
        if not strategies:
            return
        trial_log, name, limit = self.trial_log, self._options.sampler, self._options.trials
        sampling = Sampling(name, strategies, self.problem, trial_log, self.guard)
        sampling.recall()
        if name != "auto":
            self._each(strategies, lambda strategy: sampling.gather_starts(strategy, self._control))
        starts = sampling.enqueue_starts((limit or math.inf) - trial_log.spent)
        # Even a full study tries the schemes that were added since it was stored.
        trials = limit or max(usual_trials, trial_log.spent + starts)
        try:
            while trial_log.spent < trials and any(not s.failure for s in strategies):
                self._control.check()
                self._control.progress("sampling", trial_log.spent)
                sampling.run_trial()
        finally:
            sampling.recall()
        trial_log.recording = False

        def decide(strategy: Strategy) -> None:
            only_for_the_pick = name == "auto" and self._aim in _WITH_A_TABLE
            strategy.search.decide(self._to_beat(strategy) if only_for_the_pick else None)

        self._each([strategy for strategy in strategies if not strategy.failure], decide)

    def _finish_up(self) -> None:
        """Make the best of a stop. None of this is a trial, and after a timeout it is brief."""
        self.trial_log.recording = False
        if self._aim in (Aim.BEST, Aim.ANY) and self.stopped != "trials":
            return
        if self._options.sampler == "auto" and not self.winners():
            with suppress(Stopped):
                self._pick_by_formulas()
        self._allow(GRACE_SECONDS)
        for strategy in self._in_play():
            with self.guard(strategy), suppress(Stopped):
                strategy.search.forget_unmeasured()
                strategy.search.decide()

    def _pick_by_formulas(self) -> None:
        """Formulas give a design soonest. Once there is one, its rivals get a moment too."""
        self._allow(_SECONDS_FOR_A_FIRST_PICK)
        with_series = [s for s in self._in_play() if overrides(s.scheme, "code_series")]
        # A long listing is slower than a series, and a short one gives the plainer design.
        first_in_turn = with_series if self.problem.T > effort.LONG_T else []
        for strategy in dict.fromkeys([*first_in_turn, *self._in_play()]):
            if overrides(strategy.scheme, "exact_loss"):
                first = not self.winners()
                with self.guard(strategy):
                    strategy.search.simulations_left = effort.quick_replays(self.problem)
                    strategy.solve(self._to_beat(strategy), 0)
                if first and self.winners():
                    self._allow(_SECONDS_FOR_RIVALS)

    def _allow(self, seconds: float) -> None:
        if self.stopped != "trials":
            self._control.allow(seconds)


def best_of(
    problem: Problem,
    options: Options,
    control: Control,
    coverable: float | None = None,
    aim: Aim = Aim.BEST,
    simulations: float = math.inf,
) -> Design | None:
    """Only the pick, for side questions. Unlike a full search it lets `Stopped` out.

    Each scheme may simulate up to so many codes as `simulations` says.
    """
    coordinator = Coordinator(problem, options, control, coverable=coverable)
    if not simulations:
        with_formula = (s for s in coordinator.strategies if overrides(s.scheme, "exact_loss"))
        coordinator.strategies = list(with_formula)
    for strategy in coordinator.strategies:
        strategy.search.simulations_left = simulations
    coordinator.run(aim)
    if coordinator.stopped in ("timeout", "interrupted"):
        raise Stopped(coordinator.stopped)
    for winner in coordinator.winners():
        with coordinator.guard(coordinator.strategy_of(winner)):
            return coordinator.design(winner)
    return None
