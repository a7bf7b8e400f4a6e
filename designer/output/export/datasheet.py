"""The design as a Markdown data sheet."""

import re
from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import Any

from designer.design.record import Design, parts
from designer.output import words
from designer.output.export.templating import printable, render
from designer.output.export.timeline import declared_rows, drawn, observed_rows
from designer.plugins.failures import running_plugin_code
from designer.problem.timing import traffic_of
from designer.scheme import Tool
from designer.scheme.properties import checked_schedules

# An underscore inside a word is plain text. The last two would make a bare address a link.
_MARKUP = re.compile(r"[\\`*\[\]<>|&#~$@]|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\.")


class _Verbatim(str):
    """Our own text inside a code block, where an escape would show."""


def datasheet(design: Design, content: dict[str, Any]) -> str:
    declared = declared_rows(design)
    is_drawn = not design.unverified and design.repair != "resend"
    by_hop = declared or (observed_rows(design) if is_drawn else [])
    return render(
        "datasheet.md.j2",
        content,
        finalize=_escaped,
        design=design,
        words=words,
        declared=bool(declared),
        diagram=_Verbatim(drawn(by_hop, design.T) if by_hop else ""),
        grid=_grid,
        runs=_runs,
        verbatim_lines=_verbatim_lines,
        packet_cells=_packet_cells(design, content["vectors"]) if "vectors" in content else [],
        **_plugins_words(design),
    )


def _plugins_words(design: Design) -> dict[str, Any]:
    (scheme, code, _), traffic = parts(design), traffic_of(design.request)
    with running_plugin_code(f"plugin '{scheme.name}' failed"):
        return {
            "in_words": scheme.in_words(code, traffic),
            "remarks": list(scheme.remarks(code, traffic)) if isinstance(scheme, Tool) else [],
            "left_out": list(scheme.left_out) if isinstance(scheme, Tool) else [],
        }


def _packet_cells(design: Design, vectors: dict[str, Any]) -> list[list[str]]:
    """For each hop and slot, its packets as one table cell."""
    (scheme, code, _), by_hop = parts(design), []
    schedules = checked_schedules(scheme, code)
    for packets, erased, schedule in zip(
        vectors["packets"], vectors["erased"], schedules, strict=True
    ):
        shown = [packet or "-" for packet in packets]
        for place in erased:
            shown[place] += " x"
        firsts = schedule.first_packets(len(vectors["payloads"])).tolist()
        by_hop.append([", ".join(shown[first:end]) or "-" for first, end in pairwise(firsts)])
    return by_hop


def _runs(counts: Sequence[int]) -> str:
    """
    >>> _runs([1, 1, 1, 4])
    '1 (3 times), 4'
    """
    runs = ((count, len(list(slots))) for count, slots in groupby(counts))
    return ", ".join(
        f"{count} ({times} times)" if times > 1 else str(count) for count, times in runs
    )


def _verbatim_lines(text: str) -> _Verbatim:
    """A plugin's text for a code block, which no line of it may close."""
    lines = (printable(line) for line in text.splitlines())
    return _Verbatim("\n".join(f"    {line}" if "```" in line else line for line in lines))


def _escaped(value: object) -> str:
    """Every value passes through here, and stays plain text on one line or in one table cell."""
    if isinstance(value, _Verbatim):
        return value
    text = printable(str(value))
    return _MARKUP.sub(r"\\\g<0>", text)


def _grid(rows: list[list[int]]) -> _Verbatim:
    width = len(str(max(map(max, rows))))
    return _Verbatim("\n".join(" ".join(f"{entry:{width}}" for entry in row) for row in rows))
