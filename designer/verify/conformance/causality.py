"""No node, and no erasure model, may know what has not reached it yet."""

import numpy as np

from designer.loss.floor import without_path
from designer.plugins.failures import PluginFailure, running_plugin_code
from designer.support.arrays import Mask
from designer.verify.conformance.case import Case
from designer.verify.conformance.claims import views
from designer.verify.conformance.report import Flaw
from designer.verify.conformance.runs import in_step, one_at_a_time
from designer.verify.counterexample import Test, as_found, first_failure

_CUTS = 16


def causality(case: Case, rng: np.random.Generator) -> None:
    T = case.code.T
    heavy, light, bursts = case.rough_patterns(rng)
    for erased in heavy, light, bursts:
        _ignores_the_future(case, erased, rng)
    # Hops that take turns: a packet reaches a relay just as its way onward closes.
    turns = np.arange(4 * T + 4) // (T + 1) % 2 == np.arange(case.hops)[:, None] % 2
    erased = np.hstack([turns, rng.random(bursts.shape) < 0.7, bursts])
    for who, losses in views(case):
        if found := first_failure(_without_a_path(losses, T), erased, case.timing):
            raise Flaw(f"{who} delivers a message that no packets can carry in time", found)
    if case.has_codec:
        _share_only_packets(case, light)


def _without_a_path(losses: Test, T: int) -> Test:
    return lambda erased: without_path(erased, T) & ~losses(erased)


def _ignores_the_future(case: Case, erased: Mask, rng: np.random.Generator) -> None:
    """Ending the pattern at a deadline, or erasing all that follows, must change nothing."""
    T, given = case.code.T, erased.copy()
    whole = case.model(given).copy()
    if not np.array_equal(given, erased):
        raise Flaw(f"{case.model_name} changes the pattern that it is given")
    for cut in rng.integers(T + 1, erased.shape[1], _CUTS).tolist():
        blackout = erased.copy()
        blackout[:, cut:] = True
        for other in erased[:, :cut].copy(), blackout:
            changed = np.flatnonzero(case.model(other)[: cut - T] != whole[: cut - T])
            if len(changed):
                found = as_found(erased, int(changed[0]), case.timing)
                raise Flaw(
                    f"what {case.model_name} says of a message depends on slots after it is due",
                    found,
                )


def _share_only_packets(case: Case, erased: Mask) -> None:
    together = np.array(in_step(case, erased))  # an error here is not down to running apart
    apart = "when each node comes from its own codec(); nodes may share nothing but packets"
    try:
        with running_plugin_code("the codec failed"):
            differs = (together != np.array(one_at_a_time(case, erased))).any(axis=0)
    except PluginFailure as failure:
        raise Flaw(f"the codec raises {type(failure.__cause__).__name__} {apart}") from failure
    if differs.any():
        found = as_found(erased, int(differs.argmax()), case.timing)
        raise Flaw(f"a message fares differently {apart}", found)
