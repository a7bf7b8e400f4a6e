"""Finding the period of a code that declares none, by delaying erasures and comparing losses."""

import numpy as np

from designer.loss.model import ErasureModel
from designer.support.arrays import Mask

# The tuning values here are judgements, not measured optima.
_LONGEST_PERIOD = 1024
"""Each period up to this costs a test, so a code with a longer one should declare it."""
_LEAST_SLOTS = 2**13
"""The test pattern's least length. A longer one is slower, and accepts fewer false periods."""
_LEAST_PIECES = 96
"""The same in bursts and scatterings, for long delays."""
_MOST_FULL_TESTS = 64
"""After so many periods have needed the whole pattern to refute them, the search gives up."""
_MULTIPLES = (1, 7, 101)
"""A delay of one slot seldom changes what a long block loses, so its multiples are tried too."""


def find_period(model: ErasureModel) -> int | None:
    """The least delay of the erasures that delays the losses and changes nothing else.

    None if there is none up to 1024 slots or 4 (T + 1), whichever is more.
    """
    T = model.T
    pattern = _test_pattern(model.hops, T)
    lost = model(pattern)
    # Short parts of the pattern that refuted a period, with their losses. They refute most others.
    excerpts: list[tuple[Mask, Mask]] = []
    for period in range(1, max(_LONGEST_PERIOD, 4 * (T + 1)) + 1):
        if any(_first_change(model, *excerpt, period) is not None for excerpt in excerpts):
            continue
        changes = (_first_change(model, pattern, lost, period * times) for times in _MULTIPLES)
        message = next((change for change in changes if change is not None), None)
        if message is None:
            return period
        if len(excerpts) == _MOST_FULL_TESTS:
            break
        excerpt = _after_calm(pattern[:, max(0, message - 3 * T - 3) : message + 2 * T + 2], T + 1)
        excerpts.append((excerpt, model(excerpt)))
    return None


def _first_change(model: ErasureModel, pattern: Mask, lost: Mask, delay: int) -> int | None:
    """The first message whose fate changes when the pattern comes `delay` slots later."""
    changed = model(_after_calm(pattern, delay))[delay:] != lost
    return int(changed.argmax()) if changed.any() else None


def _after_calm(pattern: Mask, slots: int) -> Mask:
    return np.concatenate([np.zeros((len(pattern), slots), bool), pattern], axis=1)


def _test_pattern(hops: int, T: int) -> Mask:
    """Lone bursts and scattered erasures of every strength, on one hop at a time and on all."""
    rng, width = np.random.default_rng(0), 3 * (T + 1)
    pieces = max(_LEAST_PIECES, _LEAST_SLOTS // width)
    strength = (T + 2.0) ** rng.random((hops, pieces, 1))
    slots = np.arange(width) - rng.integers(T + 1, size=(hops, pieces, 1))
    bursts = (slots >= 0) & (slots < np.floor(strength))
    scattered = rng.random((hops, pieces, width), np.float32) < strength / (2 * T + 4)
    erased = np.where(rng.random((pieces, 1)) < 0.5, bursts, scattered)
    struck = rng.integers(hops + 1, size=(pieces, 1))
    erased &= (struck == np.arange(hops)[:, None, None]) | (struck == hops)
    return _after_calm(erased.reshape(hops, -1), T + 1)
