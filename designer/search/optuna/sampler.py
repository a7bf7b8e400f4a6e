"""The samplers that `--sampler` names. `auto` is ours."""

from collections.abc import Iterator
from typing import Any

from optuna import Study
from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.samplers import BaseSampler, NSGAIISampler, RandomSampler, TPESampler
from optuna.trial import FrozenTrial

from designer.search.measure import Measurement
from designer.search.optuna.objective import choices_for, label_of


class BranchAndBoundSampler(BaseSampler):
    """Has each trial make the next of the `measurements` that the branch and bound asks for."""

    def __init__(self, measurements: Iterator[Measurement]) -> None:
        self._measurements = measurements
        self._choices: dict[str, Any] = {}

    def advance(self) -> Measurement | None:
        """Search on, with the results so far, up to the next measurement; None at the end."""
        if wanted := next(self._measurements, None):
            self._choices = choices_for(wanted)
        return wanted

    def infer_relative_search_space(
        self, study: Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        return {}  # each range depends on the choices before it

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        return {}

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        value = self._choices.get(label_of(param_name), 0)
        if isinstance(param_distribution, CategoricalDistribution):
            return value if value in param_distribution.choices else param_distribution.choices[0]
        return value


def optunas_sampler(name: str, seed: int) -> BaseSampler:
    """The one that `--sampler` calls by this `name`."""
    seed %= 2**32
    if name == "random":
        return RandomSampler(seed)
    if name == "nsga2":
        return NSGAIISampler(population_size=20, seed=seed)
    # Each range depends on the choices before it, which only independent sampling allows for.
    return TPESampler(seed=seed, multivariate=False)
