"""Addresses as people type them, and the sockets of a node."""

import contextlib
import errno
import ipaddress
import socket
import struct
import sys
import time
from typing import Any, NamedTuple

from designer.support import units
from designer.support.errors import InputError, quoted
from designer.support.files import reason

LARGEST = 2**16
_BUFFER_BYTES = 2**23
_IS_LINUX = sys.platform == "linux"
_SO_TIMESTAMP, _TIMEVAL = 29, struct.Struct("@ll")
"""Linux's number for the option, which Python does not name, and what it gives."""
_FORMS = "Write PORT, HOST:PORT or [IPv6]:PORT."


class Address(NamedTuple):
    family: socket.AddressFamily
    where: tuple[Any, ...]
    """As the socket module takes it."""

    @property
    def host(self) -> ipaddress.IPv4Address | ipaddress.IPv6Address:
        return ipaddress.ip_address(self.where[0].partition("%")[0])

    def __str__(self) -> str:
        host, port = self.where[:2]
        return f"[{host}]:{port}" if self.family == socket.AF_INET6 else f"{host}:{port}"


def parse_address(text: str, option: str, least_port: int = 1) -> Address:
    """A bare port is on 127.0.0.1. A name is looked up once."""
    host, colon, port = text.strip().rpartition(":")
    bracketed = host.startswith("[") and host.endswith("]")
    if not port.isdecimal() or (colon and not host) or (":" in host and not bracketed):
        raise InputError(f"{option} {quoted(text)} is not an address. {_FORMS}")
    number = units.integer(port, f"the port of {option}", least_port, 65_535)
    name = host[1:-1] if bracketed else host or "127.0.0.1"
    try:
        found = socket.getaddrinfo(name, number, type=socket.SOCK_DGRAM)
    except (OSError, ValueError) as error:
        raise InputError(
            f"{option}: cannot find the host {quoted(name)}: {reason(error)}. {_FORMS}"
        ) from None
    # Most programs listen on IPv4 alone, so a name with both kinds of address means that one.
    family, *_, where = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    return Address(family, tuple(where))


def listening_socket(address: Address) -> socket.socket:
    try:
        inbound = _opened(address)
        try:
            inbound.bind(address.where)
        except OSError:
            inbound.close()
            raise
    except OSError as error:
        fix = {
            errno.EADDRINUSE: "Stop the program that has the port, or choose another",
            errno.EACCES: "Choose a port above 1023",
        }.get(error.errno or 0, "Give an address of this machine")
        raise InputError(f"cannot listen on {address}: {reason(error)}. {fix}.") from None
    return inbound


def sending_socket(target: Address) -> socket.socket:
    """Unconnected, so that a next node that is not up yet causes no error."""
    try:
        outbound = _opened(target)
        # Answers can come only to a socket that is bound, and from loopback only if it is there.
        outbound.bind((target.where[0] if target.host.is_loopback else "", 0))
        return outbound
    except OSError as error:
        raise InputError(f"cannot send to {target}: {reason(error)}. Give another --to.") from None


def check_no_loop(listen: Address, target: Address) -> None:
    own, other = listen.host, target.host
    same_host = own == other or other.is_unspecified or (own.is_unspecified and other.is_loopback)
    if same_host and listen.where[1] == target.where[1]:
        raise InputError(
            "--to is this node's own --listen, so packets would loop. Change one port."
        )


def buffer_bytes(inbound: socket.socket) -> int:
    """The datagrams that it can hold. Linux reports twice that, for its own bookkeeping."""
    return inbound.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF) // (2 if _IS_LINUX else 1)


def receive_with_age(ready: socket.socket) -> tuple[bytes, Any, float] | None:
    """A datagram, its sender and how long it has waited, which is for ever if that is unknown."""
    try:
        if not _IS_LINUX:
            return *ready.recvfrom(LARGEST), float("inf")
        datagram, notes, _, address = ready.recvmsg(LARGEST, socket.CMSG_SPACE(_TIMEVAL.size))
    except OSError:
        return None
    stamps = [_TIMEVAL.unpack(data) for _, _, data in notes if len(data) == _TIMEVAL.size]
    seconds, microseconds = stamps[0] if stamps else (0, 0)
    return datagram, address, time.time() - seconds - microseconds / 1e6


def _opened(address: Address) -> socket.socket:
    opened = socket.socket(address.family, socket.SOCK_DGRAM)
    opened.setblocking(False)
    options = [(socket.SO_RCVBUF, _BUFFER_BYTES), (socket.SO_SNDBUF, _BUFFER_BYTES)]
    for option, value in options + [(_SO_TIMESTAMP, 1)] * _IS_LINUX:
        # Linux caps a size by itself, while other systems refuse one that is too large.
        with contextlib.suppress(OSError):
            opened.setsockopt(socket.SOL_SOCKET, option, value)
    return opened
