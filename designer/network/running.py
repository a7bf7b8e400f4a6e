"""From the options of `designer run` to a node at work."""

import random
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from typing import IO

from designer.network.destination import DestinationNode
from designer.network.loop import Sender, serve
from designer.network.node import Clock, Counts, Node, Send
from designer.network.plan import Plan
from designer.network.relay import RelayNode
from designer.network.sockets import Address, check_no_loop, listening_socket, sending_socket
from designer.network.source import SourceNode
from designer.plugins.failures import blamed_on
from designer.support.errors import InputError, warn
from designer.support.files import reason, write_atomically
from designer.support.inputs import note_input

_KEY_BYTES = range(16, 4097)
_REHEARSED_SLOTS = 40


@dataclass(frozen=True, kw_only=True)
class Role:
    """Which node to be. `hop` is the one that a relay receives, from 0; `wait` is in seconds."""

    name: str
    hop: int = 0
    wait: float = 0.01
    in_order: bool = False


def make_node(
    plan: Plan, role: Role, send: Send, now: float, record: IO[bytes] | None = None
) -> Node:
    if role.name == "source":
        return SourceNode(plan, send)
    if role.name == "relay":
        return RelayNode(plan, role.hop, send, now, role.wait, record)
    return DestinationNode(plan, send, now, role.wait, role.in_order, record)


def run_node(
    plan: Plan,
    role: Role,
    listen: Address,
    target: Address,
    record: str | None,
    *,
    ready: Callable[[Address], None],
    report: Callable[[Counts], None],
    stop: Callable[[], bool],
) -> Counts:
    """Run until `stop()` is true. `ready` gets the address once the node will keep up."""
    check_no_loop(listen, target)
    with ExitStack() as stack:
        inbound = stack.enter_context(listening_socket(listen))
        sender = Sender(stack.enter_context(sending_socket(target)), target)
        spool = stack.enter_context(tempfile.TemporaryFile()) if record else None
        clock = Clock()
        started = clock()
        with blamed_on(plan.scheme):
            rehearse(plan)
            node = make_node(plan, role, sender, started, spool)
            ready(Address(listen.family, inbound.getsockname()))
            counts = serve(node, inbound, sender, clock, stop, report)
        if record and spool:
            _save(spool, record)
    return counts


def rehearse(plan: Plan) -> None:
    """Run a short lossy stream in memory, so that no compiling holds up the real one."""
    draw, datagrams = random.Random(0), [b"x"] * _REHEARSED_SLOTS
    roles = [Role(name="relay", hop=hop) for hop in range(plan.hops - 1)]
    for role in (Role(name="source"), *roles, Role(name="destination")):
        sent: list[bytes] = []
        node = make_node(plan, role, sent.append, 0.0)
        for datagram in datagrams:
            node.on_datagram(datagram, 0.0)
        node.close(0.0)
        datagrams = [datagram for datagram in sent if draw.random() > 0.1]


def read_key(path: str) -> bytes:
    """The file's bytes, without the line end that one editor adds and another does not."""
    note_input(path)
    try:
        with open(path, "rb") as file:
            secret = file.read(_KEY_BYTES.stop + 2).rstrip(b"\r\n")
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot read --key-file {path}: {reason(error)}. Check the path."
        ) from None
    if len(secret) not in _KEY_BYTES:
        raise InputError(
            f"--key-file {path} must hold {_KEY_BYTES[0]} to {_KEY_BYTES[-1]:,} bytes. "
            "Make one with: openssl rand -hex 32 > FILE"
        )
    return secret


def _save(spool: IO[bytes], path: str) -> None:
    if not spool.tell():
        warn(f"no packet came, so {path} was not written.")
        return
    spool.seek(0)
    write_atomically(path, spool.read())
