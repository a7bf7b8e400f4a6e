"""Erasure patterns beyond the guarantee, and cutting a failing one down to what matters."""

from collections.abc import Callable, Iterator

import numpy as np

from designer.scheme import Code
from designer.support.arrays import Mask
from designer.verify.guarantee import Counterexample

Test = Callable[[Mask], Mask]
"""Erasures in; out, for each message that is due within them, whether something went wrong."""

_PACKETS = 480
_MOST_RERUNS = 400


def rough_patterns(code: Code, rng: np.random.Generator) -> Iterator[Mask]:
    """20% loss; then loss light enough to leave a long path something; then long bursts."""
    hops, window = len(code.N), code.T + 1
    shape = hops, max(_PACKETS // max(2, hops), 6 * window)
    yield rng.random(shape) < 0.2
    near_guarantee = (np.array(code.N)[:, None] + 0.5 / hops) / (window + 1)
    yield rng.random(shape) < near_guarantee
    bursts, start = np.zeros(shape, bool), 0
    while start < shape[1]:
        length = int(rng.integers(1, 3 * window + 1))
        bursts[rng.integers(hops), start : start + length] = True
        start += int(rng.integers(1, length + 2 * window + 1))
    yield bursts


def then_calm(erased: Mask, slots: int) -> Mask:
    return np.pad(erased, ((0, 0), (0, slots)))


def counterexample(test: Test, erased: Mask, T: int, wrong: bool = False) -> Counterexample | None:
    """The first message that goes wrong, with only the erasures that it needs to."""
    failing = np.flatnonzero(test(erased))
    if not len(failing):
        return None
    message = int(failing[0])
    erased = erased[:, : message + T + 1].copy()
    for lead in (0, T, 2 * T + 1, 8 * T + 7):
        if lead < message and test(erased[:, message - lead :])[-1]:
            erased, message = erased[:, message - lead :], lead
            break
    for hop, slot in np.argwhere(erased)[:_MOST_RERUNS]:
        erased[hop, slot] = False
        erased[hop, slot] = not test(erased)[-1]
    return as_found(erased, message, T, wrong)


def as_found(erased: Mask, message: int, T: int, wrong: bool = False) -> Counterexample:
    slots = tuple(tuple(np.flatnonzero(row[: message + T + 1]).tolist()) for row in erased)
    return Counterexample(slots, message, message + T, wrong)
