"""The parts of an SRT address that hold with FEC and without."""

import re
from urllib.parse import unquote

from designer.scheme import InputError, Traffic
from designer_schemes.tools.playout import slots_within
from designer_schemes.tools.syntax import Setting, read_pairs
from designer_schemes.tools.timing import MILLISECOND

EXAMPLE = "srt://HOST:PORT?latency=500&packetfilter=fec,cols:10,rows:5"
FILTER_KEYS = ("cols", "rows", "layout", "arq")
MOST_LATENCY_MS = 65_535
DEFAULT_PAYLOAD = 1316
LIVE_PAYLOAD = 1456
HEADER_BYTES = 16

_KEYS = {
    **dict.fromkeys((*FILTER_KEYS, "packetfilter", "peerlatency", "rcvlatency"), ()),
    **dict.fromkeys(("nakreport", "retransmitalgo", "maxbw", "inputbw", "oheadbw"), ()),
    "latency": ("tsbpddelay",),
    "payloadsize": ("payload_size", "pkt_size"),
}
_DEFAULT_LATENCY_MS = 120
_DEFAULT_BUFFER_PACKETS = 8192
_BUFFER_BYTES_A_PACKET = 1472


def read_address(text: str) -> tuple[str, Setting]:
    """The text without its escapes, and the options in it."""
    text = unquote(text)
    given = read_pairs("srt", text, _KEYS)
    if not re.search(r"srt://|\bfec\b", text):
        given.require_any(text, EXAMPLE)
    given.word("packetfilter", "fec", ["fec"])
    return text, given


def has_filter(text: str, given: Setting) -> bool:
    """Whether the address turns FEC on."""
    return bool(re.search(r"\bfec\b", text)) or any(key in given for key in FILTER_KEYS)


def read_latency_ms(text: str, given: Setting) -> int:
    """The receiver's latency: the larger of what it asks for and what its peer does."""
    per_ms = 1000 if re.search(r"\bff(mpeg|play)\b", text) else 1  # these count microseconds
    most = MOST_LATENCY_MS * per_ms
    micro = given.values.get("latency", "")
    if per_ms == 1 and re.fullmatch(r"\d{3,5}000", micro, re.ASCII):
        raise InputError(
            f"srt's latency goes to {MOST_LATENCY_MS} ms. If {micro} is in microseconds, as in OBS "
            f"and ffmpeg, write latency={micro[:-3]} here."
        )
    both = given.whole("latency", _DEFAULT_LATENCY_MS * per_ms, 0, most)
    return max(given.whole(key, both, 0, most) for key in ("rcvlatency", "peerlatency")) // per_ms


def latency_options(latency_ms: int, traffic: Traffic, T: int) -> list[str]:
    """The latency, and a larger buffer if the default one would not hold it twice."""
    options = [f"latency={min(latency_ms, MOST_LATENCY_MS)}"]
    held = slots_within(latency_ms * MILLISECOND, traffic, T)
    if 2 * held > _DEFAULT_BUFFER_PACKETS:
        options.append(f"rcvbuf={2 * held * _BUFFER_BYTES_A_PACKET}")
    return options


def latency_units(latency_ms: int) -> str:
    """A remark, since programs differ by a factor of 1000."""
    return (
        f"latency={latency_ms} is in milliseconds, for srt-live-transmit and GStreamer. In OBS and "
        f"ffmpeg write latency={1000 * latency_ms}."
    )
