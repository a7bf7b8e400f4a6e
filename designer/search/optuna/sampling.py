"""Trials whose codes one of Optuna's samplers chooses."""

import itertools
import json
from collections.abc import Sequence
from typing import Any

import optuna
from optuna.trial import TrialState

from designer.problem.resolved import Problem
from designer.scheme import Code, Scheme
from designer.scheme.contract import overrides
from designer.scheme.space import labelled, parse_params
from designer.search import neighbours
from designer.search.candidate import Candidate, Rank
from designer.search.measure import SCREEN, identity
from designer.search.options import Control
from designer.search.optuna.trial_params import param_name, scheme_choices
from designer.search.optuna.trials import TrialLog
from designer.search.scheme_search import SchemeSearch

_STARTS_A_SCHEME = 3


def _make_sampler(name: str, seed: int) -> optuna.samplers.BaseSampler:
    seed %= 2**32
    if name == "random":
        return optuna.samplers.RandomSampler(seed)
    if name == "nsga2":
        return optuna.samplers.NSGAIISampler(population_size=20, seed=seed)
    # Each range depends on the choices before it, which only independent sampling allows for.
    return optuna.samplers.TPESampler(seed=seed, multivariate=False)


class Sampling:
    """Feeds the searches. A code that arithmetic rules out is a trial too, but is not measured."""

    def __init__(
        self, sampler: str, searches: Sequence[SchemeSearch], problem: Problem, trial_log: TrialLog
    ) -> None:
        self._sampler, self._seeded = sampler, False
        self._searches = {search.scheme.name: search for search in searches}
        self._problem, self._trial_log = problem, trial_log
        self._to_beat: dict[str, Rank] = {}
        self._choices = scheme_choices(problem)
        self._turns = itertools.cycle(self._searches)
        self._starts: list[tuple[int, Rank, Candidate]] = []
        self._elsewhere: list[tuple[SchemeSearch, Candidate, str]] = []
        self.current = searches[0]
        """The search of the latest trial, to blame if a plugin raises."""

    def recall(self) -> None:
        """Enter what earlier runs and other workers have measured."""
        self._trial_log.refresh()
        for waiting, passed_over, key in self._elsewhere:
            if loss := self._trial_log.results.get(key):
                waiting.enter_screened(passed_over, loss)
        self._elsewhere.clear()
        for key, loss in list(self._trial_log.results.items()):
            name, T, N, params, stage = json.loads(key)
            if stage == SCREEN and (search := self._searches.get(name)) and not search.failure:
                self.current = search
                candidate = search.fresh(Code(T, tuple(N), parse_params(search.scheme, params)))
                if candidate and not search.ruled_out(candidate):
                    search.enter_screened(candidate, loss)
                    self.note(candidate)

    def note(self, candidate: Candidate) -> None:
        """Codes of this scheme that cannot beat this measured one need no measurement."""
        loss, name = candidate.loss, candidate.scheme.name
        if loss and loss.high <= (self._problem.max_loss or 1):
            rank = candidate.hoped_rank(self._problem, loss.high)
            self._to_beat[name] = min(rank, self._to_beat.get(name, rank))

    def gather_starts(self, search: SchemeSearch, control: Control) -> None:
        """The scheme's best closed-form codes by arithmetic. `random` is a baseline, with none."""
        if self._sampler == "random":
            return
        scratch = SchemeSearch(search.space, self._problem, self._trial_log, control)
        scratch.enter(neighbours.starts(search.space, self._problem))
        # A start with a formula is sure to fit; one that was only bounded may not.
        turn = 0 if overrides(search.scheme, "exact_loss") else 1
        for place, (hope, start) in enumerate(scratch.most_promising(_STARTS_A_SCHEME), turn):
            self._starts.append((place, hope, start))

    def enqueue_starts(self, most: int) -> None:
        for _, _, start in sorted(self._starts, key=lambda item: item[:2])[: max(0, most)]:
            name = start.scheme.name
            params = {param_name(name, label): v for label, v in labelled(start.code).items()}
            if overrides(start.scheme, "delay"):
                del params["T"]  # the parameters set it, so the space offers only the budget
            self._trial_log.study.enqueue_trial({"scheme": name, **params}, skip_if_exists=True)

    def run_trial(self) -> None:
        self._trial_log.check_limit()
        if self._sampler == "auto":  # only some schemes are sampled, and they take turns
            self._trial_log.study.enqueue_trial({"scheme": next(self._turns)})
        trial = self._trial_log.ask()
        if not self._seeded:
            # No two workers or reruns begin with the same trial, so none walks another's path.
            seed, self._seeded = self._problem.seed + trial.number, True
            self._trial_log.study.sampler = _make_sampler(self._sampler, seed)
        try:
            self._evaluate(trial)
        except BaseException:
            self._trial_log.drop(trial, TrialState.FAIL)
            raise

    def _evaluate(self, trial: optuna.Trial) -> None:
        trial_log = self._trial_log
        search = self._searches.get(trial.suggest_categorical("scheme", self._choices))
        if search is None or search.failure:
            return trial_log.drop(trial, TrialState.PRUNED)
        self.current, scheme = search, search.scheme
        code = search.space.draw(lambda label, values: _suggest(trial, scheme, label, values))
        code = search.space.worth_trying(code)
        candidate = code and search.fresh(code)
        if not candidate:
            return trial_log.drop(trial, TrialState.PRUNED)
        if misfit := search.ruled_out(candidate):
            search.misfits.add(misfit)
        hope = candidate.hoped_rank(self._problem, candidate.bound or 0.0)
        if misfit or (scheme.name in self._to_beat and hope >= self._to_beat[scheme.name]):
            search.candidates.append(candidate)
            return trial_log.close(trial, candidate, None, misfit)
        key = identity(scheme, candidate.code, SCREEN)
        if not trial_log.adopt(trial, key):
            self._elsewhere.append((search, candidate, key))
            return trial_log.drop(trial, TrialState.PRUNED)
        search.enter_screened(candidate, trial_log.run(trial, candidate, SCREEN))
        return self.note(candidate)


def _suggest(trial: optuna.Trial, scheme: Scheme, label: str, values: Sequence[Any]) -> Any:
    name = param_name(scheme.name, label)
    if isinstance(values, range):
        low, high = sorted((values[0], values[-1]))
        return trial.suggest_int(name, low, high, step=abs(values.step))
    return values[0] if len(values) == 1 else trial.suggest_categorical(name, values)
