"""How every command writes: results on stdout, all else on stderr, users' text as text."""

import json
import re
import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence

from rich.console import Console
from rich.table import Table
from rich.text import Text

from designer.support import shell

WIDTH = 80
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


def printable(text: str) -> str:
    """Escape what a terminal would obey."""
    return _CONTROL.sub(lambda found: ascii(found.group())[1:-1], text)


def say(text: str = "", indent: str = "", hanging: str | None = None) -> None:
    """A paragraph, wrapped to the page."""
    width = min(WIDTH, max(40, shutil.get_terminal_size().columns))
    print(
        textwrap.fill(
            printable(text),
            width,
            initial_indent=indent,
            subsequent_indent=" " * len(indent) if hanging is None else hanging,
            break_on_hyphens=False,
            break_long_words=False,
        )
    )


def verbatim(text: str) -> None:
    """Commands and diagrams, which wrapping would break."""
    print(printable(text))


def table(headers: Sequence[str], rows: Iterable[Sequence[object]], left: int = 1) -> None:
    """The first `left` columns hold words; the others hold numbers and align right."""
    grid = Table(box=None, pad_edge=False, padding=(0, 1), collapse_padding=False)
    for column, header in enumerate(headers):
        grid.add_column(Text(header), justify="left" if column < left else "right", overflow="fold")
    for row in rows:
        grid.add_row(*(Text(printable(str(cell))) for cell in row))
    console = Console(width=WIDTH, highlight=False)
    with console.capture() as captured:
        console.print(grid)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


def print_json(document: object) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def complain(kind: str, message: str) -> None:
    """One line on stderr."""
    print(f"{kind}: {printable(' '.join(message.splitlines()))}", file=sys.stderr)


def command(words: Sequence[str]) -> None:
    """A command to paste into a shell, continued over lines where it is too long."""
    lines, goes_on = ["  " + words[0]], shell.continuation()
    for word in words[1:]:
        if goes_on and len(lines[-1]) + len(word) + 3 > WIDTH:
            lines[-1] += goes_on
            lines.append("   ")
        lines[-1] += " " + word
    verbatim("\n".join(lines))


def assumptions(lines: Sequence[str]) -> None:
    if lines:
        say()
        say(" ".join(["Assumed:", *lines]), hanging="  ")
