"""What the user asks for, checked and in plain values."""

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from designer.support import limits, units
from designer.support.errors import InputError, quoted
from designer.support.files import FilePath

OBJECTIVES = ("rate", "loss", "bytes")
TWO_SOURCE_OPTIONS = (
    *("T", "latency", "interval", "propagation", "N"),
    *("max_bytes", "overhead", "max_field", "field", "scheme", "seed"),
)
_MAX_BURST = 1e9
_LARGEST_FIELD = 2**limits.MAX_FIELD_BITS
_CLASHES = (
    ("T", "latency"),
    ("T", "propagation"),
    ("loss", "trace"),
    ("loss", "channel"),
    ("burst", "trace"),
    ("burst", "channel"),
    ("trace", "channel"),
)


@dataclass(frozen=True, kw_only=True)
class Request:
    """The command line's options, with underscores. Each takes the same text, or plain values.

    >>> Request(T=11, loss="5%,8%") == Request(T=11, loss=[0.05, 0.08])
    True
    """

    T: int | str | None = None
    latency: str | None = None
    interval: str | None = None
    propagation: str | None = None
    hops: int | str | None = None
    loss: float | str | Sequence[float | str] | None = None
    burst: float | str | Sequence[float | str] | None = None
    trace: FilePath | Sequence[FilePath] | None = None
    channel: str | Sequence[str] | None = None
    N: int | str | Sequence[int] | None = None
    survive_burst: int | str | Sequence[int] | None = None
    max_bytes: int | str | None = None
    payload: int | str | None = None
    overhead: int | str | None = None
    max_loss: float | str | None = None
    min_rate: float | str | None = None
    max_field: int | str | None = None
    field: int | str | None = None
    scheme: str | Sequence[str] | None = None
    objective: str | None = None
    seed: int | str | None = None

    def __post_init__(self) -> None:
        for name, parse in _PARSERS.items():
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, parse(value, option(name)))
        given = self.given()
        for first, second in _CLASHES:
            if first in given and second in given:
                raise InputError(
                    f"{option(first)} and {option(second)} contradict each other. Give only one."
                )
        if given.get("field", 0) > given.get("max_field", _LARGEST_FIELD):
            raise InputError("--field is larger than --max-field. Give only one.")
        least = given.get("payload", 1) + given.get("overhead", 0)
        if least > given.get("max_bytes", limits.MAX_PACKET_BYTES):
            raise InputError(
                f"--payload and --overhead alone take {least} bytes, more than --max-bytes allows. "
                "Lower them or raise it."
            )

    def given(self) -> dict[str, Any]:
        """The options that were set. Lists are tuples, and shares are floats."""
        return {name: value for name, value in vars(self).items() if value is not None}


def option(name: str) -> str:
    return "--" + name.replace("_", "-")


Parser = Callable[[Any, str], Any]


def _whole(low: int, high: int) -> Parser:
    return lambda value, name: units.integer(value, name, low, high)


def _each(parse: Parser) -> Parser:
    def parse_list(value: object, name: str) -> tuple[Any, ...]:
        return _at_most_a_path(units.listed(value, lambda item: parse(item, name)), name)

    return parse_list


def _at_most_a_path(values: tuple[Any, ...], name: str) -> tuple[Any, ...]:
    if len(values) > limits.MAX_HOPS:
        raise InputError(
            f"{name} has {len(values)} values, but the limit is {limits.MAX_HOPS} hops."
        )
    return values


def _texts(value: object, name: str) -> tuple[str, ...]:
    """Repeated options. A comma may be part of the value here, so nothing is split."""
    many = isinstance(value, Iterable) and not isinstance(value, str | bytes)
    items = list(value) if many and isinstance(value, Iterable) else [value]
    texts = tuple(os.fspath(item) if isinstance(item, os.PathLike) else item for item in items)
    if not texts or not all(isinstance(text, str) and text.strip() for text in texts):
        raise InputError(f"{name} needs a value that is text and not empty.")
    return tuple(map(str, texts))


def _texts_by_hop(value: object, name: str) -> tuple[str, ...]:
    return _at_most_a_path(_texts(value, name), name)


def _names(value: object, name: str) -> tuple[str, ...]:
    return tuple(sorted({part.strip() for text in _texts(value, name) for part in text.split(",")}))


def _time(value: object, name: str) -> str:
    if units.duration(value, name) == 0 and name != "--propagation":
        raise InputError(f"{name} must be longer than 0, such as 10ms.")
    return str(value).strip()


def _above_zero(value: object, name: str) -> float:
    if (share := units.share(value, name)) == 0:
        raise InputError(f"{name} must be above 0. Give a larger share, or leave it out.")
    return share


def _field(value: object, name: str) -> int:
    size = units.integer(value, name, 2, _LARGEST_FIELD)
    if size & (size - 1):
        raise InputError(f"{name} takes a power of two, such as 16 or 256, not {size}.")
    return size


def _objective(value: object, name: str) -> str:
    if not isinstance(value, str) or value not in OBJECTIVES:
        raise InputError(f"{name} takes rate, loss or bytes, not {quoted(value)}.")
    return value


_PARSERS: dict[str, Parser] = {
    "T": _whole(0, limits.MAX_T),
    "latency": _time,
    "interval": _time,
    "propagation": _time,
    "hops": _whole(1, limits.MAX_HOPS),
    "loss": _each(units.share),
    "burst": _each(lambda value, name: units.real(value, name, 1, _MAX_BURST)),
    "trace": _texts_by_hop,
    "channel": _texts_by_hop,
    "N": _each(_whole(0, limits.MAX_T)),
    "survive_burst": _each(_whole(0, limits.MAX_T)),
    "max_bytes": _whole(1, limits.MAX_PACKET_BYTES),
    "payload": _whole(1, limits.MAX_PACKET_BYTES),
    "overhead": _whole(0, limits.MAX_PACKET_BYTES),
    "max_loss": _above_zero,
    "min_rate": _above_zero,
    "max_field": _whole(2, _LARGEST_FIELD),
    "field": _field,
    "scheme": _names,
    "objective": _objective,
    "seed": _whole(0, limits.MAX_SEED),
}
