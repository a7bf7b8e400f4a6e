from collections import deque

import pytest

import designer
from designer.scheme import Chain, Scheme, Sizes, WindowRule


class Sender:
    def __init__(self, code, layout):
        copies = sum(code.N) + 1
        self.recent = deque([bytes(layout.payload_bytes)] * copies, maxlen=copies)
        self.length = layout.emitted_bytes(0)

    def send(self, payload):
        self.recent.appendleft(payload)
        return b"".join(self.recent).ljust(self.length, b"\0")


class Forwarder:
    def forward(self, packet):
        return packet


class Receiver:
    def __init__(self, code, layout):
        self.by_age = deque([None] * (code.T + 1), maxlen=code.T + 1)
        self.copies, self.size = sum(code.N) + 1, layout.payload_bytes

    def receive(self, packet):
        self.by_age.appendleft(None)
        for age in range(self.copies if packet else 0):
            self.by_age[age] = packet[age * self.size : (age + 1) * self.size]
        return self.by_age[-1]


class Repeat(Scheme):
    """A sound scheme in plain Python: each packet holds the last sum(N) + 1 messages."""

    name = "repeat"
    hops = range(2, 3)

    def sizes(self, code):
        return Sizes(1, (sum(code.N) + 1,) * len(code.N), (0,) * len(code.N), 2)

    def lost(self, code, erased):
        rule = WindowRule(tuple(range(len(code.N))), range(sum(code.N) + 1), sum(code.N))
        return rule.fires(erased)[: max(0, erased.shape[1] - code.T)]

    def exact_loss(self, code, links):
        rule = WindowRule(tuple(range(len(code.N))), range(sum(code.N) + 1), sum(code.N))
        return links.exact([rule])

    def codec(self, code, layout):
        relays = [Forwarder() for _ in code.N[1:]]
        return Chain(Sender(code, layout), relays, Receiver(code, layout))


@pytest.fixture
def sound():
    """The scheme that a test's variant of it departs from."""
    return Repeat()


@pytest.fixture
def variant():
    """Registers `repeat` with some attributes replaced, and returns its class."""

    def register(**replaced):
        scheme = type("Variant", (Repeat,), replaced)
        designer.register(scheme)
        return scheme

    return register
