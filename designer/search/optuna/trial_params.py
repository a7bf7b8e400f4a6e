"""A code as the parameters of an Optuna trial, named so that a dashboard reads well."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

from optuna.distributions import BaseDistribution, CategoricalDistribution, IntDistribution

from designer.plugins import registry
from designer.problem.resolved import Problem
from designer.scheme import Parameter
from designer.scheme.space import labelled
from designer.search.candidate import Candidate
from designer.search.measure import STAGES
from designer.search.spaces import why_absent


class TrialParams:
    """Names the parameters of one study.

    Optuna refuses a name whose choices differ from those of an earlier trial. So when the set of
    schemes or a scheme's values have changed, the name gets a number: `scheme#2`.
    """

    def __init__(self, problem: Problem) -> None:
        self._T = problem.T
        known = registry.entries()
        self.schemes = [
            name
            for name in problem.schemes
            if name not in known or not why_absent(known[name].scheme, problem)
        ]
        self._choices: dict[str, tuple[Any, ...] | None] = {}
        """For each name in use, its choices; None for a whole number."""

    def note(self, distributions: Mapping[str, BaseDistribution]) -> None:
        """Take in the names of a stored trial."""
        for name, distribution in distributions.items():
            choices = getattr(distribution, "choices", None)
            self._choices[name] = None if choices is None else tuple(choices)

    def name(self, scheme: str | None, label: str, values: Sequence[Any]) -> str:
        """The name for a choice among `values`: a range of numbers, or a list.

        T and N1, N2 ... mean the same in every scheme; other labels are a `scheme`'s own.
        """
        shared = scheme is None or label == "T" or (label[0] == "N" and label[1:].isdigit())
        plain = label if shared else f"{scheme}.{label}"
        choices = None if isinstance(values, range) else tuple(values)
        names = itertools.chain([plain], (f"{plain}#{number}" for number in itertools.count(2)))
        return next(name for name in names if self._choices.setdefault(name, choices) == choices)

    def of(
        self, candidate: Candidate, stage: str
    ) -> tuple[dict[str, Any], dict[str, BaseDistribution]]:
        """The values and distributions of a trial that measures the `candidate`."""
        scheme = candidate.scheme
        listed = {
            parameter.name: parameter.values
            for parameter in scheme.parameters
            if isinstance(parameter, Parameter) and isinstance(parameter.values, list | tuple)
        }
        rows = [(None, "scheme", scheme.name, self.schemes), (None, "stage", stage, STAGES)]
        choices = labelled(candidate.code)
        if scheme.bound_field:
            choices["GF"] = scheme.bound_field
        params: dict[str, Any] = {}
        distributions: dict[str, BaseDistribution] = {}
        for owner, label, value, values in (
            *rows,
            *((scheme.name, label, value, listed.get(label)) for label, value in choices.items()),
        ):
            if values is None:
                name = self.name(owner, label, range(0))
                distributions[name] = IntDistribution(min(0, value), max(self._T, value))
            else:
                name = self.name(owner, label, values)
                distributions[name] = CategoricalDistribution(values)
            params[name] = value
        return params, distributions
