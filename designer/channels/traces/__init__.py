"""Recorded losses, from whichever kind of file holds them. docs/traces.md lists the kinds."""

import os

from designer.channels.models import Trace
from designer.channels.traces.detect import read_any
from designer.channels.traces.source import Unreadable, check_length, open_source
from designer.support.errors import InputError, quoted

__all__ = ["read_trace"]


def read_trace(source: str) -> Trace:
    """The trace in a file, or on standard input for `-`.

    A suffix chooses inside the file: `call.pcap#0x1234abcd`, `log.csv#lost`, `irtt.json#up`.
    """
    path, choice = _split(source)
    name = "standard input" if path == "-" else path or quoted(path)
    try:
        with open_source(path, name, choice) as opened:
            erased, kind = read_any(opened)
        check_length(len(erased))
        if not len(erased):
            raise Unreadable(f"no packets in this {kind}. Record for longer.")
    except Unreadable as error:
        raise InputError(f"{name}: {error}") from None
    except MemoryError:
        raise InputError(f"{name}: too large for the free memory. Use a part of it.") from None
    return Trace(erased, source, kind, opened.spacing)


def _split(source: str) -> tuple[str, str]:
    """The longest existing path wins, since both a file and a column may have # in their name."""
    path = source
    while path != "-" and not os.path.exists(path):
        if "#" not in path:
            return source, ""
        path = path.rpartition("#")[0]
    return path, source[len(path) + 1 :].strip()
