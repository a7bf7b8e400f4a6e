"""Every format is written from one document: the design file's content."""

import json
from collections.abc import Callable
from typing import Any

from designer.design.file.schema import json_schema
from designer.design.record import Design, document, json_text, require_one_way
from designer.output.export.c_header import c_header
from designer.output.export.datasheet import datasheet
from designer.output.export.toml_file import toml_file
from designer.output.export.vectors import make_vectors

_WRITERS: dict[str, Callable[[dict[str, Any]], str]] = {
    "json": json_text,
    "toml": toml_file,
    "c": c_header,
}


def exported(design: Design, form: str, with_vectors: bool = False) -> str:
    """The text of the design as `json`, `toml`, `c` or `markdown`."""
    if with_vectors or form == "c":
        what = "a run of test vectors" if with_vectors else "a C header"
        require_one_way(design, what, "Export it as json, toml or markdown, without --vectors.")
    vectors = {"vectors": make_vectors(design)} if with_vectors else {}
    content = document(design) | vectors
    if form == "markdown":
        return datasheet(design, content)
    return _WRITERS[form](content)


def schema_text() -> str:
    return json.dumps(json_schema(), indent=2) + "\n"
