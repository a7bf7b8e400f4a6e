"""When a hop's receiver asks for a message, and how its sender answers. Times are in slots."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from designer.resend.path import TwoWayPath
from designer.support.errors import PluginError

LARGEST_GROUP = 128
"""With as many spares, a group fills a Reed-Solomon block over GF(256)."""
ONE_PACKET = 1000
"""A pace is counted in thousandths of a packet."""
NEVER = 2**60
STAMP_BYTES = 2


@dataclass(frozen=True, kw_only=True)
class ResendHop:
    """One hop of a scheme that resends. Times are in slots, and an age counts from the source.

    Attributes:
        every: The receiver reports all that it lacks once in so many slots; 0 for never.
        first_ask: None if the receiver knows from the clock what it lacks. Otherwise it knows only
            once a later message shows the gap, and asks so many slots after that. It then asks
            until the deadline, even when the answer must come too late.
        again: After the `first_ask`, it asks for that message once in so many slots; 0 for never.
        most_asks: How often it does so at most, the first included.
        hold_off: The sender ignores a request that comes so soon after its last repeat. Default:
            one round trip.
        copies: The packets in a repeat, for a message that has reached the age `copies_from`.
        copies_from: See `copies`. A younger message is repeated once.
        group: If over 1, the first repair is shared by so many messages: for M that are lacking,
            M Reed-Solomon packets and some spares. Only on the first hop, and without `first_ask`.
        spares: Those number `spares` / 10 times the square root of M, rounded up.
        header_bytes: For a program with a header of its own, its length.
    """

    every: int = 1
    first_ask: int | None = None
    again: int = 0
    most_asks: int = NEVER
    hold_off: int | None = None
    copies: int = 1
    copies_from: int = 0
    group: int = 1
    spares: int = 0
    header_bytes: int = 0


class HopRules(NamedTuple):
    """A `ResendHop` on its path, in the plain numbers that compiled code takes.

    Attributes:
        deadline: The age after which a message is lost.
        oldest_ask: The age up to which the receiver asks for a message.
        oldest_repeat: The age up to which the sender repeats it.
        first_ask: -1 for None.
        pace: The packets that the link carries in a slot, in units of `ONE_PACKET`.
    """

    round_trip: int
    deadline: int
    oldest_ask: int
    oldest_repeat: int
    every: int
    first_ask: int
    again: int
    most_asks: int
    hold_off: int
    copies: int
    copies_from: int
    group: int
    spares: int
    header_bytes: int
    pace: int

    @property
    def age_bytes(self) -> int:
        """The part of the header that says how old the message is."""
        return max(1, math.ceil(self.oldest_repeat.bit_length() / 8))

    @property
    def report_bytes(self) -> int:
        """A report has its slot's number, and a bit for each age that may be asked for."""
        return STAMP_BYTES + math.ceil((self.oldest_ask + 1) / 8)

    def group_packets(self, lacking: int) -> int:
        """The packets that are sent for a group of which so many messages are `lacking`."""
        return min(LARGEST_GROUP, lacking + math.ceil(self.spares * math.sqrt(lacking) / 10))


Rules = tuple[HopRules, ...]


def rules_of(hops: Sequence[ResendHop], path: TwoWayPath, deadline: int) -> Rules:
    """The rules of these `hops` on the `path`. Raises `PluginError` if they are not sound."""
    if len(hops) != len(path.rtt) or not all(isinstance(hop, ResendHop) for hop in hops):
        raise PluginError(f"`resend_hops` must give a `ResendHop` for each of {len(path.rtt)} hops")
    for index, hop in enumerate(hops):
        numbers = [number for number in vars(hop).values() if number is not None]
        if any(number < 0 or number % 1 for number in numbers) or not hop.copies * hop.group:
            raise PluginError(f"a `ResendHop` takes whole numbers, and 1 or more copies, not {hop}")
        if hop.group > (LARGEST_GROUP if index == 0 and hop.first_ask is None else 1):
            raise PluginError(
                f"only the first hop may have a `group`, of up to {LARGEST_GROUP} messages and "
                "without `first_ask`"
            )
    by_hop = zip(hops, path.round_trips, strict=True)
    return tuple(_hop_rules(hop, round_trip, path, deadline) for hop, round_trip in by_hop)


def period_of(rules: Rules) -> int:
    """The slots after which timers and groups repeat."""
    return math.lcm(*(math.lcm(hop.every or 1, hop.group) for hop in rules))


def _hop_rules(hop: ResendHop, round_trip: int, path: TwoWayPath, deadline: int) -> HopRules:
    by_clock = hop.first_ask is None
    rules = HopRules(
        round_trip=round_trip,
        deadline=deadline,
        # A group can be rebuilt only if its sender hears of every gap in it, however old.
        oldest_ask=max(0, deadline - round_trip + hop.group - 1) if by_clock else deadline,
        oldest_repeat=deadline if by_clock else deadline + round_trip,
        every=hop.every,
        first_ask=-1 if hop.first_ask is None else hop.first_ask,
        again=hop.again,
        most_asks=hop.most_asks,
        hold_off=round_trip if hop.hold_off is None else max(1, hop.hold_off),
        copies=hop.copies,
        copies_from=hop.copies_from,
        group=hop.group,
        spares=hop.spares,
        header_bytes=0,
        pace=NEVER,
    )
    header_bytes = max(hop.header_bytes, rules.age_bytes + (hop.group > 1))
    if path.link_rate is None:
        return rules._replace(header_bytes=header_bytes)
    packet_bits = 8 * (path.message_bytes + header_bytes + path.overhead)
    pace = int(ONE_PACKET * path.link_rate * path.interval / packet_bits)
    return rules._replace(header_bytes=header_bytes, pace=max(ONE_PACKET, pace))
