"""Trials whose codes one of Optuna's samplers chooses."""

import itertools
import json
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import optuna
from optuna.exceptions import UpdateFinishedTrialError
from optuna.trial import TrialState

from designer.problem.resolved import Problem
from designer.scheme import Code
from designer.scheme.contract import overrides
from designer.scheme.space import Space, labelled
from designer.search.candidate import Candidate
from designer.search.criteria import Rank
from designer.search.measure import SCREEN
from designer.search.options import Control
from designer.search.optuna.trials import TrialLog, key_of
from designer.search.scheme_search import SchemeSearch
from designer.search.strategy import Strategy

_STARTS_A_SCHEME = 3
_STARTS_FROM_SERIES = 5
"""More, since the first codes that an estimate lets pass are often just over the limit."""

Guard = Callable[[Strategy], AbstractContextManager[None]]


class _SamplerFailed(BaseException):
    """Carries Optuna's exception out through a scheme's space, so that no plugin is blamed."""


@contextmanager
def _unwrapped() -> Iterator[None]:
    try:
        yield
    except _SamplerFailed as failure:
        raise failure.args[0] from None


def _make_sampler(name: str, seed: int) -> optuna.samplers.BaseSampler:
    seed %= 2**32
    if name == "random":
        return optuna.samplers.RandomSampler(seed)
    if name == "nsga2":
        return optuna.samplers.NSGAIISampler(population_size=20, seed=seed)
    # Each range depends on the choices before it, which only independent sampling allows for.
    return optuna.samplers.TPESampler(seed=seed, multivariate=False)


