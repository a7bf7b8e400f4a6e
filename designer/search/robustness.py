"""How a pick does on links other than those it was picked for."""

from dataclasses import replace

from designer.channels.models import Channel, GilbertElliott, Trace
from designer.design.record import Design, parts
from designer.loss.estimate import Loss
from designer.plugins.failures import warning_on_failure
from designer.problem.resolved import Problem
from designer.search.coordinator import best_of
from designer.search.measure import CONFIRM, SCREEN, measure
from designer.search.options import Control, Options
from designer.search.result import Holdout

_MEAN_BURST = 3
_PRECISE_T = 24
"""Past this delay simulation is slow, and a rough figure will do for a warning."""


def loss_in_bursts(design: Design, problem: Problem, control: Control) -> Loss | None:
    """What the design loses if independent losses come in bursts; None on other hops."""
    losses = problem.links.iid_losses
    if losses is None or not 0 < max(losses) <= _MEAN_BURST / (_MEAN_BURST + 1):
        return None
    channels = tuple(GilbertElliott.from_bursts(loss, _MEAN_BURST) for loss in losses)
    scheme, code, _ = parts(design)
    with warning_on_failure(scheme, "on bursty hops"):
        stage = CONFIRM if code.T <= _PRECISE_T else SCREEN
        bursty = replace(problem, channels=channels)
        return measure(scheme, code, bursty, stage, check_in=control.check)
    return None


def holdout(problem: Problem, options: Options, control: Control) -> Holdout | None:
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
    design = best_of(half(second=False), Options(options.sampler, options.trials), control)
    if design is None:
        return None
    scheme, code, _ = parts(design)
    return Holdout(design, measure(scheme, code, half(second=True)))
