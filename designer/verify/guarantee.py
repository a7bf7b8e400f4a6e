"""Checking a design's claims against its real codec."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from designer.design.file import Reading
from designer.design.record import Design, parts
from designer.design.runner import Stream
from designer.support import units
from designer.support.arrays import Mask
from designer.support.errors import PluginError
from designer.verify import patterns
from designer.verify.exhaustive import every_pattern
from designer.verify.matrices import mds_flaw

_EFFORT = 1e10
"""Roughly in operations on one byte; a few seconds' worth."""
_EFFORT_A_HOP_AND_SLOT = 5000
_SAMPLED_SHARE = 0.15
_CHUNK = 4096


@dataclass(frozen=True)
class Counterexample:
    erased: tuple[tuple[int, ...], ...]
    """For each hop, the slots to erase."""
    message: int
    due: int
    wrong_bytes: bool


@dataclass(frozen=True)
class Check:
    name: str
    passed: bool
    detail: str
    counterexample: Counterexample | None = None


@dataclass(frozen=True)
class Verdict:
    method: str | None
    """Which patterns were run: "exhaustive" or "sampled"; None if none could be."""
    patterns: int
    checks: tuple[Check, ...]

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)


Progress = Callable[[str, int], None]


def verify_file(
    reading: Reading,
    bursts: Sequence[int] | None = None,
    seed: int = 0,
    progress: Progress = lambda doing, slots: None,
) -> Verdict:
    """The file's claims are tried on the code that it constructs, even where the two disagree."""
    stored, design, problems = reading
    agreed = "its figures are those of its code"
    checks = [Check("file", not problems, "; ".join(problems) or agreed), _matrices(reading)]
    if design is None or len(stored.N) != len(design.N):
        return Verdict(None, 0, tuple(checks))
    asked = bursts or stored.request.survive_burst
    verdict = Examiner(design, seed, progress).examine(stored.N, asked)
    return Verdict(verdict.method, verdict.patterns, (*checks, *verdict.checks))


def _matrices(reading: Reading) -> Check:
    stored = reading.stored
    listed = [(m.generator, m.n, m.k) for m in stored.code.matrices if m.generator is not None]
    if stored.field_size.bit_count() > 1:
        return Check("matrices", False, f"there is no field GF({stored.field_size}) here")
    for rows, n, k in listed:
        if flaw := mds_flaw(rows, n, k, stored.field_size):
            return Check("matrices", False, f"the ({n}, {k}) matrix {flaw}")
    by_rule = len(stored.code.matrices) - len(listed)
    rest = f"; {by_rule} more are too large to list, and Reed-Solomon by rule" if by_rule else ""
    return Check("matrices", True, f"{len(listed)} in the file, each proved MDS{rest}")


