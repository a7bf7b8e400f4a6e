"""Designs, traffic and links for nodes on the virtual clock."""

import itertools
import random
from functools import cache, partial

import designer
from designer.network.plan import Plan
from designer.network.virtual import VirtualPath, perfect_link
from designer.network.wire.frames import MARK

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


class Path(VirtualPath):
    """It keeps what each hop `carried`, and what was `delivered` at which `times`."""

    def __init__(self, design, secret=b"", in_order=False, two_way=False, return_design=None):
        plan = Plan(design, secret)
        back = Plan(return_design or design, secret, is_return=True) if two_way else None
        super().__init__(plan, back, in_order, bare=plan.has_no_room and not secret)
        hops = range(plan.hops)
        self.out, self.back = [perfect_link for _ in hops], [perfect_link for _ in hops]
        self.carried, self.carried_back = [[] for _ in hops], [[] for _ in hops]
        self.links = [partial(_carry, self.out, self.carried, hop) for hop in hops]
        self.return_links = [partial(_carry, self.back, self.carried_back, hop) for hop in hops]
        self.delivered, self.times, self.replies = [], [], []
        self.on_delivery = self.keep
        self.on_reply = lambda datagram, address: self.replies.append((address, datagram))

    def keep(self, datagram, sender):
        self.delivered.append(datagram)
        self.times.append(self.now)

    def set_links(self, out, back=None):
        self.out[:], self.back[:] = out, back or self.back

    def inject(self, index, datagram):
        self.arrive(index, datagram, self.addresses[index - 1])
        self.wait(0)

    def stream(self, datagrams, interval=None):
        for datagram in datagrams:
            self.send(datagram)
            self.wait(self.plan.interval if interval is None else interval)

    def counts(self, index):
        return self.nodes[index].forward.counts

    def frame(self, hop, datagram):
        return self.plan.framer(hop).unpack(datagram, self.now)

    def packets(self, hop):
        """What the hop carried, but for marks."""
        return [d for d in self.carried[hop] if self.frame(hop, d).kind != MARK]


def _carry(links, carried, hop, datagram, now):
    carried[hop].append(datagram)
    return links[hop](datagram, now)


def cut_link(datagram, now):
    return []


def lossy(share, seed, delay=0.0, jitter=0.0):
    draw = random.Random(seed)
    return lambda datagram, now: [] if draw.random() < share else [delay + draw.uniform(0, jitter)]


def losing_only(*places, delay=0.0):
    count = itertools.count()
    return lambda datagram, now: [] if next(count) in places else [delay]
