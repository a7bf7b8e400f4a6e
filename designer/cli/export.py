"""`designer export`"""

import os
import sys
from contextlib import nullcontext
from typing import Annotated

import typer

from designer.support.errors import InputError, quoted, warn
from designer.support.files import check_outputs, write_atomically
from designer.support.inputs import protecting_inputs

_FORMATS_BY_SUFFIX = {".json": "json", ".toml": "toml", ".h": "c", ".md": "markdown"}
_LIBRARY = "c-library"
_FORMATS = (*_FORMATS_BY_SUFFIX.values(), _LIBRARY)
_LOADABLE = (None, "json", "toml")


def export(
    file: Annotated[
        str | None, typer.Argument(metavar="DESIGN.json", help="A file that --out wrote.")
    ] = None,
    form: Annotated[
        str | None,
        typer.Option(
            "--format",
            metavar="|".join(_FORMATS),
            help="Default: json. c is a header of tables; c-library is a working codec and node.",
            autocompletion=lambda: list(_FORMATS),
        ),
    ] = None,
    out: Annotated[
        str | None,
        typer.Option(
            metavar="FILE", help="Write here, not to standard output. For c-library, a folder."
        ),
    ] = None,
    prefix: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="For c-library: replaces streamcode in every name."),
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
        raise InputError(
            f"--format takes json, toml, c, markdown or c-library, not {quoted(form)}."
        )
    if schema and (file is not None or vectors or form not in (None, "json")):
        raise InputError("--schema is JSON and needs no design. Give it alone, or with --out.")
    if file is None and not schema:
        raise InputError("the design file is missing. Name one, or give --schema.")
    if prefix is not None and form != _LIBRARY:
        raise InputError("--prefix is for --format c-library. Give that, or drop it.")
    if file is not None and form == _LIBRARY:
        _export_library(file, out, prefix)
        return
    check_outputs(out)
    if file is not None and out is not None:
        _check_suffix(form, out)
    from designer.design.file import load
    from designer.output.export import exported, schema_text

    # Adding vectors in place keeps the whole design, so there the file counts as no input.
    with protecting_inputs() if vectors and form in _LOADABLE else nullcontext():
        text = schema_text() if file is None else exported(load(file), form or "json", vectors)
    if out is None:
        sys.stdout.buffer.write(text.encode())  # the same bytes as in a file, whatever the locale
    else:
        write_atomically(out, text)


def _export_library(file: str, folder: str | None, prefix: str | None) -> None:
    if not folder:
        raise InputError(
            "--format c-library writes several files. Name their folder with --out DIR."
        )
    if os.path.exists(folder) and not os.path.isdir(folder):
        raise InputError(
            f"--format c-library needs a folder, but {folder} is a file. Name another."
        )
    from designer.design.file import load
    from designer.output.export.c_library import PREFIX, write_library

    write_library(load(file), folder, PREFIX if prefix is None else prefix)


def _check_suffix(form: str | None, out: str) -> None:
    suggested = _FORMATS_BY_SUFFIX.get(os.path.splitext(out)[1].lower(), "json")
    if form is None and suggested != "json":
        warn(f"{out} gets JSON, the default. Add --format {suggested} if you meant that.")
