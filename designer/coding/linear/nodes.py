"""The codec of a linear code. Its relays and its destination also follow `protocols`."""

from designer.coding.forwarding import ForwardingRelay, ListForwardingRelay
from designer.coding.linear.decoders import Decoder, EliminatingDecoder, PeelingDecoder
from designer.coding.linear.senders import Encoder, Recoder
from designer.coding.packing import Packing
from designer.packets.linear_path import Leg, LinearPath
from designer.packets.nodes import Chain, PacketChain, Packets
from designer.packets.sizing import Layout
from designer.support.arrays import Elements


def packet_chain(path: LinearPath, layout: Layout) -> PacketChain:
    """Fresh nodes that take and give a list of packets in each slot."""
    relays = [relay or ListForwardingRelay() for relay in _relays(path, layout)]
    return PacketChain(_LinearSource(path, layout), relays, _LinearDestination(path, layout))


def single_packet_chain(path: LinearPath, layout: Layout) -> Chain:
    """Fresh nodes for a code with one packet a slot."""
    relays = [
        _SingleRelay(relay) if relay else ForwardingRelay() for relay in _relays(path, layout)
    ]
    return Chain(_SingleSource(path, layout), relays, _SingleDestination(path, layout))


def _decoder(path: LinearPath, leg: Leg, layout: Layout, lateness: int = 0) -> Decoder:
    return (PeelingDecoder if path.code.peeling else EliminatingDecoder)(
        path, leg, layout, lateness
    )


class _LinearSource:
    def __init__(self, path: LinearPath, layout: Layout) -> None:
        self._encoder = Encoder(path, path.legs[0], layout)
        self._payload = Packing.of_payload(layout)

    def send(self, payload: bytes) -> list[bytes]:
        return [packet for packet in self._encoder.encode(self._payload.unpack(payload)) if packet]


class _DecodingRelay:
    def __init__(self, path: LinearPath, before: Leg, after: Leg, layout: Layout) -> None:
        self._decoder, self._encoder = _decoder(path, before, layout), Encoder(path, after, layout)
        self._start = after.start
        self._waiting: dict[int, Elements] = {}

    def skip_to(self, slot: int) -> None:
        self._encoder.skip_to(slot - self._start)
        due = self._encoder.number
        self._waiting = {number: held for number, held in self._waiting.items() if number >= due}

    def forward(self, packets: Packets) -> list[bytes | None]:
        due = self._encoder.number
        for place, packet in enumerate(packets):
            if packet is not None:
                for number, message in self._decoder.take(due + self._start, place, packet):
                    self._waiting[number] = message.copy()
        return self._encoder.encode(self._waiting.pop(due, None))


def _relays(path: LinearPath, layout: Layout) -> list[Recoder | _DecodingRelay | None]:
    """The relays in order, with None for each that forwards."""
    relays: list[Recoder | _DecodingRelay | None] = []
    for number, leg in enumerate(path.legs):
        for index, stage in enumerate(leg.stages):
            if index:
                relays.append(Recoder(path, leg, index, layout))
            elif number:
                relays.append(_DecodingRelay(path, path.legs[number - 1], leg, layout))
            relays += [None] * len(stage.hops[1:])
    return relays


class _LinearDestination:
    def __init__(self, path: LinearPath, layout: Layout) -> None:
        self._path, self._layout = path, layout
        self._decoder = _decoder(path, path.legs[-1], layout)
        self._payload, self._T, self._slot = Packing.of_payload(layout), path.T, -1
        self._waiting: dict[int, bytes] = {}

    def allow_lateness(self, slots: int) -> None:
        self._decoder = _decoder(self._path, self._path.legs[-1], self._layout, slots)

    def take(self, slot: int, place: int, packet: bytes) -> list[tuple[int, bytes]]:
        solved = self._decoder.take(slot, place, packet)
        return [(number, self._payload.pack(message)) for number, message in solved]

    def receive(self, packets: Packets) -> bytes | None:
        self._slot += 1
        for place, packet in enumerate(packets):
            if packet is not None:
                self._waiting.update(self.take(self._slot, place, packet))
        return self._waiting.pop(self._slot - self._T, None)


class _SingleSource:
    def __init__(self, path: LinearPath, layout: Layout) -> None:
        self._node = _LinearSource(path, layout)

    def send(self, payload: bytes) -> bytes:
        return self._node.send(payload)[0]


class _SingleRelay:
    def __init__(self, node: Recoder | _DecodingRelay) -> None:
        self._node, self.skip_to = node, node.skip_to

    def forward(self, packet: bytes | None) -> bytes | None:
        return self._node.forward((packet,))[0]


class _SingleDestination:
    def __init__(self, path: LinearPath, layout: Layout) -> None:
        self._node = _LinearDestination(path, layout)
        self.take, self.allow_lateness = self._node.take, self._node.allow_lateness

    def receive(self, packet: bytes | None) -> bytes | None:
        return self._node.receive((packet,))
