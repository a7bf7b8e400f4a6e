"""Option values as people type them. Each parser takes text or a Python value."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from typing import TypeVar

from designer.support.errors import InputError, quoted
from designer.support.limits import MAX_BITRATE, MAX_EXTRA, MAX_FREQUENCY, MAX_SECONDS

Item = TypeVar("Item")

_NUMBER = re.compile(r"[+-]?(\d{1,30}\.?\d{0,30}|\.\d{1,30})([eE][+-]?\d{1,3})?", re.ASCII)
_RATIO = re.compile(r"(\d{1,9})/([1-9]\d{0,8})", re.ASCII)
_SECONDS: dict[str, Fraction] = {
    "us": Fraction(1, 10**6),
    "µs": Fraction(1, 10**6),
    "ms": Fraction(1, 1000),
    "s": Fraction(1),
}
_BITRATE = re.compile(r"(?P<number>[\d.]+(?:[eE]\d+)?) ?(?P<prefix>[kKmMgG]?)(?P<unit>.*)")
_SPOKEN_UNITS = (("years", 31_557_600), ("days", 86_400), ("hours", 3600), ("min", 60))
_PREFIXES = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9}
_BITS_A_SECOND = ("", "b", "bps", "b/s", "bit", "bit/s", "bits/s")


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
    if number and number > 0 and unit is None:
        likely, other = ("s", "ms") if number < 1 else ("ms", "s")
        raise InputError(f"{option} {text} has no unit. Write {text}{likely}, or {text}{other}.")
    if number is None or number < 0:
        raise InputError(
            f"{option} takes a time with its unit, such as 150ms, 0.15s or 500us, "
            f"not {quoted(value)}."
        )
    if (seconds := number * _SECONDS[unit or "s"]) > MAX_SECONDS:
        raise InputError(f"{option} takes at most {MAX_SECONDS:,}s, not {quoted(value)}.")
    return seconds


def bitrate(value: object, option: str) -> Fraction:
    """Bits a second. The prefixes are powers of 1000.

    >>> [int(bitrate(text, "--bitrate")) for text in ("64k", "1.5M", "10 Mbit/s", "10Mbps")]
    [64000, 1500000, 10000000, 10000000]
    """
    found = _BITRATE.fullmatch(_text(value))
    number = found and _exact(found["number"])
    if found and found["unit"] in ("B", "B/s", "Bps"):
        raise InputError(
            f"{option} {quoted(value)} counts bytes. Give bits, which is 8 times that."
        )
    known_unit = found and found["unit"].lower() in _BITS_A_SECOND
    if not (found and number and known_unit and 0 < number * _factor(found) <= MAX_BITRATE):
        raise InputError(
            f"{option} takes bits a second, such as 64k, 10M or 10Mbit/s, not {quoted(value)}."
        )
    return number * _factor(found)


def _factor(found: re.Match[str]) -> int:
    return _PREFIXES[found["prefix"].lower()]


def frequency(value: object, option: str) -> Fraction:
    """Times a second, kept exact: `60`, `29.97` or `30000/1001`."""
    text = _text(value)
    ratio = _RATIO.fullmatch(text)
    number = Fraction(int(ratio[1]), int(ratio[2])) if ratio else _exact(text)
    if number is None or not Fraction(1, MAX_SECONDS) <= number <= MAX_FREQUENCY:
        raise InputError(
            f"{option} takes a number above 0 and up to {MAX_FREQUENCY:,}, not {quoted(value)}."
        )
    return number


def excess(value: object, option: str) -> float:
    """A share that may pass 1, from `20%`, `0.2` or `200%`."""
    text = _text(value)
    number = _exact(text.removesuffix("%").rstrip())
    if text.endswith("%") and number is not None and 100 < number <= 100 * MAX_EXTRA:
        return float(number / 100)
    if number is not None and not text.endswith("%") and 1 < number <= MAX_EXTRA:
        if isinstance(value, float):  # what a parsed request holds
            return value
        raise InputError(f"{option} {text} is ambiguous. Write {text}% or {number * 100}%.")
    if number is not None and not 0 <= number <= 100:
        raise InputError(
            f"{option} takes a share from 0% to {MAX_EXTRA:,.0%}, such as 25%, not {quoted(value)}."
        )
    return share(value, option)


def time_text(seconds: float | Fraction, digits: int = 3) -> str:
    """A time as `duration` reads it.

    >>> time_text(0.00096), time_text(Fraction(1, 60)), time_text(2)
    ('960us', '16.7ms', '2s')
    """
    unit = "s" if seconds >= 1 else "ms" if seconds >= 0.001 or seconds == 0 else "us"
    return f"{float(f'{float(seconds / _SECONDS[unit]):.{digits}g}'):.12g}{unit}"


def time_in_words(seconds: float | Fraction, digits: int = 3) -> str:
    """A time for a sentence.

    >>> time_in_words(0.12), time_in_words(0.000224), time_in_words(7200)
    ('120 ms', '0.224 ms', '2 hours')
    """
    large = [(unit, length) for unit, length in _SPOKEN_UNITS if seconds >= 2 * length]
    unit, length = large[0] if large else ("s", 1) if seconds >= 1 else ("ms", 0.001)
    return f"{float(f'{float(seconds) / length:.{digits}g}'):,.12g} {unit}"


def listed(value: object, parse: Callable[[object], Item]) -> tuple[Item, ...]:
    """`3,5`, `[3, 5]` or one lone value. An empty list reaches `parse` as empty text."""
    if isinstance(value, str):
        return tuple(parse(item) for item in value.split(","))
    if isinstance(value, Iterable) and not isinstance(value, bytes | Mapping):
        return tuple(parse(item) for item in list(value) or [""])
    return (parse(value),)


def rounded(value: Fraction, digits: int, towards: Callable[[Fraction], int]) -> Fraction:
    """To so many significant `digits`, `towards` being `math.floor` or `math.ceil`.

    >>> rounded(Fraction(1234), 2, math.ceil)
    Fraction(1300, 1)
    """
    if value <= 0:
        return Fraction(0)
    step = Fraction(10) ** (math.floor(math.log10(value)) + 1 - digits)
    return towards(value / step) * step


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
