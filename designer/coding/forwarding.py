"""The relay that does no coding."""

from designer.packets.nodes import Packets


class ForwardingRelay:
    """A relay that passes each packet on as it is, and sends nothing for an erased one.

    >>> relay = ForwardingRelay()
    >>> relay.forward(b"packet"), relay.forward(None)
    (b'packet', None)
    """

    def forward(self, packet: bytes | None) -> bytes | None:
        """Take this slot's packet, or None, and give it back."""
        return packet

    def skip_to(self, slot: int) -> None:
        """Go on from this slot. There is nothing to do, as this relay keeps no state."""


class ListForwardingRelay:
    """The same for a code with any number of packets in a slot."""

    def forward(self, packets: Packets) -> list[bytes | None]:
        """Take this slot's packets, and give them back."""
        return list(packets)

    def skip_to(self, slot: int) -> None:
        """Go on from this slot."""
