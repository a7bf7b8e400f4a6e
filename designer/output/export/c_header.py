"""The design as a C99 header.

Text from users and plugins appears only in string literals, never in a comment or a name.
"""

from collections.abc import Sequence
from typing import Any

from designer.output.export.templating import render
from designer.output.words import value_text

_LONGEST_LITERAL = 4095
"""What C99 promises, and so what -pedantic allows."""
_ITEMS_A_LINE = 16


def c_header(content: dict[str, Any]) -> str:
    return render(
        "design.h.j2",
        content,
        string=string_literal,
        array=_array,
        octets=_octets,
        flags=_flags,
        lengths=_lengths,
        rows=_matrix_rows,
    )


def string_literal(value: object) -> str:
    """Any value as a C string, whatever characters it has."""
    data = value_text(value).encode(errors="backslashreplace")
    if len(data) > _LONGEST_LITERAL:
        return _array("char", [f"'\\{byte:03o}'" for byte in data + b"\0"])
    text = "".join(map(_character, data))
    # Harmless in a literal, but not once someone comments the line out.
    return '"' + text.replace("*/", "*\\057").replace("/*", "/\\052") + '"'


def _character(byte: int) -> str:
    if byte in b'"\\?':  # two question marks could begin a trigraph
        return "\\" + chr(byte)
    return chr(byte) if 32 <= byte < 127 else f"\\{byte:03o}"


def _array(of: str, items: Sequence[object]) -> str:
    """A compound literal, or NULL, since C has no empty arrays."""
    return f"(const {of}[]){{{_wrapped(items)}}}" if items else "NULL"


def _octets(digits: str) -> str:
    return _array("uint8_t", [f"0x{byte:02x}" for byte in bytes.fromhex(digits)])


def _lengths(packets: Sequence[str]) -> str:
    return _array("uint32_t", [len(digits) // 2 for digits in packets])


def _flags(places: Sequence[int], count: int) -> str:
    marked = set(places)
    return _array("uint8_t", [int(place in marked) for place in range(count)])


def _matrix_rows(rows: Sequence[Sequence[int]]) -> str:
    return ",\n        ".join(map(_wrapped, rows))


def _wrapped(items: Sequence[object]) -> str:
    starts = range(0, len(items), _ITEMS_A_LINE)
    return ",\n        ".join(", ".join(map(str, items[i : i + _ITEMS_A_LINE])) for i in starts)
