"""The design file as TOML."""

import re
from typing import Any

import tomli_w

from designer.output.words import UNVERIFIED

# tomli-w escapes the line ends in strings, so this matches nothing inside one.
_LIST_OF_NUMBERS = re.compile(r"\[\n((?: *-?\d+,\n)+) *\]")
_TERMINAL_CONTROL = re.compile("[\x80-\x9f]")


def toml_file(content: dict[str, Any]) -> str:
    text = tomli_w.dumps(_representable(content))
    text = _LIST_OF_NUMBERS.sub(lambda found: f"[{' '.join(found[1].split())[:-1]}]", text)
    text = _TERMINAL_CONTROL.sub(lambda found: f"\\u{ord(found[0]):04x}", text)
    return f"# {UNVERIFIED}\n{text}" if content["unverified"] else text


def _representable(value: Any) -> Any:
    """TOML has no null, and no way to spell the undecodable bytes of a file name."""
    if isinstance(value, dict):
        kept = (pair for pair in value.items() if pair[1] is not None)
        return {_representable(key): _representable(item) for key, item in kept}
    if isinstance(value, list):
        return ["" if item is None else _representable(item) for item in value]
    return value.encode(errors="backslashreplace").decode() if isinstance(value, str) else value
