"""The design as a Markdown data sheet."""

import re
from typing import Any

from designer.design.record import Design
from designer.output import words
from designer.output.export.templating import hops, render
from designer.output.export.timeline import drawn, timeline

# An underscore inside a word is plain text. The last two would make a bare address a link.
_MARKUP = re.compile(r"[\\`*\[\]<>|&#~$@]|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\.")


class _Verbatim(str):
    """Our own text inside a code block, where an escape would show."""


def datasheet(design: Design, content: dict[str, Any]) -> str:
    by_hop = timeline(design, hops(content))
    return render(
        "datasheet.md.j2",
        content,
        finalize=_escaped,
        design=design,
        words=words,
        labels={label for rows in by_hop for label in rows},
        diagram=_Verbatim(drawn(by_hop, design.T)),
        grid=_grid,
    )


def _escaped(value: object) -> str:
    """Every value passes through here, and stays plain text on one line or in one table cell."""
    if isinstance(value, _Verbatim):
        return value
    text = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(value))
    return _MARKUP.sub(r"\\\g<0>", text)


def _grid(rows: list[list[int]]) -> _Verbatim:
    width = len(str(max(map(max, rows))))
    return _Verbatim("\n".join(" ".join(f"{entry:{width}}" for entry in row) for row in rows))
