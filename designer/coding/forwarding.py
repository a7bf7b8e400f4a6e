"""The relay that does no coding."""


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
