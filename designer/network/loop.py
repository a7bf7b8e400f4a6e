"""A node on its sockets, until it is told to stop."""

import select
import socket
from collections.abc import Callable

from designer.network.node import Clock, Counts, Node
from designer.network.sockets import Address
from designer.support.errors import warn
from designer.support.files import reason

_LONGEST_SLEEP = 0.1
_DATAGRAMS_AT_A_TIME = 64
_LARGEST = 2**16
_REPORT_SECONDS = 1.0


class Sender:
    """Sends to one address and to no other. A failure costs that datagram alone."""

    def __init__(self, outbound: socket.socket, target: Address) -> None:
        self._sendto, self._target = outbound.sendto, target
        self.sent = self.errors = 0

    def __call__(self, datagram: bytes) -> None:
        try:
            self._sendto(datagram, self._target.where)
            self.sent += 1
        except OSError as error:
            self.errors += 1
            if self.errors == 1:
                warn(f"cannot send to {self._target}: {reason(error)}. It keeps trying.")


def serve(
    node: Node,
    inbound: socket.socket,
    sender: Sender,
    clock: Clock,
    stop: Callable[[], bool],
    report: Callable[[Counts], None],
) -> Counts:
    """Feed the node until `stop()` is true, with a `report` each second. Gives the final counts."""

    def counts() -> Counts:
        node.counts.sent, node.counts.send_errors = sender.sent, sender.errors
        return node.counts

    next_report = clock()
    while not stop():
        # Datagrams first: after a stall, what a timer would give up on may be in the socket.
        drained = _feed(node, inbound, clock, _DATAGRAMS_AT_A_TIME)
        now = clock()
        due = node.on_time(now)
        if now >= next_report:
            report(counts())
            next_report = now + _REPORT_SECONDS
        if drained:
            select.select([inbound], [], [], min(_LONGEST_SLEEP, max(0.0, due - now)))
    _feed(node, inbound, clock, _LARGEST)
    node.close(clock())
    return counts()


def _feed(node: Node, inbound: socket.socket, clock: Clock, most: int) -> bool:
    """Whether the socket is empty afterwards."""
    for _ in range(most):
        try:
            datagram = inbound.recv(_LARGEST)
        except (BlockingIOError, ConnectionResetError):
            return True
        node.on_datagram(datagram, clock())
    return False
