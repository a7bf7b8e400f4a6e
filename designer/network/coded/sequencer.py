"""From packets in any order to whole slots in order, for nodes that must be called once a slot."""

from collections import deque
from collections.abc import Callable

from designer.network.counts import NEVER
from designer.network.plan import Plan
from designer.network.reordering import Reordering
from designer.packets.nodes import Packets

_LEAST_SLOTS_WAITED = 64


class Sequencer:
    """Hands on a slot once it is complete, or its missing packets are overdue.

    Args:
        plan: The design.
        hop: The hop that the packets come from, counted from 0.
        first: The slot at which to join the stream.
        reordering: Says how long to wait for a packet once a later one has come.
        on_slot: Takes a slot, its packets and the time.
        on_gap: Takes a first and a last slot, the last excluded, of which no packet came and whose
            results nobody needs.
    """

    def __init__(
        self,
        plan: Plan,
        hop: int,
        first: int,
        reordering: Reordering,
        on_slot: Callable[[int, Packets, float], None],
        on_gap: Callable[[int, int], None],
    ) -> None:
        self._schedule, self._memory = plan.schedules[hop], plan.memory
        self._reordering, self._slot_time = reordering, plan.interval + plan.reorder_wait
        self._most_ahead = max(_LEAST_SLOTS_WAITED, 2 * plan.T)
        self._on_slot, self._on_gap = on_slot, on_gap
        self._held: dict[int, list[bytes | None]] = {}
        self._since: deque[tuple[tuple[int, int], float]] = deque()
        """When each packet came that was later than all before it, by slot and place."""
        self._latest, self._latest_came = (first, -1), 0.0
        self.next_slot = first
        if first:
            on_gap(0, first)

    def add(self, slot: int, place: int, packet: bytes, now: float) -> bool:
        """False if the packet's slot has been handed on already."""
        if slot < self.next_slot:
            return False
        if slot == self.next_slot > self._latest[0] and self._schedule.count(slot) == 1:
            # As a rule a packet is the next one, and all of its slot.
            self._latest, self.next_slot = (slot, 0), slot + 1
            self._on_slot(slot, [packet], now)
            return True
        if slot not in self._held:
            self._held[slot] = [None] * self._schedule.count(slot)
        self._held[slot][place] = packet
        self._reach((slot, place), now)
        return True

    def mark(self, slot: int, now: float) -> None:
        """Every packet before this slot has been sent."""
        if slot >= self.next_slot:
            self._reach((slot, -1), now)

    def on_time(self, now: float) -> float:
        """Hand on what is complete or overdue, and say when the next slot will be overdue."""
        while self.next_slot <= self._latest[0]:
            packets = self._held.get(self.next_slot)
            complete = packets is not None and None not in packets
            empty = self.next_slot < self._latest[0] and not self._schedule.count(self.next_slot)
            if not (complete or empty) and (due := self._overdue_from()) > now:
                return due
            self._hand_on(now)
        self._since.clear()
        return NEVER

    def flush(self, now: float) -> None:
        """Hand on every slot that is known of, complete or not."""
        slot, place = self._latest
        self._hand_on_before(slot + (place >= 0), now)

    def drop_held(self) -> None:
        self._held.clear()

    def _reach(self, position: tuple[int, int], now: float) -> None:
        if position > self._latest:
            self._latest, self._latest_came = position, now
            self._since.append((position, now))
        if position[0] - self._most_ahead > self.next_slot:
            self._hand_on_before(position[0] - self._most_ahead, now)
        self.on_time(now)

    def _overdue_from(self) -> float:
        """The wait begins when the slot's last packet, or any after it, has come."""
        last = self.next_slot, max(0, self._schedule.count(self.next_slot) - 1)
        while self._since and self._since[0][0] < last:
            self._since.popleft()
        if self._since:
            return self._since[0][1] + self._reordering.wait
        # A slot's packets leave together, so the rest of one that has begun cannot be far behind.
        has_begun = self.next_slot in self._held
        return self._latest_came + self._reordering.wait + self._slot_time if has_begun else NEVER

    def _hand_on_before(self, end: int, now: float) -> None:
        silent = 0
        while self.next_slot < end:
            silent = 0 if self.next_slot in self._held else silent + 1
            if silent > self._memory:
                resumes = min(end, *self._held) if self._held else end
                self._on_gap(self.next_slot, resumes)
                self.next_slot = resumes
            else:
                self._hand_on(now)

    def _hand_on(self, now: float) -> None:
        slot = self.next_slot
        self.next_slot += 1
        packets = self._held.pop(slot, None) or [None] * self._schedule.count(slot)
        self._on_slot(slot, packets, now)


def sit_out(plan: Plan, hop: int, step: Callable[[Packets], object], first: int, last: int) -> None:
    """Take a node from slot `first` to `last` with every packet erased, by calling its `step`.

    Once it has forgotten everything, whole periods of the code change nothing, and are left out.
    """
    slots = last - first
    if plan.period and slots > plan.memory:
        slots = plan.memory + (slots - plan.memory) % plan.period
    for slot in range(first, first + slots):
        step([None] * plan.schedules[hop].count(slot))
