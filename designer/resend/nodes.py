"""The codec. Each node is called once a slot, and they share nothing but packets and reports.

docs/resending.md has the bytes of both.
"""

from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

from designer.coding import BlockCode
from designer.resend.rules import NEVER, ONE_PACKET, STAMP_BYTES, HopRules, Rules
from designer.support.errors import InputError

Message = tuple[int, bytes]
"""The slot in which it entered the source, and its bytes."""

_STAMPS = 1 << (8 * STAMP_BYTES)


def group_code(group: int, packets: int) -> BlockCode:
    """A lone repair would be plain XOR, which the receiver could not tell from the first of two."""
    return BlockCode(group, max(2, packets))


def rebuilt_group(
    group: range, held: Mapping[int, bytes], repairs: Mapping[int, bytes]
) -> list[Message]:
    """The group's messages that are not `held`, if there are enough `repairs`, by their place."""
    missing = [number for number in group if number not in held]
    if not 0 < len(missing) <= len(repairs):
        return []
    code = group_code(len(group), max(repairs))
    bodies = code.decode([*map(held.get, group), *map(repairs.get, range(1, code.m + 1))])
    return [(number, bodies[number - group.start]) for number in missing]


class _Repeat(NamedTuple):
    """Packets that wait for the link. Each has its place among a group's repairs, or 0."""

    messages: range
    packets: deque[tuple[int, bytes]]


