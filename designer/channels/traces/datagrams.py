"""Where the IP and UDP headers are in captured frames.

dpkt decodes the first frame of each layout; NumPy then finds all others that share it.
"""

import ipaddress
from collections import defaultdict
from typing import NamedTuple

import dpkt
import numpy as np
from numpy.typing import NDArray

from designer.channels.traces.capture import Frames, integers, rows
from designer.channels.traces.source import Unreadable
from designer.support.arrays import Ints, Mask

# The tuning values here are judgements, not measured optima.
MAX_DECODED_SINGLY = 500_000
"""Frames of no known layout are decoded one by one, so this bounds the time."""
_MAX_LAYOUTS = 16
"""Each known layout costs a pass over the frames, and spares decoding its own singly."""
UDP_HEADER = 8
_SMALLEST_UDP_FRAME = 28
_UDP = 17
_TCP_AND_ICMP = (6, 1, 58)


def _raw_ip(frame: bytes) -> object:
    return dpkt.ip6.IP6(frame) if frame[0] >> 4 == 6 else dpkt.ip.IP(frame)


def _loopback(frame: bytes) -> object:
    """The address family in front differs from system to system, so the IP version decides."""
    return _raw_ip(frame[4:])


def _cooked(frame: bytes) -> object:
    """Linux's `any`. As an Ethernet frame, since only there does dpkt look inside VLAN tags."""
    return dpkt.ethernet.Ethernet(bytes(12) + frame[14:])


def _cooked_2(frame: bytes) -> object:
    return dpkt.ethernet.Ethernet(bytes(12) + frame[:2] + frame[20:])


# By link type: the decoder, and where the link header names the protocol that follows.
_LINKS = {
    0: (_loopback, 0),
    1: (dpkt.ethernet.Ethernet, 12),
    108: (_loopback, 2),
    113: (_cooked, 14),
    276: (_cooked_2, 0),
    **dict.fromkeys((12, 14, 101, 228, 229), (_raw_ip, 0)),
}


class _Layout(NamedTuple):
    link_protocol: int
    version: int
    ip: int
    udp: int


class UdpFinder:
    def __init__(self) -> None:
        self.unknown_links: set[int] = set()
        self._layouts: dict[int, list[_Layout]] = defaultdict(list)
        self._decoded = 0

    def find(self, frames: Frames) -> tuple[Ints, Ints]:
        """The places of each frame's IP and UDP header in the data, or -1."""
        ip, udp = np.full((2, len(frames.start)), -1)
        pending = frames.end - frames.start >= _SMALLEST_UDP_FRAME
        if frames.link not in _LINKS:
            self.unknown_links.add(frames.link)
            return ip, udp

        def apply(layout: _Layout) -> None:
            is_udp, is_other = _sort_out(frames, layout)
            is_udp &= pending
            ip[is_udp] = frames.start[is_udp] + layout.ip
            udp[is_udp] = frames.start[is_udp] + layout.udp
            pending[is_udp | is_other] = False

        known = self._layouts[frames.link]
        for layout in known:
            apply(layout)
        for index in np.flatnonzero(pending).tolist():
            start = frames.start[index]
            if pending[index] and (found := self._decode(frames, start, frames.end[index])):
                if found.udp:
                    ip[index], udp[index] = start + found.ip, start + found.udp
                usual = found._replace(udp=found.ip + (20 if found.version == 4 else 40))
                if usual not in known and len(known) < _MAX_LAYOUTS:
                    known.append(usual)
                    apply(usual)
        return ip, udp

    def _decode(self, frames: Frames, start: int, end: int) -> _Layout | None:
        """The layout of an IP frame; `udp` is 0 if it carries something else."""
        self._decoded += 1
        if self._decoded > MAX_DECODED_SINGLY:
            raise Unreadable(
                f"over the limit of {MAX_DECODED_SINGLY:,} frames that are not plain TCP or UDP. "
                "Keep only the call: tshark -r FILE -Y udp -w call.pcapng"
            )
        frame = frames.data[start:end]
        decoder, protocol_at = _LINKS[frames.link]
        try:
            layer = decoder(frame)
        except Exception:  # On malformed frames dpkt raises errors of many built-in kinds.
            return None
        ip = None
        # An ICMP error quotes a datagram that did not arrive.
        while isinstance(layer, dpkt.Packet) and not isinstance(
            layer, dpkt.udp.UDP | dpkt.icmp.ICMP | dpkt.icmp6.ICMP6
        ):
            ip = layer if isinstance(layer, dpkt.ip.IP | dpkt.ip6.IP6) else ip
            layer = layer.data
        if ip is None:
            return None
        version = 4 if isinstance(ip, dpkt.ip.IP) else 6
        before_addresses = 12 if version == 4 else 8
        ip_at = frame.find(ip.src + ip.dst, before_addresses) - before_addresses
        udp_at = frame.find(layer.pack_hdr(), ip_at + 20) if isinstance(layer, dpkt.udp.UDP) else 0
        protocol = int.from_bytes(frame[protocol_at : protocol_at + 2])
        return _Layout(protocol, version, ip_at, udp_at) if min(ip_at, udp_at) >= 0 else None


def _sort_out(frames: Frames, layout: _Layout) -> tuple[Mask, Mask]:
    """The frames of this layout that begin a UDP datagram, and those that surely do not."""
    data, ip = frames.data, frames.start + layout.ip
    same = frames.start + layout.udp <= frames.end
    if layout.ip:
        protocol_at = frames.start + _LINKS[frames.link][1]
        same &= integers(data, protocol_at, ">u2") == layout.link_protocol
    if layout.version == 4:
        same &= integers(data, ip, "u1") == 0x45
        protocol = integers(data, ip + 9, "u1")
        later_fragment = integers(data, ip + 6, ">u2") & 0x1FFF != 0
    else:
        same &= integers(data, ip, "u1") >> 4 == 6
        protocol = integers(data, ip + 6, "u1")
        later_fragment = np.zeros_like(same)
    is_other = later_fragment | np.isin(protocol, _TCP_AND_ICMP)
    return same & (protocol == _UDP) & ~later_fragment, same & is_other


def address_pairs(data: bytes, ip: Ints) -> NDArray[np.uint8]:
    """For each IP header, both addresses, with those of IPv4 in their IPv6 form."""
    addresses = rows(data, ip + 8, 32)
    is_v4 = integers(data, ip, "u1") >> 4 == 4
    mapped = np.zeros((np.count_nonzero(is_v4), 2, 16), np.uint8)
    mapped[:, :, 10:12] = 0xFF
    mapped[:, :, 12:] = addresses[is_v4, 4:12].reshape(-1, 2, 4)
    addresses[is_v4] = mapped.reshape(-1, 32)
    return addresses


def route_of(key: bytes) -> str:
    """In words, from both ports and then both addresses."""
    ends = []
    for port, packed in ((key[:2], key[4:20]), (key[2:4], key[20:36])):
        address = ipaddress.IPv6Address(packed)
        ends.append(f"{address.ipv4_mapped or f'[{address}]'}:{int.from_bytes(port)}")
    return " to ".join(ends)
