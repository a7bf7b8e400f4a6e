"""Option values as people type them. Each parser takes text or a Python value."""

import re
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import TypeVar

from designer.support.errors import InputError, quoted
from designer.support.limits import MAX_SECONDS

Item = TypeVar("Item")

_NUMBER = re.compile(r"[+-]?(\d{1,30}\.?\d{0,30}|\.\d{1,30})([eE][+-]?\d{1,3})?", re.ASCII)
_RATIO = re.compile(r"(\d{1,9})/([1-9]\d{0,8})", re.ASCII)
_SECONDS: dict[str, Fraction] = {
    "us": Fraction(1, 10**6),
    "µs": Fraction(1, 10**6),
    "ms": Fraction(1, 1000),
    "s": Fraction(1),
}


def _text(value: object) -> str:
    try:
        return str(value).strip()
    except ValueError:
        return ""


def _exact(text: str) -> Fraction | None:
    return Fraction(text) if _NUMBER.fullmatch(text) else None


def integer(value: object, option: str, low: int, high: int) -> int:
    number = _exact(_text(value))
    if number is None or number.denominator != 1 or not low <= number <= high:
        raise InputError(
            f"{option} takes a whole number from {low} to {high:,}, not {quoted(value)}."
        )
    return int(number)


def real(value: object, option: str, low: float, high: float) -> float:
    number = _exact(_text(value))
    if number is None or not Fraction(str(low)) <= number <= high:
        raise InputError(f"{option} takes a number from {low:g} to {high:g}, not {quoted(value)}.")
    return float(number)


def share(value: object, option: str) -> float:
    """A share of 0 to 1, from `5%`, `0.05` or `1/20`.

    >>> share("5%", "--loss"), share(0.05, "--loss")
    (0.05, 0.05)
    """
    text = _text(value)
    percent = text.endswith("%")
    number = _exact(text.removesuffix("%").rstrip())
    if (ratio := _RATIO.fullmatch(text)) and int(ratio[1]) <= int(ratio[2]):
        return int(ratio[1]) / int(ratio[2])
    if number is not None and not percent and 1 < number <= 100:
        raise InputError(f"{option} {text} is ambiguous. Write {text}% or {float(number / 100):g}.")
    if number is None or not 0 <= number <= (100 if percent else 1):
        raise InputError(
            f"{option} takes a share from 0 to 1, such as 5% or 0.05, not {quoted(value)}."
        )
    return float(number / 100 if percent else number)


def duration(value: object, option: str) -> Fraction:
    """Seconds, kept exact so that 30ms / 10ms is 3 and not 2.999...

    >>> duration("150ms", "--latency")
    Fraction(3, 20)
    """
    text = _text(value).lower()
    unit = next((unit for unit in _SECONDS if text.endswith(unit)), None)
    number = _exact(text.removesuffix(unit or "").rstrip())
    if number is None or number < 0 or (unit is None and number != 0):
        raise InputError(
            f"{option} takes a time with its unit, such as 150ms, 0.15s or 500us, "
            f"not {quoted(value)}."
        )
    if (seconds := number * _SECONDS[unit or "s"]) > MAX_SECONDS:
        raise InputError(f"{option} takes at most {MAX_SECONDS:,}s, not {quoted(value)}.")
    return seconds


def listed(value: object, parse: Callable[[object], Item]) -> tuple[Item, ...]:
    """`3,5`, `[3, 5]` or one lone value. An empty list reaches `parse` as empty text."""
    if isinstance(value, str):
        return tuple(parse(item) for item in value.split(","))
    if isinstance(value, Iterable) and not isinstance(value, bytes | Mapping):
        return tuple(parse(item) for item in list(value) or [""])
    return (parse(value),)


def percent(value: float) -> str:
    """The shortest percentage that `share` reads back to twelve digits."""
    return f"{value * 100:.12g}%"


def scientific(value: float, digits: int = 2, trim: bool = True) -> str:
    """With `trim`, trailing zeros go, as in a limit that someone typed.

    >>> scientific(0.0007806), scientific(1e-3), scientific(0)
    ('7.8e-4', '1e-3', '0')
    """
    if value in (0, 1):
        return str(int(value))
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{f'{float(mantissa):g}' if trim else mantissa}e{int(exponent)}".removesuffix("e0")


def commas(values: Iterable[object]) -> str:
    return ",".join(map(str, values))
