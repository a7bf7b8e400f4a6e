"""The hooks on whose word the search skips work."""

from collections.abc import Sequence
from itertools import islice

import numpy as np

from designer.loss.bursts import corrects
from designer.scheme import Budget, Code, Scheme, Tuned
from designer.scheme.contract import overrides
from designer.scheme.properties import checked_sizes, model_with_period
from designer.scheme.space import Space, labelled, with_value
from designer.support import units
from designer.support.arrays import Mask
from designer.verify.conformance.case import Case
from designer.verify.conformance.report import Flaw
from designer.verify.conformance.series import is_offered
from designer.verify.counterexample import first_failure
from designer.verify.patterns import at_each_start, joint_bursts
from designer.verify.timing import Timing, after_calm

_TUNED_VALUES = 200
_MOST_PLACEMENTS = 120
_MOST_STARTS = 1000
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
    if not is_offered(scheme, lowered.code):
        raise Flaw(f"`delay` gives {needed}, but the parameters do not allow that T")
    roomy = code._replace(T=code.T + 3)
    listed = not overrides(scheme, "code_series")
    if listed and (not is_offered(scheme, roomy) or scheme.delay(roomy) != needed):
        raise Flaw(f"the search would miss this code: T={roomy.T} does not lead back to it")
    if checked_sizes(scheme, lowered.code) != checked_sizes(scheme, code):
        raise Flaw(f"`delay` gives {needed}, but the sizes are others at that T")
    for erased in case.rough_patterns(rng):
        found = first_failure(
            lambda e: lowered.model(e)[: e.shape[1] - code.T] & ~case.model(e), erased, case.timing
        )
        if found:
            raise Flaw(f"`delay` gives {needed}, but this message is lost at that T", found)


def survives(case: Case, rng: np.random.Generator) -> None:
    """Each hop alone on both sides of the longest burst claimed, then bursts on two hops."""
    hops, longest = np.arange(case.hops), np.array(case.design.longest_burst)
    lone = [(longest + more) * (hops == hop) for hop in {0, case.hops - 1} for more in (0, 1)]
    joint = [
        rng.integers((longest + 1) // 2, longest + 1) * (rng.permutation(hops) < 2)
        for _ in range(_JOINT_BURSTS)
    ]
    model = model_with_period(case.scheme, case.code)
    timing = Timing.of(model)
    for bursts in dict.fromkeys(tuple(lengths.tolist()) for lengths in (*lone, *joint)):
        claim = case.scheme.survives(case.code, bursts) if any(bursts) else None
        said = f"`survives` gives {claim} for bursts of {units.commas(bursts)}"
        if claim and (found := first_failure(case.model, _placed(bursts, timing, rng), timing)):
            raise Flaw(f"{said}, but {case.model_name} loses a message", found)
        if claim is not None and not claim and corrects(model, bursts):
            raise Flaw(f"{said}, but {case.model_name} corrects them wherever they fall")


def _placed(bursts: Sequence[int], timing: Timing, rng: np.random.Generator) -> Mask:
    """The bursts in many placements, each at every start within the code's period."""
    anchor = next(hop for hop, length in enumerate(bursts) if length)
    starts = min(timing.starts(anchor), _MOST_STARTS)
    most = max(1, min(_MOST_PLACEMENTS, _MOST_STARTS // starts))
    placements = islice(joint_bursts(timing.T_in_packets, bursts, most, rng), 3 * most)
    packets = np.hstack([at_each_start(placement, starts) for placement in placements])
    return timing.from_packets(after_calm(packets, timing.T_in_packets))


def starts(case: Case, rng: np.random.Generator) -> None:
    T, N = case.code.T, case.code.N
    for start in case.scheme.starts(int(rng.integers(1, case.code.a + 1)), N, T):
        if not isinstance(start, Code) or len(start.N) != len(N):
            raise Flaw(f"`starts` must give a Code for {len(N)} hops, not {start!r}")
        Space(case.scheme, T, N).nearest(labelled(start))
