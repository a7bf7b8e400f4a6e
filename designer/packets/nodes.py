"""The nodes of a codec. Each is called once a slot, and they share nothing but packets."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from designer.packets.sizing import Layout
from designer.support.errors import InputError


class Source(Protocol):
    def send(self, payload: bytes, /) -> bytes:
        """This slot's packet."""


class Relay(Protocol):
    def forward(self, packet: bytes | None, /) -> bytes | None:
        """This slot's packet for the next hop. None stands for an erasure."""


class Destination(Protocol):
    def receive(self, packet: bytes | None, /) -> bytes | None:
        """The message of T slots ago; None if it is lost, or before slot T."""


class Chain(NamedTuple):
    source: Source
    relays: Sequence[Relay]
    destination: Destination


def guarded(chain: Chain, layout: Layout, T: int) -> Chain:
    """The same nodes, but input of the wrong size is refused before it can change them."""
    return Chain(
        _GuardedSource(chain.source, layout.payload_bytes),
        [_GuardedRelay(relay, layout.emitted_bytes(h)) for h, relay in enumerate(chain.relays)],
        _GuardedDestination(chain.destination, layout.emitted_bytes(-1), T),
    )


def _checked(data: bytes, length: int, what: str) -> bytes:
    if type(data) is not bytes:
        try:
            data = memoryview(data).tobytes()
        except TypeError:
            raise InputError(f"a {what} must be bytes, not {type(data).__name__}.") from None
    if len(data) != length:
        fix = "Pad or split it" if what == "payload" else "Pass None for a damaged packet"
        raise InputError(
            f"this design's {what} is {length} bytes, but {len(data)} were given. "
            f"{fix}; the slot was not used."
        )
    return data


class _GuardedSource:
    def __init__(self, node: Source, length: int) -> None:
        self._node, self._length = node, length

    def send(self, payload: bytes) -> bytes:
        return self._node.send(_checked(payload, self._length, "payload"))


class _GuardedRelay:
    def __init__(self, node: Relay, length: int) -> None:
        self._node, self._length = node, length

    def forward(self, packet: bytes | None) -> bytes | None:
        if packet is not None:
            packet = _checked(packet, self._length, "packet")
        return self._node.forward(packet)


class _GuardedDestination:
    def __init__(self, node: Destination, length: int, T: int) -> None:
        self._node, self._length, self._early = node, length, T

    def receive(self, packet: bytes | None) -> bytes | None:
        if packet is not None:
            packet = _checked(packet, self._length, "packet")
        message = self._node.receive(packet)
        if self._early:
            self._early -= 1
            return None
        return message
