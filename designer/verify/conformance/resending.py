"""The checks of a scheme that resends. The core derives its codec, so few things can be wrong."""

import random
from collections.abc import Iterator

from designer.plugins.failures import PluginFailure, running_plugin_code
from designer.problem.request import Request
from designer.problem.resolved import Problem, resolve
from designer.problem.way_back import on_path
from designer.scheme import Code, Layout, ResendScheme, Tool
from designer.scheme.space import Space
from designer.search.candidate import Candidate
from designer.search.spaces import goal_of
from designer.verify.conformance.report import Outcome, Report
from designer.verify.resending import disagreement

_PATHS = (
    {"latency": "150ms", "rtt": "40ms", "loss": "10%"},
    {"latency": "100ms", "rtt": "50ms", "loss": "5%", "link_rate": "200k"},
    {"latency": "200ms", "rtt": "15ms", "loss": "5%", "burst": "20ms"},
)
_CODES_A_PATH = 3


def check_resending(scheme: ResendScheme, seed: int) -> Report:
    """Some codes on each of a few paths, until the first failure."""
    rng, count = random.Random(seed), 0
    code = None
    try:
        with running_plugin_code("the check failed"):
            for bound, problem in _on_paths(scheme):
                for code in _codes(bound, problem, rng):
                    count += 1
                    if failed := _failure(bound, code, problem, seed):
                        return Report(scheme.name, False, count, (failed,))
    except PluginFailure as failure:
        failed = Outcome("codes", "failed", failure.cause, code and code._asdict())
        return Report(scheme.name, False, count, (failed,))
    if not count:
        return Report(scheme.name, False, 0, (Outcome("codes", "failed", "it offers no code"),))
    passed = [
        Outcome("codes", "passed", f"{count} drawn, each allowed by the parameters"),
        Outcome("model", "passed", "it matches the codec, which gave no wrong bytes"),
    ]
    if isinstance(scheme, Tool):
        passed.append(Outcome("setting", "passed", "it reads back as the same code"))
    return Report(scheme.name, False, count, tuple(passed))


def _on_paths(scheme: ResendScheme) -> Iterator[tuple[ResendScheme, Problem]]:
    for hops in scheme.hops[:2]:
        for options in _PATHS:
            request = Request(pps=200, payload=20, hops=hops, **options)
            problem = resolve(request, scheme)
            bound = on_path(scheme, problem.as_dict(), problem.channels)
            assert isinstance(bound, ResendScheme)
            yield bound, problem


def _codes(scheme: ResendScheme, problem: Problem, rng: random.Random) -> list[Code]:
    space = Space(scheme, problem.T, problem.N, exact_T=True)
    offered = [
        code for codes in scheme.code_series(goal_of(space, problem)) or () for code in codes
    ]
    drawn = space.draw(lambda _, values: rng.choice(values))
    return [*rng.sample(offered, min(len(offered), _CODES_A_PATH)), *filter(None, [drawn])]


def _failure(scheme: ResendScheme, code: Code, problem: Problem, seed: int) -> Outcome | None:
    if Space(scheme, code.T, code.N, True, True, code.params).nearest({}) != code:
        return Outcome("codes", "failed", "its parameters do not allow a code", code._asdict())
    layout = Candidate(scheme, code).fit(problem.budget)
    if isinstance(layout, Layout) and (fault := disagreement(scheme, code, layout, seed)):
        return Outcome("model", "failed", fault, code._asdict())
    if isinstance(scheme, Tool):
        text = scheme.setting(code, problem.traffic)
        if scheme.read_setting(text, problem.traffic) != code.params:
            return Outcome("setting", "failed", f"{text} reads as another code", code._asdict())
    return None
