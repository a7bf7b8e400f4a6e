"""One search from start to end: its trials, how it is wound up, and what it has shown."""

import json
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from optuna.samplers import BaseSampler

from designer.design.record import Design, build
from designer.problem.resolved import Problem
from designer.scheme import Code, Layout, ResendScheme
from designer.scheme.space import Space
from designer.search import effort
from designer.search.candidate import Candidate
from designer.search.criteria import LAST, TOLERANCE, better_by
from designer.search.measure import CONFIRM, SCREEN, Measurement, measure
from designer.search.options import Control, Options
from designer.search.optuna.branch_and_bound import BranchAndBound
from designer.search.optuna.objective import Objective
from designer.search.optuna.sampler import BranchAndBoundSampler, optunas_sampler
from designer.search.optuna.trials import TrialLog
from designer.search.result import TABLE_ROWS
from designer.search.scheme_search import SchemeSearch
from designer.search.spaces import search_spaces
from designer.search.ties import best_first, has_formula, simplicity

_USUAL_TRIALS = 300
"""For Optuna's samplers, without `--trials`. More gives better picks, later. A judgement."""
_STARTING_TRIALS = 20
"""`tpe` and `nsga2` begin with up to so many of our sampler's trials, and at most half of all. More
gives them a better start, and leaves them fewer of their own. A judgement."""


class Table(NamedTuple):
    """The rows past the runners-up: these `schemes` or, if `thorough`, all in a full search."""

    schemes: Sequence[str]
    thorough: bool


