"""A node on its sockets, until it is told to stop."""

import select
import socket
import time
from collections.abc import Callable

from designer.network.node import Node
from designer.network.plan import TIMER_MARGIN
from designer.network.ports import SocketPorts
from designer.network.sockets import LARGEST, receive_with_age
from designer.network.watch import Watch
from designer.support.errors import warn

_LONGEST_SLEEP = 0.1
_DATAGRAMS_AT_A_TIME = 64
_TURNS_BETWEEN_LOOKS = 8
"""Finding a socket empty costs a system call, so it is looked at again only now and then."""
_REPORT_SECONDS = 0.5
_LEAST_PAUSE = 0.5
"""A busy host may stall a node for less, and a datagram that is that late is better than none."""


class Clock:
    """Seconds since 1970, by a clock that never steps once the node has started."""

    def __init__(self) -> None:
        self.offset = time.time() - time.monotonic()

    def __call__(self) -> float:
        return time.monotonic() + self.offset


class Loop:
    """Feeds a node from its sockets, and keeps its timer."""

    def __init__(self, node: Node, ports: SocketPorts, clock: Clock) -> None:
        self._node, self._ports, self._clock = node, ports, clock
        self._awake, self._single_turns = clock(), 0
        self._watch = Watch(node, self._awake)
        self._pause = max(_LEAST_PAUSE, node.plan.budget)

    def run(self, stop: Callable[[], bool], report: Callable[[], None]) -> None:
        """Until `stop()` is true, with a `report` now and then."""
        node, sockets, next_report = self._node, self._ports.sockets, 0.0
        while not stop():
            due = node.on_time(now := self._now())
            if now >= next_report:
                self._review(now)
                report()
                next_report = now + _REPORT_SECONDS
            wait = _LONGEST_SLEEP if due - now > _LONGEST_SLEEP else max(0.0, due - now)
            self._awake += wait  # only what it takes beyond that is a stall
            for ready in select.select(sockets, [], [], wait)[0]:
                self._feed(ready, due, _DATAGRAMS_AT_A_TIME)
        for each in list(sockets):
            self._feed(each, 0.0, LARGEST)
        self._review(now := self._now())
        node.close(now)
        self._review(now)

    def _now(self) -> float:
        now = time.monotonic() + self._clock.offset
        stall, self._awake = now - self._awake, now
        if stall > TIMER_MARGIN:
            self._watch.note_stall(stall)
            if stall > self._pause:
                self._recover(now)
        return now

    def _feed(self, ready: socket.socket, due: float, most: int) -> None:
        """Take one datagram, or up to `most` if more are likely to wait.

        So it is after a stall, when what a timer that is `due` would give up on may be among them.
        """
        ports, node, taken = self._ports, self._node, 0
        while taken < most:
            now = self._now()
            try:
                datagram, address = ready.recvfrom(LARGEST)
            except ConnectionRefusedError:
                ports.note_refusal()
                break
            except OSError:  # it is empty, or was just closed
                break
            if ready is ports.inbound:
                node.from_listen(datagram, address, now)
            else:
                node.from_target(datagram, ports.senders.get(ready), now)
            taken += 1
            if self._single_turns and now < due:
                break
        self._single_turns = 0 if taken > 1 else (self._single_turns + 1) % _TURNS_BETWEEN_LOOKS

    def _recover(self, now: float) -> None:
        """Drop what has waited past its deadline, in the node and in its sockets."""
        ports, node = self._ports, self._node
        node.drop_held()
        for each in list(ports.sockets):
            flow = node.forward if each is ports.inbound else node.flows[-1]
            while (received := receive_with_age(each)) and received[2] > node.plan.budget:
                flow.counts.stale += 1
            if received and each is ports.inbound:
                node.from_listen(received[0], received[1], now)
            elif received:
                node.from_target(received[0], ports.senders.get(each), now)

    def _review(self, now: float) -> None:
        for way, flow in enumerate(self._node.flows):
            flow.counts.sent, flow.counts.send_errors = (
                self._ports.sent[way],
                self._ports.errors[way],
            )
        for words in self._watch.news(now):
            warn(words)