class Examiner:
    """Runs erasure patterns through a design's codec. `effort` scales how many."""

    def __init__(
        self,
        design: Design,
        seed: int = 0,
        progress: Progress = lambda doing, slots: None,
        effort: float = 1.0,
    ) -> None:
        self._design, self._seed, self._progress = design, seed, progress
        self._rng = np.random.default_rng(seed)
        self._slots = int(effort * _EFFORT / _slot_cost(design))
        self._longest = [0] * len(design.N)
        self._done = 0

    def examine(self, N: Sequence[int], bursts: Sequence[int] | None = None) -> Verdict:
        design, T = self._design, self._design.T
        try:
            method, count, guarantee = self._guarantee(N)
            checks = [guarantee]
            if len(design.longest_burst) == len(N):
                lone = patterns.lone_bursts(T, [min(T + 1, b) for b in design.longest_burst])
                claim = f"up to {units.commas(design.longest_burst)} on one hop at a time"
                checks.append(self._bursts("lone bursts", claim, lone))
            if bursts and len(bursts) == len(N) and any(bursts):
                joint = patterns.joint_bursts(T, bursts, self._slots // (8 * T + 8), self._rng)
                checks.append(self._bursts("bursts", f"{units.commas(bursts)} at once", joint))
        except PluginError as error:
            return Verdict(None, 0, (Check("codec", False, str(error).rstrip(".")),))
        return Verdict(method, count, (*checks, self._packets()))

    def _guarantee(self, N: Sequence[int]) -> tuple[str, int, Check]:
        T, claim = self._design.T, f"N={units.commas(N)}"
        N = [min(tolerated, T + 1) for tolerated in N]
        if everything := every_pattern(T, N, self._slots):
            method, (stream, count) = "exhaustive", everything
            did = f"all {count:,} admissible patterns of {2 * T + 1} slots"
            failure = self._first_failure([stream])
        else:
            tried: Counter[str] = Counter()
            failure = self._first_failure(self._adversarial(N, tried))
            method, count = "sampled", tried.total()
            kinds = ", ".join(f"{number:,} {kind}" for kind, number in tried.items())
            did = (
                f"{count:,} adversarial and random patterns, since all would be too many ({kinds})"
            )
        detail = f"{claim} fails on an admissible pattern" if failure else f"{claim} held on {did}"
        return method, count, Check("guarantee", not failure, detail, failure)

    def _adversarial(self, N: Sequence[int], tried: Counter[str]) -> Iterator[Mask]:
        for kind, adversary in patterns.ADVERSARIES.items():
            left = self._slots * _SAMPLED_SHARE / len(patterns.ADVERSARIES)
            for pattern in adversary(self._design.T, N, self._rng):
                tried[kind] += 1
                yield pattern
                if (left := left - pattern.shape[1]) <= 0:
                    break

    def _bursts(self, name: str, claim: str, trials: Iterable[Mask]) -> Check:
        listed = list(trials)
        failure = self._first_failure(listed)
        outcome = "not always corrected" if failure else f"corrected in {len(listed):,} patterns"
        return Check(name, not failure, f"{claim}: {outcome}", failure)

    def _packets(self) -> Check:
        design = self._design
        seen = [length + design.overhead for length in self._longest]
        detail = (
            f"the longest had {units.commas(seen)} bytes; stated {units.commas(design.hop_bytes)}"
        )
        return Check("packets", tuple(seen) == design.hop_bytes, detail)

    def _first_failure(self, trials: Iterable[Mask]) -> Counterexample | None:
        stream, T = Stream(self._design, self._seed), self._design.T
        recent = np.zeros((len(self._design.N), 0), bool)
        for trial in trials:
            for start in range(0, trial.shape[1], _CHUNK):
                chunk = trial[:, start : start + _CHUNK]
                failed = stream.feed(chunk)
                recent = np.hstack([recent[:, -4 * (T + 1) :], chunk])
                self._longest = list(map(max, self._longest, stream.longest))
                self._done += chunk.shape[1]
                self._progress("verifying", self._done)
                if failed.any():
                    end = recent.shape[1] - len(failed) + int(failed.argmax()) + 1
                    return self._smallest(
                        recent[:, max(0, end - 4 * (T + 1)) : end], stream.wrong > 0
                    )
        return None

    def _smallest(self, erased: Mask, wrong: bool) -> Counterexample:
        """Drop each erasure that the failure of the last message due does not need."""
        T = self._design.T

        def still_fails() -> bool:
            return bool(Stream(self._design, self._seed).feed(erased)[-1])

        erased = erased.copy()
        for hop, slot in np.argwhere(erased)[: self._slots // erased.shape[1]]:
            erased[hop, slot] = False
            erased[hop, slot] = not still_fails()
        message = erased.shape[1] - 1 - T
        first = int(np.flatnonzero(erased.any(axis=0)).min(initial=message))
        slots = tuple(tuple(np.flatnonzero(row[first:]).tolist()) for row in erased)
        return Counterexample(slots, message - first, message - first + T, wrong)


def _slot_cost(design: Design) -> float:
    scheme, code, _ = parts(design)
    codes = [shape for hop in scheme.wire_format(code) for shape in hop.codes]
    decoding = max((n * k for n, k in codes), default=0) * (design.symbol_elements + design.T)
    streaming = sum(design.hop_bytes) * (1 + max(design.N))
    return _EFFORT_A_HOP_AND_SLOT * len(design.N) + streaming + decoding / 4
