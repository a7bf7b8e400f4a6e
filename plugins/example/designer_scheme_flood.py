"""Every node repeats the messages that it holds, and a relay passes one on as soon as it has it.

A packet has one symbol for each of `copies` consecutive message ages, youngest first. Bit i of
its header is set if the sender holds the message of symbol i.
"""

from collections import deque
from itertools import accumulate

import numpy as np

from designer.scheme import (
    Chain,
    Code,
    Elements,
    HopFormat,
    Layout,
    Links,
    Mask,
    Parameter,
    Scheme,
    Sizes,
    WindowRule,
)


def ages(code: Code) -> list[range]:
    """What each hop carries: from the age by which the guarantee has a message at its sender."""
    copies = code.params["copies"]
    firsts = [min(wait, code.T + 1 - copies) for wait in accumulate((0, *code.N[:-1]))]
    return [range(first, first + copies) for first in firsts]


class Flood(Scheme):
    name = "flood"
    summary = "Nodes repeat each message from the moment they have it. Least loss, low rate."
    parameters = (
        Parameter("copies", "Messages in a packet.", lambda c: range(max(c.N) + 1, c.T + 2)),
    )

    def sizes(self, code: Code) -> Sizes:
        per_hop = (code.params["copies"],) * len(code.N)
        return Sizes(k=1, n=per_hop, header_bits=per_hop, min_field_size=2)

    def lost(self, code: Code, erased: Mask) -> Mask:
        due, never = max(0, erased.shape[1] - code.T), code.T + 1
        arrival = np.zeros(due, np.int16)  # each message's age on reaching the node so far
        for hop, carried in enumerate(ages(code)):
            held, arrival = arrival, np.full(due, never, np.int16)
            for age in reversed(carried):
                arrival[(held <= age) & ~erased[hop, age : age + due]] = age
        return np.asarray(arrival == never)

    def exact_loss(self, code: Code, links: Links) -> float | None:
        if links.iid_losses is None:
            return None
        lost, arrival = 0.0, {0: 1.0}  # the chance of reaching the node so far at each age
        for carried, p in zip(ages(code), links.iid_losses, strict=True):
            waiting = sum(chance for age, chance in arrival.items() if age < carried[0])
            held, arrival = arrival, {}
            for age in carried:
                waiting += held.get(age, 0.0)
                arrival[age], waiting = waiting * (1 - p), waiting * p
            lost += waiting
        return min(lost, 1.0)

    def loss_lower_bound(self, code: Code, links: Links) -> float:
        """Without the formula: the chance that one hop erases every copy."""
        every_copy = [
            WindowRule((h,), range(len(a)), len(a) - 1, a[0]) for h, a in enumerate(ages(code))
        ]
        return self.exact_loss(code, links) or links.at_least(every_copy)

    def codec(self, code: Code, layout: Layout) -> Chain:
        source, *relays, destination = (Node(code, layout, i) for i in range(len(code.N) + 1))
        return Chain(source, relays, destination)

    def wire_format(self, code: Code) -> list[HopFormat]:
        body = "Symbol i is the message of first_age + i slots ago, or zeros if it is not held."
        header = "Bit i is set if the sender holds the message of symbol i."
        return [HopFormat("flood", body, header, (), {"first_age": a[0]}) for a in ages(code)]


class Node:
    """Node 0 is the source and the last the destination. Node i sends on hop i."""

    def __init__(self, code: Code, layout: Layout, place: int) -> None:
        from designer.coding import Packing, galois_field  # loads Numba, which a search can skip

        self._ages, self._place = ages(code), place
        self._payload = Packing.of_payload(layout)
        self._packet = Packing.of_hop(layout, 0)  # every hop has the same shape
        self._zeros = galois_field(layout.field_size).zeros(layout.symbol_elements)
        self._by_age: deque[Elements | None] = deque([None] * (code.T + 1), maxlen=code.T + 1)

    def send(self, payload: bytes) -> bytes:
        self._by_age.appendleft(self._payload.unpack(payload))
        return self._emit()

    def forward(self, packet: bytes | None) -> bytes:
        self._take_in(packet)
        return self._emit()

    def receive(self, packet: bytes | None) -> bytes | None:
        self._take_in(packet)
        message = self._by_age[-1]
        return None if message is None else self._payload.pack(message)

    def _take_in(self, packet: bytes | None) -> None:
        self._by_age.appendleft(None)
        if packet is not None:
            carried, held = self._ages[self._place - 1], self._packet.header(packet)
            for i, symbol in enumerate(self._packet.unpack(packet).reshape(len(carried), -1)):
                if held >> i & 1:
                    self._by_age[carried[i]] = symbol

    def _emit(self) -> bytes:
        messages = [self._by_age[age] for age in self._ages[self._place]]
        held = sum(1 << i for i, message in enumerate(messages) if message is not None)
        symbols = [self._zeros if message is None else message for message in messages]
        return self._packet.pack(np.concatenate(symbols), held)
