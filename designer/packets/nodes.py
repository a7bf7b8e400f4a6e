"""The nodes of a codec. Each is called once a slot, and they share nothing but packets."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

Packets = Sequence[bytes | None]
"""One slot's packets in the order of sending. None holds the place of an erased one."""


class Source(Protocol):
    """The first node of a code with one packet a slot."""

    def send(self, payload: bytes, /) -> bytes:
        """Take this slot's message, of exactly `payload_bytes`, and give this slot's packet."""


class Relay(Protocol):
    """A node between two hops of a code with one packet a slot."""

    def forward(self, packet: bytes | None, /) -> bytes | None:
        """Take this slot's packet and give the next hop's. None stands for an erasure."""


class Destination(Protocol):
    """The last node of a code with one packet a slot."""

    def receive(self, packet: bytes | None, /) -> bytes | None:
        """Take this slot's packet, or None, and give the message of T slots ago.

        The result is None if that message is lost, and before slot T.
        """


class Chain(NamedTuple):
    """The nodes of a code with one packet a slot, from the source on.

    Attributes:
        source: Turns messages into packets.
        relays: One between each two hops, so none on a path of one hop.
        destination: Turns packets back into messages.
    """

    source: Source
    relays: Sequence[Relay]
    destination: Destination


class PacketSource(Protocol):
    """The first node of a code with any number of packets in a slot."""

    def send(self, payload: bytes, /) -> list[bytes]:
        """Take this slot's message and give this slot's packets, as many as the schedule says."""


class PacketRelay(Protocol):
    """A node between two hops of a code with any number of packets in a slot."""

    def forward(self, packets: Packets, /) -> list[bytes | None]:
        """Take this slot's packets and give the next hop's. None: nothing to send in that place."""


class PacketDestination(Protocol):
    """The last node of a code with any number of packets in a slot."""

    def receive(self, packets: Packets, /) -> bytes | None:
        """Take this slot's packets and give the message of T slots ago; None if it is lost."""


class PacketChain(NamedTuple):
    """Like `Chain`, but each node takes and gives a list of packets for each slot."""

    source: PacketSource
    relays: Sequence[PacketRelay]
    destination: PacketDestination
