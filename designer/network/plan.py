"""A design made ready to carry datagrams: room for their lengths, and fresh nodes on demand."""

import json
from fractions import Fraction

from designer.design.record import Design, parts, plain, require_one_way
from designer.network.frames import NO_PLACE, SLOT_LIMIT, Framer
from designer.packets.checked_nodes import as_packet_chain
from designer.packets.framing import HEADER_BYTES, LENGTH_BYTES
from designer.packets.nodes import Chain, PacketChain
from designer.packets.sizing import elements_for, lay_out
from designer.plugins.failures import blamed_on
from designer.problem.timing import traffic_of
from designer.scheme.contract import overrides
from designer.scheme.properties import checked_schedules
from designer.support.errors import InputError, PluginError

MAX_DATAGRAM = 65_507

_USUAL_INTERVAL = Fraction(1, 50)
_USUAL_BUDGET = Fraction(1, 2)
_SLOTS_WITHOUT_A_PERIOD = 2**16


class Plan:
    """What every node of one design agrees on.

    Args:
        design: Any design that has a codec.
        secret: The content of the key file; empty if there is none.
        interval: Seconds from one message to the next. Default: the design's own, if it has one.
    """

    def __init__(
        self, design: Design, secret: bytes = b"", interval: Fraction | None = None
    ) -> None:
        require_one_way(design, "'designer run'", "Design again with --repair packets.")
        self.design, self.secret, self.T, self.hops = design, secret, design.T, len(design.N)
        self.scheme, self.code, stated = parts(design)
        if not overrides(self.scheme, "codec"):
            raise PluginError(f"{design.scheme} is unverified: it has no codec to run.")
        self._message_bytes = design.payload_bytes + LENGTH_BYTES
        needed = elements_for(stated.sizes, stated.field_size, self._message_bytes)
        elements = max(needed, stated.symbol_elements)
        self.layout = lay_out(stated.sizes, stated.field_size, elements, 0, self._message_bytes)
        with blamed_on(self.scheme):
            self.schedules = checked_schedules(self.scheme, self.code)
            self.period = self.scheme.code_period(self.code)
        self.longest_datagram = HEADER_BYTES + self.layout.packet_bytes
        if self.longest_datagram > MAX_DATAGRAM:
            raise InputError(
                f"this design's packets would have {self.longest_datagram:,} bytes, but UDP "
                f"carries {MAX_DATAGRAM:,}. Make a design with a smaller --max-bytes."
            )
        if max(max(schedule.counts) for schedule in self.schedules) > NO_PLACE:
            raise InputError(
                f"this design has over {NO_PLACE:,} packets in a slot. Choose another."
            )
        usual = min(_USUAL_INTERVAL, _USUAL_BUDGET / max(1, self.T))
        self.interval = float(interval or traffic_of(design.request).interval or usual)

    @property
    def memory(self) -> int:
        """The slots of silence after which a node has forgotten all that came before."""
        return (self.hops + 4) * (self.T + 1) + 2 * (self.period or 0)

    @property
    def stream_slots(self) -> int:
        """The most slots in a stream.

        A node can join a code that states no period only by going through every slot before, so
        such a code's streams are kept short.
        """
        return SLOT_LIMIT - 1 if self.period else _SLOTS_WITHOUT_A_PERIOD

    def framer(self, hop: int) -> Framer:
        """For this hop, counted from 0."""
        design = self.design
        code = plain({"T": design.T, "N": design.N, "params": design.params})
        facts = [design.scheme, code, design.field_size, self.layout.symbol_elements]
        identity = json.dumps([*facts, design.payload_bytes, hop], sort_keys=True)
        return Framer(identity.encode(), self.layout.emitted_lengths(hop), self.secret)

    def own_nodes(self) -> Chain | PacketChain:
        """Fresh nodes as the scheme makes them, which may be able to do more than the contract."""
        return self.scheme.codec(self.code, self.layout)

    def message(self, datagram: bytes | None) -> bytes:
        """A datagram behind its length plus one. None, for an empty slot, is all zeros."""
        if datagram is None:
            return bytes(self._message_bytes)
        length = (len(datagram) + 1).to_bytes(LENGTH_BYTES)
        return (length + datagram).ljust(self._message_bytes, b"\0")

    def datagram(self, message: bytes) -> bytes | None:
        """The reverse of `message`."""
        length = int.from_bytes(message[:LENGTH_BYTES]) - 1
        return message[LENGTH_BYTES : LENGTH_BYTES + length] if length >= 0 else None


def with_lists(chain: Chain | PacketChain) -> PacketChain:
    """The nodes, taking and giving a list of packets for each slot."""
    return chain if isinstance(chain, PacketChain) else as_packet_chain(chain)
