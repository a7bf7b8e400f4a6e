"""Commands for the user to paste, quoted as this system's shell wants them."""

import os
import re
import shlex

# cmd.exe and PowerShell both take these as they are. PowerShell makes a list of 5%,8%.
_PLAIN_ON_WINDOWS = re.compile(r"[\w./\\:=+-]+%?")


def on_windows() -> bool:
    return os.name == "nt"


def quote(word: str) -> str:
    """One argument. On Windows that means double quotes, which both of its shells understand."""
    if not on_windows():
        return shlex.quote(word)
    if _PLAIN_ON_WINDOWS.fullmatch(word):
        return word
    # Backslashes before a quote are doubled, or they would escape it.
    escaped = re.sub(r'(\\*)("|$)', lambda found: 2 * found[1] + 2 * found[2], word)
    return f'"{escaped}"'


def continuation() -> str | None:
    """What ends a line that goes on; None on Windows, whose two shells disagree on it."""
    return None if on_windows() else " \\"
