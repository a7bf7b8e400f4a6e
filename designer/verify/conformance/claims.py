"""The three views against each other: sizes, erasure model and codec."""

from collections.abc import Iterator
from functools import partial
from itertools import islice

import numpy as np

from designer.design.bounds import rate_bounds
from designer.region.codes import falls_silent
from designer.support.arrays import Mask
from designer.verify import agreement, patterns
from designer.verify.conformance.case import Case
from designer.verify.conformance.report import Flaw
from designer.verify.conformance.runs import calm_bytes, in_step
from designer.verify.counterexample import Test, first_failure
from designer.verify.guarantee import Examiner
from designer.verify.timing import after_calm

_EFFORT = 0.002
_PATTERNS_AN_ADVERSARY = 12
_MOST_STARTS = 32
_LONGEST_PERIOD_RUN = 5000


def sizes(case: Case, rng: np.random.Generator) -> None:
    code, rate = case.code, case.layout.sizes.rate
    if case.has_codec:
        in_step(case, next(case.rough_patterns(rng)))
    if not case.timing.one_a_slot:
        return  # the bounds count slots
    bounds = rate_bounds(code.T, code.N, rate, case.scheme.adapts)
    if rate > (most := bounds[bounds["binding"]]) + 1e-12:
        who = "any relay" if rate > bounds["any_relay"] else "a scheme without `adapts`"
        raise Flaw(f"`sizes` gives a rate of {rate:.4f}, but {who} can reach {most:.4f} at most")


def schedules(case: Case, rng: np.random.Generator) -> None:
    """Making `case.timing` holds the schedules to `sizes`, and a run holds the codec to them."""
    period, layout = case.timing.period, case.layout
    if not case.has_codec or period > _LONGEST_PERIOD_RUN:
        return
    carried = calm_bytes(case, first=case.code.T + 1, slots=period)
    for hop, (total, schedule) in enumerate(zip(carried, case.timing.schedules, strict=True), 1):
        mean = (total + layout.overhead * schedule.packets_in(period)) / period
        if mean > layout.mean_bytes + 1e-9:
            raise Flaw(
                f"hop {hop} carries {mean:.6g} bytes for each message, but `sizes` gives "
                f"{layout.mean_bytes:.6g}"
            )


def guarantee(case: Case, rng: np.random.Generator) -> None:
    T, N, timing = case.code.T, case.code.N, case.timing
    if case.has_codec:
        examiner = Examiner(case.design, int(rng.integers(2**32)), effort=_EFFORT)
        for check in examiner.examine(N).checks:
            if not check.passed:
                raise Flaw(f"{check.name}: {check.detail}", check.counterexample)
    starts = min(_MOST_STARTS, timing.starts(0))
    admissible = [
        patterns.at_each_start(pattern, starts)
        for adversary in patterns.ADVERSARIES.values()
        for pattern in islice(adversary(T, N, rng), _PATTERNS_AN_ADVERSARY if any(N) else 1)
    ]
    if found := first_failure(case.model, timing.from_packets(np.hstack(admissible)), timing):
        raise Flaw(f"{case.model_name} loses a message although every hop keeps within N", found)


def model(case: Case, rng: np.random.Generator) -> None:
    codec = partial(in_step, case)
    for erased in case.rough_patterns(rng):
        if fault := agreement.disagreement(codec, case.model, erased, case.timing, case.model_name):
            raise Flaw(*fault)


def healing(case: Case, rng: np.random.Generator) -> None:
    T = case.code.T
    for rough in case.rough_patterns(rng):
        erased = agreement.healing_pattern(rough, T)
        for who, losses in views(case):
            if found := first_failure(agreement.long_after(losses, T), erased, case.timing):
                grace = agreement.WINDOWS_TO_HEAL * (T + 1)
                raise Flaw(f"{who} still loses messages {grace} slots after the erasures", found)


def period(case: Case, rng: np.random.Generator) -> None:
    """Erasures that come one period later must lose the same messages, one period later."""
    slots = case.timing.known_period
    if slots is None or slots > _LONGEST_PERIOD_RUN:
        return
    lead = slots * -(-2 * (case.code.T + 1) // slots)  # the start of a stream may be special

    def changes(erased: Mask) -> Mask:
        return np.asarray(case.model(erased) != case.model(after_calm(erased, slots))[slots:])

    for rough in case.rough_patterns(rng):
        erased = after_calm(rough, lead)
        if found := first_failure(changes, erased, case.timing):
            raise Flaw(
                f"`code_period` gives {slots}, but this message fares differently when the "
                "erasures come that much later",
                found,
            )


def silence(case: Case, rng: np.random.Generator) -> None:
    claim = case.scheme.passes_erasures_on(case.code)
    if claim is None or not case.has_codec:
        return
    if bool(claim) != falls_silent(case.scheme, case.code, case.layout):
        seen = "every relay keeps sending" if claim else "a relay sends nothing"
        raise Flaw(f"`passes_erasures_on` gives {claim}, but in an outage {seen}")


def views(case: Case) -> Iterator[tuple[str, Test]]:
    """Which messages fail to arrive intact, by the erasure model and by the codec."""
    yield case.model_name, case.model
    if case.has_codec:
        yield "the codec", lambda erased: np.logical_or(*in_step(case, erased))
