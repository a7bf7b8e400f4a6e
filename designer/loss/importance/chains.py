"""The random hops of a path as the compiled samplers take them, and their undisturbed runs."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from designer.channels.models import Iid, RandomChannel
from designer.support.arrays import Floats, Mask
from designer.support.jit import subroutine

GOOD, BAD = 0, 1


class Chains(NamedTuple):
    """Each hop as a chain of two states. An i.i.d. hop never leaves the good one.

    Attributes:
        steady: [hop, state]: the long-run share of steps in that state.
        leave: [hop, state]: the chance that the next step is in the other state.
        erase: [hop, state]: the chance of an erasure.
    """

    steady: Floats
    leave: Floats
    erase: Floats


def chains_of(channels: Sequence[RandomChannel]) -> Chains:
    """These hops as `Chains`."""
    leave = np.array([[0, 1] if isinstance(c, Iid) else [c.p, c.r] for c in channels], float)
    erase = [[c.loss] * 2 if isinstance(c, Iid) else [c.loss_good, c.loss_bad] for c in channels]
    steady = np.ascontiguousarray(leave[:, ::-1]) / leave.sum(axis=1, keepdims=True)
    return Chains(steady, leave, np.array(erase, float))


@subroutine
def run_freely(chains: Chains, hop: int, state: int, row: Mask, start: int, forward: bool) -> None:
    """Let the hop's true chain erase steps of `row`, from `state` at step `start`.

    Forward, that is the steps from `start` on. Backward it is those before it, which is as good,
    since a chain of two states looks the same in both directions.
    """
    direction, total, skipped = (1, len(row) - start, 0) if forward else (-1, start + 1, 1)
    done = 0
    while done < total:
        # One draw for each stay in a state and one for each erasure, not one for each step.
        stay_ends = min(total, done + 1 + _wait(chains.leave[hop, state], total))
        step = max(done, skipped) + _wait(chains.erase[hop, state], total)
        while step < stay_ends:
            row[start + direction * step] = True
            step += 1 + _wait(chains.erase[hop, state], total)
        done, state = stay_ends, 1 - state


@subroutine
def _wait(chance: float, most: int) -> int:
    """How many steps pass before the first success."""
    if chance <= 0 or chance >= 1:
        return most if chance <= 0 else 0
    return int(min(math.log(1 - np.random.random()) / math.log1p(-chance), most))
