"""The programs that send through a tunnel. Each has a number, which its messages carry."""

from collections import OrderedDict
from collections.abc import Callable, Hashable

from designer.network.wire.messages import SENDER_LIMIT

MAX_SENDERS = 256
"""A server has a socket for each, and `select` takes 1,024 files at most."""
IDLE_SECONDS = 180.0
"""RFC 4787 asks a NAT to keep a mapping for two minutes or more, so programs expect that."""


class Senders:
    """The numbers in use. One that is idle for long, or the longest of too many, is forgotten.

    Args:
        on_forget: Is told of each such number.
    """

    def __init__(self, on_forget: Callable[[int], None]) -> None:
        self._on_forget = on_forget
        self._last_used: OrderedDict[int, float] = OrderedDict()

    def __contains__(self, number: int) -> bool:
        return number in self._last_used

    def use(self, number: int, now: float) -> None:
        self._last_used[number] = now
        self._last_used.move_to_end(number)
        if len(self._last_used) > MAX_SENDERS:
            self._on_forget(self._last_used.popitem(last=False)[0])

    def expire(self, now: float) -> None:
        while self._last_used and next(iter(self._last_used.values())) + IDLE_SECONDS <= now:
            self._on_forget(self._last_used.popitem(last=False)[0])


class AddressBook(Senders):
    """A client's senders with their addresses.

    Numbers go up from one that depends on the time, so that the server does not take a new sender
    for an old one, even after the client has restarted.
    """

    def __init__(self, started: float) -> None:
        super().__init__(self._forget)
        self._latest = int(started * 1000) % SENDER_LIMIT
        self._numbers: dict[Hashable, int] = {}
        self.addresses: dict[int, Hashable] = {}

    def number_of(self, address: Hashable, now: float) -> int:
        if address not in self._numbers:
            self._latest = (self._latest + 1) % SENDER_LIMIT
            while self._latest in self:
                self._latest = (self._latest + 1) % SENDER_LIMIT
            self._numbers[address], self.addresses[self._latest] = self._latest, address
        self.use(number := self._numbers[address], now)
        return number

    def _forget(self, number: int) -> None:
        del self._numbers[self.addresses.pop(number)]
