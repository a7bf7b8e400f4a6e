"""From a study file to its points and plots, with everything checked before anything runs."""

import contextlib
import itertools
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from pydantic import ValidationError

from designer.output.words import value_text
from designer.study import options
from designer.study.columns import result_columns
from designer.study.conditions import Condition, is_number
from designer.study.schema import FORMAT_VERSION, Outline, Plot, Range, Table
from designer.study.tasks import Planner, Task
from designer.study.text import Place, StudyText, unknown
from designer.support.errors import InputError, quoted

MAX_POINTS = 100_000

Model = TypeVar("Model", bound=Table)

_EXPECTED = {
    "string_type": "text in quotes",
    "int_type": "a whole number",
    "list_type": "a list",
    "string_pattern_mismatch": "up to 60 letters, digits, - and _",
}
_TABLES = {"sweep": "[sweep]", "case": "[[case]]", "plot": "[[plot]]"}


class Point(NamedTuple):
    values: Mapping[str, Any]
    """Its options, fit to be shown, and its `case`."""
    task: Task


class Chart(NamedTuple):
    name: str
    plot: Plot
    where: Sequence[Condition]


@dataclass(frozen=True)
class Study:
    title: str
    description: str
    home: Path
    """The file's folder, where relative paths begin."""
    swept: Sequence[str]
    cases: Sequence[str]
    points: Sequence[Point]
    charts: Sequence[Chart]
    compare: str | None


def read_study(path: str) -> Study:
    return _Reader(StudyText(path)).study()


def described(values: Mapping[str, Any], keys: Sequence[str]) -> str:
    """Such as `my case, T=5, N1=2`."""
    return ", ".join(
        values[key] if key == "case" else f"{key}={value_text(values[key])}"
        for key in keys
        if values.get(key) is not None
    )


