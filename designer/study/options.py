"""The keys that describe a point, and the check of one value at a time."""

import re
from dataclasses import fields
from typing import Any

from designer.plugins import registry
from designer.problem.request import OPTIONS, Request
from designer.search.options import Options
from designer.search.optuna.storage import redacted
from designer.support import limits, units
from designer.support.errors import InputError, quoted
from designer.support.secrets import without_secrets

RUNS = ("recommend", "evaluate", "sizes", "unlimited", "region")
REQUEST_KEYS = tuple(OPTIONS)
SEARCH_KEYS = tuple(field.name for field in fields(Options))
HOP_KEYS = {
    f"{name}{hop}": (name, hop)
    for name in ("N", "loss", "burst", "survive_burst")
    for hop in range(1, limits.MAX_HOPS + 1)
}
PARAMS = "params."


def valid_keys() -> list[str]:
    parameters = {p.name for entry in registry.entries().values() for p in entry.scheme.parameters}
    named = [PARAMS + name for name in sorted(parameters)]
    return ["run", *REQUEST_KEYS, *SEARCH_KEYS, "rates", *HOP_KEYS, *named]


def parsed(key: str, value: object) -> Any:
    """In plain values, so that 5% and 0.05 are one point. A list of one becomes its item."""
    items = value if isinstance(value, list) else [value]
    if not all(type(item) in (str, int, float) for item in items):
        raise InputError(f"{key} takes a number, text in quotes, or a plain list of those.")
    if key == "run":
        if value not in RUNS:
            raise InputError(f"run takes {', '.join(RUNS)}, not {quoted(value)}.")
        return value
    if key in SEARCH_KEYS:
        return _search_option(key, value)
    if key == "rates":
        return units.listed(value, lambda item: units.share(item, key))
    name = HOP_KEYS[key][0] if key in HOP_KEYS else key
    if key.startswith(PARAMS):
        result = tuple(items)  # only the point's scheme knows the type
    else:
        result = Request(**dict[str, Any]({name: value})).given()[name]
    if isinstance(result, tuple) and len(result) == 1:
        return result[0]
    if key in HOP_KEYS:
        raise InputError(f"{key} is for one hop, so it takes one value.")
    return result


def shown(key: str, value: Any) -> Any:
    if key == "setting":
        return without_secrets(str(value))
    """The value as any output may have it."""
    return redacted(value, value) if key == "storage" and value else value


def in_study_terms(message: object) -> str:
    """The command line's message, with `max_bytes` for --max-bytes and `params.j` for -p j."""
    text = re.sub(r"(?<![\w'])-p ", PARAMS, str(message))
    return re.sub(r"(?<![\w'-])--(\w[\w-]*)", lambda found: found[1].replace("-", "_"), text)


def _search_option(key: str, value: object) -> Any:
    if key in ("storage", "study") and not isinstance(value, str):
        raise InputError(f"{key} takes text in quotes.")
    if key == "storage" and not re.match(r"[\w+]+://.", str(value)):
        raise InputError("storage takes a database URL, such as sqlite:///trials.db.")
    others = vars(Options(storage="any"))
    return getattr(Options.parse(**others | {key: value}), key)
