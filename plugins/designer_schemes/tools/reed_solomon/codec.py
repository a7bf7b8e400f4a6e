"""Nodes that send, rebuild and hand over as a program does.

Their packets have the program's lengths, but zeros for its headers: they are for measuring, and do
not talk to the real thing.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from designer.coding import BlockCode
from designer.scheme import Layout, PacketChain
from designer_schemes.tools.reed_solomon.plan import BlockPeriod, Delivery

Packets = Sequence[bytes | None]


def chain(plan: BlockPeriod, layout: Layout, header: int, T: int) -> PacketChain:
    """Fresh nodes whose packets have `header` bytes before their body. Relays forward."""
    body = layout.emitted_bytes(0) - header
    relays = [_Relay() for _ in layout.hop_bytes[1:]]
    return PacketChain(
        _Sender(plan, body, header), relays, _Receiver(plan, layout.payload_bytes, header, T)
    )


class _Relay:
    def forward(self, packets: Packets) -> list[bytes | None]:
        return list(packets)


class _Packet(NamedTuple):
    """One packet of one of a period's blocks."""

    period: int
    block: int
    number: int


class _Node:
    def __init__(self, plan: BlockPeriod) -> None:
        self._plan, self._slot = plan, 0
        self._codes = [BlockCode(k, m) if m else None for k, m, _ in plan.blocks]
        self._firsts = [sum(b.k for b in plan.blocks[:index]) for index in range(len(self._codes))]
        self._by_slot: list[list[_Packet]] = [[] for _ in range(plan.period)]
        in_order = sorted(
            (place % plan.packets, slot, block, number)
            for block, (places, slots) in enumerate(zip(plan.places, plan.slots, strict=True))
            for number, (place, slot) in enumerate(
                zip(places.tolist(), slots.tolist(), strict=True)
            )
        )
        for _, slot, block, number in in_order:
            self._by_slot[slot % plan.period].append(_Packet(-(slot // plan.period), block, number))

    def _this_slot(self) -> Iterator[_Packet]:
        period, slot = divmod(self._slot, self._plan.period)
        return (packet._replace(period=period + packet.period) for packet in self._by_slot[slot])


class _Sender(_Node):
    def __init__(self, plan: BlockPeriod, body: int, header: int) -> None:
        super().__init__(plan)
        self._body, self._header = body, bytes(header)
        self._messages: list[bytes] = []
        self._unsent: dict[_Packet, bytes] = {}

    def send(self, payload: bytes) -> list[bytes]:
        plan = self._plan
        period, place = divmod(self._slot, plan.period)
        block = 0 if plan.joined else sum(first <= place for first in self._firsts) - 1
        if plan.joined:
            self._messages.append(payload)
        else:
            self._messages.append(payload.ljust(self._body, b"\0"))
            self._unsent[_Packet(period, block, len(self._messages) - 1)] = self._messages[-1]
        if len(self._messages) == (plan.joined or plan.blocks[block].k):
            self._close(period, block)
        blank = bytes(self._body)
        packets = [self._header + self._unsent.pop(packet, blank) for packet in self._this_slot()]
        self._slot += 1
        return packets

    def _close(self, period: int, block: int) -> None:
        sources, self._messages = self._messages, []
        k, code, body = self._plan.blocks[block].k, self._codes[block], self._body
        if self._plan.joined:
            whole = b"".join(sources).ljust(k * body, b"\0")
            sources = [whole[number * body : (number + 1) * body] for number in range(k)]
        packets = [*sources, *(code.encode(sources) if code else ())]
        for number in range(0 if self._plan.joined else k, len(packets)):
            self._unsent[_Packet(period, block, number)] = packets[number]


@dataclass
class _Period:
    """What has arrived of one period: for each block its packets, and how many are missing."""

    packets: list[list[bytes | None]]
    missing: list[int]
    handed_over: int = 0
    """With delivery in order, the number of its messages that have gone."""


class _Receiver(_Node):
    def __init__(self, plan: BlockPeriod, payload: int, header: int, T: int) -> None:
        super().__init__(plan)
        self._payload, self._header, self._T = payload, header, T
        self._periods: dict[int, _Period] = {}
        self._oldest = 0
        """With delivery in order, the first period that is neither rebuilt nor given up."""
        self._ready: dict[int, bytes] = {}

    def receive(self, packets: Packets) -> bytes | None:
        for which, packet in zip(self._this_slot(), packets, strict=True):
            if packet is not None and which.period >= 0:
                self._take(which, packet[self._header :])
        due = self._slot - self._T
        self._periods.pop((due - self._plan.last_slot) // self._plan.period - 1, None)
        self._slot += 1
        return self._ready.pop(due, None)

    def _take(self, which: _Packet, body: bytes) -> None:
        blocks, delivery = self._plan.blocks, self._plan.delivery
        if which.period not in self._periods:
            empty: list[list[bytes | None]] = [[None] * (k + m) for k, m, _ in blocks]
            self._periods[which.period] = _Period(empty, [block.k for block in blocks])
        period = self._periods[which.period]
        if not period.missing[which.block]:
            return
        period.packets[which.block][which.number] = body
        period.missing[which.block] -= 1
        no_gap_before = which.period == self._oldest and which.number == period.handed_over
        first = self._firsts[which.block]
        if delivery is Delivery.AT_ONCE and not period.missing[which.block]:
            for place, message in enumerate(self._sources(period, which.block), first):
                self._hand_over(which.period, place, message)
        elif not any(period.missing):
            if delivery is Delivery.IN_ORDER:
                self._give_up_before(which.period)
            for place, message in enumerate(self._rebuilt(period)):
                self._hand_over(which.period, place, message)
        elif delivery is Delivery.AT_ONCE and which.number < blocks[which.block].k:
            self._hand_over(which.period, first + which.number, body)
        elif delivery is Delivery.IN_ORDER and no_gap_before:
            self._hand_over(which.period, which.number, body)
            period.handed_over += 1

    def _give_up_before(self, rebuilt: int) -> None:
        """Let go of what the blocks before a rebuilt one still hold."""
        for number in range(self._oldest, rebuilt):
            if period := self._periods.get(number):
                for place, body in enumerate(period.packets[0][: self._plan.period]):
                    if body is not None:
                        self._hand_over(number, place, body)
        self._oldest = rebuilt + 1

    def _sources(self, period: _Period, block: int) -> list[bytes]:
        code, packets = self._codes[block], period.packets[block]
        return list(code.decode(packets) if code else filter(None, packets))

    def _rebuilt(self, period: _Period) -> list[bytes]:
        blocks = range(len(self._codes))
        sources = [source for block in blocks for source in self._sources(period, block)]
        if not self._plan.joined:
            return sources
        whole, size = b"".join(sources), self._payload
        return [whole[place * size : (place + 1) * size] for place in range(self._plan.joined)]

    def _hand_over(self, period: int, place: int, body: bytes) -> None:
        message = period * self._plan.period + place
        if self._slot <= message + self._plan.wait(self._T):
            self._ready[message] = body[: self._payload]
