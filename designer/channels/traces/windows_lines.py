"""What a line of Windows ping is, told by its shape, which is the same in every language."""

import math
import re
import string
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

from designer.channels.traces.clock import TIME_OF_DAY
from designer.channels.traces.round_trips import LABELLED, seconds_at
from designer.channels.traces.terminal import PROMPT


class Kind(Enum):
    REPLY = auto()
    ERROR = auto()
    """In words that are known."""
    MESSAGE = auto()
    """A sentence in other words. Amid the replies, ping prints none but for a lost packet."""
    HEADER = auto()
    COUNTS = auto()
    """The summary's line with the packets sent and received."""
    SUMMARY = auto()
    """Any other line of the summary."""
    PROMPT = auto()
    IDLE = auto()
    UNKNOWN = auto()


class Line(NamedTuple):
    kind: Kind
    text: str
    """Without its timestamp."""
    delay: float = math.nan


# In a code page, the letters between these signs are unreadable but the signs are not.
COUNTS = re.compile(
    r"= (\d{1,15})[^\w\s][^=\n]{1,40}= (\d{1,15})[^\w\s](?: *$|[^=\n]{1,40}= \d+ ?(?:\(|$))",
    re.MULTILINE | re.ASCII,
)
_ADDRESS = re.compile(
    r"\d{1,3}(?:\.\d{1,3}){3}|[\da-f]{0,4}:[\da-f]{0,4}:[\da-f:]*[\da-f](?:%\d+)?"
)
_DATE = re.compile(r"\d{4}[-/.]\d\d?[-/.]\d\d?t?|\d\d?[-/.]\d\d?[-/.]\d{4}")
_BEFORE_THE_TIME = re.compile(r"[^:=]{0,40}")
_AFTER_THE_TIME = re.compile(r"^ ?([ap]\.?m\b\.?|z\b|[+-]\d\d:?\d\d\b)?[\s\]):|>,;-]*")
_SIZE = re.compile(r"(?<![\w.-])\d{1,5}(?![\d.-])")
_SYMBOLS = string.punctuation + " "
_DELAY = re.compile(LABELLED)
_SHAPES = {
    Kind.IDLE: re.compile(r"^$|^\^c|^(control|ctrl|strg)[-+]|^(ps )?[a-z]:\\|^#"),
    Kind.ERROR: re.compile(
        r"^(?!.*(?:ttl=|= )).*(?:"
        r"timed out|unreachable|general failure|transmit failed|expired|hardware error"
        r"|no resources|needs to be fragmented|berschreitung der anforderung|nicht erreichbar"
        r"|allgemeiner fehler|attente de la demande|impossible de joindre|tiempo de espera"
        r"|inaccesible|error general|timeout waiting|no re(?:sponse|ply)"
        r"|(?:time ?out|fail|refused|lost).*time[=<])"
    ),
    # A value alone proves nothing: some programs print the time that they waited in vain.
    Kind.REPLY: re.compile(
        r"[=<] ?\d.*ttl ?= ?\d|\bttl=\d.*[=<]\d|: \d+[.,]\d+ms$"
        r"|(?:: |\uff1a) ?[^\s\d=<:]{1,24}(?: [^\s\d=<:]{1,24})? ?[=<] ?\d"
        r"|(?:^reply from|(?<!not )\bconnected\b).*time[=<]\d"
    ),
    Kind.SUMMARY: re.compile(r"= \d|%\)|\(.{0,20}%|\)[,\ufffd\uff0c\u3001]+a?$"),
}
# A full stop; or where the script has its own, that or what a code page leaves of it.
_SENTENCE = re.compile(r"^[^=]{4,120}([.\u3002]|[^\x00-\x7f][bc]?)$")


def classified(line: str) -> Line:
    return _by_shape(_without_time(line.strip().lower()))


@lru_cache(2**12)
def _by_shape(text: str) -> Line:
    # Stray symbols around a timeout would give it the shape of a prompt, a title or a comment.
    words = text.removeprefix("^c").strip(_SYMBOLS)
    if words != text.rstrip(".") and _SHAPES[Kind.ERROR].search(words) and not PROMPT.match(words):
        return Line(Kind.MESSAGE if text.startswith("#") else Kind.ERROR, text)
    if PROMPT.match(text) and not _SENTENCE.search(text) and "=" not in text:
        return Line(Kind.PROMPT, text)
    if COUNTS.search(text):
        return Line(Kind.COUNTS, text)
    if text.endswith((":", "\uff1a")) and not _SHAPES[Kind.IDLE].search(text):
        # Both a run and its summary begin with such a line. Only the first gives a size.
        return Line(Kind.HEADER if _SIZE.search(_ADDRESS.sub("", text)) else Kind.SUMMARY, text)
    for kind, shape in _SHAPES.items():
        if shape.search(text):
            return Line(kind, text, seconds_at(_DELAY, text))
    return Line(Kind.MESSAGE if _SENTENCE.search(text) else Kind.UNKNOWN, text)


def names_a_sender(error: str) -> bool:
    """Windows counts such an error as received."""
    return bool(_ADDRESS.search(error))


def host_in(header: str) -> str:
    """The name before the address in brackets, or else the address."""
    named = re.search(r"([a-z\d][\w.-]*) ?\[", header, re.ASCII) or re.search(
        r"pinging (\S+)", header
    )
    if named:
        return named[1]
    address = _ADDRESS.search(header)
    return address[0] if address else ""


def _without_time(text: str) -> str:
    time = TIME_OF_DAY.search(text)
    if time is None:
        return text
    before, after = text[: time.start()], text[time.end() :]
    rest = _AFTER_THE_TIME.sub("", after, count=1)
    # What stands before a leading time is a date, perhaps in words.
    if rest and _BEFORE_THE_TIME.fullmatch(before):
        return _DATE.sub("", rest, count=1).strip(" -") if _DATE.match(rest) else rest
    words = _DATE.sub("", before).strip(" -[(") + rest
    return words if len(words) > len("wednesday,") else ""
