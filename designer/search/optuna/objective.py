"""The one objective of every trial: it suggests a code, and measures it if need be."""

import math
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

from optuna import Trial, TrialPruned

from designer.loss.estimate import Loss
from designer.packets.budget import Misfit
from designer.scheme import Code, Layout
from designer.scheme.space import Space, labelled
from designer.search.candidate import Candidate, in_field
from designer.search.criteria import LAST, Criteria, Rank
from designer.search.measure import SCREEN, STAGES, Measurement
from designer.search.optuna.branch_and_bound import BranchAndBound
from designer.search.optuna.trials import TrialLog
from designer.search.scheme_search import SchemeSearch
from designer.search.spaces import as_advised

_COUNTED = ("messages", "frames")
_NO_RESULT = math.nan
"""Optuna fails a trial that gives this, and so it does not count."""


def choices_for(measurement: Measurement) -> dict[str, Any]:
    """What a sampler must answer, by label, for a trial to make this `measurement`."""
    candidate, stage, frames = measurement.candidate, measurement.stage, measurement.frames
    assert isinstance(candidate.layout, Layout)
    choices = {f".{label}": value for label, value in labelled(candidate.code).items()}
    choices[".GF"] = candidate.layout.field_size
    shared = labelled(candidate.code._replace(params={}))
    return (
        choices
        | shared
        | {"scheme": candidate.scheme.name, "stage": stage, "counted": _COUNTED[frames]}
    )


def label_of(name: str) -> str:
    """The label in a parameter's name: `.j` in `NAME.j#2`, and `T` in `T`."""
    _, dot, label = name.partition("#")[0].rpartition(".")
    return dot + label


