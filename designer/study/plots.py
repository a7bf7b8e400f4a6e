"""A study's plots, drawn from its rows alone."""

import itertools
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from designer.output.html import figures, region_plot
from designer.output.words import value_text
from designer.study import columns
from designer.study.comparison import swept_values
from designer.study.conditions import is_number
from designer.study.options import HOP_KEYS
from designer.study.schema import MAX_PLOTS, Plot
from designer.study.study import Chart, Study
from designer.study.table import Row
from designer.study.work import Outcome
from designer.support import units
from designer.support.errors import warn

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_SERIES = 16
_MOST_CATEGORIES = 40
_DASHES = ("-", "--", ":", "-.")
_AXES: tuple[Literal["x", "y"], ...] = ("x", "y")


class Drawing(NamedTuple):
    name: str
    title: str
    axes: "Axes"


def drawings(
    study: Study, rows: Sequence[Row], outcomes: Mapping[str, Outcome]
) -> Iterator[Drawing]:
    for chart in study.charts or _default_charts(study, rows):
        title = chart.plot.title or study.title
        yield Drawing(chart.name, title, _drawn(study, chart, rows, title))
    regions = [(row, found) for row in rows if (found := _region(row, outcomes))]
    if len(regions) > MAX_PLOTS:
        warn(f"only the first {MAX_PLOTS} regions are drawn.")
    for number, (row, region) in enumerate(regions[:MAX_PLOTS], 1):
        axes = figures.new_axes()
        region_plot.draw(axes, region)
        # The dot keeps it apart from every name that a [[plot]] can have.
        yield Drawing(f"region.{number}", _label(row, ["case", *study.swept]) or "Region", axes)


def _region(row: Row, outcomes: Mapping[str, Outcome]) -> Any:
    return outcomes.get(row["point"], {}).get("region")


def _default_charts(study: Study, rows: Sequence[Row]) -> Iterator[Chart]:
    for x in [*study.swept, *["case"] * bool(study.cases)][:1]:
        for name, plot in (
            ("rate", Plot(x=x, y=[columns.RATE])),
            ("loss", Plot(x=x, y=[columns.LOSS], log=["y"])),
        ):
            if any(row[plot.y[0]] for row in rows):
                yield Chart(name, plot, [])


