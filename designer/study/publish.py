"""The second step: tables, plots and the index page, from the points that the folder holds."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from designer.output.html import figures
from designer.output.html.rendering import rendered
from designer.output.words import UNVERIFIED, value_text
from designer.study import columns
from designer.study.comparison import scores, side_by_side
from designer.study.folder import COMPARISON, CSV, INDEX, JSON, PLOTS, Folder
from designer.study.plots import drawings
from designer.study.schema import FORMAT_VERSION
from designer.study.study import Study
from designer.study.table import Results, Row, csv_text
from designer.study.work import Outcome
from designer.support import units

_ROWS_ON_THE_PAGE = 300
_RESULTS_ON_THE_PAGE = (
    *("design.scheme", "design.T", "design.N", "design.params", "design.rate"),
    *("design.packet_bytes", columns.RATE, columns.LOSS, "design.loss.method", "search.optimal"),
    *("region.bounds.R1", "region.bounds.R2", "region.bounds.sum", "region.mix.rates", "reason"),
)


def publish(
    study: Study, folder: Folder, results: Results, outcomes: Mapping[str, Outcome]
) -> list[str]:
    """Returns the names of the files, the index page first."""
    names, rows = results
    files: dict[str, str | bytes] = {
        CSV: csv_text([names, *(list(row.values()) for row in rows)]),
        JSON: _json_text(study, results),
    }
    standings = []
    if study.compare:
        lines = side_by_side(study, rows, study.compare)
        files[COMPARISON] = csv_text([[*study.swept, *study.cases], *lines])
        standings = [list(map(_text, score)) for score in scores(study, lines)]
    downloads, plots = list(files), []
    for name, title, axes in drawings(study, rows, outcomes):
        for format in ("svg", "png"):
            files[f"{PLOTS}/{name}.{format}"] = figures.image_bytes(axes, format)
        plots.append({"stem": f"{PLOTS}/{name}", "title": title})
    shared = {k: v for k, v in study.points[0].values.items() if all(r[k] == v for r in rows)}
    shown = _page_columns(names, rows, shared)
    files[INDEX] = rendered(
        "study.html",
        study=study,
        counts=Counter(row["status"] for row in rows),
        total=len(rows),
        shared={key: _text(value) for key, value in shared.items()},
        downloads=downloads,
        plots=plots,
        compared=study.compare and columns.title(study.compare),
        standings=standings,
        headers=[columns.title(c) if c in columns.RESULTS else c for c in shown],
        rows=[[_page_cell(row, column) for column in shown] for row in rows[:_ROWS_ON_THE_PAGE]],
        has_reasons="reason" in shown,
        unverified=any(row["design.unverified"] for row in rows) and UNVERIFIED,
    )
    for name, content in files.items():
        folder.write(name, content)
    return [INDEX, *list(files)[:-1]]


def _json_text(study: Study, results: Results) -> str:
    """A row to a line, which keeps a large study small and easy to compare."""
    head = {"format_version": FORMAT_VERSION, "title": study.title, "columns": results.columns}
    rows = ",\n".join(json.dumps(row) for row in results.rows)
    return f'{json.dumps(head).removesuffix("}")}, "rows": [\n{rows}\n]}}\n'


def _page_columns(names: list[str], rows: Sequence[Row], shared: Mapping[str, Any]) -> list[str]:
    """The options that vary, and the main results that say something new."""
    inputs = [name for name in names[: names.index("status")] if name not in shared]

    def repeats(column: str) -> bool:
        asked = column.removeprefix("design.")
        return column != asked and all(
            row[column] is None or _text(row[column]) == _text(row.get(asked)) for row in rows
        )

    results = [c for c in _RESULTS_ON_THE_PAGE if any(row[c] not in (None, {}) for row in rows)]
    if any(row["design.unverified"] for row in rows):
        return [*inputs, "status", *results]
    return [*inputs, "status", *(column for column in results if not repeats(column))]


def _page_cell(row: Row, column: str) -> str:
    marked = column == "design.scheme" and row["design.unverified"]
    return _text(row[column]) + " (unverified)" * bool(marked)


def _text(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return units.scientific(value, 3) if abs(value) < 1e-3 else f"{value:.4g}"
    if isinstance(value, dict):
        return " ".join(f"{name}={value_text(item)}" for name, item in value.items())
    if isinstance(value, list | tuple):
        return units.commas(map(_text, value))
    return "" if value is None else str(value)
