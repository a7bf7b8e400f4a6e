"""The output of ping on Windows: no sequence numbers, but one line for every request."""

import io
import re
from enum import Enum, auto
from functools import lru_cache
from itertools import chain

from designer.channels.traces.ping_runs import Runs
from designer.channels.traces.source import Source, Unreadable
from designer.support.arrays import Mask
from designer.support.errors import quoted


class _Line(Enum):
    REPLY = auto()
    LOSS = auto()
    HEADER = auto()
    SUMMARY = auto()
    IDLE = auto()
    UNKNOWN = auto()


# Patterns see lower case. A reply has the same shape in every language; a loss does not.
_PATTERNS = {
    _Line.REPLY: re.compile(r"[=<]\d+ ?(ms|\S\S ttl=)|: bytes=\d"),
    _Line.LOSS: re.compile(
        r"timed out|unreachable|general failure|transmit failed|expired|hardware error"
        r"|no resources|needs to be fragmented|berschreitung der anforderung|nicht erreichbar"
        r"|allgemeiner fehler|attente de la demande|impossible de joindre|tiempo de espera"
        r"|inaccesible|error general"
    ),
    _Line.HEADER: re.compile(r"pinging \S|\b\d+ (bytes|octets) .{0,30}:$"),
    _Line.SUMMARY: re.compile(r"statisti|estad.{1,2}stica|= \d+, "),
    _Line.IDLE: re.compile(r"^$|^\^c|^(control|ctrl|strg)[-+]|^(ps )?[a-z]:\\|^#"),
}
_HOST = re.compile(r"pinging (\S+)")
_SENT = re.compile(r"= (\d{1,15}), [^=]{1,40}= \d+, [^=]{1,40}= \d+ ?(\(|$)")


def read_windows_ping(source: Source) -> Mask:
    runs, run = Runs(source), bytearray()
    classify = lru_cache(2**12)(_classify)
    running, unexplained, uncounted = False, 0, 0
    lines = chain.from_iterable(map(io.StringIO, source.whole_lines()))
    reply, loss = _Line.REPLY, _Line.LOSS
    for number, line in enumerate(lines, 1):
        kind = classify(line)
        if kind is reply or kind is loss:
            run.append(kind is loss)
            running = True
        elif kind is _Line.HEADER:
            runs.add(run)
            runs.begin("".join(_HOST.findall(line.lower())))
            run, running, unexplained = bytearray(), True, 0
        elif kind is _Line.SUMMARY:
            running = False
            # Only the number sent is of use: Windows counts "unreachable" as received.
            if sent := _SENT.search(line.rstrip()):
                uncounted += not 0 <= int(sent[1]) - len(run) <= 1
        elif kind is _Line.UNKNOWN and not run and not running:
            unexplained += 1
        elif kind is _Line.UNKNOWN and running and line.endswith("\n"):
            raise Unreadable(
                f"line {number:,}, {quoted(line.strip())}, is neither a reply nor a known error. "
                "Remove such lines, or replace those of lost packets with 'Request timed out.'"
            )
    runs.add(run)
    if unexplained:
        source.warn(f"skipped the lines before the first packet ({unexplained:,}).")
    if uncounted:
        source.warn("ping's summary counts other requests than its lines show; the lines count.")
    return runs.joined()


def _classify(line: str) -> _Line:
    text = line.strip().lower()
    return next((kind for kind, shape in _PATTERNS.items() if shape.search(text)), _Line.UNKNOWN)
