"""A node's sockets. A failure to send costs that datagram alone."""

import socket
from collections.abc import Hashable
from typing import Any

from designer.network.sockets import Address, sending_socket
from designer.support.errors import InputError, warn
from designer.support.files import reason


class SocketPorts:
    """Sends to `--to`, and from `--listen` to those that have sent there. It owns its sockets.

    Attributes:
        sockets: All that must be read.
        senders: For each socket that a server has opened for a sender, that sender.
        sent, errors: For the way out and for the way back.
    """

    def __init__(self, inbound: socket.socket, target: Address) -> None:
        self.inbound, self._target = inbound, target
        self._outbound = sending_socket(target)
        self.sockets = [inbound, self._outbound]
        self.senders: dict[socket.socket, int] = {}
        self._by_sender: dict[int, socket.socket] = {}
        self.sent, self.errors = [0, 0], [0, 0]
        self._was_refused = False

    def onward(self, datagram: bytes, sender: int | None = None) -> None:
        try:
            if sender is None:
                self._outbound.sendto(datagram, self._target.where)
            else:
                self._send_as(sender, datagram)
            self.sent[0] += 1
        except (OSError, InputError) as error:
            self._failed(0, self._target, error)

    def back(self, datagram: bytes, address: Hashable) -> None:
        where: Any = address
        try:
            self.inbound.sendto(datagram, where)
            self.sent[1] += 1
        except OSError as error:
            self._failed(1, Address(self.inbound.family, where), error)

    def release(self, sender: int) -> None:
        if own := self._by_sender.pop(sender, None):
            self.sockets.remove(own)
            del self.senders[own]
            own.close()

    def note_refusal(self) -> None:
        if not self._was_refused:
            self._was_refused = True
            warn(f"no program listens on {self._target}. Start it, or correct --to.")

    def close(self) -> None:
        for own in self.sockets:
            own.close()

    def _send_as(self, sender: int, datagram: bytes) -> None:
        if (own := self._by_sender.get(sender)) is None:
            own = self._by_sender[sender] = sending_socket(self._target)
            self.sockets.append(own)
            self.senders[own] = sender
            own.connect(self._target.where)  # so that only the program can reply
        try:
            own.send(datagram)
        except ConnectionRefusedError:  # that is about an earlier datagram
            self.note_refusal()
            own.send(datagram)

    def _failed(self, way: int, address: Address, error: Exception) -> None:
        self.errors[way] += 1
        if self.errors[way] == 1:
            cause = reason(error) if isinstance(error, OSError) else "no socket could be opened"
            warn(f"cannot send to {address}: {cause}. It keeps trying.")