class _Reader:
    def __init__(self, text: StudyText) -> None:
        self._text, self._keys = text, options.valid_keys()

    def study(self) -> Study:
        data, path = self._text.data, Path(self._text.path)
        self._check_version(data.get("format_version", FORMAT_VERSION))
        own = {key: value for key, value in data.items() if key in Outline.model_fields}
        outline = self._validated(Outline, own, ())
        rest = {key: value for key, value in data.items() if key not in own}
        fixed = self._options(rest, (), Outline.model_fields)
        sweep = self._sweep(outline, fixed)
        cases = self._cases(outline.case, sweep)
        inputs = list(dict.fromkeys(itertools.chain(sweep, fixed, *cases)))
        columns = [*inputs, *result_columns()]
        labels = [case["case"] for case in cases]
        if outline.compare is not None:
            self._check_columns([outline.compare], ("compare",), columns)
            if len(cases) < 2:
                raise self._text.error(("compare",), "compare needs two [[case]] tables or more.")
        charts = self._charts(outline.plot, columns, labels)
        where = self._conditions(outline.where, ("where",), inputs)
        home = path.absolute().parent
        with contextlib.chdir(home):
            points = list(self._points(fixed, sweep, cases, where))
        if not points:
            raise self._text.error(("where",), "no point meets every condition. Loosen one.")
        title = outline.title or path.stem
        return Study(
            title, outline.description, home, list(sweep), labels, points, charts, outline.compare
        )

    def _check_version(self, version: object) -> None:
        if type(version) is not int or version < 1:
            message = f"format_version takes the number {FORMAT_VERSION}."
            raise self._text.error(("format_version",), message)
        if version > FORMAT_VERSION:
            message = f"this designer reads format_version {FORMAT_VERSION} only. Upgrade designer."
            raise self._text.error(("format_version",), message)

    def _validated(self, model: type[Model], table: Mapping[str, Any], place: Place) -> Model:
        valid = [field.alias or name for name, field in model.model_fields.items()]
        for key in table:
            if key not in valid:
                raise self._text.error((*place, key), unknown("key", key, valid))
        try:
            return model.model_validate(table)
        except ValidationError as error:
            first = error.errors()[0]
        key, kind = str(first["loc"][0]), first["type"]
        if kind == "missing":
            message = f"the key '{key}' is missing. Add it."
        elif key in _TABLES and kind.endswith("_type"):
            message = f"{key} is a table. Begin it with a line {_TABLES[key]}."
        elif kind in _EXPECTED:
            message = f"{key} takes {_EXPECTED[kind]}."
        else:
            message = f"{key}: {first['msg'].lower().replace(' after validation', '')}."
        raise self._text.error((*place, key), message)

    def _entries(
        self, table: Mapping[str, Any], place: Place, others: Collection[str] = ()
    ) -> Iterator[tuple[str, Any, Place]]:
        """Each option with its place. A parameter's key becomes `params.NAME`."""
        for key, value in table.items():
            if key == "params" and not isinstance(value, dict):
                raise self._text.error((*place, key), "write each parameter as params.j = 1.")
            entries: list[tuple[str, Any, Place]] = (
                [(options.PARAMS + name, item, (*place, key, name)) for name, item in value.items()]
                if key == "params"
                else [(key, value, (*place, key))]
            )
            for name, _, where in entries:
                if place and name in Outline.model_fields:
                    message = f"{name} belongs to the top level. Move it above the first table."
                    raise self._text.error(where, message)
                if name not in self._keys:
                    in_params = options.PARAMS + name in self._keys
                    valid = [options.PARAMS + name] if in_params else [*self._keys, *others]
                    raise self._text.error(where, unknown("key", name, valid))
            yield from entries

    def _options(
        self, table: Mapping[str, Any], place: Place, others: Collection[str]
    ) -> dict[str, Any]:
        entries = self._entries(table, place, others)
        return {key: self._parsed(key, value, where) for key, value, where in entries}

    def _parsed(self, key: str, value: object, place: Place) -> Any:
        try:
            return options.parsed(key, value)
        except InputError as error:
            many = isinstance(value, list | dict) and place[0] != "sweep"
            hint = " To try several values, list them under [sweep]." * many
            raise self._text.error(place, options.in_study_terms(error) + hint) from None

    def _sweep(self, outline: Outline, fixed: Collection[str]) -> dict[str, list[Any]]:
        axes, count = [], max(1, len(outline.case))
        for key, given, place in self._entries(outline.sweep, ("sweep",)):
            if key in fixed:
                raise self._text.error(place, f"{key} is also set at the top level. Keep one.")
            values: Sequence[object] = given if isinstance(given, list) else []
            size = len(values)
            if isinstance(given, dict):
                span = self._validated(Range, given, place)
                values = range(span.first, span.to + 1, span.step)
                size = max(0, (span.to - span.first) // span.step + 1)
            if not size:
                message = f"{key} needs values to sweep: a list, or {{ from = 1, to = 5 }}."
                raise self._text.error(place, message)
            if (count := count * size) > MAX_POINTS:
                message = f"this passes the limit of {MAX_POINTS:,} points. Split the study."
                raise self._text.error(place, message)
            axes.append((key, values, place))
        return {
            key: list(dict.fromkeys(self._parsed(key, value, place) for value in values))
            for key, values, place in axes
        }

    def _cases(self, tables: list[dict[str, Any]], swept: Collection[str]) -> list[dict[str, Any]]:
        cases: dict[str, dict[str, Any]] = {}
        for index, table in enumerate(tables):
            place = ("case", index)
            own = self._options({k: v for k, v in table.items() if k != "label"}, place, ["label"])
            if key := next((key for key in own if key in swept), None):
                message = f"{key} is also under [sweep]. Keep one."
                raise self._text.error((*place, *key.split(".")), message)
            label = table.get("label", value_text(own.get("scheme", f"case {index + 1}")))
            if not isinstance(label, str) or not 0 < len(label) <= 200:
                message = "label takes text in quotes, of up to 200 characters."
                raise self._text.error((*place, "label"), message)
            if label in cases:
                message = f"two cases are called {quoted(label)}. Give each a label of its own."
                raise self._text.error((*place, "label"), message)
            cases[label] = {"case": label, **own}
        return list(cases.values())

    def _charts(
        self, tables: list[dict[str, Any]], columns: list[str], labels: list[str]
    ) -> list[Chart]:
        charts: dict[str, Chart] = {}
        for index, table in enumerate(tables):
            place = ("plot", index)
            plot = self._validated(Plot, table, place)
            for key, names in (("x", [plot.x]), ("y", plot.y), ("by", plot.by or [])):
                self._check_columns(names, (*place, key), columns)
            if plot.relative_to is not None and plot.relative_to not in labels:
                message = unknown("case", plot.relative_to, labels)
                raise self._text.error((*place, "relative_to"), message)
            name = plot.name or f"plot{index + 1}"
            # Some file systems ignore case.
            if name.lower() in charts:
                message = f"two plots are called {name}. Give each a name of its own."
                raise self._text.error((*place, "name"), message)
            where = self._conditions(plot.where, (*place, "where"), columns)
            charts[name.lower()] = Chart(name, plot, where)
        return list(charts.values())

    def _check_columns(self, names: list[str], place: Place, columns: list[str]) -> None:
        for name in names:
            if name not in columns:
                valid = [f"design.{name}"] if f"design.{name}" in columns else columns
                raise self._text.error(place, unknown("column", name, valid))

    def _conditions(self, texts: list[str], place: Place, names: list[str]) -> list[Condition]:
        try:
            return [Condition.parse(text, names) for text in texts]
        except InputError as error:
            raise self._text.error(place, str(error)) from None

    def _points(
        self,
        fixed: dict[str, Any],
        sweep: dict[str, list[Any]],
        cases: list[dict[str, Any]],
        where: list[Condition],
    ) -> Iterator[Point]:
        planner = Planner()
        compared = {name for condition in where for name in condition.names}
        for choice in itertools.product(*sweep.values()):
            for index, case in enumerate(cases or [{}]):
                values = fixed | dict(zip(sweep, choice, strict=True)) | case
                if odd := sorted(name for name in compared if not is_number(values.get(name))):
                    message = (
                        f"{odd[0]} is not one number at every point, so it cannot be compared."
                    )
                    raise self._text.error(("where",), message)
                if not all(condition.holds(values) for condition in where):
                    continue
                shown = {key: options.shown(key, value) for key, value in values.items()}
                try:
                    yield Point(shown, planner.task(values))
                except InputError as error:
                    at = described(shown, list(sweep))
                    message = (f"at {at}: " if at else "") + options.in_study_terms(error)
                    raise self._text.error(("case", index) if cases else (), message) from None
