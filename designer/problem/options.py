"""What an option of a request is, and the checks of its value. `Request` holds the one table."""

import dataclasses
import os
import re
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from designer.support import limits, units
from designer.support.errors import InputError, quoted, warn

Parser = Callable[[Any, str], Any]
"""Takes a value, as text or plain, and the option's flag for messages."""

LARGEST_FIELD = 2**limits.MAX_FIELD_BITS
_MAX_BURST = 1e9
_RANGE = re.compile(r"([\d.]{1,9})%? ?(?:-|\N{EN DASH}|to) ?([\d.]{1,9}) ?%", re.ASCII)


class Option(NamedTuple):
    parse: Parser
    metavar: str
    help: str
    repeated: bool = False
    """The flag may be given many times."""
    two_sources: bool = False
    """It has a meaning for `designer region`."""
    limit: str = ""
    """For an option that limits the design, its label in a report."""
    also: tuple[str, ...] = ()
    """Other spellings of its flag."""


def declared(parse: Parser, metavar: str, help: str, **traits: Any) -> Any:
    """A field of `Request` that is None unless it is given."""
    return dataclasses.field(
        default=None, metadata={Option: Option(parse, metavar, help, **traits)}
    )


def flag(name: str) -> str:
    """An option's name on the command line."""
    return "--" + name.replace("_", "-")


def whole(low: int, high: int) -> Parser:
    return lambda value, name: units.integer(value, name, low, high)


def one_of(*words: str) -> Parser:
    def parse(value: object, name: str) -> str:
        if not isinstance(value, str) or value not in words:
            choices = f"{', '.join(words[:-1])} or {words[-1]}"
            raise InputError(f"{name} takes {choices}, not {quoted(value)}.")
        return value

    return parse


def as_written(parse: Parser) -> Parser:
    """Checks the value but keeps its text, which is exact and reads best in output."""

    def check(value: object, name: str) -> str:
        parse(value, name)
        return str(value).strip()

    return check


def by_hop(parse: Parser) -> Parser:
    def parse_list(value: object, name: str) -> tuple[Any, ...]:
        return _at_most_a_path(units.listed(value, lambda item: parse(item, name)), name)

    return parse_list


def texts_by_hop(value: object, name: str) -> tuple[str, ...]:
    return _at_most_a_path(_texts(value, name), name)


def names(value: object, name: str) -> tuple[str, ...]:
    return tuple(sorted({part.strip() for text in _texts(value, name) for part in text.split(",")}))


def setting_text(value: object, name: str) -> str:
    if not isinstance(value, str) or not 0 < len(value.strip()) <= limits.MAX_SETTING_BYTES:
        raise InputError(f"{name} takes a text of 1 to {limits.MAX_SETTING_BYTES:,} characters.")
    return value.strip()


def one_file(value: object, name: str) -> str:
    files = _texts(value, name)
    if len(files) > 1:
        raise InputError(f"{name} takes one file.")
    return files[0]


def time_above_zero(value: object, name: str) -> None:
    if units.duration(value, name) == 0:
        raise InputError(f"{name} must be longer than 0, such as 10ms.")


def share_above_zero(value: object, name: str) -> float:
    if (share := units.share(value, name)) == 0:
        raise InputError(f"{name} must be above 0. Give a larger share, or leave it out.")
    return share


def worst_share(value: object, name: str) -> float:
    """A share, or the top of a range of percentages."""
    found = _RANGE.fullmatch(value.strip()) if isinstance(value, str) else None
    if not found:
        return units.share(value, name)
    worst = max(units.share(f"{end}%", name) for end in found.groups())
    warn(f"{name} {found[0]} is a range, so its worst is taken: {units.percent(worst)}.")
    return worst


def burst_length(value: object, name: str) -> float | str:
    """A number of packets, or a time as it was written."""
    if isinstance(value, str) and value.strip().lower().endswith("s"):
        time_above_zero(value, name)
        return value.strip()
    return units.real(value, name, 1, _MAX_BURST)


def field_size(value: object, name: str) -> int:
    size = units.integer(value, name, 2, LARGEST_FIELD)
    if size & (size - 1):
        raise InputError(f"{name} takes a power of two, such as 16 or 256, not {size}.")
    return size


def _texts(value: object, name: str) -> tuple[str, ...]:
    """Repeated options. A comma may be part of the value here, so nothing is split."""
    many = isinstance(value, Iterable) and not isinstance(value, str | bytes)
    items = list(value) if many and isinstance(value, Iterable) else [value]
    texts = tuple(os.fspath(item) if isinstance(item, os.PathLike) else item for item in items)
    if not texts or not all(isinstance(text, str) and text.strip() for text in texts):
        raise InputError(f"{name} needs a value that is text and not empty.")
    return tuple(map(str, texts))


def _at_most_a_path(values: tuple[Any, ...], name: str) -> tuple[Any, ...]:
    if len(values) > limits.MAX_HOPS:
        raise InputError(
            f"{name} has {len(values)} values, but the limit is {limits.MAX_HOPS} hops."
        )
    return values
