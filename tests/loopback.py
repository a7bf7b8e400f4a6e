"""Sockets, a dropping proxy and child processes, for tests that run programs on loopback.

Every wait is for a condition and has a time limit, so a loaded machine is slower but no less sure.
"""

import collections
import contextlib
import select
import shutil
import socket
import subprocess
import tempfile
import threading
import time
from pathlib import Path

import pytest

HOST = "127.0.0.1"
PATIENCE = 30
"""Seconds for which any one condition is waited for."""

_BUFFER_BYTES = 2**23
_LONGEST_DATAGRAM = 2**16
_UDP_TABLE = Path("/proc/net/udp")


def needs(*programs):
    """A mark that skips a test unless these programs, and Linux's table of sockets, are there."""
    missing = [f"{name} is not installed" for name in programs if not shutil.which(name)]
    if not _UDP_TABLE.exists():
        missing.append(f"there is no {_UDP_TABLE} to tell when a program listens")
    return pytest.mark.skipif(bool(missing), reason="; ".join(missing))


def udp_socket(port=0):
    """A socket on loopback, with as large a receive buffer as the system grants."""
    bound = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        bound.bind((HOST, port))
    except OSError:
        bound.close()
        raise
    with contextlib.suppress(OSError):
        bound.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
    return bound


def free_ports(count):
    """This many different ports that are free at this moment."""
    with contextlib.ExitStack() as held:
        return [held.enter_context(udp_socket()).getsockname()[1] for _ in range(count)]


def free_port_run(count):
    """The first of `count` consecutive free ports, for programs that derive one from another."""
    for _ in range(100):
        with contextlib.ExitStack() as held, contextlib.suppress(OSError, OverflowError):
            first = held.enter_context(udp_socket()).getsockname()[1]
            for port in range(first + 1, first + count):
                held.enter_context(udp_socket(port))
            return first
    raise AssertionError(f"found no {count} free ports in a row")


def wait_until(condition, what):
    """Return once `condition()` is true, or fail with `what` was being waited for."""
    give_up = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < give_up, f"waited {PATIENCE} s for {what}"
        time.sleep(0.002)


def unread_bytes(port):
    """The bytes that wait in the IPv4 socket on this port; None if there is no such socket."""
    for line in _UDP_TABLE.read_text().splitlines()[1:]:
        _, local, _, _, queues, *_ = line.split()
        if int(local.rpartition(":")[2], 16) == port:
            return int(queues.rpartition(":")[2], 16)
    return None


def wait_until_read(*ports):
    """Return once some program listens on each port, and has read all that was sent there."""
    wait_until(lambda: all(unread_bytes(port) == 0 for port in ports), f"a reader on {ports}")


@contextlib.contextmanager
def running(*command):
    """Run a program for the length of the block. If the block fails, its output is printed."""
    with tempfile.TemporaryFile() as log:
        words = list(map(str, command))
        process = subprocess.Popen(words, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        try:
            yield process
        except BaseException:
            log.seek(0)
            print(*words, "\n", log.read(4000).decode(errors="replace"))
            raise
        finally:
            process.kill()
            process.wait()


class _Listener:
    """A socket that a thread of its own reads, for the length of a `with` block."""

    def __init__(self, port=0):
        self._socket = udp_socket(port)
        self.port = self._socket.getsockname()[1]
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._listen, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._closing.set()
        self._thread.join()
        self._socket.close()

    def _listen(self):
        while not self._closing.is_set():
            if select.select([self._socket], [], [], 0.02)[0]:
                self._take(*self._socket.recvfrom(_LONGEST_DATAGRAM))

    def _take(self, datagram, sender):
        raise NotImplementedError


class Collector(_Listener):
    """Keeps what is sent to its `port` in `datagrams`, in the order of arrival."""

    def __init__(self, port=0):
        super().__init__(port)
        self.datagrams = []

    def _take(self, datagram, sender):
        self.datagrams.append(datagram)


class DroppingProxy(_Listener):
    """Passes what is sent to its `port` on, but for the datagrams that a pattern drops.

    Args:
        to: The port to pass datagrams to, or a function that gives it for each datagram.
        drops: Asked once about each datagram, in the order of arrival. True drops it.

    Attributes:
        seen: How many datagrams have been passed on or dropped.

    Replies go back to the latest sender, and are never dropped.
    """

    def __init__(self, to, drops=lambda datagram: False, port=0):
        super().__init__(port)
        self._route = to if callable(to) else lambda datagram: to
        self._drops = drops
        self._sender, self._receivers = None, set()
        self.seen = 0

    def _take(self, datagram, sender):
        if sender in self._receivers:
            self._socket.sendto(datagram, self._sender)
            return
        self._sender, receiver = sender, (HOST, self._route(datagram))
        self._receivers.add(receiver)
        if not self._drops(datagram):
            self._socket.sendto(datagram, receiver)
        self.seen += 1


class TwoWayProxy(_Listener):
    """A hop with a round trip. What is sent to its `port` goes on, and replies come back.

    Args:
        to: The port to pass datagrams to.
        rtt: Seconds. Each way takes half.
        drops: Asked about each datagram, and whether it is a reply. True drops it.
    """

    def __init__(self, to, rtt, drops):
        super().__init__()
        self._receiver, self._sender = (HOST, to), None
        self._delay, self._drops = rtt / 2, drops
        self._in_flight = collections.deque()

    def _listen(self):
        while not self._closing.is_set():
            while self._in_flight and self._in_flight[0][0] <= time.monotonic():
                self._socket.sendto(*self._in_flight.popleft()[1:])
            wait = self._in_flight[0][0] - time.monotonic() if self._in_flight else 0.02
            if select.select([self._socket], [], [], max(0, wait))[0]:
                self._take(*self._socket.recvfrom(_LONGEST_DATAGRAM))

    def _take(self, datagram, sender):
        is_reply = sender == self._receiver
        self._sender = self._sender if is_reply else sender
        if not self._drops(datagram, is_reply):
            onward = self._sender if is_reply else self._receiver
            self._in_flight.append((time.monotonic() + self._delay, datagram, onward))
