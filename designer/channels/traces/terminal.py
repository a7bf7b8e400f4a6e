"""What a terminal's log puts around a program's output. Patterns see lower case."""

import re

PROMPT = re.compile(
    r"(?:ps )?[a-z]:\\[^>]*>|ps /[^>]*>"  # Windows, PowerShell
    r"|\[?[\w.-]+@[\w.-]+[^$#>]*[$#>]|\$ "  # Unix, MikroTik, Junos
    r"|[a-z][\w./():-]*[#>]|<[\w.-]+>"  # Cisco, Huawei
)
"""Matches at the start of a line."""

_STAMP = re.compile(
    r"\[?(?:[\w ,./-]{0,32}?(?<![\d:])\d\d?:\d\d:\d\d(?:[.,]\d+)?(?: ?[ap]m|z|[+-]\d\d:?\d\d)?"
    r"|1\d{9}(?:\.\d+)?)\]?(?: ?[-:|>])?(?:\s+|$)"
)


def bare(line: str) -> str:
    """The line in lower case, without a leading timestamp or the spaces around it."""
    text = line.strip().lower()
    stamp = _STAMP.match(text)
    return text[stamp.end() :] if stamp else text
