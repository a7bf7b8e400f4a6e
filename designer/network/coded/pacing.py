"""A source for frames that come back to back, on hops with outages."""

from collections import deque

from designer.network.coded.source import CodedSource
from designer.network.counts import NEVER, Counts, Send
from designer.network.plan import Plan


class PacedSource(CodedSource):
    """Lets messages into the code an interval apart, but holds none for a whole frame's time."""

    def __init__(self, plan: Plan, counts: Counts, send: Send) -> None:
        super().__init__(plan, counts, send)
        self._waiting: deque[tuple[float, bytes]] = deque()
        self._last_turn = -NEVER

    def take(self, data: bytes, now: float) -> None:
        plan = self._plan
        self._last_turn = min(max(now, self._last_turn + plan.interval), now + plan.longest_hold)
        self._waiting.append((self._last_turn, data))
        self._release(now, now)

    def on_time(self, now: float) -> float:
        self._release(now, now)
        return min(super().on_time(now), self._waiting[0][0] if self._waiting else NEVER)

    def drop_held(self) -> None:
        super().drop_held()
        self.counts.stale += len(self._waiting)
        self._waiting.clear()

    def close(self, now: float) -> None:
        self._release(NEVER, now)
        super().close(now)

    def _release(self, until: float, now: float) -> None:
        while self._waiting and self._waiting[0][0] <= until:
            super().take(self._waiting.popleft()[1], now)
