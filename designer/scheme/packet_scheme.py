"""The base class of schemes that send separate repair packets."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar

from designer.loss.links import Links
from designer.packets.schedule import Schedule
from designer.packets.sizing import PacketSizes
from designer.scheme.contract import Scheme
from designer.scheme.values import Code
from designer.support.arrays import Mask
from designer.support.limits import MAX_PACKET_T, MAX_T


class SeparateRepairs(Scheme):
    """What the schemes with repair packets and those that resend have in common."""

    has_guarantee: ClassVar[bool] = False
    _repair_kind: ClassVar[str] = "packets"


class PacketScheme(SeparateRepairs):
    """A family of codes that leave each message's packet as it is, and send repairs beside it.

    One message enters each slot and is due T slots later, as in every scheme, but a slot has any
    number of packets. Write `sizes`, `schedules`, `lost_packets` and `codec`, which gives a
    `PacketChain`. Bursts are counted in packets as they are sent.
    """

    @abstractmethod
    def sizes(self, code: Code) -> PacketSizes:
        """The `code` in packets. The search calls this for many codes, so keep it quick."""

    @abstractmethod
    def schedules(self, code: Code) -> Sequence[Schedule]:
        """For each hop, how many packets it carries in each slot."""

    @abstractmethod
    def lost_packets(self, code: Code, erased: Sequence[Mask], slots: int) -> Mask:
        """The erasure model: which messages the codec would lose.

        Args:
            code: The code.
            erased: For each hop, booleans of shape (schedule.packets_in(slots),): one for each
                packet from slot 0 on, in the order of sending.
            slots: The length of the pattern.

        Returns:
            Booleans of shape (slots - T,), one for each message that is due within the pattern.
        """

    def lost(self, code: Code, erased: Mask) -> Mask:
        """`lost_packets` for outages: every packet of a slot in erased[hop, slot] is erased."""
        slots = erased.shape[1]
        by_hop = zip(erased, self.schedules(code), strict=True)
        return self.lost_packets(code, [row[s.slot_of_packets(slots)] for row, s in by_hop], slots)

    def code_period(self, code: Code) -> int:
        """The slots after which every hop's schedule repeats. Override it if the code is longer."""
        return math.lcm(*(schedule.period for schedule in self.schedules(code)))

    def exact_block_loss(self, code: Code, links: Links) -> float | None:
        """For a code with blocks, the share of them that cannot be rebuilt on these `links`."""
        return None


def repair_kind(scheme: Scheme) -> str:
    """Where the scheme's parity travels, in the words of `--repair`."""
    return scheme._repair_kind if isinstance(scheme, SeparateRepairs) else "inside"


def longest_delay(scheme: Scheme) -> int:
    """The largest T that the scheme is ever asked for."""
    return MAX_PACKET_T if isinstance(scheme, SeparateRepairs) else MAX_T


def schedules_of(scheme: Scheme, code: Code) -> Sequence[Schedule]:
    """Each hop's schedule, for a scheme of either kind."""
    if isinstance(scheme, PacketScheme):
        return scheme.schedules(code)
    return (Schedule(),) * len(code.N)
