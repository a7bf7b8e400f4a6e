"""`recommend --report`: one page that needs no other file, no script and no network."""

import base64
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from designer.channels.specs import in_words, parse_channel
from designer.design.record import Design
from designer.output import words
from designer.output.html import charts, figures, sensitivity
from designer.output.html.anatomy import Anatomy, anatomy
from designer.output.html.rendering import rendered
from designer.search.result import Result
from designer.support import units
from designer.support.files import FilePath, write_atomically

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CURVES = 4
_LAYOUTS = {"wide": ((8.4, 4.8), 4), "narrow": ((4.0, 4.9), 2)}
"""Inches and legend columns. Shrinking the wide plot to a phone would make its text too small."""
_LIMITS = {
    "N": "erasures to survive on each hop",
    "survive_burst": "burst to survive on each hop",
    "max_bytes": "largest packet, bytes",
    "payload": "payload, bytes",
    "overhead": "transport, bytes",
    "max_loss": "largest loss",
    "min_rate": "least effective rate",
    "max_field": "largest field",
    "field": "field",
    "scheme": "schemes",
    "objective": "objective",
}


def write_report(result: Result, path: FilePath) -> None:
    """Also where nothing fits: the page then says why, and what would."""
    best = result.best
    page = rendered(
        "report.html",
        result=result,
        best=best,
        words=words,
        asked=list(_asked(result.request)),
        alternatives=_design_rows(result.alternatives),
        front=_design_rows(result.front),
        front_plot=_images(charts.front(result)),
        quality_plot=best and _images(_link_quality(result)),
        traced=any(spec.startswith("trace:") for spec in result.request["channel"]),
        parts=Anatomy._fields,
        packets=best and [anatomy(best, hop) for hop in range(len(best.N))],
    )
    write_atomically(path, page)


def _link_quality(result: Result) -> "Axes | None":
    paths = sensitivity.paths(result.request)
    curves = [(d, sensitivity.samples(d, paths)) for d in result.alternatives[:_CURVES]]
    return charts.link_quality(result, paths, curves)


def _images(axes: "Axes | None") -> dict[str, str] | None:
    if axes is None:
        return None
    figure, images = axes.get_figure(root=True), {}
    assert figure is not None
    for name, (inches, columns) in _LAYOUTS.items():
        figure.set_size_inches(inches)
        figure.legends.clear()
        figures.legend_below(axes, columns)
        encoded = base64.b64encode(figures.image_bytes(axes, "svg")).decode()
        images[name] = f"data:image/svg+xml;base64,{encoded}"
    return images


def _design_rows(designs: tuple[Design, ...]) -> list[tuple[object, ...]]:
    return [
        (*words.table_row(d), ", ".join(f"{k}={words.value_text(v)}" for k, v in d.params.items()))
        for d in designs
    ]


def _asked(request: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    times = [
        f"{key} {request[key]}" for key in ("latency", "interval", "propagation") if request[key]
    ]
    yield "delay budget, slots", str(request["T"]) + f" ({', '.join(times)})" * bool(times)
    for hop, (spec, mean) in enumerate(zip(request["channel"], request["loss"], strict=True), 1):
        if spec.startswith("trace:"):
            name = "standard input" if spec == "trace:-" else spec.removeprefix("trace:")
            yield f"hop {hop}", f"the trace from {name}, which loses {mean * 100:.3g}%"
        else:
            yield f"hop {hop}", in_words(parse_channel(spec))
    for key, label in _LIMITS.items():
        if value := request[key]:
            yield (
                label,
                units.scientific(value, 3) if key == "max_loss" else words.value_text(value),
            )
    yield "seed", str(request["seed"])
