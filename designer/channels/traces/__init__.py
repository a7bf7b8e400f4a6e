"""Recorded losses, from whichever kind of file holds them. docs/traces.md lists the kinds."""

from designer.channels.models import Trace
from designer.channels.traces.detect import read_any
from designer.channels.traces.source import Unreadable, check_length, opened

__all__ = ["read_trace"]


def read_trace(source: str) -> Trace:
    """The trace in a file, or on standard input for `-`.

    A suffix chooses inside the file: `call.pcap#0x1234abcd`, `log.csv#lost`, `irtt.json#up`.
    """
    with opened(source) as file:
        erased, kind = read_any(file)
        check_length(len(erased))
        if not len(erased):
            raise Unreadable(f"no packets in this {kind}. Record for longer.")
    return Trace(erased, source, kind, file.spacing, file.delays)
