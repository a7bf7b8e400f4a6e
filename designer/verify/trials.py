"""Patterns of packets through one running codec, each at the starts within the code's period."""

from collections.abc import Callable

import numpy as np

from designer.design.record import Design
from designer.design.runner import Stream
from designer.support.arrays import Mask
from designer.verify.counterexample import Counterexample, shrunk
from designer.verify.timing import Timing, after_calm

_CHUNK = 4096
_WINDOWS_KEPT = 4


class Trials:
    """One stream of random messages, which ends at its first failure.

    Args:
        design: The code.
        timing: Its schedules and period.
        seed: For the messages, and for choosing among too many starts.
        shrinking_slots: The slots that may be spent on making a failure small.
        ran: Is told how many more slots were run.

    Attributes:
        failure: The first message that was lost or wrong, if any.
    """

    def __init__(
        self,
        design: Design,
        timing: Timing,
        seed: int,
        shrinking_slots: int,
        ran: Callable[[int], None],
    ) -> None:
        self._design, self._timing, self._seed = design, timing, seed
        self._shrinking_slots, self._ran = shrinking_slots, ran
        self._rng = np.random.default_rng(seed)
        self._recent: list[Mask] = []
        self.stream = Stream(design, seed)
        self.failure: Counterexample | None = None

    @property
    def slots(self) -> int:
        """How many have been run."""
        return self.stream.runner.slot

    def run(self, packets: Mask, most_slots: float = 0) -> tuple[int, int]:
        """Run packets[hop, packet], which ends in calm, at as many starts as `most_slots` allow.

        Returns how many starts were tried, which is at least one, and how many there are.
        """
        hop = int(packets.any(axis=1).argmax())
        schedule, count = self._timing.schedules[hop], self._timing.starts(hop)
        tried: set[int] = set()
        end = self.slots + most_slots
        skip = int(self._rng.integers(min(count, packets.shape[1]))) if count > 1 else 0
        while not self.failure and len(tried) < count and (not tried or self.slots < end):
            # Waiting for the next start that is still open costs less than going in their order.
            now, wait = schedule.packets_in(self.slots), skip
            while (now + wait) % count in tried:
                wait += 1
            tried.add((now + wait) % count)
            delayed = after_calm(packets, wait) if wait else packets
            self._feed(self._timing.from_packets(delayed, self.slots))
        return len(tried), count

    def _feed(self, pattern: Mask) -> None:
        for start in range(0, pattern.shape[1], _CHUNK):
            chunk = pattern[:, start : start + _CHUNK]
            erased = self._timing.by_packet(chunk, self.slots)
            self._remember(chunk)
            failed = self.stream.feed_packets(erased, chunk.shape[1])
            self._ran(chunk.shape[1])
            if failed.any():
                self.failure = self._shrunk(later_slots=len(failed) - 1 - int(failed.argmax()))
                return

    def _remember(self, chunk: Mask) -> None:
        """Keep this chunk, and enough before it to replay a failure in it."""
        needed = _WINDOWS_KEPT * (self._timing.T + 1)
        while sum(kept.shape[1] for kept in self._recent[1:]) >= needed:
            del self._recent[0]
        self._recent.append(chunk)

    def _shrunk(self, later_slots: int) -> Counterexample:
        """The failure that came `later_slots` before the last slot that was run."""
        timing, recent = self._timing, np.hstack(self._recent)

        def fails(erased: Mask) -> Mask:
            fresh = Stream(self._design, self._seed)
            return fresh.feed_packets(timing.by_packet(erased), erased.shape[1])

        # Calm stands in for what was forgotten, so that every erasure keeps its place.
        forgotten = self.slots - recent.shape[1]
        calm = forgotten % timing.period if timing.known_period else forgotten
        erased = after_calm(recent, calm)
        message = erased.shape[1] - later_slots - 1 - timing.T
        wrong = self.stream.wrong > 0
        return shrunk(fails, erased, message, timing, wrong, self._shrinking_slots)
