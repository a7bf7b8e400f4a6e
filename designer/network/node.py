"""One node with its flows. It has two sides: `--listen`, and `--to`."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import IO, Protocol

from designer.network.coded.destination import coded_destination
from designer.network.coded.pacing import PacedSource
from designer.network.coded.relay import CodedRelay
from designer.network.coded.source import CodedSource
from designer.network.counts import NEVER, Counts, Send
from designer.network.flow import Flow
from designer.network.plan import Plan
from designer.network.resending.flows import ResendDestination, ResendRelay, ResendSource
from designer.network.senders import AddressBook, Senders
from designer.network.wire.frames import is_report
from designer.network.wire.messages import pack_message, unpack_message

_PEER_IS_GONE = 10.0
"""Seconds. A node that has once sent goes on each second, so its address is then given up."""


@dataclass(frozen=True, kw_only=True)
class Role:
    """Which node to be. `hop` is the one that a relay receives, counted from 0."""

    name: str
    hop: int = 0
    in_order: bool = False


class Ports(Protocol):
    """Where a node's datagrams go."""

    def onward(self, datagram: bytes, sender: int | None = None) -> None:
        """To `--to`. A server gives the `sender`, for which it needs an address of its own."""

    def back(self, datagram: bytes, address: Hashable) -> None:
        """From `--listen` to an address that has sent there."""

    def release(self, sender: int) -> None:
        """That sender's address is no longer needed."""


