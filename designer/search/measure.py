"""The loss of one code on a path, by the best method that applies."""

import hashlib
import json
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from designer.channels.models import Trace
from designer.loss import uncoded
from designer.loss.back_to_back import by_frame_sent
from designer.loss.estimate import Loss
from designer.loss.replay import replayed_loss
from designer.loss.simulate import simulated_loss
from designer.loss.stopping import CONFIRMING, REFINING, SCREENING, Effort
from designer.problem.pacing import sends_by_frame
from designer.problem.resolved import Problem
from designer.scheme import Code, ResendScheme, Scheme, properties
from designer.search.candidate import Candidate

SCREEN, REFINE, CONFIRM = STAGES = ("screen", "refine", "confirm")
"""Each stage draws randomness of its own. Only a confirmation is ever reported."""

_EFFORTS = {SCREEN: SCREENING, REFINE: REFINING, CONFIRM: CONFIRMING}


@dataclass(frozen=True)
class Measurement:
    """One that a search wants: of the `candidate` at a `stage`, counting messages or `frames`."""

    candidate: Candidate
    stage: str
    frames: bool

    @cached_property
    def key(self) -> str:
        """Its name in the study."""
        return identity(self.candidate.scheme, self.candidate.code, self.stage, frames=self.frames)


def identity(scheme: Scheme, code: Code, stage: str, *, frames: bool = False) -> str:
    """Names a measurement, in a stored study and as the root of its random numbers."""
    facts = [scheme.name, code.T, code.N, dict(code.params), stage]
    # Studies are stored under these names, so a fact that is at its default must stay out.
    facts += [] if scheme.bound_field is None else [scheme.bound_field]
    facts += ["frames"] if frames else []
    return json.dumps(facts, default=int)


def certain_loss(
    scheme: Scheme, code: Code, problem: Problem, *, frames: bool = False
) -> Loss | None:
    """The loss by formula or by replay; None if it has to be simulated.

    With `frames` it is the share of the problem's frames that lose a message.
    """
    if len(problem.traces) == problem.hops:
        return measure(scheme, code, problem, frames=frames)
    if sends_by_frame(scheme, problem.traffic, problem.channels):
        return None
    return _by_formula(scheme, code, problem, _frame(problem, frames))


def _by_formula(scheme: Scheme, code: Code, problem: Problem, frame: int) -> Loss | None:
    if problem.traces:
        return None
    value = properties.exact_frame_loss(scheme, code, problem.links, frame) if frame > 1 else None
    if value is None and frame == 1:
        value = properties.exact_loss(scheme, code, problem.links)
    if value is None and _is_no_code(scheme, code):
        value = uncoded.path_loss(problem.channels, frame)
    return None if value is None else Loss.exactly(value)


def measure(
    scheme: Scheme,
    code: Code,
    problem: Problem,
    stage: str = CONFIRM,
    give_up_above: float = 1.0,
    *,
    frames: bool = False,
) -> Loss:
    """The loss of a code. The same seed, code and stage give the same figure, whoever asks.

    A tool that may send each frame at one instant is given the worse of that and an even pace.

    Args:
        scheme: The scheme, bound to its field if its loss depends on one.
        code: The code.
        problem: The hops, the seed and the size of a frame.
        stage: `SCREEN` tells on which side of the limit the loss lies. `REFINE` gives a figure to
            compare codes by, and `CONFIRM` one to report.
        give_up_above: The limit. Sampling stops once the loss is surely over it.
        frames: Give the share of frames that lose a message, and not that of messages.
    """
    loss = _evenly_paced(scheme, code, problem, stage, give_up_above, frames)
    if loss.high <= give_up_above and sends_by_frame(scheme, problem.traffic, problem.channels):
        rng = _generator(scheme, code, problem, stage, frames)
        hops = by_frame_sent(problem.channels, problem.traffic.frame or 1, rng)
        sent = replace(problem, channels=hops)
        other = _replayed(scheme, code, sent, _frame(problem, frames), rng, give_up_above)
        if len(problem.traces) < problem.hops:
            other = replace(other, value=other.value or other.high, method="simulated")
        loss = max(loss, other, key=lambda each: each.high)
    return replace(loss, low=loss.value, high=loss.value) if problem.at_face_value else loss


def _evenly_paced(
    scheme: Scheme, code: Code, problem: Problem, stage: str, give_up_above: float, frames: bool
) -> Loss:
    frame = _frame(problem, frames)
    if len(problem.traces) == problem.hops:
        # The later starts of a replay only widen its interval.
        most = -1.0 if problem.at_face_value else give_up_above
        return _replayed(scheme, code, problem, frame, np.random.default_rng(0), most)
    if loss := _by_formula(scheme, code, problem, frame):
        return loss
    rng = _generator(scheme, code, problem, stage, frames)
    if problem.traces:
        return _replayed(scheme, code, problem, frame, rng, give_up_above)
    return sampled_loss(scheme, code, problem, rng, _EFFORTS[stage], give_up_above, frames=frames)


def _generator(
    scheme: Scheme, code: Code, problem: Problem, stage: str, frames: bool
) -> np.random.Generator:
    # Neighbouring codes are screened on the same erasures, so that luck does not reorder them.
    name = stage if stage == SCREEN else identity(scheme, code, stage, frames=frames)
    digest = hashlib.sha256(name.encode()).digest()
    return np.random.default_rng([problem.seed, int.from_bytes(digest[:8])])


def sampled_loss(
    scheme: Scheme,
    code: Code,
    problem: Problem,
    rng: np.random.Generator,
    effort: Effort,
    give_up_above: float = 1.0,
    *,
    frames: bool = False,
) -> Loss:
    """The loss on random hops by simulation, whether or not there is a formula."""
    frame = _frame(problem, frames)
    if isinstance(scheme, ResendScheme):
        from designer.resend import estimate

        # A frame is lost no more often than its messages together.
        by_message = scheme.exact_loss(code, problem.links) if frame > 1 else None
        at_most = 1.0 if by_message is None else min(1.0, frame * by_message)
        path = scheme.sampled_on(code, problem.channels)
        return estimate.simulated_loss(path, code.T, frame, rng, effort, give_up_above, at_most)
    return simulated_loss(
        properties.erasure_model(scheme, code, with_rough=True).by_frame(frame),
        code.N,
        [channel for channel in problem.channels if not isinstance(channel, Trace)],
        rng,
        effort=effort,
        give_up_above=give_up_above,
    )


def _frame(problem: Problem, frames: bool) -> int:
    return (problem.traffic.frame or 1) if frames else 1


def _replayed(
    scheme: Scheme,
    code: Code,
    problem: Problem,
    frame: int,
    rng: np.random.Generator,
    give_up_above: float = 1.0,
) -> Loss:
    if isinstance(scheme, ResendScheme):
        sampled = scheme.sampled_on(code, problem.channels)
        model = sampled.model(code.T)
        return replayed_loss(model.by_frame(frame), sampled.channels, rng, give_up_above)
    model = properties.model_with_period(scheme, code)
    return replayed_loss(model.by_frame(frame), problem.channels, rng, give_up_above)


def _is_no_code(scheme: Scheme, code: Code) -> bool:
    if properties.checked_sizes(scheme, code).rate < 1:
        return False
    return uncoded.repairs_nothing(properties.erasure_model(scheme, code))
