"""`designer export`"""

import os
import sys
from typing import Annotated

import typer

from designer.support.errors import InputError, quoted, warn
from designer.support.files import check_outputs, write_atomically

_FORMATS_BY_SUFFIX = {".json": "json", ".toml": "toml", ".h": "c", ".md": "markdown"}
_FORMATS = tuple(_FORMATS_BY_SUFFIX.values())
_LOADABLE = ("json", "toml")


def export(
    file: Annotated[
        str | None, typer.Argument(metavar="DESIGN.json", help="A file that --out wrote.")
    ] = None,
    form: Annotated[
        str | None,
        typer.Option(
            "--format",
            metavar="|".join(_FORMATS),
            help="Default: json.",
            autocompletion=lambda: list(_FORMATS),
        ),
    ] = None,
    out: Annotated[
        str | None, typer.Option(metavar="FILE", help="Write here, not to standard output.")
    ] = None,
    vectors: Annotated[
        bool, typer.Option("--vectors", help="Add test vectors from the real codec.")
    ] = False,
    schema: Annotated[
        bool, typer.Option("--schema", help="Give the design file's JSON Schema instead.")
    ] = False,
) -> None:
    """Write a design for other programs, or as a data sheet."""
    if form is not None and form not in _FORMATS:
        raise InputError(f"--format takes json, toml, c or markdown, not {quoted(form)}.")
    if schema and (file is not None or vectors or form not in (None, "json")):
        raise InputError("--schema is JSON and needs no design. Give it alone, or with --out.")
    if file is None and not schema:
        raise InputError("the design file is missing. Name one, or give --schema.")
    check_outputs(out)
    if file is not None and out is not None:
        _check_target(file, form, out)
    from designer.design.file import load
    from designer.output.export import exported, schema_text

    text = schema_text() if file is None else exported(load(file), form or "json", vectors)
    if out is None:
        sys.stdout.buffer.write(text.encode())  # the same bytes as in a file, whatever the locale
    else:
        write_atomically(out, text)


def _check_target(file: str, form: str | None, out: str) -> None:
    if form not in (None, *_LOADABLE) and os.path.realpath(file) == os.path.realpath(out):
        raise InputError(f"--out would replace the design file {file}. Name another file.")
    suggested = _FORMATS_BY_SUFFIX.get(os.path.splitext(out)[1].lower(), "json")
    if form is None and suggested != "json":
        warn(f"{out} gets JSON, the default. Add --format {suggested} if you meant that.")
