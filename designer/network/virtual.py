"""The nodes of a whole path on a virtual clock, with no sockets."""

import heapq
import itertools
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import IO

from designer.network.counts import NEVER
from designer.network.node import BareNode, Node, Role
from designer.network.plan import Plan

Link = Callable[[bytes, float], Sequence[float]]
"""Takes a datagram and the time, and gives the delay of each copy that arrives, if any."""

START = 1.8e9
_LEAST_STEP = 1e-6
"""A float near `START` has about this resolution."""


def perfect_link(datagram: bytes, now: float) -> Sequence[float]:
    return (0.0,)


class VirtualPath:
    """A source, relays and a destination; or with a `return_plan`, a client and a server.

    Args:
        plan: The design of the way out.
        return_plan: That of the way back.
        in_order: Whether the ends deliver in order.
        bare: Whether datagrams pass with no header.

    Attributes:
        now: The time.
        nodes: From the first on. One that is None is down.
        links, return_links: Each hop's way out and way back.
        addresses: For each hop, where its near end appears to send from.
        on_delivery: Takes each datagram that comes out, and its sender's number if it has one.
        on_reply: Takes each datagram that comes back, and the address that it goes to.
    """

    def __init__(
        self,
        plan: Plan,
        return_plan: Plan | None = None,
        in_order: bool = False,
        bare: bool = False,
    ) -> None:
        self.plan, self.now, self._kind = plan, START, BareNode if bare else Node
        self._return_plan = return_plan or plan
        first, last = ("client", "server") if return_plan else ("source", "destination")
        relays = (Role(name="relay", hop=hop) for hop in range(plan.hops - 1))
        self._roles = [
            Role(name=first, in_order=in_order),
            *relays,
            Role(name=last, in_order=in_order),
        ]
        self.links: list[Link] = [perfect_link] * plan.hops
        self.return_links: list[Link] = [perfect_link] * plan.hops
        self.addresses: list[Hashable] = list(range(plan.hops))
        self.on_delivery: Callable[[bytes, int | None], None] = lambda datagram, sender: None
        self.on_reply: Callable[[bytes, Hashable], None] = lambda datagram, address: None
        self._events: list[tuple[float, int, Callable[[], None]]] = []
        self._order = itertools.count()
        self.nodes: list[Node | None] = [None] * len(self._roles)
        self._timers = [NEVER] * len(self._roles)
        for index in range(len(self._roles)):
            self.start(index)

    def start(self, index: int, record: IO[bytes] | None = None) -> None:
        """Start a node. One that was there gets no chance to finish."""
        plans, ports = (self.plan, self._return_plan), _Ports(self, index)
        self.nodes[index] = self._kind(*plans, self._roles[index], ports, self.now, record)

    def send(self, datagram: bytes, address: Hashable = "program") -> None:
        """A program at this `address` sends to the first node."""
        self.arrive(0, datagram, address)
        self.wait(0.0)

    def reply(self, datagram: bytes, sender: int | None) -> None:
        """The far program answers this `sender`."""
        self.at(self.now, partial(self.arrive_back, self.plan.hops, datagram, sender))

    def arrive(self, index: int, datagram: bytes, address: Hashable) -> None:
        """A datagram comes to this node's `--listen`."""
        if node := self.nodes[index]:
            node.from_listen(datagram, address, self.now)
            self._timers[index] = self.now

    def arrive_back(self, index: int, datagram: bytes, sender: int | None = None) -> None:
        """A datagram comes to this node from the side of its `--to`."""
        if node := self.nodes[index]:
            node.from_target(datagram, sender, self.now)
            self._timers[index] = self.now

    def at(self, time: float, event: Callable[[], None]) -> None:
        heapq.heappush(self._events, (time, next(self._order), event))

    def wait(self, seconds: float) -> None:
        """Let the time pass. As on sockets, datagrams go before timers."""
        end, events, timers = self.now + seconds, self._events, self._timers
        while True:
            timer = min(timers)
            if events and events[0][0] <= min(timer, end):
                self.now, _, event = heapq.heappop(events)
                event()
            elif timer <= end:
                self.now, index = max(self.now, timer), timers.index(timer)
                node = self.nodes[index]
                timers[index] = max(
                    node.on_time(self.now) if node else NEVER, self.now + _LEAST_STEP
                )
            else:
                self.now = end
                return

    def close(self) -> None:
        """Stop the nodes, from the first on."""
        for node in self.nodes:
            if node:
                node.close(self.now)
                self.wait(0.0)


class _Ports:
    def __init__(self, path: VirtualPath, index: int) -> None:
        self._path, self._index = path, index

    def onward(self, datagram: bytes, sender: int | None = None) -> None:
        path, hop = self._path, self._index
        if hop == path.plan.hops:
            path.on_delivery(datagram, sender)
            return
        for delay in path.links[hop](datagram, path.now):
            path.at(path.now + delay, partial(path.arrive, hop + 1, datagram, path.addresses[hop]))

    def back(self, datagram: bytes, address: Hashable) -> None:
        path, hop = self._path, self._index - 1
        if hop < 0:
            path.on_reply(datagram, address)
        elif address == path.addresses[hop]:
            for delay in path.return_links[hop](datagram, path.now):
                path.at(path.now + delay, partial(path.arrive_back, hop, datagram))

    def release(self, sender: int) -> None:
        pass
