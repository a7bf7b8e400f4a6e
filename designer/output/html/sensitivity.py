"""What a design would lose if the links were better or worse than stated."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from designer.channels.models import Channel, GilbertElliott, Iid, RandomChannel
from designer.channels.specs import parse_channel
from designer.design.record import Design, parts
from designer.loss.estimate import Loss
from designer.plugins.failures import described
from designer.problem.request import Request
from designer.problem.resolved import resolve
from designer.search.measure import SCREEN, measure
from designer.support.errors import warn

_FACTORS = (1 / 8, 1 / 4, 1 / 2, 1, 2, 4)
_WORST_LOSS = 0.6
_LOSS_FOR_PERFECT_HOPS = 0.04
_MOST_BATCHES = 40
"""Work is capped by count and not by the clock, so that the same seed gives the same page."""


class Sample(NamedTuple):
    worst_hop: float
    loss: Loss


class _TooRare(BaseException):
    """No `except Exception`, in a plugin or around one, catches this."""


def _stand_ins(request: Mapping[str, Any]) -> list[RandomChannel]:
    """The hops of a resolved request. A trace, which may be gone by now, is i.i.d. at its mean."""
    channels: list[RandomChannel] = []
    for spec, mean in zip(request["channel"], request["loss"], strict=True):
        channel = None if spec.startswith("trace:") else parse_channel(spec)
        if isinstance(channel, GilbertElliott) and channel.p and channel.r:
            channels.append(channel)
        else:
            channels.append(Iid(mean))
    return channels


def paths(request: Mapping[str, Any]) -> list[tuple[Channel, ...]]:
    """The path with every hop's loss scaled alike, from best to worst. Bursts keep their length."""
    channels = _stand_ins(request)
    if not any(request["loss"]):
        channels = [Iid(_LOSS_FOR_PERFECT_HOPS)] * len(channels)
    scaled = {f: tuple(new for c in channels if (new := _scaled(c, f))) for f in _FACTORS}
    return [
        path
        for factor, path in scaled.items()
        if len(path) == len(channels) and (factor <= 1 or worst_hop(path) <= _WORST_LOSS)
    ]


def worst_hop(path: Sequence[Channel]) -> float:
    return max(channel.loss for channel in path)


def samples(design: Design, over: Sequence[tuple[Channel, ...]]) -> list[Sample]:
    """From the worst path toward the best, until the loss is too rare to simulate quickly."""
    scheme, code, _ = parts(design)
    problem = resolve(Request(T=design.T, hops=len(design.N), seed=design.request["seed"]))
    found: list[Sample] = []
    batches = 0

    def count_batch() -> None:
        nonlocal batches
        if (batches := batches + 1) > _MOST_BATCHES:
            raise _TooRare

    for path in reversed(over):
        batches = 0
        try:
            loss = measure(scheme, code, replace(problem, channels=path), SCREEN, 1.0, count_batch)
        except _TooRare:
            break
        except (Exception, SystemExit) as error:
            warn(f"plugin '{scheme.name}' failed on other links: {described(error)}.")
            break
        found.insert(0, Sample(worst_hop(path), loss))
    return found


def _scaled(channel: RandomChannel, factor: float) -> RandomChannel | None:
    if isinstance(channel, Iid):
        return Iid(channel.loss * factor) if channel.loss * factor <= 1 else None
    if factor == 1:
        return channel
    bad, good_loss = channel.bad_share * factor, channel.loss_good * factor
    if channel.r * bad > 1 - bad or good_loss > 1:
        return None
    return replace(channel, p=channel.r * bad / (1 - bad), loss_good=good_loss)