class Node:
    """Any node. It reads no clock and knows no socket.

    Args:
        plan: The design of the way out.
        return_plan: That of the way back, which only a client, a server and a relay have.
        role: Which node it is.
        ports: Takes what it sends.
        started: The time now.
        record: Gets the loss trace of the incoming hop; at a client, of the way back's last.

    Attributes:
        forward: The flow from `--listen` to `--to`.
        back: The flow the other way, if there is one.
        longest_refused: The longest datagram that did not fit, and the plan that it did not fit.
        stray_replies: The datagrams that a one-way destination's program has sent back.
    """

    def __init__(
        self,
        plan: Plan,
        return_plan: Plan,
        role: Role,
        ports: Ports,
        started: float,
        record: IO[bytes] | None = None,
    ) -> None:
        self.plan, self.return_plan, self.role, self._ports = plan, return_plan, role, ports
        self._peer: Hashable = None
        self._address: Hashable = None
        """Where the datagram in hand came from."""
        self._now, self._peer_heard, self._newest_seen = started, started, 0
        self._book, self._served = AddressBook(started), Senders(ports.release)
        self.longest_refused: tuple[int, Plan] | None = None
        self.stray_replies = 0
        self._is_first = role.name in ("source", "client")
        self._is_last = role.name in ("destination", "server")
        self._has_senders = role.name in ("client", "server")
        self.back: Flow | None = None
        onward, to_peer, order = ports.onward, self._to_peer, role.in_order
        if role.name == "relay":
            self.forward = _relay(plan, role.hop, onward, to_peer, started, record)
            self.back = _relay(
                return_plan, plan.hops - 2 - role.hop, to_peer, onward, started, None
            )
        elif self._is_first:
            self.forward = _source(plan, onward)
        else:
            self.forward = _destination(plan, self._deliver, to_peer, started, order, record)
        if role.name == "client":
            self.back = _destination(return_plan, self._reply, onward, started, order, record)
        if role.name == "server":
            self.back = _source(return_plan, to_peer)
        self.flows = [self.forward, self.back] if self.back else [self.forward]

    def from_listen(self, datagram: bytes, address: Hashable, now: float) -> None:
        """Take a datagram that came to `--listen`."""
        self._now, forward = now, self.forward
        if self._is_first:
            sender = self._book.number_of(address, now) if self.back else 0
            self._enter(forward, self.plan, datagram, sender, now)
        elif self.back and is_report(datagram):
            self.back.take_report(datagram, now)
        else:
            self._address = address
            forward.take(datagram, now)
            self._follow_sender()

    def from_target(self, datagram: bytes, sender: int | None, now: float) -> None:
        """Take a datagram that came from the side of `--to`; at a server, for this `sender`."""
        self._now = now
        if self._is_last:
            if self.back and sender is not None and sender in self._served:
                self._served.use(sender, now)
                self._enter(self.back, self.return_plan, datagram, sender, now)
            else:
                self.stray_replies += 1
        elif self.back and not is_report(datagram):
            self.back.take(datagram, now)
        else:
            self.forward.take_report(datagram, now)

    def on_time(self, now: float) -> float:
        """Do what is due by now, and say when something is due next."""
        self._now = now
        due = self.forward.on_time(now)
        if self.back is None or not (self.back.counts.streams or self._has_senders):
            return due
        if self._has_senders:
            (self._book if self._is_first else self._served).expire(now)
        return min(due, self.back.on_time(now))

    def drop_held(self) -> None:
        """The node was paused, so all that it holds back is past its deadline."""
        for flow in self.flows:
            flow.drop_held()
            if flow.inlet:
                flow.inlet.losses.excuse_next_gap()

    def close(self, now: float) -> None:
        """Send or deliver whatever is still held."""
        self._now = now
        for flow in self.flows:
            flow.close(now)
            if flow.inlet:
                flow.inlet.losses.flush()

    def _enter(self, source: Flow, plan: Plan, datagram: bytes, sender: int, now: float) -> None:
        source.counts.received += 1
        payload_bytes = plan.design.payload_bytes
        if len(datagram) <= payload_bytes:
            source.take(pack_message(datagram, sender, payload_bytes), now)
            return
        source.counts.too_long += 1
        if not self.longest_refused or len(datagram) > self.longest_refused[0]:
            self.longest_refused = len(datagram), plan

    def _deliver(self, message: bytes) -> None:
        datagram, sender = unpack_message(message)
        if self.back:
            self._served.use(sender, self._now)
        self._ports.onward(datagram, sender if self.back else None)

    def _reply(self, message: bytes) -> None:
        datagram, sender = unpack_message(message)
        if sender in self._book:
            self._book.use(sender, self._now)
            self._ports.back(datagram, self._book.addresses[sender])

    def _follow_sender(self) -> None:
        """Only a sound frame that is newer than all before it can move the node before."""
        inlet = self.forward.inlet
        if inlet and inlet.newest != self._newest_seen:
            self._peer, self._peer_heard, self._newest_seen = self._address, self._now, inlet.newest

    def _to_peer(self, datagram: bytes) -> None:
        self._follow_sender()  # this may answer the very frame that is being taken
        if self._peer is not None and self._now - self._peer_heard < _PEER_IS_GONE:
            self._ports.back(datagram, self._peer)


class BareNode(Node):
    """For a design with no code and no room for a header: datagrams pass as they are."""

    def from_listen(self, datagram: bytes, address: Hashable, now: float) -> None:
        self.forward.counts.received += 1
        self.forward.counts.delivered += self._is_last
        self._ports.onward(datagram)

    def on_time(self, now: float) -> float:
        return NEVER


def _source(plan: Plan, send: Send) -> Flow:
    if plan.rules:
        return ResendSource(plan, Counts(), send)
    return (PacedSource if plan.longest_hold else CodedSource)(plan, Counts(), send)


def _relay(
    plan: Plan, hop: int, send: Send, answer: Send, started: float, record: IO[bytes] | None
) -> Flow:
    if plan.rules:
        return ResendRelay(plan, hop, Counts(), send, answer, started, record)
    return CodedRelay(plan, hop, Counts(), send, started, record)


def _destination(
    plan: Plan, send: Send, answer: Send, started: float, in_order: bool, record: IO[bytes] | None
) -> Flow:
    if plan.rules:
        return ResendDestination(plan, Counts(), send, answer, started, in_order, record)
    return coded_destination(plan, Counts(), send, started, in_order, record)
