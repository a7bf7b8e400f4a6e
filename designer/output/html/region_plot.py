"""The two-source rate region as a plot."""

from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes

from designer.output.html.figures import legend_below
from designer.support import units


def draw(axes: Axes, region: Mapping[str, Any]) -> None:
    """`region` is the document of `region --json`."""
    for curve in region["curves"]:
        kind, style = ("adaptive", "-") if curve["adapts"] else ("time-invariant", "--")
        axes.plot(*zip(*curve["corners"], strict=True), style, label=f"{curve['scheme']} ({kind})")
    R1, R2, total = (region["bounds"][name] for name in ("R1", "R2", "sum"))
    axes.plot([0, R1, R1], [R2, R2, 0], color="black", linewidth=1, label="bounds on R1 and R2")
    axes.plot([0, total], [total, 0], ":", color="black", label="sum bound (time-invariant codes)")
    if mix := region.get("mix"):
        axes.plot(*mix["wanted"], "x", color="black", label="wanted")
        axes.plot(*mix["rates"], "o", color="black", label="best mix, headers included")
    axes.set(xlabel="R1", ylabel="R2", xlim=(0, None), ylim=(0, None))
    axes.set_title(f"Two sources: T={region['T']}, N={units.commas(region['N'])}")
    legend_below(axes)
