"""`compare`: one column's value for each case side by side, and how the first case fares."""

import math
from collections.abc import Sequence
from statistics import fmean
from typing import Any, NamedTuple

from designer.study.conditions import is_number
from designer.study.study import Study
from designer.study.table import Row


class Score(NamedTuple):
    """The first case against another, over the points where both have a number."""

    case: str
    higher: int
    equal: int
    lower: int
    least_ratio: float | None
    mean_ratio: float | None
    greatest_ratio: float | None


def swept_values(study: Study, row: Row) -> tuple[Any, ...]:
    """What the rows of different cases have in common."""
    return tuple(row[key] for key in study.swept)


def side_by_side(study: Study, rows: Sequence[Row], column: str) -> list[list[Any]]:
    """Each line has the swept values, then one value for each case."""
    by_point: dict[tuple[Any, ...], dict[str, Any]] = {}
    for row in rows:
        by_point.setdefault(swept_values(study, row), {})[row["case"]] = row.get(column)
    return [[*point, *map(values.get, study.cases)] for point, values in by_point.items()]


def scores(study: Study, lines: Sequence[Sequence[Any]]) -> list[Score]:
    first, found = len(study.swept), []
    for index, case in enumerate(study.cases[1:], first + 1):
        pairs = [(line[first], line[index]) for line in lines]
        pairs = [pair for pair in pairs if all(map(is_number, pair))]
        unequal = [ours > theirs for ours, theirs in pairs if not math.isclose(ours, theirs)]
        ratios = [ours / theirs for ours, theirs in pairs if theirs > 1e-300]
        spread = (min(ratios), fmean(ratios), max(ratios)) if ratios else (None, None, None)
        counts = unequal.count(True), len(pairs) - len(unequal), unequal.count(False)
        found.append(Score(case, *counts, *spread))
    return found
