"""The hooks on whose word the search skips work."""

import math
from itertools import islice

import numpy as np

from designer.loss.bursts import placements
from designer.scheme import Budget, Code, Scheme, Tuned
from designer.scheme.properties import checked_sizes
from designer.scheme.space import Space, labelled, with_value
from designer.support import units
from designer.verify.conformance.erasures import counterexample, rough_patterns
from designer.verify.conformance.report import Flaw
from designer.verify.conformance.sample import Case
from designer.verify.patterns import joint_bursts

_TUNED_VALUES = 200
_MOST_PLACEMENTS = 120
_JOINT_BURSTS = 3


def tuned_parameter(scheme: Scheme) -> Tuned | None:
    return next((p for p in scheme.parameters if isinstance(p, Tuned)), None)


def rate_bound(case: Case, rng: np.random.Generator) -> None:
    scheme, tuned = case.scheme, tuned_parameter(case.scheme)
    assert tuned is not None
    others = {name: value for name, value in case.code.params.items() if name != tuned.name}
    untuned = case.code._replace(params=others)
    bound = scheme.rate_upper_bound(untuned)
    offered = [int(v) for size in (200, 1200) for v in tuned.shortlist(untuned, Budget(size))]
    if strays := [value for value in offered if value not in tuned.values]:
        raise Flaw(f"the shortlist of `{tuned.name}` offers {strays[0]}, which is out of its range")
    spread = [tuned.values[int(i)] for i in rng.integers(len(tuned.values), size=8)]
    for value in (*islice(tuned.values, _TUNED_VALUES), *offered, tuned.values[-1], *spread):
        code = with_value(untuned, tuned.name, value)
        if not (rate := checked_sizes(scheme, code).rate) <= bound:
            detail = f"`rate_upper_bound` gives {bound:.6g}, but `sizes` reaches {rate:.6g}"
            raise Flaw(detail, code=code)


def delay(case: Case, rng: np.random.Generator) -> None:
    """The search finds this code under a larger budget, and then lowers its T."""
    scheme, code = case.scheme, case.code
    needed = scheme.delay(code)
    if not sum(code.N) <= needed <= code.T:
        raise Flaw(f"`delay` gives {needed}, which is not between sum(N) and T")
    lowered = Case(scheme, code._replace(T=needed), case.layout)
    if not _offered(scheme, lowered.code):
        raise Flaw(f"`delay` gives {needed}, but the parameters do not allow that T")
    roomy = code._replace(T=code.T + 3)
    if not _offered(scheme, roomy) or scheme.delay(roomy) != needed:
        raise Flaw(f"the search would miss this code: T={roomy.T} does not lead back to it")
    if checked_sizes(scheme, lowered.code) != checked_sizes(scheme, code):
        raise Flaw(f"`delay` gives {needed}, but the sizes are others at that T")
    for erased in rough_patterns(code, rng):
        found = counterexample(
            lambda e: lowered.model(e)[: e.shape[1] - code.T] & ~case.model(e), erased, code.T
        )
        if found:
            raise Flaw(f"`delay` gives {needed}, but this message is lost at that T", found)


def survives(case: Case, rng: np.random.Generator) -> None:
    """Each hop alone on both sides of the longest burst claimed, then bursts on two hops."""
    T, hops = case.code.T, np.arange(case.hops)
    longest = np.array(case.design.longest_burst)
    lone = [(longest + more) * (hops == hop) for hop in {0, case.hops - 1} for more in (0, 1)]
    joint = [
        rng.integers((longest + 1) // 2, longest + 1) * (rng.permutation(hops) < 2)
        for _ in range(_JOINT_BURSTS)
    ]
    for bursts in dict.fromkeys(tuple(lengths.tolist()) for lengths in (*lone, *joint)):
        claim = case.scheme.survives(case.code, bursts) if any(bursts) else None
        if claim is None:
            continue
        earlier_messages = np.zeros((case.hops, T), bool)
        erased = np.hstack([earlier_messages, *joint_bursts(T, bursts, _MOST_PLACEMENTS, rng)])
        said = f"`survives` gives {claim} for bursts of {units.commas(bursts)}"
        if claim and (found := counterexample(case.model, erased, T)):
            raise Flaw(f"{said}, but `lost` loses a message", found)
        tried_all = math.prod(map(len, placements(T, bursts))) <= _MOST_PLACEMENTS
        if not claim and tried_all and not case.model(erased).any():
            raise Flaw(f"{said}, but `lost` corrects them wherever they fall")


def starts(case: Case, rng: np.random.Generator) -> None:
    T, N = case.code.T, case.code.N
    for start in case.scheme.starts(int(rng.integers(1, case.code.a + 1)), N, T):
        if not isinstance(start, Code) or len(start.N) != len(N):
            raise Flaw(f"`starts` must give a Code for {len(N)} hops, not {start!r}")
        Space(case.scheme, T, N).nearest(labelled(start))


def _offered(scheme: Scheme, code: Code) -> bool:
    space = Space(scheme, code.T, code.N, exact_T=True, exact_N=True, fixed=code.params)
    return space.nearest({}) == code