class Sampling:
    """Feeds the searches. A code that arithmetic rules out is a trial too, but is not measured.

    Args:
        sampler: The name that `--sampler` gave.
        strategies: Those of the schemes to sample.
        problem: The request.
        trial_log: The study.
        guard: Wraps each call of a plugin, so that its failure ends only its own search.
    """

    def __init__(
        self,
        sampler: str,
        strategies: Sequence[Strategy],
        problem: Problem,
        trial_log: TrialLog,
        guard: Guard,
    ) -> None:
        self._sampler, self._seeded = sampler, False
        self._strategies = {strategy.scheme.name: strategy for strategy in strategies}
        self._problem, self._trial_log, self._guard = problem, trial_log, guard
        self._to_beat: dict[str, Rank] = {}
        self._turns = itertools.cycle(self._strategies)
        self._starts: list[tuple[int, Rank, dict[str, Any]]] = []
        self._elsewhere: list[tuple[SchemeSearch, Candidate, str]] = []
        for strategy in strategies:
            if winner := strategy.search.winner:
                self._note(strategy.search, winner)

    def recall(self) -> None:
        """Enter what earlier runs and other workers have measured."""
        self._trial_log.refresh()
        for waiting, passed_over, key in self._elsewhere:
            if loss := self._trial_log.results.get(key):
                waiting.enter_screened(passed_over, loss)
        self._elsewhere.clear()
        for key in list(self._trial_log.results):
            name, T, N, params, stage = json.loads(key)[:5]
            if (
                stage == SCREEN
                and (strategy := self._strategies.get(name))
                and not strategy.failure
            ):
                values = {p: tuple(v) if isinstance(v, list) else v for p, v in params.items()}
                with self._guard(strategy):
                    self._recall(strategy.search, Code(T, tuple(N), values), key)

    def _recall(self, search: SchemeSearch, code: Code, key: str) -> None:
        criteria = search.criteria
        # The scheme's parameters may have changed since the study was stored.
        for space in filter(lambda space: space.holds(code), search.spaces):
            if key_of(Candidate(space.scheme, code), SCREEN, criteria.by_frames) != key:
                continue
            candidate = search.candidate(space, code)
            if candidate not in search.candidates and not criteria.by_all(candidate):
                search.enter_screened(candidate, self._trial_log.results[key])
                self._note(search, candidate)

    def _note(self, search: SchemeSearch, candidate: Candidate) -> None:
        """Codes of this scheme that cannot beat this measured one need no measurement."""
        loss, name = candidate.loss, candidate.scheme.name
        if loss and loss.high <= search.criteria.limit:
            rank = search.criteria.rank(candidate, loss.high)
            self._to_beat[name] = min(rank, self._to_beat.get(name, rank))

    def gather_starts(self, strategy: Strategy, control: Control) -> None:
        """The scheme's most promising codes, unmeasured. `random` is a baseline, with none."""
        if self._sampler == "random":
            return
        search = strategy.search
        scratch = Strategy(search.space, self._problem, self._trial_log, control)
        scratch.enter_series_or_starts()
        # A start with a formula is sure to fit; one that was only bounded may not.
        turn = 0 if overrides(search.scheme, "exact_loss") else 1
        count = _STARTS_FROM_SERIES if overrides(search.scheme, "code_series") else _STARTS_A_SCHEME
        for place, (hope, start) in enumerate(scratch.search.most_promising(count), turn):
            if key_of(start, SCREEN, search.criteria.by_frames) not in self._trial_log.results:
                self._starts.append((place, hope, self._as_params(search, start)))

    def enqueue_starts(self, most: float) -> int:
        """Have the best starts tried first, `most` at most. Gives their number."""
        starts = sorted(self._starts, key=lambda item: item[:2])
        starts = starts[: max(0, int(min(most, len(starts))))]
        for _, _, params in starts:
            self._trial_log.study.enqueue_trial(params, skip_if_exists=True)
        return len(starts)

    def _as_params(self, search: SchemeSearch, start: Candidate) -> dict[str, Any]:
        """The choices that lead to this code, under the names that `_evaluate` asks for."""
        names, scheme = self._trial_log.params, start.scheme
        wanted = labelled(start.code) | {"GF": scheme.bound_field}
        params: dict[str, Any] = {self._scheme_param(): scheme.name}

        def choose(label: str, values: Sequence[Any]) -> Any:
            value = wanted[label] if wanted.get(label) in values else values[0]
            params[names.name(scheme.name, label, values)] = value
            return value

        _space_chosen(search, choose).draw(choose)
        return params

    def _scheme_param(self) -> str:
        return self._trial_log.params.name(None, "scheme", self._trial_log.params.schemes)

    def run_trial(self) -> None:
        """Let the sampler choose one code, and enter it."""
        self._trial_log.check_limit()
        if self._sampler == "auto":  # only some schemes are sampled, and they take turns
            self._trial_log.study.enqueue_trial({self._scheme_param(): next(self._turns)})
        trial_log = self._trial_log
        trial = trial_log.ask()
        if not self._seeded:
            # No two workers or reruns begin with the same trial, so none walks another's path.
            seed, self._seeded = self._problem.seed + trial.number, True
            trial_log.study.sampler = _make_sampler(self._sampler, seed)
        try:
            name = trial.suggest_categorical(self._scheme_param(), trial_log.params.schemes)
            if (strategy := self._strategies.get(name)) and not strategy.failure:
                with _unwrapped(), self._guard(strategy):
                    self._evaluate(trial, strategy.search)
        except UpdateFinishedTrialError:
            # This worker was paused, and another took it for dead.
            trial_log.enqueue_again(trial)
        except BaseException:
            trial_log.drop(trial, TrialState.FAIL)
            raise
        trial_log.drop(trial, TrialState.PRUNED)  # unless it is finished already

    def _evaluate(self, trial: optuna.Trial, search: SchemeSearch) -> None:
        trial_log, criteria, name = self._trial_log, search.criteria, search.scheme.name

        def choose(label: str, values: Sequence[Any]) -> Any:
            param = trial_log.params.name(name, label, values)
            try:
                return _suggest(trial, param, values)
            except Exception as error:
                raise _SamplerFailed(error) from None

        space = _space_chosen(search, choose)
        code = space.worth_trying(space.draw(choose))
        if not code or (candidate := search.candidate(space, code)) in search.candidates:
            return
        search.candidates[candidate] = None
        if misfit := criteria.by_all(candidate):
            search.misfits.add(misfit)
        hope = criteria.rank(candidate, criteria.least_loss(candidate))
        if misfit or (name in self._to_beat and hope >= self._to_beat[name]):
            trial_log.close(trial, candidate, criteria, None, misfit)
        elif trial_log.adopt(trial, key := key_of(candidate, SCREEN, criteria.by_frames)):
            loss = trial_log.run(trial, candidate, SCREEN, criteria, criteria.by_frames)
            search.enter_screened(candidate, loss)
            self._note(search, candidate)
        else:
            self._elsewhere.append((search, candidate, key))


def _space_chosen(search: SchemeSearch, choose: Callable[[str, Sequence[Any]], Any]) -> Space:
    by_field = {space.scheme.bound_field: space for space in search.spaces}
    if len(by_field) == 1:
        return search.spaces[0]
    return by_field[choose("GF", list(by_field))]


def _suggest(trial: optuna.Trial, name: str, values: Sequence[Any]) -> Any:
    if not isinstance(values, range):
        return values[0] if len(values) == 1 else trial.suggest_categorical(name, values)
    low, high = sorted((values[0], values[-1]))
    with warnings.catch_warnings():
        # A trial that an earlier run left waiting may name a value that is no longer offered.
        warnings.filterwarnings("ignore", "Fixed parameter")
        value = trial.suggest_int(name, low, high, step=abs(values.step))
    return value if value in values else values[0]
