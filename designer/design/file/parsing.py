"""From a JSON or TOML file to well-formed values, within limits on time and memory."""

import json
import re
import tomllib
from collections import Counter
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from designer.design.file.schema import KEYS_OF_VERSION_2, NULLS_LEFT_OUT, DesignFile
from designer.design.versions import MOST_SLOTS_IN_VERSION_1, NEWEST_VERSION
from designer.support.errors import InputError, quoted
from designer.support.files import FilePath, read_text
from designer.support.limits import MAX_DESIGN_BYTES

FIX = "Write it again with --out."

_TOML_VERSION = re.compile(r"""^[ \t]*["']?format_version["']?[ \t]*=""", re.MULTILINE)
_MAX_SEPARATORS = 3 * 2**20
"""Enough for the most matrix entries that a file lists, with each on a line of its own."""
_MAX_TOML_KEY_PARTS = 2**13
"""tomllib's time grows with the square of a dotted key's length."""


class _RepeatedKeyError(Exception):
    pass


def parse(path: FilePath) -> DesignFile:
    text = read_text(path, MAX_DESIGN_BYTES)
    if not text.strip():
        raise InputError(f"{path} is empty. {FIX}")
    is_toml = _is_toml(path, text)
    _check_size(path, text, is_toml)
    data = _decoded(path, text, is_toml)
    version = data.get("format_version") if isinstance(data, dict) else None
    if version is None:
        raise InputError(f"{path} is not a design file: it has no format_version. {FIX}")
    if type(version) is not int:
        raise InputError(f"{path} is damaged at 'format_version': not a plain integer. {FIX}")
    if version > NEWEST_VERSION:
        raise InputError(
            f"{path} has the newer format version {quoted(version)[1:-1]}; this designer reads "
            f"up to {NEWEST_VERSION}. Upgrade designer."
        )
    if is_toml:
        _restore_null_digests(data)
    try:
        stored = DesignFile.model_validate(data, context=NULLS_LEFT_OUT if is_toml else None)
    except ValidationError as error:
        first = error.errors(include_input=False)[0]
        place, cause = _place(data, first["loc"], first["type"] == "missing"), first["msg"]
        cause = "it should be an object" if first["type"] == "model_type" else cause.lower()
        raise InputError(f"{path} is damaged at {quoted(place, 60)}: {cause}. {FIX}") from None
    missing = [key for key in KEYS_OF_VERSION_2 if key not in stored.model_fields_set]
    if missing and version > 1:
        raise InputError(f"{path} is damaged at '{missing[0]}': field required. {FIX}")
    if version == 1 and stored.T > MOST_SLOTS_IN_VERSION_1:
        raise InputError(
            f"{path} is damaged at 'T': version 1 ends at {MOST_SLOTS_IN_VERSION_1}. {FIX}"
        )
    return stored


def _restore_null_digests(data: dict[str, Any]) -> None:
    """In a TOML list, an empty string stands for null."""
    request = data.get("request")
    if isinstance(request, dict) and isinstance(digests := request.get("trace_sha256"), list):
        request["trace_sha256"] = [None if digest == "" else digest for digest in digests]


def _is_toml(path: FilePath, text: str) -> bool:
    """By content, so that a pipe or a file under another name loads too."""
    if text.lstrip().startswith("{"):
        return False
    return Path(path).suffix.lower() == ".toml" or bool(_TOML_VERSION.search(text))


def _check_size(path: FilePath, text: str, is_toml: bool) -> None:
    """Count before parsing: a small value takes far more memory than its text."""
    if sum(map(text.count, ",[{\n")) > _MAX_SEPARATORS or (
        is_toml and sum(map(text.count, ".=")) > _MAX_TOML_KEY_PARTS
    ):
        raise InputError(f"{path} has more values than any design file. Check the path.")


def _decoded(path: FilePath, text: str, is_toml: bool) -> Any:
    try:
        return tomllib.loads(text) if is_toml else json.loads(text, object_pairs_hook=_unrepeated)
    except json.JSONDecodeError as error:
        cause = f" or not JSON: {error.msg.removesuffix(' at')} (line {error.lineno})"
    except tomllib.TOMLDecodeError as error:
        cause = f" or not TOML: {str(error)[:100]}"
    except _RepeatedKeyError as error:
        cause = f": it has the key {quoted(error)} twice"
    except (RecursionError, ValueError):
        cause = ": too deep, or a number is too long"
    raise InputError(f"{path} is damaged{cause}. {FIX}")


def _unrepeated(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Parsers differ on which of two equal keys wins, so another program might read the other."""
    if len(table := dict(pairs)) < len(pairs):
        raise _RepeatedKeyError(Counter(key for key, _ in pairs).most_common(1)[0][0])
    return table


def _place(data: Any, steps: tuple[int | str, ...], missing: bool) -> str:
    """Such as `code.hops.0.kind`, without the type names that pydantic adds for a union."""
    for depth, step in enumerate(steps):
        try:
            data = data[step]
        except (LookupError, TypeError):
            return ".".join(map(str, steps[: depth + missing]))
    return ".".join(map(str, steps))
