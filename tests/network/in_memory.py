"""A chain of network nodes without sockets, on a clock that the test moves."""

import random
from functools import cache

import designer
from designer.network.plan import Plan
from designer.network.running import Role, make_node

STREAM = {"pps": 1000, "payload": 60, "hops": 2}
DESIGNS = {
    "forward": ("forward", {"T": 6, "N": "1,1"}, {}),
    "message-wise": ("message-wise", {"T": 8, "N": "1,2"}, {"split": "3,5"}),
    "ladder": ("ladder", {"T": 8, "N": "2,3"}, {"j": 1}),
    "state-dependent": ("state-dependent", {"T": 8, "N": "1,2,1", "hops": 3}, {}),
    "recode": ("recode", {"T": 9, "hops": 3}, {"k": 3, "n": 5, "window": 6}),
    "block": ("block", {"T": 9}, {"k": 5, "m": 3, "depth": 2, "relay": "forward"}),
    "decoding block": (
        "block",
        {"T": 12},
        {"k": 3, "m": 2, "depth": 1, "relay": "decode", "relay_k": "3", "relay_m": "2"},
    ),
    "sliding": ("sliding", {"T": 12}, {"k": 2, "m": 1, "window": 10, "relay": "recode"}),
    "grid": ("grid", {"T": 12}, {"cols": 3, "rows": 3, "layout": "even"}),
}
INTERVAL = 0.001


@cache
def design_of(name):
    scheme, options, params = DESIGNS[name]
    return designer.evaluate(scheme, designer.Request(**STREAM | options), params, loss=False)


def datagrams(count, seed=0, longest=60):
    """All different and of every length, some ending in zeros."""
    draw = random.Random(seed)
    bodies = (draw.randbytes(draw.randint(0, longest - 4)) for _ in range(count))
    return [
        bytes([seed]) + number.to_bytes(2) + body + bytes(number % 2)
        for number, body in enumerate(bodies)
    ]


class Path:
    """`links[hop](datagram)` gives the datagrams that come out of a hop when one goes in."""

    def __init__(self, design, secret=b"", in_order=False, records=None):
        self.plan, self.now = Plan(design, secret), 1.8e9
        hops = self.plan.hops
        self.roles = [Role(name="source"), *(Role(name="relay", hop=h) for h in range(hops - 1))]
        self.roles.append(Role(name="destination", in_order=in_order))
        self.links = [lambda datagram: [datagram] for _ in range(hops)]
        self.carried = [[] for _ in range(hops)]
        self.delivered, self.times = [], []
        self.records = records or {}
        self.nodes = [None] * (hops + 1)
        for index in range(hops + 1):
            self.start(index)

    def start(self, index):
        """Also a restart after a kill: the old node gets no chance to finish."""

        def send(datagram):
            if index == self.plan.hops:
                self.delivered.append(datagram)
                self.times.append(self.now)
                return
            self.carried[index].append(datagram)
            for arriving in self.links[index](datagram):
                self.inject(index + 1, arriving)

        role, record = self.roles[index], self.records.get(index)
        self.nodes[index] = make_node(self.plan, role, send, self.now, record)

    def inject(self, index, datagram):
        if self.nodes[index]:
            self.nodes[index].on_datagram(datagram, self.now)

    def send(self, datagrams, interval=INTERVAL):
        for datagram in datagrams:
            self.inject(0, datagram)
            self.wait(interval * 0.999)

    def wait(self, seconds):
        end = self.now + seconds
        while True:
            due = min(node.on_time(self.now) for node in self.nodes if node)
            if self.now >= end:
                return
            self.now = min(end, max(due, self.now + 1e-5))

    def close(self):
        for node in self.nodes:
            node.close(self.now)

    def frame(self, hop, datagram):
        return self.plan.framer(hop).unpack(datagram)


def lossy(share, seed):
    draw = random.Random(seed)
    return lambda datagram: [] if draw.random() < share else [datagram]
