"""A design's loss figures against the same figures worked out again."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from designer.design.record import Design, parts
from designer.loss.estimate import Loss
from designer.loss.stopping import SCREENING
from designer.plugins.failures import blamed_on
from designer.problem.request import Request
from designer.problem.resolved import Problem, resolve
from designer.problem.stored_path import channels_like
from designer.problem.timing import traffic_of
from designer.scheme import Code, Scheme, properties
from designer.search.measure import CONFIRM, REFINE, measure, sampled_loss
from designer.support.errors import InputError, cause_of
from designer.support.files import FilePath
from designer.verify.verdict import Check

_WIDENING = 2.5
"""Takes each end of a 95% interval to about five standard deviations."""
_SLACK = 1.1
_FAR_BELOW = 30
"""A stated value this many times below the fresh interval is wrong, whatever its own interval."""
_TOO_LOOSE = 4
"""A fresh interval that ends this many times above the stated one does not confirm it."""


def loss_checks(design: Design, path: FilePath | None, seed: int) -> Iterator[Check]:
    """A check for each loss that the design states. Traces are looked for around `path`."""
    figures = {
        "loss": design.loss,
        "frame loss": design.frame_loss,
        "block loss": design.block_loss,
    }
    stated = {name: loss for name, loss in figures.items() if loss}
    if not stated:
        return
    try:
        problem = _problem_of(design, path)
    except InputError as error:
        cause = cause_of(error)
        yield from (Check(name, True, f"not checked: {cause}", checked=False) for name in stated)
        return
    scheme, code, _ = parts(design)
    for name, loss in stated.items():
        with blamed_on(scheme):
            if name == "block loss":
                check = _block_loss(loss, scheme, code, problem)
            else:
                check = _measured(name, loss, scheme, code, problem, seed)
        yield check


def _problem_of(design: Design, path: FilePath | None) -> Problem:
    """As much of the design's problem as a loss depends on."""
    request = design.request
    return replace(
        resolve(Request(T=0, hops=len(design.N))),
        T=max(design.T, request["T"]),
        channels=channels_like(request, {}, path),
        traffic=traffic_of(request),
        seed=request["seed"],
    )


def _block_loss(stated: Loss, scheme: Scheme, code: Code, problem: Problem) -> Check:
    value = None if problem.traces else properties.exact_block_loss(scheme, code, problem.links)
    if value is None:
        return Check("block loss", False, f"stated {_text(stated)}, but the scheme gives none")
    fresh = Loss.exactly(value)
    return _compared("block loss", stated, fresh, "by the scheme's formula", _same(stated, fresh))


def _measured(
    name: str, stated: Loss, scheme: Scheme, code: Code, problem: Problem, seed: int
) -> Check:
    frames = name == "frame loss"
    fresh = measure(scheme, code, replace(problem, seed=seed), REFINE, frames=frames)
    if fresh.method == "exact":
        agree = _same(stated, fresh) if stated.method == "exact" else _may_agree(stated, fresh)
        if agree and not _may_agree(
            fresh, sampled := _sampled(scheme, code, problem, frames, seed)
        ):
            return _compared(name, stated, sampled, "by simulation", agree=False)
        return _compared(name, stated, fresh, "by the scheme's formula", agree)
    if fresh.method == "replayed" and properties.period_of(scheme, code) == 1:
        return _compared(name, stated, fresh, "by replay", _same(stated, fresh))
    if not _may_agree(stated, fresh) or _too_loose(stated, fresh):
        fresh = measure(scheme, code, problem, CONFIRM, frames=frames)  # as much work as the file's
    how = "by replay" if fresh.method == "replayed" else "by simulation"
    if _may_agree(stated, fresh) and _too_loose(stated, fresh):
        detail = (
            f"not checked: stated {_text(stated)}, but {how} it is only shown to be {_text(fresh)}"
        )
        return Check(name, True, detail, checked=False)
    return _compared(name, stated, fresh, how, _may_agree(stated, fresh))


def _sampled(scheme: Scheme, code: Code, problem: Problem, frames: bool, seed: int) -> Loss:
    """A short simulation, since a formula is only the plugin's word."""
    return sampled_loss(
        scheme, code, problem, np.random.default_rng(seed), SCREENING, frames=frames
    )


def _compared(name: str, stated: Loss, fresh: Loss, how: str, agree: bool) -> Check:
    joint = "and" if agree else "but"
    return Check(name, agree, f"stated {_text(stated)}, {joint} {how} it is {_text(fresh)}")


def _same(stated: Loss, fresh: Loss) -> bool:
    """Up to rounding, which in a formula such as 1 - x is not relative."""
    return math.isclose(stated.value, fresh.value, rel_tol=1e-6, abs_tol=1e-15)


def _may_agree(stated: Loss, fresh: Loss) -> bool:
    """False only if chance cannot explain the difference."""
    (stated_low, stated_high), (fresh_low, fresh_high) = _widened(stated), _widened(fresh)
    overlap = stated_low <= fresh_high and fresh_low <= stated_high
    far_below = stated.method != "replayed" and stated.value * _FAR_BELOW < fresh_low
    return (overlap and not far_below) or _same(stated, fresh)


def _too_loose(stated: Loss, fresh: Loss) -> bool:
    return fresh.high > _TOO_LOOSE * stated.high


def _widened(loss: Loss) -> tuple[float, float]:
    if loss.method == "exact":
        return loss.low, loss.high
    if not loss.low:  # nothing was seen, so the top is a plain bound
        return 0.0, loss.high * _WIDENING**2
    below, above = loss.low / loss.value, min(loss.high / loss.value, _FAR_BELOW)
    return loss.value * below**_WIDENING / _SLACK, loss.value * above**_WIDENING * _SLACK


def _text(loss: Loss) -> str:
    if loss.method == "simulated" and not loss.low:
        return f"at most {loss.high:.3g}"
    if loss.method == "simulated":
        return f"{loss.value:.3g} ({loss.low:.3g} to {loss.high:.3g})"
    return f"{loss.value:.6g}"
