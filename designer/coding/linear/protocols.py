"""What nodes on a real network need beyond one call a slot. The nodes of linear codes have it.

These are the core's own, and no part of the plugin contract. A packet is named by its slot and by
its place among that slot's packets, which is 0 if there is one packet a slot. The caller checks
that the place is in the hop's schedule and that the length is one of `Layout.emitted_lengths`.
"""

from typing import Protocol, runtime_checkable


@runtime_checkable
class SkippingRelay(Protocol):
    """A relay that can start at any slot, or jump over an outage of any length."""

    def skip_to(self, slot: int, /) -> None:
        """Make `slot` the slot of the next `forward`, as if all since the last had been erased.

        The cost does not grow with the distance. A slot that is not ahead changes nothing. A new
        relay may take the place of one that stopped, from any slot that the old one did not send.
        """


@runtime_checkable
class EagerDestination(Protocol):
    """A destination that takes packets as they come. Use either `take` or `receive`, not both."""

    def allow_lateness(self, slots: int, /) -> None:
        """Before the first `take`: let packets and messages be overdue by this many slots."""

    def take(self, slot: int, place: int, packet: bytes, /) -> list[tuple[int, bytes]]:
        """Take one packet, and give (number, payload) for each message that it makes known.

        Packets may come in any order, and the first may have any slot. A duplicate does nothing,
        and no message is given twice. The newest slot so far is the destination's clock: a packet
        or a message that is overdue by that clock is dropped, and so is never given.
        """
