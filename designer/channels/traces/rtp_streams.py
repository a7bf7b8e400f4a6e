"""Choosing one of the RTP streams that a file holds."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from designer.channels.traces.rtp_numbering import Arrivals, rtp_erasures
from designer.channels.traces.source import TraceFile, Unreadable
from designer.support.arrays import Mask
from designer.support.errors import quoted

MAX_FLOWS = 200_000
"""It bounds the memory where random bytes look like RTP. The value is a judgement."""
_LISTED = 8


class Stream(NamedTuple):
    name: str
    """The SSRC, such as 0x1234abcd, where it is known."""
    route: str
    arrivals: Arrivals


def read_chosen(source: TraceFile, streams: Sequence[Stream]) -> tuple[Mask, str]:
    """The erasures of the stream that the suffix names, or of the longest; and which that is."""
    labelled = dict(zip(_labels(streams), streams, strict=True))
    label = _choose(source, labelled)
    stream = labelled[label]
    route = f", {stream.route}" if stream.route else ""
    return rtp_erasures(source, stream.arrivals), f"RTP stream {label}{route}"


def check_flows(count: int) -> None:
    if count > MAX_FLOWS:
        raise Unreadable(
            f"over the limit of {MAX_FLOWS:,} flows that look like RTP. Keep only the call: "
            "tshark -r FILE -Y udp.port==PORT -w call.pcapng"
        )


def _labels(streams: Sequence[Stream]) -> list[str]:
    """The name, numbered where it takes several routes, as an SSRC does through a relay."""
    routes, seen, labels = Counter(stream.name for stream in streams), Counter[str](), []
    for name, _, _ in streams:
        seen[name] += 1
        labels.append(name + (f"/{seen[name]}" if routes[name] > 1 else ""))
    return labels


def _choose(source: TraceFile, streams: dict[str, Stream]) -> str:
    def packets(label: str) -> int:
        return len(streams[label].arrivals.numbers)

    def described(label: str) -> str:
        route = streams[label].route
        return f"{label} ({packets(label):,} packets{route and ', '}{route})"

    def listed(labels: list[str]) -> str:
        items = map(described, labels[:_LISTED])
        more = f" and {len(labels) - _LISTED:,} more" if len(labels) > _LISTED else ""
        return ", ".join(items) + more

    labels = sorted(streams, key=packets, reverse=True)
    if source.choice:
        wanted = _as_label(source.choice)
        chosen = [label for label in labels if wanted in (label, streams[label].name)]
        if not chosen:
            raise Unreadable(f"no stream is {quoted(source.choice)}. Choose from {listed(labels)}.")
        labels = chosen
    if len(labels) > 1:
        source.warn(
            f"took the longest of {len(labels):,} RTP streams: {listed(labels)}. "
            f"Choose another like this: {source.choosing(labels[1])}"
        )
    return labels[0]


def _as_label(choice: str) -> str:
    """An SSRC may be typed in decimal, in capitals or without its leading zeros."""
    typed = re.fullmatch(r"(?:0x([0-9a-f]{1,8})|([0-9]{1,10}))(/\d+)?", choice.lower())
    if not typed:
        return choice.lower()
    return f"0x{int(typed[1], 16) if typed[1] else int(typed[2]):08x}{typed[3] or ''}"
