"""The times and lengths of a program's UDP datagrams, from a capture."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from designer.channels.traces.capture import integers, read_frames, rows
from designer.channels.traces.datagrams import UDP_HEADER, UdpFinder, address_pairs, route_of
from designer.channels.traces.source import TraceFile, Unreadable, opened
from designer.support.arrays import Floats, Ints
from designer.support.errors import quoted

MAX_DATAGRAMS = 10_000_000
"""This and the next two limits bound memory and time, far above what shows a stream's shape. The
value is a judgement."""
MAX_HOURS = 24
_MAX_ROUTES = 10_000
_LISTED = 5


class Datagrams(NamedTuple):
    """Those of one route, in the order of time. `times` are seconds from the first."""

    times: Floats
    lengths: Ints
    route: str


def read_traffic(name: str) -> Datagrams:
    """The route with the most bytes; or of those to the port in `FILE#PORT`."""
    with opened(name) as source:
        if not source.is_capture:
            raise Unreadable(
                "it is not a pcap or pcapng file. Record one with: tcpdump -w FILE udp port PORT"
            )
        routes = _by_route(source)
        key = _chosen(source, routes)
        times, lengths = map(np.concatenate, zip(*routes[key], strict=True))
        order = np.argsort(times, kind="stable")
        if times.max() - times.min() > MAX_HOURS * 3600:
            raise Unreadable(f"it spans over {MAX_HOURS} hours. Use a part of it.")
        return Datagrams(times[order] - times.min(), lengths[order], route_of(key))


def _by_route(source: TraceFile) -> dict[bytes, list[tuple[Floats, Ints]]]:
    finder, count = UdpFinder(), 0
    routes: dict[bytes, list[tuple[Floats, Ints]]] = defaultdict(list)
    interfaces: dict[bytes, int] = {}
    for frames in read_frames(source):
        ip, udp = finder.find(frames)
        kept = np.flatnonzero((udp >= 0) & (udp + UDP_HEADER <= frames.end))
        ip, udp = ip[kept], udp[kept]
        # The header has the length, so a capture of the first bytes of each frame will do.
        lengths = np.maximum(integers(frames.data, udp + 4, ">u2") - UDP_HEADER, 0)
        keys = np.hstack([rows(frames.data, udp, 4), address_pairs(frames.data, ip)])
        names, places = np.unique(keys, axis=0, return_inverse=True)
        count += len(kept)
        if count > MAX_DATAGRAMS or len(names) + len(routes) > _MAX_ROUTES:
            raise Unreadable(
                f"over the limit of {MAX_DATAGRAMS:,} datagrams or {_MAX_ROUTES:,} routes. Keep "
                "only the stream: tshark -r FILE -Y udp.dstport==PORT -w stream.pcapng"
            )
        for index, key in enumerate(map(bytes, names)):
            # A datagram that passed two interfaces was captured twice.
            if interfaces.setdefault(key, frames.interface) == frames.interface:
                own = places.ravel() == index
                routes[key].append((frames.seconds[kept[own]], lengths[own]))
    if not routes:
        raise Unreadable(
            "the capture holds no UDP datagram that can be read. Capture the stream on an "
            "Ethernet, loopback or 'any' interface."
        )
    return routes


def _chosen(source: TraceFile, routes: dict[bytes, list[tuple[Floats, Ints]]]) -> bytes:
    sizes = {key: sum(int(lengths.sum()) for _, lengths in parts) for key, parts in routes.items()}
    keys = sorted(routes, key=lambda key: -sizes[key])

    def port(key: bytes) -> str:
        return str(int.from_bytes(key[2:4]))

    def listed(keys: list[bytes]) -> str:
        more = f" and {len(keys) - _LISTED:,} more" if len(keys) > _LISTED else ""
        return ", ".join(f"{route_of(key)} ({sizes[key]:,} bytes)" for key in keys[:_LISTED]) + more

    chosen = [key for key in keys if source.choice in ("", port(key))]
    if not chosen:
        raise Unreadable(
            f"no datagram goes to port {quoted(source.choice)}. It has {listed(keys)}."
        )
    if len(chosen) > 1:
        other = next((port(key) for key in chosen if port(key) != port(chosen[0])), None)
        fix = f" Choose by the port like this: {source.choosing(other)}" if other else ""
        source.warn(f"took the largest of {len(chosen):,} routes: {listed(chosen)}.{fix}")
    return chosen[0]
