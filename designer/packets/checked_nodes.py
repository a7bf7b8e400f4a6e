"""Wrappers that refuse input of the wrong size before it can change a node."""

from collections.abc import Sequence

from designer.packets.nodes import (
    Chain,
    Destination,
    PacketChain,
    PacketDestination,
    PacketRelay,
    Packets,
    PacketSource,
    Relay,
    Source,
)
from designer.packets.schedule import Schedule
from designer.packets.sizing import Layout
from designer.support.errors import InputError


def checked_chain(chain: Chain, layout: Layout, T: int) -> Chain:
    """The same nodes with their input checked, and no result before slot T."""
    return Chain(
        _Source(chain.source, layout.payload_bytes),
        [_Relay(relay, layout.emitted_bytes(hop)) for hop, relay in enumerate(chain.relays)],
        _Destination(chain.destination, layout.emitted_bytes(-1), T),
    )


def checked_packet_chain(
    chain: PacketChain, layout: Layout, schedules: Sequence[Schedule], T: int
) -> PacketChain:
    """The same for nodes that take lists, which must be as long as the hop's schedule says."""
    *inlets, last = (_Inlet(s, layout.emitted_lengths(hop)) for hop, s in enumerate(schedules))
    return PacketChain(
        _PacketSource(chain.source, layout.payload_bytes),
        [_PacketRelay(*pair) for pair in zip(chain.relays, inlets, strict=True)],
        _PacketDestination(chain.destination, last, T),
    )


def as_packet_chain(chain: Chain) -> PacketChain:
    """Nodes with one packet a slot, taking and giving lists of one."""
    source, relays, destination = chain
    return PacketChain(
        _ListSource(source), [_ListRelay(relay) for relay in relays], _ListDestination(destination)
    )


def _checked(data: bytes, lengths: tuple[int, ...], what: str) -> bytes:
    if type(data) is not bytes:
        try:
            data = memoryview(data).tobytes()
        except TypeError:
            raise InputError(f"a {what} must be bytes, not {type(data).__name__}.") from None
    if len(data) not in lengths:
        fix = "Pad or split it" if what == "payload" else "Pass None for a damaged packet"
        raise InputError(
            f"this design's {what} is {' or '.join(map(str, lengths))} bytes, but {len(data)} were "
            f"given. {fix}; the slot was not used."
        )
    return data


def _listed(packets: Packets, count: int) -> Packets:
    if not isinstance(packets, list | tuple):
        raise InputError(
            f"this node takes a list of the slot's packets, not {type(packets).__name__}."
        )
    if len(packets) != count:
        raise InputError(
            f"this slot has {count} packets, but {len(packets)} were given. "
            "Put None in the place of each erased packet; the slot was not used."
        )
    return packets


class _Source:
    def __init__(self, node: Source, length: int) -> None:
        self._node, self._lengths = node, (length,)

    def send(self, payload: bytes) -> bytes:
        return self._node.send(_checked(payload, self._lengths, "payload"))


class _Relay:
    def __init__(self, node: Relay, length: int) -> None:
        self._node, self._lengths = node, (length,)

    def forward(self, packet: bytes | None) -> bytes | None:
        if packet is not None:
            packet = _checked(packet, self._lengths, "packet")
        return self._node.forward(packet)


class _Destination:
    def __init__(self, node: Destination, length: int, T: int) -> None:
        self._node, self._lengths, self._early = node, (length,), T

    def receive(self, packet: bytes | None) -> bytes | None:
        if packet is not None:
            packet = _checked(packet, self._lengths, "packet")
        message = self._node.receive(packet)
        if self._early:
            self._early -= 1
            return None
        return message


class _Inlet:
    """Checks each slot's packets of one hop, and counts the slots."""

    def __init__(self, schedule: Schedule, lengths: tuple[int, ...]) -> None:
        self._schedule, self._lengths = schedule, lengths
        self.slots = 0

    def checked(self, packets: Packets) -> Packets:
        checked = [
            None if packet is None else _checked(packet, self._lengths, "packet")
            for packet in _listed(packets, self._schedule.count(self.slots))
        ]
        self.slots += 1
        return checked


class _PacketSource:
    def __init__(self, node: PacketSource, length: int) -> None:
        self._node, self._lengths = node, (length,)

    def send(self, payload: bytes) -> list[bytes]:
        return self._node.send(_checked(payload, self._lengths, "payload"))


class _PacketRelay:
    def __init__(self, node: PacketRelay, inlet: _Inlet) -> None:
        self._node, self._inlet = node, inlet

    def forward(self, packets: Packets) -> list[bytes | None]:
        return self._node.forward(self._inlet.checked(packets))


class _PacketDestination:
    def __init__(self, node: PacketDestination, inlet: _Inlet, T: int) -> None:
        self._node, self._inlet, self._T = node, inlet, T

    def receive(self, packets: Packets) -> bytes | None:
        message = self._node.receive(self._inlet.checked(packets))
        return message if self._inlet.slots > self._T else None


class _ListSource:
    def __init__(self, node: Source) -> None:
        self._node = node

    def send(self, payload: bytes) -> list[bytes]:
        return [self._node.send(payload)]


class _ListRelay:
    def __init__(self, node: Relay) -> None:
        self._node = node

    def forward(self, packets: Packets) -> list[bytes | None]:
        return [self._node.forward(_listed(packets, 1)[0])]


class _ListDestination:
    def __init__(self, node: Destination) -> None:
        self._node = node

    def receive(self, packets: Packets) -> bytes | None:
        return self._node.receive(_listed(packets, 1)[0])
