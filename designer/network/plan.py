"""A design made ready to carry datagrams: its sizes, its times in seconds, and fresh codecs."""

import json
from fractions import Fraction
from functools import cached_property

from designer.channels.models import Channel, GilbertElliott
from designer.channels.specs import parse_channel
from designer.design.record import Design, has_outages, longest_delay, parts, plain
from designer.network.counts import Send
from designer.network.wire.frames import MARK, MESSAGE, PACKET, POSITION_LIMIT, SPARE, Framer
from designer.network.wire.outlet import MOST_OMITTED, Outlet
from designer.packets.checked_nodes import as_packet_chain
from designer.packets.framing import HEADER_BYTES, LENGTH_BYTES
from designer.packets.nodes import Chain, PacketChain
from designer.packets.schedule import Schedule
from designer.packets.sizing import elements_for, lay_out
from designer.plugins.failures import blamed_on
from designer.problem.pacing import is_paced
from designer.problem.resolved import is_stream
from designer.problem.timing import jitters_of, traffic_of
from designer.scheme import ResendScheme
from designer.scheme.contract import overrides
from designer.scheme.properties import checked_schedules
from designer.support.errors import InputError, PluginError

MAX_DATAGRAM = 65_507
USUAL_REORDER_WAIT = 0.01
TIMER_MARGIN = 0.003
"""Frames are dated to a millisecond, and a timer on a quiet host is up to two late."""

_USUAL_INTERVAL = Fraction(1, 50)
_USUAL_BUDGET = Fraction(1, 2)
_SLOTS_WITHOUT_A_PERIOD = 2**16


