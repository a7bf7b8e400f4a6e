"""The one loop that runs a codec: messages in, packets across lossy hops, messages out."""

import random
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from designer.design.record import Design, parts
from designer.loss.model import whole_slots
from designer.packets.nodes import Chain, PacketChain, Packets
from designer.packets.schedule import Schedule
from designer.plugins.failures import running_plugin_code
from designer.scheme.properties import checked_schedules
from designer.support.arrays import Mask
from designer.support.errors import PluginError

Observer = Callable[[int, Packets], None]
"""Is shown a hop, counted from 0, and the packets that it is handed in one slot."""


class Runner:
    """Steps the nodes of a codec together, from slot 0 on.

    Args:
        nodes: Fresh nodes of either kind.
        schedules: For each hop, how many packets it carries in each slot.
        observe: Sees every packet before it may be erased.

    Attributes:
        slot: The next slot to run.
        lengths: For each hop, every length that a packet has had so far.
    """

    def __init__(
        self,
        nodes: Chain | PacketChain,
        schedules: Sequence[Schedule],
        observe: Observer | None = None,
    ) -> None:
        self.schedules = schedules
        self.slot = 0
        self.lengths: list[set[int]] = [set() for _ in schedules]
        self._send = nodes.source.send
        self._receivers: list[Callable[[Any], Any]] = [relay.forward for relay in nodes.relays]
        self._receivers.append(nodes.destination.receive)
        self._takes_lists = isinstance(nodes, PacketChain)
        self._observe = observe

    def packets_in(self, slots: int) -> list[int]:
        """For each hop, the packets that it carries in the next `slots` slots."""
        return [s.packets_in(self.slot + slots) - s.packets_in(self.slot) for s in self.schedules]

    def whole_slots(self, erased: Mask) -> list[Mask]:
        """For each hop, its next packets' fates if erased[hop, slot] erases all of a slot."""
        by_hop = zip(erased, self.schedules, strict=True)
        return [whole_slots(row, schedule, self.slot) for row, schedule in by_hop]

    def run(
        self, payloads: Iterable[bytes], erased: Iterable[Mask], slots: int
    ) -> Iterator[bytes | None]:
        """What the destination gives in each of the next `slots` slots. Read it to the end.

        Args:
            payloads: The message of each slot.
            erased: For each hop, a boolean for each of its `packets_in(slots)` packets.
            slots: The number of slots to run.
        """
        # The generators are lazy, so a slot crosses the whole path before the next one starts.
        flow: Iterator[Any] = (self._send(payload) for payload in payloads)
        for hop, fates in zip(range(len(self.schedules)), erased, strict=True):
            flow = self.cross(hop, flow, fates, slots)
        self.slot += slots
        return flow

    def cross(self, hop: int, sent: Iterable[Any], erased: Mask, slots: int) -> Iterator[Any]:
        """One hop of `run`: what its far node gives for each slot that is `sent`."""
        receive = self._receivers[hop]
        if len(erased) != (due := self.packets_in(slots)[hop]):
            raise ValueError(f"hop {hop + 1} has {due} packets in these slots, not {len(erased)}")
        if self._takes_lists:
            return self._cross_lists(hop, sent, erased.tolist(), self.slot, receive)
        return self._cross_singly(hop, sent, erased.tolist(), receive)

    def _cross_singly(
        self, hop: int, sent: Iterable[Any], erased: list[bool], receive: Callable[[Any], Any]
    ) -> Iterator[Any]:
        """Without lists, which would slow the quickest codecs."""
        lengths, observe = self.lengths[hop], self._observe
        for packet, is_erased in zip(sent, erased, strict=True):
            if observe:
                observe(hop, [packet])
            if packet is not None:
                lengths.add(len(packet))
            yield receive(None if is_erased else packet)

    def _cross_lists(
        self,
        hop: int,
        sent: Iterable[Any],
        erased: list[bool],
        first_slot: int,
        receive: Callable[[Any], Any],
    ) -> Iterator[Any]:
        lengths, schedule, fates = self.lengths[hop], self.schedules[hop], iter(erased)
        for slot, packets in enumerate(sent, first_slot):
            if len(packets) != schedule.count(slot):
                raise PluginError(
                    f"hop {hop + 1} is handed {len(packets)} packets in slot {slot}, "
                    f"but its schedule has {schedule.count(slot)}"
                )
            if self._observe:
                self._observe(hop, packets)
            lengths.update(len(packet) for packet in packets if packet is not None)
            yield receive([None if next(fates) else packet for packet in packets])


def runner_of(design: Design, observe: Observer | None = None) -> Runner:
    """A runner of the design's fresh nodes. Make it and use it under `running_codec`."""
    scheme, code, _ = parts(design)
    return Runner(design.codec(), checked_schedules(scheme, code), observe)


def running_codec(design: Design) -> AbstractContextManager[None]:
    """Turns an exception of the design's codec into `PluginFailure`."""
    return running_plugin_code(f"the codec of '{design.scheme}' failed")


class Stream:
    """Random messages through a design's codec, fed one stretch of erasures after another.

    Attributes:
        runner: Has the schedules, the next slot and the packet lengths that were seen.
        wrong: Messages that were delivered with other bytes than were sent.
        first_wrong: The number of the first of those; None if there is none.
    """

    def __init__(self, design: Design, seed: int = 0, observe: Observer | None = None) -> None:
        self._design = design
        with running_codec(design):
            self.runner = runner_of(design, observe)
        self._random = random.Random(seed)
        self._in_flight: deque[bytes] = deque()
        self._due = 0
        self.wrong = 0
        self.first_wrong: int | None = None

    @property
    def longest(self) -> list[int]:
        """The longest packet so far on each hop."""
        return [max(lengths, default=0) for lengths in self.runner.lengths]

    def feed(self, erased: Mask) -> Mask:
        """`feed_packets` where erased[hop, slot] erases every packet of that slot."""
        return self.feed_packets(self.runner.whole_slots(erased), erased.shape[1])

    def feed_packets(self, erased: Iterable[Mask], slots: int) -> Mask:
        """For each message that falls due in the next `slots` slots, whether it failed to arrive.

        `erased` has, for each hop, a boolean for each of its `runner.packets_in(slots)` packets.
        A message with wrong bytes has failed too.
        """
        T, in_flight, failed = self._design.T, self._in_flight, []
        outputs = self.runner.run(self._payloads(slots), erased, slots)
        with running_codec(self._design):
            for output in outputs:
                if len(in_flight) > T:
                    differs = output != in_flight.popleft()
                    failed.append(differs)
                    if differs and output is not None:
                        self._note_wrong(self._due + len(failed) - 1)
        self._due += len(failed)
        return np.array(failed, bool)

    def _note_wrong(self, message: int) -> None:
        self.wrong += 1
        if self.first_wrong is None:
            self.first_wrong = message

    def _payloads(self, count: int) -> Iterator[bytes]:
        draw, size, in_flight = self._random.randbytes, self._design.payload_bytes, self._in_flight
        for _ in range(count):
            in_flight.append(payload := draw(size))
            yield payload
