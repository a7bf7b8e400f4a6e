"""The comparisons of `where`, such as `N1 + N2 <= T`. They are matched, never run as code."""

import operator
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

from designer.study.text import unknown
from designer.support import units
from designer.support.errors import InputError, quoted

_SIGNS: dict[str, Callable[[float, float], bool]] = {
    "<=": operator.le,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
    "=": operator.eq,
}
_NAME = re.compile(r"[A-Za-z][\w.]*", re.ASCII)
_LONGEST = 200

Sum = tuple[str | float, ...]


@dataclass(frozen=True)
class Condition:
    left: Sum
    sign: str
    right: Sum

    @classmethod
    def parse(cls, text: str, names: Collection[str]) -> "Condition":
        parts = re.split(f"({'|'.join(_SIGNS)})", text)
        if len(parts) != 3 or len(text) > _LONGEST:
            raise _malformed(text)
        left, right = (
            tuple(_term(term.strip(), text, names) for term in side.split("+"))
            for side in parts[::2]
        )
        return cls(left, parts[1], right)

    @property
    def names(self) -> list[str]:
        return [term for term in (*self.left, *self.right) if isinstance(term, str)]

    def holds(self, values: Mapping[str, Any]) -> bool:
        """False where a name has no number, as in a row where nothing fits.

        >>> Condition.parse("N1 + N2 <= T", ["N1", "N2", "T"]).holds({"N1": 2, "N2": 3, "T": 5})
        True
        """
        if not all(is_number(values.get(name)) for name in self.names):
            return False
        left, right = (
            sum(values[term] if isinstance(term, str) else term for term in side)
            for side in (self.left, self.right)
        )
        return _SIGNS[self.sign](left, right)


def is_number(value: object) -> bool:
    """Sizes without a limit can be too large for a float."""
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300


def _term(term: str, text: str, names: Collection[str]) -> str | float:
    if _NAME.fullmatch(term):
        if term not in names:
            raise InputError(unknown("name", term, names))
        return term
    try:
        if "%" in term or "/" in term:
            return units.share(term, "where")
        return units.real(term, "where", -1e18, 1e18)
    except InputError:
        raise _malformed(text) from None


def _malformed(text: str) -> InputError:
    return InputError(
        f'{quoted(text)} is not a comparison. Compare two sums, such as "N1 + N2 <= T".'
    )