class Plan:
    """What every node of one direction agrees on. Times are in seconds.

    Args:
        design: Any design that has a codec.
        secret: The content of the key file; empty if there is none.
        interval: From one message to the next. Default: the design's own, if it has one.
        reorder_wait: The least wait for a missing packet, on a hop that may reorder.
        is_return: Whether this is the way back through a tunnel.

    Attributes:
        longest_hold: For how long the source may hold a message, to spread a frame out.
        delay: The time that the code takes after that.
        budget: The time that the request allows, jitter included. It may be more.
        rules: For a design that resends, each hop's rules; else None.
    """

    def __init__(
        self,
        design: Design,
        secret: bytes = b"",
        interval: Fraction | None = None,
        reorder_wait: float = USUAL_REORDER_WAIT,
        is_return: bool = False,
    ) -> None:
        self.design, self.secret, self.T, self.hops = design, secret, design.T, len(design.N)
        self.reorder_wait, self.is_return = reorder_wait, is_return
        scheme, self.code, stated = self.scheme, _, _ = parts(design)
        if not overrides(scheme, "codec"):
            raise PluginError(f"{design.scheme} is unverified: it has no codec to run.")
        self.message_bytes = design.payload_bytes + LENGTH_BYTES
        needed = elements_for(stated.sizes, stated.field_size, self.message_bytes)
        elements = max(needed, stated.symbol_elements)
        self.layout = lay_out(stated.sizes, stated.field_size, elements, 0, self.message_bytes)
        with blamed_on(scheme):
            self.rules = scheme.rules(self.code) if isinstance(scheme, ResendScheme) else None
            self.schedules = (
                [Schedule()] * self.hops if self.rules else checked_schedules(scheme, self.code)
            )
            self.period = scheme.code_period(self.code)
        self.frame_kinds = (MESSAGE, SPARE, MARK) if self.rules else (PACKET, MESSAGE, MARK)
        longest_body = self.message_bytes if self.rules else self.layout.packet_bytes
        self.longest_datagram = HEADER_BYTES + longest_body
        if self.longest_datagram > MAX_DATAGRAM:
            raise InputError(
                f"this design's packets would have {self.longest_datagram:,} bytes, but UDP "
                f"carries {MAX_DATAGRAM:,}. Make a design with a smaller --max-bytes."
            )
        request, self.traffic = design.request, traffic_of(design.request)
        usual = min(_USUAL_INTERVAL, _USUAL_BUDGET / max(1, self.T))
        self.interval = float(interval or self.traffic.interval or usual)
        self.jitters = [float(seconds) for seconds in jitters_of(request, self.hops)]
        self.has_outages, frame = has_outages(design), self.traffic.frame or 1
        is_held = self.T and is_paced(scheme, self.traffic, self.has_outages)
        self.longest_hold = (frame - 1) * self.interval if is_held else 0.0
        self.delay = longest_delay(design) * self.interval - self.longest_hold
        # A tool's setting that was given no budget has the longest that there is.
        has_budget = request["latency"] or not request.get("setting")
        self.budget = max(longest_delay(design), request["T"] if has_budget else 0) * self.interval
        self.budget += sum(self.jitters)

    @cached_property
    def room_to_wait(self) -> float:
        """How much a hop's reordering may add to the time for which a whole datagram is held."""
        return max(self.reorder_wait, self.budget - self.longest_hold - self.delay)

    @property
    def grace(self) -> float:
        """By how much the nodes' own timers may carry a repair past the code's delay."""
        if not self.rules:
            return self.interval / 2 + TIMER_MARGIN  # the source's last empty slot leaves so late
        rounds = max(self.T // hop.round_trip for hop in self.rules)
        return max(TIMER_MARGIN, min((rounds + 1) * TIMER_MARGIN, self.delay / 10))

    @property
    def wire_bytes(self) -> int:
        """The largest packet, with the transport's own headers."""
        return self.longest_datagram + self.design.overhead - self.design.framing

    @property
    def has_no_room(self) -> bool:
        """Whether it is a stream with no code, whose datagrams leave no room for a header."""
        request = self.design.request
        is_uncoded = is_stream(request) and self.design.rate == 1
        return is_uncoded and self.wire_bytes > request["max_bytes"]

    @property
    def memory(self) -> int:
        """The slots of silence after which a node has forgotten all that came before."""
        return (self.hops + 4) * (self.T + 1) + 2 * (self.period or 0)

    @cached_property
    def stream_slots(self) -> int:
        """The most slots in a stream.

        A node can join a code that states no period only by going through every slot before, so
        such a code's streams are kept short.
        """
        most_packets = max(max(schedule.counts) for schedule in self.schedules)
        numbered = POSITION_LIMIT // most_packets - 1
        return numbered if self.period else min(numbered, _SLOTS_WITHOUT_A_PERIOD)

    @cached_property
    def channels(self) -> list[Channel | None]:
        """The design's hops, with None for a trace, which a node's host need not have."""
        specs = self.design.request["channel"]
        return [None if spec.startswith("trace:") else parse_channel(spec) for spec in specs]

    @property
    def most_omitted(self) -> int:
        """Where a burst takes a number of packets, the design counts on every one being sent."""
        by_packet = (isinstance(hop, GilbertElliott) and not hop.by_slot for hop in self.channels)
        is_counted_on = (
            any(by_packet) or self.design.request["survive_burst"] or self.design.request["N"]
        )
        return 0 if is_counted_on else MOST_OMITTED

    def jitter_up_to(self, hop: int) -> float:
        """The jitter of this hop, counted from 0, and of those before it."""
        return sum(self.jitters[: hop + 1])

    def identity(self, hop: int) -> bytes:
        """Bytes that differ for any other design, hop or direction."""
        design = self.design
        code = plain({"T": design.T, "N": design.N, "params": design.params})
        facts = [design.scheme, code, design.field_size, self.layout.symbol_elements]
        facts += [design.payload_bytes, hop, *["return"] * self.is_return]
        return json.dumps(facts, sort_keys=True).encode()

    def framer(self, hop: int) -> Framer:
        """For this hop, counted from 0."""
        lengths = self.layout.emitted_lengths(hop)
        return Framer(self.identity(hop), lengths, self.message_bytes, self.secret)

    def outlet(self, hop: int, send: Send) -> Outlet:
        return Outlet(self.framer(hop), self.schedules[hop], send, self.most_omitted)

    def own_nodes(self) -> Chain | PacketChain:
        """Fresh nodes as the scheme makes them, which may be able to do more than the contract."""
        return self.scheme.codec(self.code, self.layout)


def with_lists(chain: Chain | PacketChain) -> PacketChain:
    """The nodes, taking and giving a list of packets for each slot."""
    return chain if isinstance(chain, PacketChain) else as_packet_chain(chain)
