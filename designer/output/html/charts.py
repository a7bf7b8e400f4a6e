"""The plots of the page about a recommendation."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from designer.channels.models import Channel
from designer.design.record import Design
from designer.loss.floor import floor
from designer.output import words
from designer.output.html import figures
from designer.output.html.sensitivity import Sample, worst_hop
from designer.search.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GREY = "#56606b"
_DECADES_SHOWN = 6
_RING: dict[str, Any] = {"marker": "o", "ms": 15, "mfc": "none", "color": "black", "ls": ""}
_LOSS_LABEL = "share of messages lost"


def front(result: Result) -> "Axes | None":
    """None where no design loses anything, which a logarithmic axis cannot show."""
    points = {id(d): (d.effective_rate, _loss(d)) for d in (*result.front, *result.alternatives)}
    if not any(loss for _, loss in points.values()):
        return None
    axes, request = figures.new_axes(), result.request
    # The front runs down to absurdly small losses, which would squeeze the part that matters.
    matter = [*map(_loss, result.alternatives), request["max_loss"]]
    bottom = min(filter(None, matter), default=0) / 10**_DECADES_SHOWN
    steps = [points[id(d)] for d in result.front if _loss(d) > bottom]
    if steps:
        rates, losses = zip(*steps, strict=True)
        axes.plot(rates, losses, ".-", color=_GREY, drawstyle="steps-post", lw=1, label="the front")
    for design in filter(_loss, result.alternatives):
        axes.plot(*points[id(design)], ls="", label=words.name(design), **_style(result, design))
    if result.best and _loss(result.best):
        axes.plot(*points[id(result.best)], label="the pick", **_RING)
    if request["max_loss"]:
        axes.axhline(request["max_loss"], color="black", ls="--", lw=1, label="loss limit")
    if request["min_rate"]:
        axes.axvline(request["min_rate"], color="black", ls="-.", lw=1, label="rate limit")
    if result.rate_ceiling and result.rate_ceiling < 1:
        axes.axvline(result.rate_ceiling, color="#d55e00", ls=":", label="rate ceiling")
    if result.floor > bottom:
        axes.axhline(result.floor, color=_GREY, ls=":", label="floor")
    axes.set(xlabel="effective rate (payload / all bytes sent)", ylabel=_LOSS_LABEL)
    figures.log_scale(axes, "y")
    return axes


def link_quality(
    result: Result,
    paths: Sequence[tuple[Channel, ...]],
    curves: Sequence[tuple[Design, Sequence[Sample]]],
) -> "Axes | None":
    """The first curve is that of the design which the page is about."""
    axes = figures.new_axes()
    for design, samples in curves:
        if points := [(s.worst_hop, s.loss.value) for s in samples if s.loss.value]:
            lead = design is curves[0][0]
            style = _style(result, design) | {
                "lw": 2.4 if lead else 1.1,
                "ms": 5,
                "zorder": 2 + lead,
            }
            axes.plot(*zip(*points, strict=True), label=words.name(design), **style)
    if not axes.lines:
        return None
    lowest = axes.dataLim.ymin / 100
    design = curves[0][0]
    # The floor is for one packet a slot: more packets can get past a loss that is counted in them.
    bound = paths if result.request["repair"] == "inside" else ()
    floors = [(worst_hop(path), floor(path, design.request["T"])) for path in bound]
    if len(shown := [point for point in floors if point[1] > lowest]) > 1:
        axes.plot(*zip(*shown, strict=True), color=_GREY, ls=":", label="floor")
    if _loss(design) and (stated := max(design.request["loss"])):
        axes.plot(stated, _loss(design), label="on your links", **_RING)
    if limit := result.request["max_loss"]:
        axes.axhline(limit, color="black", ls="--", lw=1, label="loss limit")
    axes.set(xlabel="loss on the worst hop", ylabel=_LOSS_LABEL)
    figures.log_scale(axes, "x")
    figures.log_scale(axes, "y")
    figures.percent_labels(axes, "x")
    return axes


def _loss(design: Design) -> float:
    return design.loss.value if design.loss else 0.0


def _style(result: Result, design: Design) -> dict[str, Any]:
    """A scheme looks the same in both plots."""
    schemes = [other.scheme for other in result.alternatives]
    index = schemes.index(design.scheme) if design.scheme in schemes else 0
    return {
        "color": figures.COLOURS[index % len(figures.COLOURS)],
        "marker": figures.MARKERS[index % len(figures.MARKERS)],
        "ms": 7,
        "zorder": 3 - index / 100,
    }
