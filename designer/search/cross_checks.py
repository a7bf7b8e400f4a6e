"""How a pick does on links other than those it was picked for."""

from dataclasses import replace

from designer import registry
from designer.channels.models import Channel, GilbertElliott, Trace
from designer.design import Design, parts
from designer.errors import warn
from designer.loss.estimate import Loss
from designer.problem import Problem
from designer.search.measure import measure
from designer.search.options import Options, Watch
from designer.search.result import Holdout
from designer.search.tournament import best_of

_MEAN_BURST = 3


def loss_in_bursts(design: Design, problem: Problem, watch: Watch) -> Loss | None:
    losses = problem.links.iid_losses
    if losses is None or not 0 < max(losses) <= _MEAN_BURST / (_MEAN_BURST + 1):
        return None
    channels = tuple(GilbertElliott.from_bursts(loss, _MEAN_BURST) for loss in losses)
    scheme, code, _ = parts(design)
    try:
        return measure(scheme, code, replace(problem, channels=channels), check_in=watch.check)
    except (Exception, SystemExit) as error:
        warn(f"plugin '{scheme.name}' failed on bursty hops: {registry.described(error)}.")
        return None


def holdout(problem: Problem, options: Options, watch: Watch) -> Holdout | None:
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
    design = best_of(half(second=False), Options(options.sampler, options.trials), watch)
    if design is None:
        return None
    scheme, code, _ = parts(design)
    return Holdout(design, measure(scheme, code, half(second=True)))
