"""The parts of an SRT address that hold with FEC and without."""

import re

from designer.scheme import InputError, Traffic
from designer_schemes.tools.playout import slots_within
from designer_schemes.tools.syntax import Key, PastedTool, Setting, Syntax, refusal
from designer_schemes.tools.timing import MILLISECOND

EXAMPLE = "srt://HOST:PORT?latency=500&packetfilter=fec,cols:10,rows:5"
FILTER_KEYS = ("cols", "rows", "layout", "arq")
MOST_LATENCY_MS = 65_535
DEFAULT_PAYLOAD = 1316
LIVE_PAYLOAD = 1456
HEADER_BYTES = 16

_LATENCIES = ("latency", "rcvlatency", "peerlatency")
_IN_MICROSECONDS, _TRANSMIT = ("ffmpeg", "ffplay"), "srt-live-transmit"
_EITHER_UNIT = 10_000
"""From here on a latency makes sense as milliseconds and as microseconds."""
_BARE_FILTER = re.compile(r"(?<!\S)(?:fec\b,?|(?=(?:cols|rows|layout|arq):))")
_CHUNK = re.compile(r"(?<!\S)--?(?:chunk[: ]|c[: ](?=[\d$]))")
_GSTREAMER = "gst-launch-1.0"
_ELEMENT = re.compile(r"^[^#\n]*\bsrt(?:client|server)?(?:sink|src)\s", re.MULTILINE)
_DEFAULT_LATENCY_MS, _GSTREAMER_LATENCY_MS = 120, 125
_DEFAULT_BUFFER_PACKETS = 8192
_BUFFER_BYTES_A_PACKET = 1472


class SrtAddress(PastedTool):
    """How both forms of the tool read an address."""

    syntax = Syntax(
        tool="srt",
        example=EXAMPLE,
        keys=(
            Key("latency", flags=["-latency"], keys=["tsbpddelay"]),
            Key("payloadsize", keys=["payload_size", "pkt_size"]),
            Key("packetfilter"),
            Key("-chunk"),
            Key("transtype", flags=["-transtype"]),
            *map(
                Key, (*_LATENCIES[1:], "nakreport", "retransmitalgo", "maxbw", "inputbw", "oheadbw")
            ),
        ),
        programs=f"{_TRANSMIT}|ffmpeg|ffplay|{_GSTREAMER}",
        is_split=True,
        scheme="srt",
    )

    def values_in(self, text: str) -> Setting:
        """With every latency in milliseconds."""
        if "packetfilter" not in text and "://" not in text:
            text = _BARE_FILTER.sub("packetfilter=fec,", text, count=1)
        given = super().values_in(_CHUNK.sub("-chunk=", text))
        if given.values.get("transtype", "live") not in ("live", "0"):
            raise InputError(
                "only transtype=live has a model here. With transtype=file, SRT has no latency "
                "and resends until all has arrived."
            )
        if not given.program and _ELEMENT.search(text):
            given.program = _GSTREAMER
        if given.program not in ("", _TRANSMIT):  # whose -c is something else
            given.values = {key: value for key, value in given.values.items() if key != "-chunk"}
        latencies = {key: _milliseconds(key, given) for key in _LATENCIES if key in given}
        given.values = {**given.values, **latencies}
        if latencies and given.program in _IN_MICROSECONDS:
            given.notes.append(f"{given.program} counts the latency in microseconds.")
        return given

    def written(self, given: Setting) -> str:
        values = {key: value for key, value in given.values.items() if key != "-chunk"}
        if given.program == _GSTREAMER:  # an address alone has another default
            values.setdefault("latency", str(_GSTREAMER_LATENCY_MS))
        address = super().written(Setting(given.tool, values))
        chunk = f" -chunk:{given.values['-chunk']}" if "-chunk" in given else ""
        # With that program the filter's repairs have another length.
        names_it = chunk or (given.program == _TRANSMIT and "packetfilter" in given)
        return f"{_TRANSMIT}{chunk} '{address}'" if names_it else address

    def repair_of(self, text: str) -> str:
        options = filter_of(self.values_in(text))
        if options is None:
            return "resend"
        return "packets" if options.values.get("arq") == "never" else "any"


def filter_of(given: Setting) -> Setting | None:
    """The options of the packet filter; None if the address has none."""
    if "packetfilter" not in given:
        return None
    name, *options = given.values["packetfilter"].strip("\"'").split(",")
    if name != "fec":
        raise refusal("srt", "packetfilter", "fec", name)
    values = dict(option.strip().partition(":")[::2] for option in options if option)
    for key in values.keys() - FILTER_KEYS:
        raise refusal("srt", "the options of fec", ", ".join(FILTER_KEYS), key)
    return Setting("srt", values, defaults=given.defaults)


def chunk_of(given: Setting) -> int | None:
    """The length to which srt-live-transmit cuts its input; None for another program."""
    is_that_program = "-chunk" in given or given.program == _TRANSMIT
    return given.whole("-chunk", LIVE_PAYLOAD, 1, LIVE_PAYLOAD) if is_that_program else None


def read_latency_ms(given: Setting) -> int:
    """The receiver's latency: the larger of what it asks for and what its peer does."""
    default = _GSTREAMER_LATENCY_MS if given.program == _GSTREAMER else _DEFAULT_LATENCY_MS
    both = given.whole("latency", default, 0, MOST_LATENCY_MS)
    return max(
        given.whole(key, both, 0, MOST_LATENCY_MS) if key in given else both
        for key in _LATENCIES[1:]
    )


def _milliseconds(key: str, given: Setting) -> str:
    text = given.values[key]
    if not re.fullmatch(r"\d{1,12}", text, re.ASCII):
        return text.removesuffix("ms")  # srt-live-transmit reads the digits and stops
    if given.program in _IN_MICROSECONDS:
        return str(int(text) // 1000)
    is_in_ms = given.program or given.address.startswith("HOST:PORT")
    if int(text) > MOST_LATENCY_MS:
        raise InputError(
            f"srt's latency goes to {MOST_LATENCY_MS} ms. If {text} is in microseconds, as in OBS "
            f"and ffmpeg, write {key}={int(text) // 1000} here."
        )
    if int(text) >= _EITHER_UNIT and not is_in_ms:
        raise InputError(
            f"{key}={text} is {int(text) / 1000:g} s in srt-live-transmit, but "
            f"{int(text) / 1000:g} ms in OBS and ffmpeg. Say which: write {key}={text}ms or "
            f"{key}={int(text) // 1000}."
        )
    return text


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
