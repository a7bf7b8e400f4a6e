"""From the options of `designer run` to a node at work."""

import random
import socket
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, closing
from typing import IO

from designer.network.loop import Clock, Loop
from designer.network.node import BareNode, Node, Role
from designer.network.plan import Plan
from designer.network.ports import SocketPorts
from designer.network.sockets import Address, buffer_bytes, check_no_loop, listening_socket
from designer.network.virtual import VirtualPath
from designer.plugins.failures import blamed_on
from designer.support.errors import InputError, warn
from designer.support.files import reason, write_atomically
from designer.support.inputs import note_input

_KEY_BYTES = range(16, 4097)
_REHEARSED_SLOTS = 40
_BUFFERED_SECONDS = 0.1
"""A socket should hold the traffic of a stall this long, or of the delay if that is less."""


def run_node(
    plans: tuple[Plan, Plan],
    role: Role,
    listen: Address,
    target: Address,
    record: str | None,
    *,
    ready: Callable[[Address], None],
    report: Callable[[Node], None],
    stop: Callable[[], bool],
) -> Node:
    """Run until `stop()` is true. `ready` gets the address once the node will keep up."""
    check_no_loop(listen, target)
    with ExitStack() as stack:
        inbound = stack.enter_context(listening_socket(listen))
        ports = stack.enter_context(closing(SocketPorts(inbound, target)))
        spool = stack.enter_context(tempfile.TemporaryFile()) if record else None
        clock = Clock()
        started = clock()
        with blamed_on(plans[0].scheme):
            for plan in {id(plan.design): plan for plan in plans}.values():
                rehearse(plan)
            kind = BareNode if runs_bare(plans[0], role.name) else Node
            node = kind(*plans, role, ports, started, spool)
            _check_buffer(plans[0], inbound)
            loop = Loop(node, ports, clock)
            ready(Address(listen.family, inbound.getsockname()))
            loop.run(stop, lambda: report(node))
        if record and spool:
            _save(spool, record)
    return node


def runs_bare(plan: Plan, role: str) -> bool:
    """Whether datagrams pass with no header. A key and a tunnel's senders both need one."""
    return plan.has_no_room and not plan.secret and role not in ("client", "server")


def rehearse(plan: Plan) -> None:
    """Run a short lossy stream in memory, so that no compiling holds up the real one."""
    draw, path = random.Random(0), VirtualPath(plan)
    path.links = [lambda datagram, now: [0.0] * (draw.random() > 0.1)] * plan.hops
    for _ in range(_REHEARSED_SLOTS + (plan.rules[0].group if plan.rules else 0)):
        path.send(b"x")
        path.wait(plan.interval)
    path.close()


def _check_buffer(plan: Plan, inbound: socket.socket) -> None:
    design, granted = plan.design, buffer_bytes(inbound)
    slots = max(min(plan.budget, _BUFFERED_SECONDS) / plan.interval, plan.traffic.frame or 1)
    needed = int(slots * (design.mean_bytes or design.packet_bytes))
    if granted < needed:
        warn(
            f"the system has capped the socket's buffer at {granted:,} bytes, and this stream may "
            f"need {needed:,}, so bursts may be dropped. On Linux, raise it and start again: "
            f"sysctl -w net.core.rmem_max={2 * needed}"
        )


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
