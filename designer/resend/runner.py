"""Real bytes through the nodes, over hops that lose packets and reports and delay the reports."""

import random
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain, islice

import numpy as np

from designer.resend.nodes import ResendChain
from designer.resend.sampling import SampledPath
from designer.support.arrays import Mask


class _Hop:
    """Takes its packets' fates from `erased` just as the erasure model does."""

    def __init__(
        self, round_trip: int, erased: Iterator[bool], places: int, lost: Iterator[bool] | None
    ) -> None:
        self._erased, self._places, self._report_lost = erased, places, lost
        self._reports: deque[bytes | None] = deque([None] * round_trip)
        self._ahead = 0
        self.is_out = False
        self.packets = self.bytes = 0

    def arriving_report(self) -> bytes | None:
        return self._reports.popleft()

    def carry(self, packets: list[bytes]) -> list[bytes]:
        """Those of one slot's packets that arrive."""
        self.packets += len(packets)
        self.bytes += sum(map(len, packets))
        if not self._places:
            self.is_out = next(self._erased)
            return [] if self.is_out else packets
        taken = max(len(packets), self._places - self._ahead)
        fates = list(islice(self._erased, taken))
        self._ahead += taken - self._places
        self.is_out = bool(packets) and fates[0]
        return [packet for packet, is_erased in zip(packets, fates, strict=False) if not is_erased]

    def carry_back(self, report: bytes | None) -> None:
        is_lost = self.is_out if self._report_lost is None else next(self._report_lost)
        self._reports.append(None if is_lost else report)


class ResendStream:
    """Random messages through fresh `nodes`.

    Args:
        nodes: The codec.
        path: What each row of erasures stands for.
        rows: For each row, its entries in one stretch after another.
        T: The code's delay.
        payload_bytes: Bytes in a message.
        seed: For the messages.

    Attributes:
        slot: The next slot to run.
        wrong: Messages that were delivered with other bytes than were sent.
    """

    def __init__(
        self,
        nodes: ResendChain,
        path: SampledPath,
        rows: Iterable[Iterable[Mask]],
        T: int,
        payload_bytes: int,
        seed: int = 0,
    ) -> None:
        fates = [chain.from_iterable(stretch.tolist() for stretch in row) for row in rows]
        self._hops = [
            _Hop(rules.round_trip, fates[hop], places, None if back == hop else fates[back])
            for hop, (rules, places, back) in enumerate(
                zip(path.rules, path.places, path.way_back, strict=True)
            )
        ]
        self._nodes, self._T, self._payload_bytes = nodes, T, payload_bytes
        self._random = random.Random(seed)
        self._in_flight: deque[bytes] = deque()
        self.slot = self.wrong = 0

    @property
    def sent(self) -> list[tuple[int, int]]:
        """For each hop, the packets that it has been handed, and their bytes."""
        return [(hop.packets, hop.bytes) for hop in self._hops]

    def run(self, slots: int) -> tuple[list[Mask], Mask]:
        """Whether each hop erased each slot's first packet, and each due message has failed."""
        erased, failed = np.zeros((len(self._hops), slots), bool), []
        for slot in range(slots):
            self._in_flight.append(payload := self._random.randbytes(self._payload_bytes))
            output = self._cross_path(payload)
            erased[:, slot] = [hop.is_out for hop in self._hops]
            if len(self._in_flight) > self._T:
                failed.append(output != self._in_flight.popleft())
                self.wrong += failed[-1] and output is not None
        self.slot += slots
        return list(erased), np.array(failed, bool)

    def _cross_path(self, payload: bytes) -> bytes | None:
        source, relays, destination = self._nodes
        packets = source.send(payload, self._hops[0].arriving_report())
        for relay, before, after in zip(relays, self._hops, self._hops[1:], strict=False):
            packets, report = relay.forward(before.carry(packets), after.arriving_report())
            before.carry_back(report)
        output, report = destination.receive(self._hops[-1].carry(packets))
        self._hops[-1].carry_back(report)
        return output
