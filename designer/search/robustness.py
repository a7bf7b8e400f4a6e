"""How a pick does on links other than those it was picked for."""

from contextlib import suppress
from dataclasses import replace

from designer.channels.models import Channel, GilbertElliott, Trace
from designer.design.record import Design, parts
from designer.loss.estimate import Loss
from designer.plugins.failures import warning_on_failure
from designer.problem.resolved import Problem
from designer.search.measure import SCREEN, measure
from designer.search.options import Control
from designer.search.result import Holdout
from designer.search.run import best_of
from designer.support.work import Meter, OutOfWork

_MEAN_BURST = 3
"""In packets, for the remark on bursts. A judgement of mild burstiness; the output names it."""
_CHEAPER = 1.01
"""The gain in rate within which a pick is called optimal."""


def loss_in_bursts(design: Design, problem: Problem, work: float) -> Loss | None:
    """What the design loses if independent losses come in bursts; None on other hops.

    Also None if that takes more than so much `work`.
    """
    losses = problem.links.iid_losses
    if losses is None or not 0 < max(losses) <= _MEAN_BURST / (_MEAN_BURST + 1):
        return None
    channels = tuple(GilbertElliott.from_bursts(loss, _MEAN_BURST) for loss in losses)
    scheme, code, _ = parts(design)
    with warning_on_failure(scheme, "on bursty hops"), suppress(OutOfWork), Meter(work):
        # A rough figure will do for a warning.
        return measure(scheme, code, replace(problem, channels=channels), SCREEN)
    return None


def at_face_value(
    best: Design | None, problem: Problem, control: Control, work: float
) -> Design | None:
    """What would do if the traces were all there is to know, where that is cheaper than `best`."""
    is_limited = problem.max_loss or problem.max_frame_loss
    if not (problem.traces and is_limited) or (
        best and (best.rate == 1 or problem.objective != "rate")
    ):
        return None
    design = best_of(replace(problem, at_face_value=True), control, work)
    if design is None or (best and design.effective_rate < _CHEAPER * best.effective_rate):
        return None
    scheme, code, _ = parts(design)
    frames = design.frame_loss and measure(scheme, code, problem, frames=True)
    return replace(design, loss=measure(scheme, code, problem), frame_loss=frames)


def holdout(problem: Problem, control: Control, work: float) -> Holdout | None:
    """The pick for the first half of each trace, measured on the second; None without traces."""

    def half(second: bool) -> Problem:
        def cut(channel: Channel) -> Channel:
            if not isinstance(channel, Trace):
                return channel
            middle = len(channel) // 2
            return Trace(
                channel.erased[middle:] if second else channel.erased[:middle], channel.name
            )

        return replace(problem, channels=tuple(map(cut, problem.channels)))

    if min(map(len, problem.traces), default=0) < 2:
        return None
    design = best_of(half(second=False), control, work)
    if design is None:
        return None
    scheme, code, _ = parts(design)
    return Holdout(design, measure(scheme, code, half(second=True)))
