"""A code as the parameters of an Optuna trial, named so that a dashboard reads well."""

from typing import Any

from optuna.distributions import BaseDistribution, CategoricalDistribution, IntDistribution

from designer.plugins import registry
from designer.problem.resolved import Problem
from designer.scheme import Parameter
from designer.scheme.space import labelled
from designer.search.candidate import Candidate
from designer.search.measure import STAGES


def scheme_choices(problem: Problem) -> list[str]:
    """Optuna needs the same choices in every trial of a study."""
    known = registry.schemes()
    return [
        name for name in problem.schemes if name not in known or problem.hops in known[name].hops
    ]


def param_name(scheme: str, label: str) -> str:
    """T and N1, N2 ... mean the same in every scheme; the rest are a scheme's own."""
    shared = label == "T" or (label[0] == "N" and label[1:].isdigit())
    return label if shared else f"{scheme}.{label}"


def as_params(
    candidate: Candidate, stage: str, problem: Problem
) -> tuple[dict[str, Any], dict[str, BaseDistribution]]:
    scheme, choices = candidate.scheme, labelled(candidate.code)
    params: dict[str, Any] = {"scheme": scheme.name, "stage": stage}
    distributions: dict[str, BaseDistribution] = {
        "scheme": CategoricalDistribution(scheme_choices(problem)),
        "stage": CategoricalDistribution(STAGES),
    }
    listed = {
        parameter.name: parameter.values
        for parameter in scheme.parameters
        if isinstance(parameter, Parameter) and isinstance(parameter.values, list | tuple)
    }
    for label, value in choices.items():
        name = param_name(scheme.name, label)
        params[name] = value
        distributions[name] = (
            CategoricalDistribution(listed[label])
            if label in listed
            else IntDistribution(min(0, value), max(problem.T, value))
        )
    return params, distributions
