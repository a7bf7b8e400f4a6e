"""The RTP streams of a capture. A stream is an SSRC between one pair of addresses and ports."""

import struct
from dataclasses import dataclass, field

import numpy as np

from designer.channels.traces.capture import Frames, integers, read_frames, rows
from designer.channels.traces.datagrams import UDP_HEADER, UdpFinder, address_pairs, route_of
from designer.channels.traces.rtp_numbering import MAX_MISORDER, Arrivals, signed
from designer.channels.traces.rtp_streams import Stream, check_flows, read_chosen
from designer.channels.traces.source import TraceFile, Unreadable
from designer.support.arrays import Floats, Ints, Mask

_RTP_HEADER = 12
_CHANNEL_DATA_HEADER = 4
_STUN_HEADER = 20
_STUN_COOKIE = 0x2112A442
_SEND_AND_DATA_INDICATIONS = (0x0016, 0x0017)
_DATA_ATTRIBUTE = 0x0013


@dataclass
class _Flow:
    """What looks like one stream, batch by batch."""

    numbers: list[Ints] = field(default_factory=list)
    seconds: list[Floats] = field(default_factory=list)
    stamps: list[Ints] = field(default_factory=list)
    interfaces: set[int] = field(default_factory=set)

    def arrivals(self) -> Arrivals:
        seconds = np.concatenate(self.seconds)
        arrivals = Arrivals(np.concatenate(self.numbers), seconds, np.concatenate(self.stamps))
        # A capture is in order for each interface, but not from one to another.
        several = len(self.interfaces) > 1
        return arrivals.taken(np.argsort(seconds, kind="stable")) if several else arrivals


def read_rtp(source: TraceFile) -> tuple[Mask, str]:
    finder = UdpFinder()
    flows: dict[bytes, _Flow] = {}
    for frames in read_frames(source):
        _collect(frames, *finder.find(frames), flows)
    streams = [
        Stream(f"0x{key[:4].hex()}", route_of(key[4:]), arrivals)
        for key, flow in flows.items()
        if _counts_up(arrivals := flow.arrivals())
    ]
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
    return read_chosen(source, streams)


def _counts_up(arrivals: Arrivals) -> bool:
    """RTP has no port or mark of its own; what gives it away is a number that counts up."""
    steps = signed(np.diff(arrivals.numbers))
    small = np.count_nonzero((steps > 0) & (steps <= MAX_MISORDER))
    return bool(small >= max(2, np.count_nonzero(steps) / 2))


def _collect(frames: Frames, ip: Ints, udp: Ints, flows: dict[bytes, _Flow]) -> None:
    data = frames.data
    keep = np.flatnonzero(udp >= 0)
    ip, udp = ip[keep], udp[keep]
    end = np.minimum(frames.end[keep], udp + integers(data, udp + 4, ">u2"))
    rtp = _past_turn(data, udp + UDP_HEADER, end)
    header = rows(data, rtp, _RTP_HEADER)
    is_rtcp = (header[:, 1] >= 192) & (header[:, 1] < 224)
    plausible = (rtp + _RTP_HEADER <= end) & (header[:, 0] >> 6 == 2) & ~is_rtcp
    keep, ip, udp, rtp = keep[plausible], ip[plausible], udp[plausible], rtp[plausible]
    if not len(keep):
        return
    # A key is the SSRC, both ports and both addresses.
    keys = np.hstack([rows(data, rtp + 8, 4), rows(data, udp, 4), address_pairs(data, ip)])
    words = keys.view(np.uint64)
    order = np.lexsort(words.T)
    changes = np.flatnonzero(np.diff(words[order], axis=0).any(axis=1)) + 1
    numbers, stamps = integers(data, rtp + 2, ">u2"), integers(data, rtp + 4, ">u4")
    for members in sorted(np.split(order, changes), key=lambda members: int(members[0])):
        flow = flows.setdefault(keys[members[0]].tobytes(), _Flow())
        flow.numbers.append(numbers[members])
        flow.seconds.append(frames.seconds[keep[members]])
        flow.stamps.append(stamps[members])
        flow.interfaces.add(frames.interface)
    check_flows(len(flows))


def _past_turn(data: bytes, start: Ints, end: Ints) -> Ints:
    """Where each datagram's own payload starts, inside TURN's wrapping if it has any (RFC 8656)."""
    kind = integers(data, start, ">u2")
    inner = np.where(kind >> 14 == 1, start + _CHANNEL_DATA_HEADER, start)
    is_stun = integers(data, start + 4, ">u4") == _STUN_COOKIE
    for index in np.flatnonzero(is_stun & np.isin(kind, _SEND_AND_DATA_INDICATIONS)).tolist():
        at = int(start[index]) + _STUN_HEADER
        while at + 4 <= end[index]:
            attribute, length = struct.unpack_from(">HH", data, at)
            if attribute == _DATA_ATTRIBUTE:
                inner[index] = at + 4
                break
            at += 4 + length + -length % 4
    return inner
