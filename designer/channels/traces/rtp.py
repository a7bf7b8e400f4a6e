"""One RTP stream of a capture. A stream is an SSRC between one pair of addresses and ports."""

import ipaddress
import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from designer.channels.traces.capture import Frames, integers, read_frames, rows
from designer.channels.traces.datagrams import UdpFinder
from designer.channels.traces.numbering import (
    LONG_JUMP,
    absent,
    check_numbering,
    walk,
    wrapped_steps,
)
from designer.channels.traces.source import Source, Unreadable
from designer.support.arrays import Ints, Mask
from designer.support.errors import quoted

MAX_FLOWS = 200_000
_LISTED = 8
_SMALL_STEP = 100
_MODULUS = 2**16
_UDP_AND_RTP_HEADERS = 20


@dataclass
class _Stream:
    numbers: list[Ints] = field(default_factory=list)
    times: list[Ints] = field(default_factory=list)

    def __len__(self) -> int:
        return sum(map(len, self.numbers))

    def is_rtp(self) -> bool:
        """RTP has no port or mark of its own; what gives it away is a number that counts up."""
        if len(self) < 3:
            return False
        steps = wrapped_steps(np.concatenate(self.numbers), _MODULUS)
        small = np.count_nonzero((steps > 0) & (steps <= _SMALL_STEP))
        return bool(small >= max(2, np.count_nonzero(steps) / 2))


def read_rtp(source: Source) -> tuple[Mask, str]:
    finder = UdpFinder()
    flows: dict[bytes, _Stream] = {}
    for frames in read_frames(source):
        _collect(frames, *finder.find(frames), flows)
    streams = {key: stream for key, stream in flows.items() if stream.is_rtp()}
    if finder.unknown_links:
        cause = f"frames of link type {min(finder.unknown_links)} cannot be decoded"
        if not streams:
            raise Unreadable(f"{cause}. Capture on an Ethernet, loopback or 'any' interface.")
        source.warn(f"{cause} and were skipped.")
    if not streams:
        raise Unreadable(
            "the capture holds no RTP stream over UDP. Capture the call itself, with at least "
            "96 bytes of each frame."
        )
    labels = _labels(list(streams))
    key = _choose(source, streams, labels)
    return _erasures(source, streams[key]), f"RTP stream {labels[key]}, {_route(key)}"


def _collect(frames: Frames, ip: Ints, udp: Ints, flows: dict[bytes, _Stream]) -> None:
    data = frames.data
    keep = np.flatnonzero((udp >= 0) & (udp + _UDP_AND_RTP_HEADERS <= frames.end))
    header = rows(data, udp[keep], _UDP_AND_RTP_HEADERS)
    is_rtcp = (header[:, 9] >= 192) & (header[:, 9] < 224)
    long_enough = integers(data, udp[keep] + 4, ">u2") >= _UDP_AND_RTP_HEADERS
    plausible = (header[:, 8] >> 6 == 2) & ~is_rtcp & long_enough
    keep, header = keep[plausible], header[plausible]
    if not len(keep):
        return
    # A key is the SSRC, both ports and both addresses, with those of IPv4 in their IPv6 form.
    addresses = rows(data, ip[keep] + 8, 32)
    is_v4 = integers(data, ip[keep], "u1") >> 4 == 4
    mapped = np.zeros((np.count_nonzero(is_v4), 2, 16), np.uint8)
    mapped[:, :, 10:12] = 0xFF
    mapped[:, :, 12:] = addresses[is_v4, 4:12].reshape(-1, 2, 4)
    addresses[is_v4] = mapped.reshape(-1, 32)
    keys = np.hstack([header[:, 16:20], header[:, :4], addresses])
    words = keys.view(np.uint64)
    order = np.lexsort(words.T)
    changes = np.flatnonzero(np.diff(words[order], axis=0).any(axis=1)) + 1
    numbers, times = integers(data, udp[keep] + 10, ">u2"), frames.time[keep]
    for members in sorted(np.split(order, changes), key=lambda members: int(members[0])):
        stream = flows.setdefault(keys[members[0]].tobytes(), _Stream())
        stream.numbers.append(numbers[members])
        stream.times.append(times[members])
    if len(flows) > MAX_FLOWS:
        raise Unreadable(
            f"over the limit of {MAX_FLOWS:,} flows that look like RTP. Keep only the call: "
            "tshark -r FILE -Y udp.port==PORT -w call.pcapng"
        )


def _labels(keys: list[bytes]) -> dict[bytes, str]:
    """The SSRC, numbered where it takes several routes, as it does through a relay."""
    routes, seen, labels = Counter(key[:4] for key in keys), Counter[bytes](), {}
    for key in keys:
        ssrc = key[:4]
        seen[ssrc] += 1
        labels[key] = f"0x{ssrc.hex()}" + (f"/{seen[ssrc]}" if routes[ssrc] > 1 else "")
    return labels


def _route(key: bytes) -> str:
    ends = []
    for port, packed in ((key[4:6], key[8:24]), (key[6:8], key[24:40])):
        address = ipaddress.IPv6Address(packed)
        ends.append(f"{address.ipv4_mapped or f'[{address}]'}:{int.from_bytes(port)}")
    return " to ".join(ends)


def _choose(source: Source, streams: dict[bytes, _Stream], labels: dict[bytes, str]) -> bytes:
    def listed(keys: list[bytes]) -> str:
        items = [f"{labels[key]} ({len(streams[key]):,} packets, {_route(key)})" for key in keys]
        more = f" and {len(keys) - _LISTED:,} more" if len(keys) > _LISTED else ""
        return ", ".join(items[:_LISTED]) + more

    keys = sorted(streams, key=lambda key: -len(streams[key]))
    if source.choice:
        wanted = _as_label(source.choice)
        chosen = [key for key in keys if wanted in (labels[key], labels[key].partition("/")[0])]
        if not chosen:
            raise Unreadable(f"no stream is {quoted(source.choice)}. Choose from {listed(keys)}.")
        keys = chosen
    if len(keys) > 1:
        source.warn(
            f"took the longest of {len(keys):,} RTP streams: {listed(keys)}. "
            f"Choose another like this: {source.choosing(labels[keys[1]])}"
        )
    return keys[0]


def _as_label(choice: str) -> str:
    """An SSRC may be typed in decimal, in capitals or without its leading zeros."""
    typed = re.fullmatch(r"(?:0x([0-9a-f]{1,8})|([0-9]{1,10}))(/\d+)?", choice.lower())
    if not typed:
        return choice
    return f"0x{int(typed[1], 16) if typed[1] else int(typed[2]):08x}{typed[3] or ''}"


def _erasures(source: Source, stream: _Stream) -> Mask:
    steps = wrapped_steps(np.concatenate(stream.numbers), _MODULUS)
    jumps = np.flatnonzero(steps > LONG_JUMP)
    if len(jumps):
        # An outage takes time; a sender that renumbers its packets does not pause.
        waits = np.diff(np.concatenate(stream.times)).astype(float)
        usual = (steps > 0) & (steps <= _SMALL_STEP)
        interval = waits[usual].sum() / steps[usual].sum()
        renumbered = jumps[waits[jumps] < steps[jumps] * interval / 4]
        steps[renumbered] = 1
        if len(renumbered):
            source.warn(
                f"jumps in the sequence numbers with no pause to match ({len(renumbered):,}) "
                "count as renumbering by the sender, not as loss."
            )
    numbers = walk(0, steps)
    erased = absent(numbers, int(numbers.min()), int(numbers.max()))
    check_numbering(source, numbers)
    return erased
