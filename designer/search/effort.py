"""How much work a search spends, by what it is for. Work is counted in steps, so runs repeat."""

import math
from enum import Enum

from designer.problem.resolved import Problem
from designer.support.limits import MAX_T

COVERABLE = 600_000
"""In a space of up to this many codes, all that could win are listed however long it takes."""
QUICKLY_COVERABLE = 8_000
"""The same for side questions, such as advice."""
_COVERABLE_BESIDE_LARGER = 30_000
"""The same when another scheme's space is larger, so that a proof is unlikely anyway."""
_LISTING_SHARE = 1 / 30
"""A listing of a larger space is given up after this share of as many steps."""
_BURSTY_STEP_SLOTS = 16
"""On bursty hops a step costs more as T grows. It counts once for each so many slots."""

SHORT_T = 16
"""Up to this delay simulations are quick, and need not be rationed."""
LONG_T = 128
"""Past this delay even the bounds of a listed scheme are slow."""
_FULL_ROW_SIZE = 10_000
_SIMULATED_ROW_T, _ROW_SIMULATIONS = 24, 6
_QUICK_REPLAYS = 30


class Aim(Enum):
    """What a search is for."""

    EACH = "the best of each scheme"
    TABLE = "the best of all, and of each other scheme the best that comes cheaply"
    BRIEF = "the best of all, and of each other scheme the best that needs no simulation"
    BEST = "the best of all"
    ANY = "any design that fits"


def listing_steps(problem: Problem, size: float, largest: float, coverable: float | None) -> float:
    """The steps allowed to list a space of this `size`, when the `largest` has so many codes."""
    coverable = COVERABLE if coverable is None else coverable
    if (
        0
        < size
        <= (coverable if largest <= coverable else min(coverable, _COVERABLE_BESIDE_LARGER))
    ):
        return math.inf
    steps = coverable * _LISTING_SHARE
    if problem.links.iid_losses is None:
        steps /= max(1, min(problem.T, MAX_T) / _BURSTY_STEP_SLOTS)
    return steps


def simulations_for_a_row(problem: Problem, size: float, brief: bool) -> float | None:
    """What a scheme that has lost may simulate to find its own best; None if it gets no search.

    `size` is that of its space, or 0 if it has series. `brief` is for `Aim.BRIEF`.
    """
    if problem.T <= SHORT_T and size <= _FULL_ROW_SIZE and not brief:
        return math.inf
    if size > COVERABLE or (size and problem.T > LONG_T):
        return None
    simulates = problem.T <= _SIMULATED_ROW_T and not brief
    return quick_replays(problem) or (_ROW_SIMULATIONS if simulates else 0)


def quick_replays(problem: Problem) -> int:
    """The measurements that a quick answer may make: none, unless every hop is a trace."""
    return _QUICK_REPLAYS if len(problem.traces) == problem.hops else 0
