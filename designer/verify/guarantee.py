"""A design's guarantee, bursts and packet lengths against its real codec."""

from collections import Counter
from collections.abc import Callable, Sequence
from itertools import islice

import numpy as np

from designer.design.record import Design, parts
from designer.plugins.failures import blamed_on
from designer.scheme import PacketScheme
from designer.scheme.properties import model_with_period
from designer.support import units
from designer.support.arrays import Mask
from designer.support.errors import PluginError
from designer.verify import patterns
from designer.verify.exhaustive import every_pattern
from designer.verify.timing import Timing, is_late_anyway
from designer.verify.trials import Trials
from designer.verify.verdict import Check, Verdict

Progress = Callable[[str, int], None]

_EFFORT = 1e10
"""Roughly in operations on one byte; a few seconds' worth."""
_EFFORT_A_PACKET = 5000
_SAMPLED_SHARE = 0.15
_CALM_WINDOWS = 3


class Examiner:
    """Runs erasure patterns through a design's codec. `effort` scales how many.

    Attributes:
        timing: The code's schedules and period.
        late_anyway: Whether the code is known to lose messages with no erasure at all.
        slots: How many slots one check may run.
    """

    def __init__(
        self,
        design: Design,
        seed: int = 0,
        progress: Progress = lambda doing, slots: None,
        effort: float = 1.0,
    ) -> None:
        self._design, self._seed, self._progress = design, seed, progress
        self._rng = np.random.default_rng(seed)
        self._scheme, code, self._layout = parts(design)
        with blamed_on(self._scheme):
            model = model_with_period(self._scheme, code)
            self.timing = Timing.of(model)
            self.late_anyway = not self._scheme.has_guarantee and is_late_anyway(model)
            self.slots = int(effort * _EFFORT / _slot_cost(design))
        self._runs: list[Trials] = []
        self._done = 0

    def examine(self, N: Sequence[int], bursts: Sequence[int] | None = None) -> Verdict:
        """Try the guarantee `N`, the design's lone bursts, and these `bursts` all at once."""
        try:
            claims_one = any(N) or self._scheme.has_guarantee
            method, count, guarantee = self._guarantee(N) if claims_one else (None, 0, self._calm())
            checks = [guarantee]
            if len(self._design.longest_burst) == len(N):
                checks.append(self._lone_bursts())
            if bursts and len(bursts) == len(N) and any(bursts):
                checks.append(self._joint_bursts(bursts))
        except PluginError as error:
            return Verdict(None, 0, (Check("codec", False, str(error).rstrip(".")),))
        return Verdict(method, count, (*checks, self._packets()))

    def _guarantee(self, N: Sequence[int]) -> tuple[str, int, Check]:
        T, trials, claim = self._design.T, self._trials(), f"N={units.commas(N)}"
        N = [min(tolerated, T + 1) for tolerated in N]
        if everything := self._every_pattern(N, self.timing.starts(0)):
            method, (stream, count) = "exhaustive", everything
            _, starts = trials.run(stream, np.inf)
            held = f"{claim} held on all {count:,} admissible patterns of {2 * T + 1} slots"
            held += f", at each of the {starts:,} starts in the code's period" * (starts > 1)
        else:
            tried = self._adversarial(N, trials)
            method, count = "sampled", tried.total()
            kinds = ", ".join(f"{number:,} {kind}" for kind, number in tried.items())
            held = (
                f"{claim} held on {count:,} adversarial and random patterns, since all would be "
                f"too many ({kinds})"
            )
        detail = f"{claim} fails on an admissible pattern" if trials.failure else held
        return method, count, Check("guarantee", not trials.failure, detail, trials.failure)

    def _calm(self) -> Check:
        """All that a code without a guarantee promises."""
        T, trials = self._design.T, self._trials()
        slots = max(_CALM_WINDOWS * (T + 1), min(self.timing.period + T, self.slots))
        packets = max(schedule.packets_in(slots) for schedule in self.timing.schedules)
        trials.run(np.zeros((len(self._design.N), packets), bool))
        if not trials.failure:
            seen = f"with no erasure, all of {trials.slots - T:,} messages arrived"
        elif self.late_anyway and not trials.failure.wrong_bytes:
            seen = "T is so short that some messages are late with no erasure, as its loss counts"
        else:
            return Check("guarantee", False, "it fails with no erasure at all", trials.failure)
        return Check("guarantee", True, f"this scheme gives none; {seen}")

    def _every_pattern(self, N: Sequence[int], starts: int) -> tuple[Mask, int] | None:
        if not (self.timing.one_a_slot and self.timing.known_period):
            return None
        return every_pattern(self._design.T, N, self.slots // starts)

    def _adversarial(self, N: Sequence[int], trials: Trials) -> Counter[str]:
        tried: Counter[str] = Counter()
        share = self.slots * _SAMPLED_SHARE / len(patterns.ADVERSARIES)
        for kind, adversary in patterns.ADVERSARIES.items():
            end = trials.slots + share
            for pattern in adversary(self._design.T, N, self._rng):
                tried[kind] += trials.run(pattern, (end - trials.slots) / 2)[0]
                if trials.failure or trials.slots >= end:
                    break
        # With several packets a slot, a pattern's own calm may end before its messages are due.
        trials.run(np.zeros((len(N), self.timing.T_in_packets + 1), bool))
        return tried

    def _lone_bursts(self) -> Check:
        """The longest burst of each hop at as many starts as can be, and then the shorter ones."""
        T, trials = self.timing.T_in_packets, self._trials()
        longest = [min(T + 1, length) for length in self._design.longest_burst]
        claim = f"up to {units.commas(self._design.longest_burst)} on one hop at a time"
        if not (hops := sum(length > 0 for length in longest)):
            return Check("lone bursts", True, "none is claimed")
        bursts = patterns.lone_bursts(T, longest)
        first = [trials.run(burst, self.slots / hops) for burst in islice(bursts, hops)]
        count, end = sum(tried for tried, _ in first), trials.slots + self.slots * _SAMPLED_SHARE
        for burst in bursts:
            if trials.failure or trials.slots >= end:
                break
            count += trials.run(burst, (end - trials.slots) / 2)[0]
        seen = f"corrected in {count:,} patterns{self._starts_tried(first, 'the longest ')}"
        return self._burst_check("lone bursts", claim, seen, trials)

    def _joint_bursts(self, lengths: Sequence[int]) -> Check:
        T, trials = self.timing.T_in_packets, self._trials()
        most = self.slots // (8 * self._design.T + 8)
        placements = list(patterns.joint_bursts(T, lengths, most, self._rng))
        runs = [trials.run(burst, self.slots / len(placements)) for burst in placements]
        count = sum(tried for tried, _ in runs)
        seen = f"corrected in {count:,} patterns{self._starts_tried([min(runs)], 'each placing ')}"
        return self._burst_check("bursts", f"{units.commas(lengths)} at once", seen, trials)

    def _starts_tried(self, runs: Sequence[tuple[int, int]], what: str) -> str:
        tried, starts = (sum(counts) for counts in zip(*runs, strict=True))
        if self.timing.known_period is None:
            return f", {what}at {tried:,} starts; the code has no known period"
        if starts == len(runs):
            return ""
        some = f"all {starts:,}" if tried == starts else f"{tried:,} of the {starts:,}"
        return f", {what}at {some} starts in the code's period"

    @staticmethod
    def _burst_check(name: str, claim: str, seen: str, trials: Trials) -> Check:
        outcome = "not always corrected" if trials.failure else seen
        return Check(name, not trials.failure, f"{claim}: {outcome}", trials.failure)

    def _packets(self) -> Check:
        design, hops = self._design, range(len(self._design.N))
        seen = [set().union(*(run.stream.runner.lengths[h] for run in self._runs)) for h in hops]
        longest = tuple(max(lengths, default=0) + design.overhead for lengths in seen)
        for hop in hops:
            if odd := seen[hop] - set(self._layout.emitted_lengths(hop)):
                length, stated = max(odd) + design.overhead, design.hop_bytes[hop]
                detail = f"one on hop {hop + 1} had {length} bytes; stated {stated}"
                return Check("packets", False, detail)
        detail = (
            f"the longest had {units.commas(longest)} bytes; "
            f"stated {units.commas(design.hop_bytes)}"
        )
        return Check("packets", True, detail)

    def _trials(self) -> Trials:
        self._runs.append(Trials(self._design, self.timing, self._seed, self.slots, self._count))
        return self._runs[-1]

    def _count(self, slots: int) -> None:
        self._done += slots
        self._progress("verifying", self._done)


def _slot_cost(design: Design) -> float:
    """An estimate, and no timing, so that the same file and seed always get the same patterns."""
    scheme, code, _ = parts(design)
    hops, window = len(design.N), design.T + 1
    if isinstance(scheme, PacketScheme):
        packets = sum(design.n) / design.k
        # Each repair packet may combine a window of messages, at both ends of its hop.
        combining = (packets - hops) * window * (design.packet_bytes + window)
        return 2 * _EFFORT_A_PACKET * packets + combining / 4
    if codes := [shape for hop in scheme.wire_format(code) for shape in hop.codes]:
        decoding = max(n * k for n, k in codes) * (design.symbol_elements + design.T)
    else:
        unknowns = design.k * window
        decoding = sum(design.n) * unknowns * (design.symbol_elements + unknowns)
    streaming = sum(design.hop_bytes) * (1 + max(design.N))
    return _EFFORT_A_PACKET * hops + streaming + decoding / 4
