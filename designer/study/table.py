"""One row for each point, and the same rows as CSV."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from designer.output.words import value_text
from designer.study.columns import RESULTS, lookup, result_columns
from designer.study.study import Study
from designer.study.work import PENDING, Outcome

Row = dict[str, Any]

_FORMULA = re.compile(r"\s*[-=+@\uff0d\uff1d\uff0b\uff20]|[\t\r\n]")


class Results(NamedTuple):
    columns: list[str]
    rows: list[Row]


def tabulate(study: Study, outcomes: Mapping[str, Outcome]) -> Results:
    given = [key for point in study.points for key in point.values]
    inputs = list(dict.fromkeys([*["case"] * bool(study.cases), *study.swept, *given]))
    results, rows = result_columns(), []
    for point in study.points:
        outcome = outcomes.get(point.task.key, {"status": PENDING})
        rows.append(
            {key: point.values.get(key) for key in inputs}
            | {column: lookup(outcome, column) for column in ("status", *results, "reason")}
            | {"point": point.task.key}
        )
    # Which parameters exist depends on the plugins, so only those in use get a column.
    unused = {c for c in results if c not in RESULTS and all(row[c] is None for row in rows)}
    columns = [column for column in rows[0] if column not in unused]
    return Results(columns, [{column: row[column] for column in columns} for row in rows])


def csv_text(lines: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(map(_cell, line) for line in lines)
    return text.getvalue()


def _cell(value: Any) -> Any:
    if value is None or isinstance(value, int | float):
        return str(value).lower() if isinstance(value, bool) else value
    if isinstance(value, dict):
        value = [f"{name}={value_text(item)}" for name, item in value.items()]
    # Spaces, since a spreadsheet would read 100,112 as one number.
    text = " ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    return "'" + text if _FORMULA.match(text) else text