def _drawn(study: Study, chart: Chart, every_row: Sequence[Row], title: str) -> "Axes":
    plot, axes = chart.plot, figures.new_axes()
    rows = [row for row in every_row if all(condition.holds(row) for condition in chart.where)]
    xs = [row[plot.x] for row in rows if row.get(plot.x) is not None]
    numeric = all(isinstance(x, int | float) for x in xs)
    categories = {} if numeric else {x: at for at, x in enumerate(dict.fromkeys(map(_text, xs)))}
    series = list(_series(study, plot, rows, every_row, categories))
    if not series:
        warn(f"the plot {chart.name} is empty: no row has numbers for it.")
    if len(series) > _MOST_SERIES:
        warn(f"the plot {chart.name} shows {_MOST_SERIES} of {len(series)} series. Give by.")
    series = series[:_MOST_SERIES]
    for label, group, column, points in series:
        style = _style(plot, group, column, len(points), series[-1][1] + 1)
        axes.plot(*zip(*points, strict=True), label=textwrap.fill(label, 40), **style)
    for which, names in zip(_AXES, ([plot.x], plot.y), strict=True):
        if which == "x" and categories:
            ticks = list(categories)[:: 1 + len(categories) // _MOST_CATEGORIES]
            crowded = sum(map(len, ticks)) > 60
            slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if crowded else {}
            axes.set_xticks([categories[tick] for tick in ticks], ticks, **slant)
        elif series:
            _scale(axes, which, which in plot.log, names[0], rows)
    y_label = columns.title(plot.y[0]) + (f" / that of {plot.relative_to}" * bool(plot.relative_to))
    axes.set(xlabel=plot.x_label or columns.title(plot.x), ylabel=plot.y_label or y_label)
    axes.set_title(textwrap.fill(title, 64))
    if len(series) > 1 or (series and series[0][0] != columns.title(plot.y[0])):
        figures.legend_below(axes, 2 if max(len(label) for label, *_ in series) > 20 else 3)
    return axes


def _series(
    study: Study,
    plot: Plot,
    rows: Sequence[Row],
    every_row: Sequence[Row],
    categories: Mapping[str, int],
) -> Iterator[tuple[str, int, int, list[tuple[float, float]]]]:
    """Each has its label, the numbers of its group of rows and of its y column, and its points."""
    varying = [k for k in study.swept if len({row[k] for row in rows}) > 1]
    by = [k for k in ("case", *varying) if k not in (plot.x, *plot.y)]
    references = {swept_values(study, r): r for r in every_row if r.get("case") == plot.relative_to}
    groups: dict[str, list[Row]] = {}
    for row in rows:
        if plot.relative_to is None or row["case"] != plot.relative_to:
            groups.setdefault(_label(row, by if plot.by is None else plot.by), []).append(row)

    def point(row: Row, column: str) -> tuple[float, float] | None:
        x = categories.get(_text(row.get(plot.x))) if categories else row.get(plot.x)
        y, unit = row.get(column), 1
        if plot.relative_to is not None:
            unit = references.get(swept_values(study, row), {}).get(column, 0)
        if x is None or y is None or not all(map(is_number, (x, y, unit))) or not unit:
            return None
        off_scale = ("x" in plot.log and x <= 0 and not categories) or ("y" in plot.log and y <= 0)
        return None if off_scale else (float(x), y / unit)

    numbers = itertools.count()
    for label, members in groups.items():
        found = [sorted(filter(None, (point(row, y) for row in members))) for y in plot.y]
        group = next(numbers) if any(found) else 0
        for column, points in enumerate(found):
            what = columns.title(plot.y[column]) if column or not label else ""
            if points:
                yield ": ".join(filter(None, (label, what))), group, column, points


def _style(plot: Plot, group: int, column: int, points: int, groups: int) -> dict[str, Any]:
    style: dict[str, Any] = {
        "color": figures.COLOURS[group % len(figures.COLOURS)],
        "marker": figures.MARKERS[group % len(figures.MARKERS)],
    }
    if plot.kind == "lines":
        hidden = points > 40 or (column > 0 and points > 1)
        return style | {"linestyle": _DASHES[column % 4], "markersize": 0 if hidden else 5}
    # Hollow, and smaller with each series, so that points in one place all show.
    size = 4 if points > 100 else 5 + min(12, 4 * (groups - 1)) * (1 - group / max(1, groups - 1))
    fill = "full" if column else "none"
    return style | {"linestyle": "", "fillstyle": fill, "markersize": size}


def _scale(
    axes: "Axes", which: Literal["x", "y"], log: bool, column: str, rows: Sequence[Row]
) -> None:
    if log:
        figures.log_scale(axes, which)
    elif all(isinstance(row.get(column), int | None) for row in rows):
        axes.locator_params(which, integer=True)
    if _is_link_loss(column):
        figures.percent_labels(axes, which)


def _is_link_loss(column: str) -> bool:
    return HOP_KEYS.get(column, (column,))[0] == "loss"


def _label(row: Row, keys: Sequence[str]) -> str:
    parts = []
    for key in keys:
        if (value := row.get(key)) is None:
            continue
        if _is_link_loss(key):
            value = units.commas(units.listed(value, lambda item: units.percent(float(str(item)))))
        named = key not in ("case", "scheme", "design.scheme")
        parts.append(f"{key.removeprefix('design.')}=" * named + _text(value))
    return ", ".join(parts)


def _text(value: object) -> str:
    text = value_text(value)
    return text if len(text) <= 80 else text[:77] + "..."
