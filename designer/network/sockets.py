"""Addresses as people type them, and the two sockets of a node."""

import contextlib
import errno
import ipaddress
import socket
from typing import Any, NamedTuple

from designer.support import units
from designer.support.errors import InputError, quoted
from designer.support.files import reason

_BUFFER_BYTES = 2**23
_FORMS = "Write PORT, HOST:PORT or [IPv6]:PORT."


class Address(NamedTuple):
    family: socket.AddressFamily
    where: tuple[Any, ...]
    """As the socket module takes it."""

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
        inbound = _opened(address, socket.SO_RCVBUF)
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
    inbound.setblocking(False)
    return inbound


def sending_socket(target: Address) -> socket.socket:
    """Unconnected, so that a next node that is not up yet causes no error."""
    try:
        return _opened(target, socket.SO_SNDBUF)
    except OSError as error:
        raise InputError(f"cannot send to {target}: {reason(error)}. Give another --to.") from None


def check_no_loop(listen: Address, target: Address) -> None:
    own, other = (
        ipaddress.ip_address(address.where[0].partition("%")[0]) for address in (listen, target)
    )
    same_host = own == other or other.is_unspecified or (own.is_unspecified and other.is_loopback)
    if same_host and listen.where[1] == target.where[1]:
        raise InputError(
            "--to is this node's own --listen, so packets would loop. Change one port."
        )


def _opened(address: Address, buffer: int) -> socket.socket:
    opened = socket.socket(address.family, socket.SOCK_DGRAM)
    # Linux caps the size by itself, while other systems refuse one that is too large.
    with contextlib.suppress(OSError):
        opened.setsockopt(socket.SOL_SOCKET, buffer, _BUFFER_BYTES)
    return opened
