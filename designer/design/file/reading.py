"""From a file to a design, or to a message that says what is wrong with the file."""

from dataclasses import fields, replace
from difflib import get_close_matches
from typing import Any, NamedTuple

from designer.design.file.consistency import (
    misstatements,
    overstated_bursts,
    path_flaw,
    unbuildable,
)
from designer.design.file.parsing import FIX, parse
from designer.design.file.schema import DesignFile
from designer.design.record import Design, parts
from designer.loss.estimate import Loss
from designer.plugins import registry
from designer.plugins.failures import blamed_on
from designer.problem.request import OPTIONS
from designer.problem.way_back import resending_form
from designer.scheme.contract import overrides
from designer.scheme.properties import longest_bursts, period_of
from designer.scheme.space import parse_params
from designer.support.errors import InputError, quoted, warn
from designer.support.files import FilePath
from designer.support.secrets import without_secrets


class Reading(NamedTuple):
    """A well-formed file, true or not."""

    stored: DesignFile
    design: Design | None
    """The code that the file constructs, which may be weaker than it claims. None if none."""
    problems: list[str]


def load(path: FilePath) -> Design:
    """The design in a JSON or TOML file, of any format version.

    Every figure but the losses is checked against the code; `designer verify` checks those too.

    Raises:
        InputError: The file is damaged or inconsistent, or its scheme's plugin is missing.
    """
    stored, design, problems = read(path)
    if design and not stored.has_stream_keys and (mended := _with_true_bursts(design, problems)):
        warn(f"{path}: {problems[0]}, since a burst may start anywhere in its period. {FIX}")
        return mended
    if problems or design is None:
        # The file does not say whose scheme of this name made it.
        is_ours = registry.entries()[stored.scheme].built_in
        replaced = f" If a plugin replaced {stored.scheme}, give it with --plugin." * is_ours
        raise InputError(f"{path} is inconsistent: {problems[0]}. {FIX}{replaced}")
    return design


def _with_true_bursts(design: Design, problems: list[str]) -> Design | None:
    """The first release tried a burst at one start. Its files load, but without that claim."""
    scheme, code, _ = parts(design)
    with blamed_on(scheme):
        if not problems or problems != [overstated_bursts(design)] or period_of(scheme, code) == 1:
            return None
        return replace(design, longest_burst=longest_bursts(scheme, code))


def read(path: FilePath) -> Reading:
    """The file and all that is wrong with it. Raises `InputError` only if it is not well-formed."""
    stored = parse(path)
    scheme = registry.schemes().get(stored.scheme) or registry.tools().get(stored.scheme)
    if scheme is None:
        known = [*registry.schemes(), *registry.tools()]
        close = get_close_matches(stored.scheme[:100].lower(), known, 1, cutoff=0.8)
        misspelled = f" Or should it say {close[0]}?" if close else ""
        raise InputError(
            f"{path} needs the plugin for the scheme {quoted(stored.scheme)}, which is missing. "
            f"Install it, or give its file with --plugin.{misspelled}"
        )
    if stored.repair == "resend":
        scheme = resending_form(scheme) or scheme
    if problem := path_flaw(stored, scheme):
        return Reading(stored, None, [problem])
    try:
        params = parse_params(scheme, stored.params)
    except InputError as error:
        return Reading(stored, None, [str(error).replace("-p ", "params.", 1).rstrip(".")])
    design = _as_design(stored, params, unverified=not overrides(scheme, "codec"))
    with blamed_on(scheme):
        if problem := unbuildable(design):
            return Reading(stored, None, [problem])
        return Reading(stored, design, list(misstatements(stored, design)))


def _as_design(stored: DesignFile, params: dict[str, Any], unverified: bool) -> Design:
    values = stored.model_dump(include={field.name for field in fields(Design)})
    values |= {"T": stored.code.T, "N": stored.code.N, "params": params, "unverified": unverified}
    values |= {
        name: Loss(**values[name]) for name in ("loss", "frame_loss", "block_loss") if values[name]
    }
    # A file keeps the request that it was written with, without the options of later releases.
    request = stored.request.model_dump(exclude_unset=True)
    if request.get("setting") and request["setting"] != stored.setting:
        request["setting"] = without_secrets(request["setting"])  # older releases kept them
    values["request"] = {name: request[name] for name in OPTIONS if name in request} | request
    values |= {key: tuple(value) for key, value in values.items() if isinstance(value, list)}
    return Design(**values)
