"""Handing a stream's messages on to the program: each once, at once or in order."""

from collections import deque

from designer.network.counts import NEVER, Counts, Send
from designer.network.wire.messages import is_empty


class Delivery:
    """Keeps account of one stream's messages, from slot `first` on.

    Args:
        send: Takes each message that holds a datagram.
        counts: Where to count what is delivered and lost.
        first: The first slot to deliver. An earlier run of this node may have had those before.
        in_order: Hold a message for earlier ones.
    """

    def __init__(self, send: Send, counts: Counts, first: int, in_order: bool) -> None:
        self._send, self._counts, self._in_order = send, counts, in_order
        self._next = first
        """Every slot before this is settled: delivered, empty or lost."""
        self._known: dict[int, bytes | None] = {}
        """Later slots that are known, each with its message if that is still to be sent."""
        self._waiting: deque[tuple[float, int]] = deque()
        """Until when each held message may wait, and its slot."""

    def add(self, slot: int, message: bytes, until: float) -> None:
        """The message of this slot is known. Those before it are worth waiting for `until` then."""
        if slot == self._next:
            self._deliver(message)
            self._next += 1
            if self._known:
                self._settle_known()
        elif slot > self._next and slot not in self._known:
            is_held = self._in_order and not is_empty(message)
            self._known[slot] = message if is_held else None
            if is_held:
                self._waiting.append((until, slot))
            else:
                self._deliver(message)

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

    def drop_held(self) -> None:
        self._counts.stale += sum(message is not None for message in self._known.values())
        self._known = dict.fromkeys(self._known)
        self.close()

    def close(self) -> None:
        self.give_up_before(max(self._known, default=0))

    def _settle_known(self) -> None:
        while self._next in self._known:
            self._deliver(self._known.pop(self._next))
            self._next += 1

    def _deliver(self, message: bytes | None) -> None:
        if message is not None and not is_empty(message):
            self._counts.delivered += 1
            self._send(message)