class Run:
    """The search over all schemes for one problem.

    Args:
        problem: The request.
        options: How to search.
        control: When to stop.
        spaces: The schemes' codes; by default those of the problem's schemes.
        strict: A plugin's failure ends the search, and is not just a warning.

    Attributes:
        searches: One for each scheme.
        stopped: Why it was ended early, if it was: "trials", "timeout" or "interrupted".
    """

    def __init__(
        self,
        problem: Problem,
        options: Options,
        control: Control,
        spaces: Sequence[Space] | None = None,
        strict: bool = False,
    ) -> None:
        self.problem, self._options, self._control = problem, options, control
        spaces = search_spaces(problem, problem.schemes) if spaces is None else spaces
        spaces = sorted(spaces, key=lambda space: simplicity(space.scheme))
        self.searches = [SchemeSearch(space, problem) for space in spaces]
        self.trial_log = TrialLog(problem, options, control)
        self.method = BranchAndBound(self.searches, self.trial_log, control, strict)
        self._objective = Objective(self.searches, self.method, self.trial_log)
        self.stopped: str | None = None
        self._recording = True

    def find_pick(self, work: float, rounds: int = 2) -> None:
        """Search for the best design, in so many `rounds` or with another sampler than ours."""
        self.method.scale = max(work, effort.SEARCH)
        if self._options.sampler != "auto":
            self._sample(work)
            self._wind_up([(self.searches, 0)], math.inf, work)
            return
        self._find_best(self.searches, 1, work, rounds)

    def fill_table(self, table: Table) -> None:
        """Search for the runners-up, and then for the other rows of the `table`."""
        if self._options.sampler != "auto" or self.stopped or not self.winners():
            return
        work = self._options.work
        if table.thorough:
            if len(self.searches) > 1:  # a lone scheme has had its full search
                self._settle(self.searches, math.inf, work)
            return
        self._find_other_family(work)
        self._settle(self.searches, TABLE_ROWS, work * effort.RUNNERS_UP)
        quick = [search for search in self.searches if has_formula(search.scheme)]
        self._settle(quick, TABLE_ROWS, work * effort.RUNNERS_UP / 4, rounds=0)
        wanted = [s for s in self.searches if s.scheme.name in table.schemes and not s.winner]
        self._settle(wanted, math.inf, work * effort.SIDE_QUESTION)

    def winners(self) -> list[Candidate]:
        """Each scheme's winner, the best first."""
        won = [search.winner for search in self.searches if search.winner]
        return best_first(won, self.searches[0].criteria) if won else []

    def search_of(self, candidate: Candidate) -> SchemeSearch:
        return next(s for s in self.searches if s.scheme.name == candidate.scheme.name)

    def is_proven(self, search: SchemeSearch) -> bool:
        """Whether none of its codes is over 1% better than the pick. With no pick: if none fits."""
        if search.failure or not (winners := self.winners()):
            return not search.failure and search.best_possible() == LAST
        pick, criteria, ranks = winners[0], search.criteria, [search.best_possible()]
        assert pick.loss is not None
        if search.winner and search.winner.loss and search.winner is not pick:
            ranks.append(criteria.rank(search.winner, criteria.lowest(search.winner.loss)))
        loss = pick.loss.high if criteria.is_noisy(pick.loss) else pick.loss.value
        return min(ranks) >= better_by(TOLERANCE, criteria.rank(pick, loss))

    def design(self, candidate: Candidate, stage: str = CONFIRM) -> Design:
        """The design of a winner. A figure that the search did not need is measured at `stage`."""
        assert isinstance(candidate.layout, Layout)
        scheme, code, problem = candidate.scheme, candidate.code, self.problem
        loss, frames = candidate.loss, candidate.frame_loss
        if self.search_of(candidate).criteria.by_frames:
            loss, frames = measure(scheme, code, problem, stage), loss
        elif problem.traffic.frame and frames is None:
            frames = measure(scheme, code, problem, stage, frames=True)
        return build(scheme, code, candidate.layout, loss, problem, frames)

    def _settle(
        self,
        searches: Sequence[SchemeSearch],
        places: float,
        work: float,
        rounds: int = 2,
        trials: float = math.inf,
    ) -> None:
        """Run our sampler's trials. After a stop, what must still be measured is no trial."""
        trial_log = self.trial_log
        sampler = BranchAndBoundSampler(self.method.measurements(searches, places, work, rounds))
        while wanted := sampler.advance():
            if self._recording:
                if not trial_log.has_room(min(trials, self._options.trials or math.inf)):
                    self.stopped = "trials" if trials == math.inf else None
                    return
                trial_log.run_trials(sampler, self._objective)
            # A plugin's series may hold a code that its parameters, and so the trial, cannot reach.
            search = self.search_of(wanted.candidate)
            if not search.failure and trial_log.is_free(wanted.key):
                with self.method.guard(search):
                    trial_log.measure(wanted, self.method.work_left)
        self.stopped = self.stopped or self._control.stopped

    def _find_best(
        self, searches: Sequence[SchemeSearch], place: int, work: float, rounds: int = 2
    ) -> None:
        """Search for the best design of these `searches`, which takes this `place` among all."""
        self._settle(searches, place, work, rounds)
        if not all(self.method.is_settled(search, place, rounds=1) for search in searches):
            if self._control.stopped:
                self._recall()  # there may have been no time to come to what earlier runs found
            # Formulas give a design soonest. Then the likely codes are decided.
            quick = [search for search in searches if has_formula(search.scheme)]
            passes = [(quick, 1), (quick, 0), (searches, 0)]
            if self._control.stopped and self.winners():
                del passes[0]  # time is up, and there is a design already
            self._wind_up(passes, place, work * effort.WIND_UP)

    def _find_other_family(self, work: float) -> None:
        """Search for the best FEC if resending has won, and else for the best resending."""
        resending = [s for s in self.searches if isinstance(s.scheme, ResendScheme)]
        if self.search_of(self.winners()[0]) in resending:
            one_way = [search for search in self.searches if search not in resending]
            self._find_best(one_way, 1 + sum(bool(s.winner) for s in resending), work)
        else:
            self._settle(resending, math.inf, work * effort.SIDE_QUESTION)

    def _wind_up(
        self, passes: Sequence[tuple[Sequence[SchemeSearch], int]], places: float, work: float
    ) -> None:
        """Make the best of a search that did not end. A pass is some searches and their rounds."""
        self._recording &= not self.stopped
        for searches, rounds in passes:
            if self._control.stopped:
                self._control.allow(effort.SECONDS_TO_FINISH * (1 if self.winners() else 3))
            self._settle(searches, places, work, rounds)

    def _sample(self, work: float) -> None:
        """Let one of Optuna's samplers choose the codes."""
        trial_log, chosen = self.trial_log, self._options.sampler
        trials = self._options.trials or _USUAL_TRIALS
        if chosen in ("tpe", "nsga2"):
            self._settle(self.searches, TABLE_ROWS, work, 2, min(_STARTING_TRIALS, trials // 2))
        # No two reruns begin with the same trial, so none walks another's path.
        sampler = (
            chosen
            if isinstance(chosen, BaseSampler)
            else optunas_sampler(chosen, self.problem.seed + trial_log.spent)
        )
        self._recall()
        self._objective.hand_over()
        self.method.work_left = work * effort.SIDE_QUESTION

        def go_on() -> bool:
            self._control.progress("sampling", trial_log.spent)
            has_codes = any(not search.failure for search in self.searches)
            return has_codes and trial_log.has_room(trials) and not self._control.must_stop()

        if go_on():
            trial_log.run_trials(sampler, self._objective, go_on)
        self._recall()
        self.stopped, self._recording = self._control.stopped, False

    def _recall(self) -> None:
        """Enter the codes that earlier runs and other workers have screened."""
        self.trial_log.refresh()
        for key, (loss, _) in self.trial_log.results.items():
            name, T, N, params, stage = json.loads(key)[:5]
            values = {p: tuple(v) if isinstance(v, list) else v for p, v in params.items()}
            for search in self.searches:
                if loss and stage == SCREEN and search.scheme.name == name and not search.failure:
                    with self.method.guard(search):
                        if screening := _screening(search, Code(T, tuple(N), values), key):
                            self._objective.enter(search, screening, loss)


def _screening(search: SchemeSearch, code: Code, key: str) -> Measurement | None:
    """The one with this `key`, unless the scheme has changed since the study was stored."""
    criteria = search.criteria
    for space in search.spaces:
        if replace(space, every_value=True).holds(code):
            found = Measurement(criteria.candidate(space.scheme, code), SCREEN, criteria.by_frames)
            if criteria.examine(found.candidate) and found.key == key:
                return found
    return None


def best_of(problem: Problem, control: Control, work: float, rounds: int = 1) -> Design | None:
    """Only a pick, from so many of the schemes' `rounds`, for a side question."""
    control.check()
    run = Run(problem, Options(), Control(stop=control.must_stop))
    run.find_pick(work, rounds)
    control.check()
    for winner in run.winners():
        with run.method.guard(run.search_of(winner)):
            return run.design(winner)
    return None