class Sender:
    """The near end of one hop."""

    def __init__(self, rules: HopRules) -> None:
        self._rules = rules
        self._slot = -1
        self._credit = 0
        self._held: dict[int, bytes] = {}
        self._heed_from: dict[int, int] = {}
        self._answered: set[int] = set()
        self._fresh: deque[int] = deque()
        self._repeats: deque[_Repeat] = deque()

    def send(self, messages: Iterable[Message], report: bytes | None) -> list[bytes]:
        """Take this slot's new messages and the report that has arrived, and give its packets."""
        rules = self._rules
        self._slot += 1
        self._forget(self._slot - rules.oldest_repeat - rules.group)
        for number, body in messages:
            if self._slot - number <= rules.deadline:
                self._held[number] = body
                self._fresh.append(number)
        if report is not None and len(report) == rules.report_bytes:
            self._answer(report)
        self._credit = min(self._credit + rules.pace, rules.pace + ONE_PACKET - 1)
        packets = []
        while self._credit >= ONE_PACKET and (packet := self._next_fresh() or self._next_repeat()):
            self._credit -= ONE_PACKET
            packets.append(packet)
        return packets

    def _forget(self, number: int) -> None:
        self._held.pop(number, None)
        self._heed_from.pop(number, None)
        self._answered.discard(number)
        self._drop_late_repeats()

    def _drop_late_repeats(self) -> None:
        while self._repeats and self._is_too_old(self._repeats[0].messages[-1]):
            self._repeats.popleft()

    def _is_too_old(self, number: int) -> bool:
        return self._slot - number > self._rules.oldest_repeat

    def _answer(self, report: bytes) -> None:
        rules = self._rules
        made = self._slot - (self._slot - int.from_bytes(report[:STAMP_BYTES])) % _STAMPS
        bits = bin(int.from_bytes(report[STAMP_BYTES:]))[2:]
        wanted = [made - len(bits) + 1 + place for place, bit in enumerate(bits) if bit == "1"]
        for index, lacking in groupby(wanted, lambda number: number // rules.group):
            group = range(index * rules.group, (index + 1) * rules.group)
            if rules.group == 1 or group[-1] in self._answered:
                for number in lacking:
                    self._repeat(number)
            elif index >= 0 and group[-1] <= made and not self._is_too_old(group[-1]):
                self._repair_group(group, len(list(lacking)))

    def _repeat(self, number: int) -> None:
        rules = self._rules
        if self._heed_from.get(number, NEVER) <= self._slot and not self._is_too_old(number):
            copies = rules.copies if self._slot - number >= rules.copies_from else 1
            self._queue(range(number, number + 1), [(0, self._held[number])] * copies)

    def _repair_group(self, group: range, lacking: int) -> None:
        count = self._rules.group_packets(lacking)
        repairs = group_code(len(group), count).encode([self._held[number] for number in group])
        self._answered.add(group[-1])
        self._queue(group, enumerate(repairs[:count], 1))

    def _queue(self, messages: range, packets: Iterable[tuple[int, bytes]]) -> None:
        self._repeats.append(_Repeat(messages, deque(packets)))
        self._heed(messages, NEVER)

    def _heed(self, messages: Iterable[int], slot: int) -> None:
        self._heed_from.update((number, slot) for number in messages if number in self._held)

    def _next_fresh(self) -> bytes | None:
        while self._fresh:
            number = self._fresh.popleft()
            if self._slot - number <= self._rules.deadline:
                self._heed([number], self._slot + self._rules.round_trip)
                return self._packet(number, 0, self._held[number])
        return None

    def _next_repeat(self) -> bytes | None:
        self._drop_late_repeats()
        if not self._repeats:
            return None
        messages, packets = self._repeats[0]
        place, body = packets.popleft()
        if not packets:
            self._repeats.popleft()
            self._heed(messages, self._slot + self._rules.hold_off)
        return self._packet(messages[-1], place, body)

    def _packet(self, number: int, place: int, body: bytes) -> bytes:
        rules = self._rules
        header = (self._slot - number).to_bytes(rules.age_bytes) + bytes([place] * (place > 0))
        return header.ljust(rules.header_bytes, b"\0") + body


class Receiver:
    """The far end of one hop, for messages of `body_bytes`."""

    def __init__(self, rules: HopRules, body_bytes: int) -> None:
        self._rules, self._length = rules, rules.header_bytes + body_bytes
        self._slot = -1
        self._known = 0
        self._held: dict[int, bytes] = {}
        self._repairs: dict[int, dict[int, bytes]] = {}
        self._lacking: dict[int, int] = {}
        """Each with the slot in which that was noticed."""

    def receive(self, packets: Iterable[bytes | None]) -> tuple[list[Message], bytes | None]:
        """Take this slot's packets, and give the messages that are new and a report to send."""
        rules = self._rules
        self._slot += 1
        for memory in self._held, self._repairs:
            memory.pop(self._slot - rules.oldest_repeat - rules.group, None)
        new: list[Message] = []
        for packet in packets:
            if packet is not None and len(packet) == self._length:
                found = self._read(packet)
                self._held.update(found)
                new += found
        by_gap = max((number for number, _ in new), default=0)
        known = self._slot + 1 if rules.first_ask < 0 else max(self._known, by_gap)
        self._lacking |= dict.fromkeys(range(self._known, known), self._slot)
        self._known = known
        return new, self._report()

    def _read(self, packet: bytes) -> list[Message]:
        rules = self._rules
        age, body = int.from_bytes(packet[: rules.age_bytes]), packet[rules.header_bytes :]
        if age > min(self._slot, rules.oldest_repeat):
            return []
        number = self._slot - age
        if rules.group > 1 and (place := packet[rules.age_bytes]):
            return self._rebuilt(range(number + 1 - rules.group, number + 1), place, body)
        return [] if number in self._held else [(number, body)]

    def _rebuilt(self, group: range, place: int, body: bytes) -> list[Message]:
        if group.start % len(group) or len(group) + place > 256:
            return []
        repairs = self._repairs.setdefault(group[-1], {})
        repairs[place] = body
        return rebuilt_group(group, self._held, repairs)

    def _report(self) -> bytes | None:
        rules, slot = self._rules, self._slot
        # Every hop's reports then arrive in the same slots, which the formula relies on.
        on_timer = rules.every > 0 and (slot + rules.round_trip) % rules.every == 0
        self._lacking = {
            number: noticed
            for number, noticed in self._lacking.items()
            if number not in self._held and slot - number <= rules.oldest_ask
        }
        wanted = [n for n, noticed in self._lacking.items() if on_timer or self._is_due(noticed)]
        if not (on_timer or wanted):
            return None
        bits = sum(1 << (slot - number) for number in wanted)
        stamp = (slot % _STAMPS).to_bytes(STAMP_BYTES)
        return stamp + bits.to_bytes(rules.report_bytes - STAMP_BYTES)

    def _is_due(self, noticed: int) -> bool:
        rules = self._rules
        if rules.first_ask < 0:
            return False
        step, count = (rules.again, rules.most_asks) if rules.again else (1, 1)
        first = noticed + rules.first_ask
        return self._slot in range(first, first + step * count, step)


class ResendSource:
    """The first node."""

    def __init__(self, rules: HopRules, payload_bytes: int, body_bytes: int) -> None:
        self._sender, self._slot = Sender(rules), -1
        self._payload_bytes, self._body_bytes = payload_bytes, body_bytes

    def send(self, payload: bytes, report: bytes | None = None) -> list[bytes]:
        """Take this slot's message and any `report` that has arrived; give this slot's packets."""
        if len(payload) != self._payload_bytes:
            raise InputError(
                f"a message must have {self._payload_bytes} bytes, not {len(payload)}."
            )
        self._slot += 1
        message = self._slot, bytes(payload).ljust(self._body_bytes, b"\0")
        return self._sender.send([message], report)


class ResendRelay:
    """A node between two hops. It passes on what it gets at once."""

    def __init__(self, before: HopRules, after: HopRules, body_bytes: int) -> None:
        self._receiver, self._sender = Receiver(before, body_bytes), Sender(after)

    def forward(
        self, packets: Iterable[bytes | None], report: bytes | None = None
    ) -> tuple[list[bytes], bytes | None]:
        """Take this slot's `packets`, and any `report` from the next node.

        Gives the next hop's packets, and a report for the node before or None.
        """
        messages, own_report = self._receiver.receive(packets)
        return self._sender.send(messages, report), own_report


class ResendDestination:
    """The last node."""

    def __init__(self, rules: HopRules, T: int, payload_bytes: int, body_bytes: int) -> None:
        self._receiver, self._deadline = Receiver(rules, body_bytes), rules.deadline
        self._T, self._payload_bytes, self._slot = T, payload_bytes, -1
        self._waiting: dict[int, bytes] = {}

    def receive(self, packets: Iterable[bytes | None]) -> tuple[bytes | None, bytes | None]:
        """Take this slot's `packets`. Gives the message of T slots ago and a report, or None."""
        self._slot += 1
        messages, report = self._receiver.receive(packets)
        for number, body in messages:
            if self._slot - number <= self._deadline:
                self._waiting[number] = body[: self._payload_bytes]
        return self._waiting.pop(self._slot - self._T, None), report


class ResendChain(NamedTuple):
    """The nodes of a design that resends, from the source on."""

    source: ResendSource
    relays: Sequence[ResendRelay]
    destination: ResendDestination


def resend_chain(rules: Rules, T: int, payload_bytes: int, body_bytes: int) -> ResendChain:
    """Fresh nodes, whose packets have `body_bytes` after their header."""
    return ResendChain(
        ResendSource(rules[0], payload_bytes, body_bytes),
        [ResendRelay(rules[hop - 1], rules[hop], body_bytes) for hop in range(1, len(rules))],
        ResendDestination(rules[-1], T, payload_bytes, body_bytes),
    )