class Objective:
    """Called by Optuna for each trial. It gives the figure of the request's objective."""

    def __init__(
        self, searches: Sequence[SchemeSearch], method: BranchAndBound, trial_log: TrialLog
    ) -> None:
        self._searches = {search.scheme.name: search for search in searches}
        self._method, self._trial_log = method, trial_log
        self._to_beat: dict[SchemeSearch, Rank] = {}
        self._spaces = {
            search: [replace(space, every_value=True) for space in search.spaces]
            for search in searches
        }
        self._staged = True
        """Whether the sampler also says at which stage to measure, as ours does."""

    def hand_over(self) -> None:
        """From now on another sampler chooses, and from fewer values.

        Its codes are screened, and only those that could beat their scheme's best so far.
        """
        self._staged = False
        for search in self._spaces:
            with self._method.guard(search):
                problem = search.criteria.problem
                self._spaces[search] = [as_advised(space, problem) for space in search.spaces]

    def __call__(self, trial: Trial) -> float:
        search = self._searches[self._word(trial, "scheme", list(self._searches))]
        if search.failure or (candidate := self._candidate(trial, search)) is None:
            raise TrialPruned
        criteria, loss = search.criteria, None
        wanted = Measurement(candidate, SCREEN, criteria.by_frames)
        if self._staged:
            wanted = replace(wanted, stage=self._word(trial, "stage", STAGES))
            if criteria.problem.max_frame_loss and not criteria.by_frames:
                wanted = replace(wanted, frames=self._word(trial, "counted", _COUNTED) == "frames")
        if self._staged or self._is_worth_measuring(search, candidate):
            # Another sampler may choose a code twice, and must then be given its figure again.
            is_repeat = not self._staged and wanted.key in self._trial_log.results
            if not self._trial_log.reserve(trial, wanted.key) and not is_repeat:
                return _NO_RESULT
            with self._method.guard(search):
                self._trial_log.measure(wanted, self._method.work_left, trial)
            if (result := self._trial_log.results.get(wanted.key)) is None:
                return _NO_RESULT
            if (loss := result.loss) is None:
                raise TrialPruned
            if not self._staged:
                self.enter(search, wanted, loss)
            trial.set_user_attr("work", result.work)
        return _close(trial, criteria, candidate, loss)

    def enter(self, search: SchemeSearch, screening: Measurement, loss: Loss) -> None:
        """Hand the search a code that another sampler chose."""
        candidate, criteria = screening.candidate, search.criteria
        if not candidate.loss:
            search.take(screening, loss)
        if loss.high <= criteria.limit and not candidate.misfit:
            rank = criteria.rank(candidate, loss.high)
            self._to_beat[search] = min(rank, self._to_beat.get(search, LAST))

    def _candidate(self, trial: Trial, search: SchemeSearch) -> Candidate | None:
        """Suggests the field, T, N and each parameter. None at a dead end."""
        name, budget = search.scheme.name, search.criteria.problem.budget
        by_field = {space.scheme.bound_field: space for space in self._spaces[search]}
        fields = budget.fields if None in by_field else list(by_field)
        field = self._word(trial, f"{name}.GF", fields)
        space = by_field.get(field, self._spaces[search][0])
        made: dict[str, Any] = {}
        while True:
            with self._method.guard(search):
                if (choice := space.next_choice(made)) is None:
                    code = (
                        space.nearest(made)
                        if self._staged
                        else space.worth_trying(space.nearest(made))
                    )
                    return code and _in_field(search.criteria, space, code, field)
            if search.failure or choice is None:
                return None
            label, values = choice
            # T and N1, N2 ... mean the same in every scheme.
            is_shared = len(made) <= len(space.N)
            made[label] = self._value(trial, label if is_shared else f"{name}.{label}", values)

    def _is_worth_measuring(self, search: SchemeSearch, candidate: Candidate) -> bool:
        criteria = search.criteria
        with self._method.guard(search):
            hopeful = criteria.examine(candidate, self._to_beat.get(search, LAST))
            return hopeful and not criteria.rules_out(candidate, criteria.by_bursts(candidate))
        return False

    def _word(self, trial: Trial, name: str, values: Sequence[Any]) -> Any:
        return trial.suggest_categorical(self._trial_log.free_name(name, tuple(values)), values)

    def _value(self, trial: Trial, name: str, values: Sequence[Any]) -> Any:
        if any(isinstance(value, str) for value in (values[0], values[-1])):
            return self._word(trial, name, values)
        ends = (values[0], values[-1]) if isinstance(values, range) else values
        step = abs(values.step) if isinstance(values, range) else 1
        name = self._trial_log.free_name(name, None)
        number = trial.suggest_int(name, min(ends), max(ends), step=step)
        return number if number in values else min(ends, key=lambda value: abs(value - number))


def _in_field(criteria: Criteria, space: Space, code: Code, field: int) -> Candidate:
    """The code in this field, or in the least that holds it. As a rule that is the search's own."""
    budget, candidate = criteria.problem.budget, criteria.candidate(space.scheme, code)
    if isinstance(fit := candidate.fit(budget), Layout):
        field = budget.fields_for(max(field, fit.sizes.min_field_size))[0]
        if field != fit.field_size and not space.scheme.bound_field:
            candidate = Candidate(space.scheme, code)
            candidate.fit(in_field(budget, field))
    return candidate


def _close(trial: Trial, criteria: Criteria, candidate: Candidate, loss: Loss | None) -> float:
    """Record the figures and the constraints. Without a `loss`, its lower bound stands in."""
    problem, layout, rate = criteria.problem, candidate.layout, criteria.rate(candidate)
    bound = 1.0 if candidate.bound is None else criteria.least_loss(candidate)
    figures = {
        "rate": rate,
        "loss": loss.value if loss else bound,
        "bytes": layout.packet_bytes if isinstance(layout, Layout) else problem.budget.max_bytes,
    }
    trial.set_user_attr("result", figures | {"measured": loss and asdict(loss)})
    trial.set_constraint(
        "max_loss", min((loss.high if loss else bound) / criteria.limit - 1, 1e300)
    )
    trial.set_constraint("min_rate", problem.budget.least_rate - rate)
    trial.set_constraint("misfit", float(candidate.misfit not in (None, Misfit.LOSS, Misfit.RATE)))
    return figures[problem.objective]
