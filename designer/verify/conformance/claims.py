"""The three views against each other: sizes, erasure model and codec."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from designer.design.bounds import rate_bounds
from designer.support.arrays import Mask
from designer.verify import patterns
from designer.verify.conformance.erasures import Test, counterexample, rough_patterns, then_calm
from designer.verify.conformance.report import Flaw
from designer.verify.conformance.runs import in_step
from designer.verify.conformance.sample import Case
from designer.verify.guarantee import Examiner

_EFFORT = 0.002
_PATTERNS_AN_ADVERSARY = 12
_WINDOWS_TO_HEAL = 4


def sizes(case: Case, rng: np.random.Generator) -> None:
    code, rate = case.code, case.layout.sizes.rate
    if case.has_codec:
        in_step(case, next(rough_patterns(code, rng)))
    bounds = rate_bounds(code.T, code.N, rate, case.scheme.adapts)
    if rate > (most := bounds[bounds["binding"]]) + 1e-12:
        who = "any relay" if rate > bounds["any_relay"] else "a scheme without `adapts`"
        raise Flaw(f"`sizes` gives a rate of {rate:.4f}, but {who} can reach {most:.4f} at most")


def guarantee(case: Case, rng: np.random.Generator) -> None:
    T, N = case.code.T, case.code.N
    if case.has_codec:
        for check in (
            Examiner(case.design, int(rng.integers(2**32)), effort=_EFFORT).examine(N).checks
        ):
            if not check.passed:
                raise Flaw(f"{check.name}: {check.detail}", check.counterexample)
    admissible = [
        pattern
        for adversary in patterns.ADVERSARIES.values()
        for pattern in islice(adversary(T, N, rng), _PATTERNS_AN_ADVERSARY)
    ]
    if found := counterexample(case.model, np.hstack(admissible), T):
        raise Flaw("`lost` loses a message although every hop keeps within N", found)


def model(case: Case, rng: np.random.Generator) -> None:
    T = case.code.T

    def wrong(erased: Mask) -> Mask:
        return in_step(case, erased).wrong

    def understated(erased: Mask) -> Mask:
        return in_step(case, erased).lost & ~case.model(erased)

    def overstated(erased: Mask) -> Mask:
        return ~in_step(case, erased).lost & case.model(erased)

    for erased in rough_patterns(case.code, rng):
        fates = in_step(case, erased)
        if fates.wrong.any():
            found = counterexample(wrong, erased, T, wrong=True)
            raise Flaw("the codec delivers wrong bytes; it must give None for a loss", found)
        if (fates.lost & ~case.model(erased)).any():
            found = counterexample(understated, erased, T)
            raise Flaw("the codec loses a message that `lost` counts as delivered", found)
        if (~fates.lost & case.model(erased)).any():
            found = counterexample(overstated, erased, T)
            raise Flaw("the codec delivers a message that `lost` counts as lost", found)


def healing(case: Case, rng: np.random.Generator) -> None:
    T = case.code.T
    grace = _WINDOWS_TO_HEAL * (T + 1)
    for rough in rough_patterns(case.code, rng):
        erased = then_calm(rough[:, :grace], grace + 3 * T + 2)
        for who, losses in views(case):
            if found := counterexample(_long_after(losses, grace), erased, T):
                raise Flaw(f"{who} still loses messages {grace} slots after the erasures", found)


def views(case: Case) -> Iterator[tuple[str, Test]]:
    """Which messages fail to arrive intact, by the erasure model and by the codec."""
    yield "`lost`", case.model
    if case.has_codec:
        yield "the codec", lambda erased: np.logical_or(*in_step(case, erased))


def _long_after(losses: Test, grace: int) -> Test:
    def test(erased: Mask) -> Mask:
        lost = losses(erased)
        last = np.flatnonzero(erased.any(axis=0)).max(initial=-grace - 1)
        return np.asarray(lost & (np.arange(len(lost)) > last + grace))

    return test
