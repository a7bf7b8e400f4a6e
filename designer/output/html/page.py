"""`recommend --report`: one page that needs no other file, no script and no network."""

import base64
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from designer.design.record import Design
from designer.output import answer, commands, words
from designer.output.html import charts, figures, sensitivity
from designer.output.html.anatomy import Anatomy, anatomy
from designer.output.html.rendering import rendered
from designer.output.path import hop_text, path_text, stream_text
from designer.problem.request import OPTIONS
from designer.search.result import Result, problem_of
from designer.support import units
from designer.support.files import FilePath, write_atomically

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CURVES = 4
_LAYOUTS = {"wide": ((8.4, 4.8), 4), "narrow": ((4.0, 4.9), 2)}
"""Inches and legend columns. Shrinking the wide plot to a phone would make its text too small."""
_SHARES = ("max_loss", "max_frame_loss")


def write_report(result: Result, path: FilePath) -> None:
    """Also where nothing fits: the page then says why, and what would."""
    best = result.best
    page = rendered(
        "report.html",
        result=result,
        best=best,
        words=words,
        answer=answer,
        commands=commands,
        path=path_text(result.request),
        stream=stream_text(result.request),
        no_entries=list(answer.no_entries(list(result.missing.items()))),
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
    problem = problem_of(result)
    paths = sensitivity.paths(problem.channels)
    curves = [(d, sensitivity.samples(d, problem, paths)) for d in result.alternatives[:_CURVES]]
    return charts.link_quality(result, paths, curves)


def _images(axes: "Axes | None") -> dict[str, str] | None:
    if axes is None:
        return None
    figure, images = figures.figure_of(axes), {}
    for name, (inches, columns) in _LAYOUTS.items():
        figure.set_size_inches(inches)
        figure.legends.clear()
        figures.legend_below(axes, columns)
        encoded = base64.b64encode(figures.image_bytes(axes, "svg")).decode()
        images[name] = f"data:image/svg+xml;base64,{encoded}"
    return images


def _design_rows(designs: tuple[Design, ...]) -> list[tuple[object, ...]]:
    return [
        (*answer.table_row(d), ", ".join(f"{k}={words.value_text(v)}" for k, v in d.params.items()))
        for d in designs
    ]


def _asked(request: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    times = [
        f"{key} {request[key]}" for key in ("latency", "interval", "propagation") if request[key]
    ]
    yield "delay budget, slots", str(request["T"]) + f" ({', '.join(times)})" * bool(times)
    for hop in range(request["hops"]):
        yield f"hop {hop + 1} loses", hop_text(request, hop)
    for key, option in OPTIONS.items():
        if option.limit and (value := request[key]):
            text = units.scientific(value, 3) if key in _SHARES else words.value_text(value)
            yield option.limit, words.percent(value) if key == "max_extra" else text
    yield "seed", str(request["seed"])
