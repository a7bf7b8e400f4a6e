"""A study file's TOML, and the line of each key, which `tomllib` does not keep."""

import re
import tomllib
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from difflib import get_close_matches
from typing import Any

from designer.support import limits
from designer.support.errors import InputError, quoted
from designer.support.files import read_text

Place = tuple[str | int, ...]
"""The keys and list positions that lead to a value, such as ("case", 1, "N")."""

_STRING_OR_COMMENT = re.compile(
    r'"""(?:\\.|[^\\])*?(?:"{3,5}|\\?\Z)'
    r"|'''.*?(?:'{3,5}|\Z)"
    r'|"(?:\\[^\n]|[^"\\\n])*"?'
    r"|'[^'\n]*'?"
    r"|#[^\n]*",
    re.DOTALL,
)
_DEEP_KEY = re.compile(rf"(?:\.[\w \t-]++){{{limits.MAX_NESTING}}}")
_SYNTAX_FIXES = {
    "Cannot overwrite": "Give each key once.",
    "Cannot declare": "Give each table once; write [[case]] and [[plot]] with double brackets.",
    "Unescaped": "Put a Windows path in single quotes.",
    "Invalid hex": "Put a Windows path in single quotes.",
}
_USUAL_FIX = 'Write key = value, with plain quotes around text such as "5%".'


class StudyText:
    def __init__(self, path: str) -> None:
        self.path = path
        self._text = read_text(path, limits.MAX_STUDY_BYTES)
        self._statements = list(self._split())
        try:
            self.data = tomllib.loads(self._text)
        except tomllib.TOMLDecodeError as error:
            fixes = (fix for start, fix in _SYNTAX_FIXES.items() if str(error).startswith(start))
            cause = re.sub(r"^(.{80}).+( \(at .*)$", r"\1...\2", str(error))
            raise InputError(f"{path} is not TOML: {cause}. {next(fixes, _USUAL_FIX)}") from None
        except ValueError:
            raise InputError(f"{path} has a number that is too long. Shorten it.") from None

    def error(self, place: Place, message: str) -> InputError:
        line = self._line(place)
        where = f", line {line}, {_table(place)}" if line else ""
        return InputError(f"{self.path}{where}: {message}")

    def _split(self) -> Iterator[tuple[int, str]]:
        """Each header and `key = value` with its first line. Refuses what would choke `tomllib`."""
        bare = _STRING_OR_COMMENT.sub(lambda found: "x" * len(found[0]), self._text)
        too_deep = InputError(f"{self.path} nests more than {limits.MAX_NESTING} deep. Flatten it.")
        if _DEEP_KEY.search(bare):
            raise too_deep
        depth, start, line = 0, 0, 1
        for mark in re.finditer(r"[][{}\n]", bare + "\n"):
            depth += (mark[0] in "[{") - (mark[0] in "]}" and depth > 0)
            if depth > limits.MAX_NESTING:
                raise too_deep
            if mark[0] == "\n" and depth == 0:
                statement = self._text[start : mark.end()]
                yield line, statement
                start, line = mark.end(), line + statement.count("\n")

    def _line(self, place: Place) -> int | None:
        """Of the first statement that leads furthest toward the place."""
        table: Place = ()
        seen: Counter[Place] = Counter()
        best, reach = None, 0
        for line, statement in self._statements:
            with suppress(tomllib.TOMLDecodeError):
                parsed: Any = tomllib.loads(statement)
                if statement.lstrip().startswith("["):
                    table, parsed = _header(parsed, seen), {}
                shared = next(
                    (at for at, step in enumerate(table) if place[at : at + 1] != (step,)), None
                )
                if shared is None:
                    shared = len(table) + _steps_within(parsed, place[len(table) :])
                if shared > reach:
                    best, reach = line, shared
        return best


def unknown(what: str, name: str, valid: Iterable[str]) -> str:
    """Words for a mistyped name, with the nearest valid one."""
    by_spelling = {known.lower(): known for known in valid}
    nearest = get_close_matches(name[:100].lower(), by_spelling, n=1, cutoff=0)
    fix = f"Did you mean {by_spelling[nearest[0]]}?" if nearest else "Remove it."
    return f"unknown {what} {quoted(name)}. {fix}"


def _header(parsed: Any, seen: Counter[Place]) -> Place:
    table: Place = ()
    while isinstance(parsed, dict) and parsed:
        ((name, parsed),) = parsed.items()
        table += (name,)
        seen[table] += isinstance(parsed, list)
        if seen[table]:
            table += (seen[table] - 1,)
    return table


def _steps_within(value: Any, place: Place) -> int:
    for taken, step in enumerate(place):
        try:
            value = value[step]
        except (LookupError, TypeError):
            return taken
    return len(place)


def _table(place: Place) -> str:
    if place[0] in ("case", "plot") and len(place) > 1 and isinstance(place[1], int):
        return f"[[{place[0]}]] {place[1] + 1}"
    return f"[{place[0]}]" if place[0] in ("sweep", "params") and len(place) > 1 else "top level"
