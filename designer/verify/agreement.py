"""A codec against its erasure model, on patterns beyond any guarantee.

Every loss figure comes from the model, so it is true of the codec only while the two agree.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from designer.loss.model import ErasureModel
from designer.support.arrays import Mask
from designer.verify.counterexample import Counterexample, Test, shrunk
from designer.verify.timing import Timing, struck_slots, then_calm

WINDOWS_TO_HEAL = 4

_PACKETS = 480
_WINDOWS = 6


class Fates(NamedTuple):
    """For each message that fell due: whether it was reported lost, and whether it came wrong."""

    lost: Mask
    wrong: Mask


Codec = Callable[[Mask], Fates]
"""Runs a pattern through fresh nodes."""


class Fault(NamedTuple):
    detail: str
    pattern: Counterexample


def as_test(model: ErasureModel) -> Test:
    """The model, for patterns of either kind."""
    timing = Timing.of(model)

    def lost(erased: Mask) -> Mask:
        if erased.ndim == 2:
            return model(erased)
        return model.lost(timing.by_packet(erased), erased.shape[1])

    return lost


def rough_patterns(timing: Timing, N: Sequence[int], rng: np.random.Generator) -> Iterator[Mask]:
    """20% loss; then loss light enough to leave a long path something; then long outages."""
    hops, window = len(N), timing.T + 1
    slots = max(_PACKETS // max(2, hops), _WINDOWS * window)
    packets = min(schedule.packets_in(slots) for schedule in timing.schedules)
    yield timing.from_packets(rng.random((hops, packets)) < 0.2)
    if timing.one_a_slot:
        chance = (np.array(N)[:, None] + 0.5 / hops) / (window + 1)
    else:  # up to the share of repairs, around which decoding is hardest
        chance = rng.random((hops, 1)) * max(1 - slots / packets, 0.5 / (window + 1)) * 1.5 / hops
    yield timing.from_packets(rng.random((hops, packets)) < chance)
    outages, start = np.zeros((hops, slots), bool), 0
    while start < slots:
        length = int(rng.integers(1, 3 * window + 1))
        outages[rng.integers(hops), start : start + length] = True
        start += int(rng.integers(1, length + 2 * window + 1))
    yield outages


def disagreement(
    codec: Codec, model: Test, erased: Mask, timing: Timing, hook: str, most_slots: int = 10**9
) -> Fault | None:
    """The first way in which the two differ under this pattern. `hook` names the model."""
    faults: dict[str, Callable[[Fates, Mask], Mask]] = {
        "delivers wrong bytes; it must give None for a loss": lambda fates, _: fates.wrong,
        f"loses a message that {hook} counts as delivered": lambda fates, lost: fates.lost & ~lost,
        f"delivers a message that {hook} counts as lost": lambda fates, lost: ~fates.lost & lost,
    }
    fates, lost = codec(erased), model(erased)
    for words, shows in faults.items():
        if (failing := shows(fates, lost)).any():

            def test(pattern: Mask, shows: Callable[[Fates, Mask], Mask] = shows) -> Mask:
                return shows(codec(pattern), model(pattern))

            message, wrong = int(failing.argmax()), bool(fates.wrong.any())
            found = shrunk(test, erased, message, timing, wrong, most_slots)
            return Fault(f"the codec {words}", found)
    return None


def healing_pattern(rough: Mask, T: int) -> Mask:
    """The start of a `rough` pattern, and then calm for longer than a stream may take to heal."""
    grace = WINDOWS_TO_HEAL * (T + 1)
    return then_calm(rough[:, :grace], grace + 3 * T + 2)


def long_after(losses: Test, T: int) -> Test:
    """Only those `losses` that come when the stream should have healed."""
    grace = WINDOWS_TO_HEAL * (T + 1)

    def test(erased: Mask) -> Mask:
        lost = losses(erased)
        last = max(struck_slots(erased), default=-grace - 1)
        return np.asarray(lost & (np.arange(len(lost)) > last + grace))

    return test
