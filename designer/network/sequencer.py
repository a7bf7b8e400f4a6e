"""From packets in any order to whole slots in order, for nodes that must be called once a slot."""

from collections import deque
from collections.abc import Callable

from designer.network.frames import NO_PLACE, Frame
from designer.network.node import NEVER
from designer.network.plan import Plan
from designer.packets.nodes import Packets

_LEAST_SLOTS_WAITED = 32
_WARY_AT_FIRST, _WARY_AFTER_REORDERING = 100, 10_000
"""The packets that must come in order before a gap is taken for a loss at once."""


class Sequencer:
    """Hands on a slot once it is complete, or its missing packets are overdue.

    Args:
        plan: The design.
        hop: The hop that the packets come from, counted from 0.
        first: The slot at which to join the stream.
        wait: Seconds to wait for a packet once a later one has come. The wait is no part of the
            design's delay, so it is dropped while the hop keeps packets in order.
        on_slot: Takes a slot, its packets and the time.
        on_gap: Takes a first and a last slot, the last excluded, of which no packet came and whose
            results nobody needs.
    """

    def __init__(
        self,
        plan: Plan,
        hop: int,
        first: int,
        wait: float,
        on_slot: Callable[[int, Packets, float], None],
        on_gap: Callable[[int, int], None],
    ) -> None:
        self._schedule, self._memory, self._wait = plan.schedules[hop], plan.memory, wait
        self._most_ahead = max(_LEAST_SLOTS_WAITED, plan.T)
        self._on_slot, self._on_gap = on_slot, on_gap
        self._held: dict[int, list[bytes | None]] = {}
        self._since: deque[tuple[tuple[int, int], float]] = deque()
        """When each packet came that was later than all before it, by slot and place."""
        self._latest = (first, -1)
        self._wary_for = _WARY_AT_FIRST
        self.next_slot = first
        if first:
            on_gap(0, first)

    def add(self, frame: Frame, now: float) -> bool:
        """False if the packet's slot has been handed on already."""
        slot, is_packet = frame.slot, frame.place != NO_PLACE
        position = (slot, frame.place if is_packet else -1)
        if is_packet:
            overtaken = position < self._latest
            self._wary_for = _WARY_AFTER_REORDERING if overtaken else self._wary_for - 1
        if slot < self.next_slot:
            return not is_packet
        if is_packet:
            packets = self._held.setdefault(slot, [None] * self._schedule.count(slot))
            packets[frame.place] = frame.packet
        if position > self._latest:
            self._latest = position
            self._since.append((position, now))
        self._hand_on_before(slot - self._most_ahead, now)
        self.on_time(now)
        return True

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

    def _overdue_from(self) -> float:
        """The wait begins when the slot's last packet, or any after it, has come."""
        last = self.next_slot, max(0, self._schedule.count(self.next_slot) - 1)
        while self._since and self._since[0][0] < last:
            self._since.popleft()
        wait = self._wait if self._wary_for > 0 else 0.0
        return self._since[0][1] + wait if self._since else NEVER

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
        packets = self._held.pop(slot, [None] * self._schedule.count(slot))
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
