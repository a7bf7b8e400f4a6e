"""From a file to a design, or to a message that says what is wrong with the file."""

import json
from dataclasses import fields
from typing import Any, NamedTuple

from pydantic import ValidationError

from designer import registry
from designer.design import FORMAT_VERSION, Design
from designer.designfile.consistency import misstatements, unbuildable
from designer.designfile.schema import DesignFile
from designer.errors import InputError, PluginError, quoted
from designer.files import FilePath, read_text
from designer.limits import MAX_DESIGN_BYTES
from designer.loss.estimate import Loss
from designer.scheme.contract import overrides
from designer.space import parse_params

_FIX = "Write it again with --out."


class Reading(NamedTuple):
    """A well-formed file, true or not."""

    stored: DesignFile
    design: Design | None
    """The code that the file constructs, which may be weaker than it claims. None if none."""
    problems: list[str]


def load(path: FilePath) -> Design:
    """The design in a file. Raises `InputError` unless the file is whole and consistent."""
    _, design, problems = read(path)
    if problems or design is None:
        raise InputError(f"{path} is inconsistent: {problems[0]}. {_FIX}")
    return design


def read(path: FilePath) -> Reading:
    stored = _parsed(path)
    scheme = registry.schemes().get(stored.scheme)
    if scheme is None:
        raise InputError(
            f"{path} needs the plugin for the scheme {quoted(stored.scheme)}, which is missing. "
            "Install it, or give its file with --plugin."
        )
    try:
        params = parse_params(scheme, stored.params)
    except InputError as error:
        return Reading(stored, None, [str(error).rstrip(".")])
    design = _as_design(stored, params, unverified=not overrides(scheme, "codec"))
    try:
        if problem := unbuildable(design):
            return Reading(stored, None, [problem])
        return Reading(stored, design, list(misstatements(stored, design)))
    except Exception as error:
        raise PluginError(f"plugin '{scheme.name}' failed: {registry.described(error)}.") from error


def _parsed(path: FilePath) -> DesignFile:
    text = read_text(path, MAX_DESIGN_BYTES)
    try:
        data = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path} is damaged or not JSON: {error.msg} (line {error.lineno}). {_FIX}"
        ) from None
    except (RecursionError, ValueError):
        raise InputError(f"{path} is damaged: too deep, or a number is too long. {_FIX}") from None
    version = data.get("format_version") if isinstance(data, dict) else None
    if version is None:
        raise InputError(f"{path} is not a design file: it has no format_version. {_FIX}")
    if type(version) is int and version > FORMAT_VERSION:
        raise InputError(
            f"{path} has the newer format version {version}; this designer reads up to "
            f"{FORMAT_VERSION}. Upgrade designer."
        )
    try:
        return DesignFile.model_validate(data)
    except ValidationError as error:
        first = error.errors()[0]
        place = quoted(".".join(map(str, first["loc"])), 60)
        raise InputError(f"{path} is damaged at {place}: {first['msg'].lower()}. {_FIX}") from None


def _as_design(stored: DesignFile, params: dict[str, Any], unverified: bool) -> Design:
    values = stored.model_dump(include={field.name for field in fields(Design)})
    values |= {"T": stored.code.T, "N": stored.code.N, "params": params, "unverified": unverified}
    values["loss"] = values["loss"] and Loss(**values["loss"])
    values |= {key: tuple(value) for key, value in values.items() if isinstance(value, list)}
    return Design(**values)
