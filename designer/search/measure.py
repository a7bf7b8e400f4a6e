"""The loss of one code on a path, by the best method that applies."""

import hashlib
import json
from collections.abc import Callable

import numpy as np

from designer.channels.models import Trace
from designer.loss.estimate import Loss
from designer.loss.replay import replay
from designer.loss.simulate import PRECISION, simulate
from designer.problem.resolved import Problem
from designer.scheme import Code, Scheme
from designer.scheme.properties import erasure_model
from designer.support.errors import PluginError

SCREEN, REFINE, CONFIRM = STAGES = ("screen", "refine", "confirm")
"""Each stage draws randomness of its own. Only a confirmation is ever reported."""

_PRECISIONS = {SCREEN: 0.15, REFINE: PRECISION, CONFIRM: PRECISION}


def identity(scheme: Scheme, code: Code, stage: str) -> str:
    """Names a measurement, in a stored study and as the root of its random numbers."""
    return json.dumps([scheme.name, code.T, code.N, dict(code.params), stage], default=int)


def certain_loss(scheme: Scheme, code: Code, problem: Problem) -> Loss | None:
    """The loss by formula or by replay; None if it has to be simulated."""
    if len(problem.traces) == problem.hops:
        return replay(
            erasure_model(scheme, code), code.T, problem.channels, np.random.default_rng(0)
        )
    value = None if problem.traces else scheme.exact_loss(code, problem.links)
    if value is not None and not 0 <= value <= 1:
        raise PluginError(f"`exact_loss` must lie between 0 and 1, not {value}")
    return None if value is None else Loss.exactly(float(value))


def measure(
    scheme: Scheme,
    code: Code,
    problem: Problem,
    stage: str = CONFIRM,
    give_up_above: float = 1.0,
    check_in: Callable[[], None] = lambda: None,
) -> Loss:
    """The same seed, code and stage give the same figure, whoever measures it and when."""
    if loss := certain_loss(scheme, code, problem):
        return loss
    digest = hashlib.sha256(identity(scheme, code, stage).encode()).digest()
    rng = np.random.default_rng([problem.seed, int.from_bytes(digest[:8])])
    model = erasure_model(scheme, code)
    if problem.traces:
        return replay(model, code.T, problem.channels, rng)
    channels = [channel for channel in problem.channels if not isinstance(channel, Trace)]
    return simulate(
        model,
        code.T,
        code.N,
        channels,
        rng,
        precision=_PRECISIONS[stage],
        give_up_above=give_up_above,
        settle=stage == CONFIRM,
        check_in=check_in,
    )
