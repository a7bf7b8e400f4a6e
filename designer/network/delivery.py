"""Handing a stream's datagrams to the program: each once, at once or in order."""

from collections import deque

from designer.network.node import NEVER, Counts, Send


class Delivery:
    """Keeps account of one stream's messages, from slot `first` on.

    Args:
        send: Takes each datagram.
        counts: Where to count what is delivered and lost.
        first: The first slot to deliver. An earlier run of this node may have had those before.
        hold: To deliver in order, the seconds for which a datagram may wait for earlier ones.
    """

    def __init__(self, send: Send, counts: Counts, first: int, hold: float | None) -> None:
        self._send, self._counts, self._hold = send, counts, hold
        self._next = first
        """Every slot before this is settled: delivered, empty or lost."""
        self._known: dict[int, bytes | None] = {}
        """Later slots that are known, each with its datagram if that is still to be sent."""
        self._waiting: deque[tuple[float, int]] = deque()
        """Until when each held datagram may wait, and its slot."""

    def add(self, slot: int, datagram: bytes | None, now: float) -> None:
        """The message of this slot is known. None: the source had no datagram for it."""
        if slot < self._next or slot in self._known:
            return
        if self._hold is None or slot == self._next:
            self._deliver(datagram)
            datagram = None
        elif datagram is not None:
            self._waiting.append((now + self._hold, slot))
        self._known[slot] = datagram
        self._settle_known()

    def give_up_before(self, end: int) -> None:
        """No message before slot `end` will become known any more."""
        if end <= self._next:
            return
        # After a long outage, going through the known slots is quicker than through all.
        slots = (
            range(self._next, end) if end - self._next < len(self._known) else sorted(self._known)
        )
        known = [slot for slot in slots if slot < end and slot in self._known]
        self._counts.lost += end - self._next - len(known)
        for slot in known:
            self._deliver(self._known.pop(slot))
        self._next = end
        self._settle_known()

    def on_time(self, now: float) -> float:
        """Deliver what has waited long enough, and say when the next wait ends."""
        while self._waiting:
            until, slot = self._waiting[0]
            if slot >= self._next and until > now:
                return until
            self._waiting.popleft()
            self.give_up_before(slot)
        return NEVER

    def close(self) -> None:
        self.give_up_before(max(self._known, default=0))

    def _settle_known(self) -> None:
        while self._next in self._known:
            self._deliver(self._known.pop(self._next))
            self._next += 1

    def _deliver(self, datagram: bytes | None) -> None:
        if datagram is not None:
            self._counts.delivered += 1
            self._send(datagram)
