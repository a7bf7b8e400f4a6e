"""The random hops of a path as the compiled samplers take them, and their undisturbed runs."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from designer.channels.models import Iid, RandomChannel
from designer.support.arrays import Floats, Mask
from designer.support.jit import inlined, step

GOOD, BAD = 0, 1
# Python's own True and False would each get a compiled copy of `run_freely`.
FORWARD, BACKWARD = np.True_, np.False_


class Chains(NamedTuple):
    """Each hop as a chain of two states. An i.i.d. hop never leaves the good one.

    Attributes:
        steady: [hop, state]: the long-run share of steps in that state.
        leave: [hop, state]: the chance that the next step is in the other state.
        erase: [hop, state]: the chance of an erasure.
        leave_scale: `leave` as a scale for waits, which spares the kernels a logarithm.
        erase_scale: The same for `erase`.
    """

    steady: Floats
    leave: Floats
    erase: Floats
    leave_scale: Floats
    erase_scale: Floats


def chains_of(channels: Sequence[RandomChannel]) -> Chains:
    """These hops as `Chains`."""
    leave = np.array([[0, 1] if isinstance(c, Iid) else [c.p, c.r] for c in channels], float)
    erase = np.array([np.resize(channel.markov.erase, 2) for channel in channels], float)
    steady = np.ascontiguousarray(leave[:, ::-1]) / leave.sum(axis=1, keepdims=True)
    return Chains(steady, leave, erase, _scale(leave), _scale(erase))


@step
def run_freely(
    chains: Chains, hop: int, state: int, row: Mask, start: int, forward: np.bool_
) -> None:
    """Let the hop's true chain erase steps of `row`, from `state` at step `start`.

    Forward, that is the steps from `start` on. Backward it is those before it, which is as good,
    since a chain of two states looks the same in both directions.
    """
    direction, total, skipped = (1, len(row) - start, 0) if forward else (-1, start + 1, 1)
    done = 0
    while done < total:
        # One draw for each stay in a state and one for each erasure, not one for each step.
        stay_ends = min(total, done + 1 + _wait(chains.leave_scale[hop, state], total))
        erase_scale = chains.erase_scale[hop, state]
        at = max(done, skipped) + _wait(erase_scale, total)
        while at < stay_ends:
            row[start + direction * at] = True
            at += 1 + _wait(erase_scale, total)
        done, state = stay_ends, 1 - state


@inlined
def _wait(scale: float, most: int) -> int:
    """How many steps pass before the first success, for the `_scale` of its chance."""
    if scale == 0 or scale == math.inf:
        return 0 if scale == 0 else most
    return int(min(-math.log(1 - np.random.random()) * scale, most))


def _scale(chances: Floats) -> Floats:
    """What turns an exponential wait into a geometric one: 0 for a chance of 1, infinite for 0."""
    with np.errstate(divide="ignore", over="ignore"):
        return np.asarray(1 / np.abs(np.log1p(-chances)))
