"""Best-first search among one scheme's candidates.

Each candidate waits in a heap under the best rank that it could still have. Whatever is on top
gets one more fact worked out, which can only push it down. One that is on top with nothing left
to learn has beaten all others, most of which were never measured.
"""

import heapq
import itertools
from collections.abc import Iterable

from designer.loss.estimate import Loss
from designer.loss.replay import least_provable
from designer.packets.budget import Misfit
from designer.problem.resolved import Problem
from designer.scheme import Code
from designer.scheme.properties import survives
from designer.scheme.space import Space
from designer.search.candidate import Candidate, Rank
from designer.search.measure import CONFIRM, REFINE, SCREEN
from designer.search.options import Control
from designer.search.optuna.trials import TrialLog

_CHECK_EVERY = 256
_LOOK_AHEAD = 16
# Two formulas for one loss may differ in the last digits.
_ROUNDING = 1 + 1e-12


class SchemeSearch:
    def __init__(
        self, space: Space, problem: Problem, trial_log: TrialLog, control: Control
    ) -> None:
        self.space, self.scheme = space, space.scheme
        self._problem, self._trial_log, self._control = problem, trial_log, control
        self._max_loss = 1.0 if problem.max_loss is None else problem.max_loss
        self._unprovable = least_provable(problem.channels) > self._max_loss
        self._heap: list[tuple[Rank, int, Candidate]] = []
        self._arrivals = itertools.count()
        self._offered: set[tuple[object, ...]] = set()
        self.candidates: list[Candidate] = []
        self.misfits: set[Misfit] = set()
        self.covered = False
        """Whether every code of the space has been entered."""
        self.winner: Candidate | None = None
        self.failure: str | None = None

    def enter_all(self, most: float) -> None:
        """Stops short, leaving `covered` false, if the space turns out to hold more than `most`."""
        for count, code in enumerate(self.space.codes()):
            if count % _CHECK_EVERY == 0:
                self._control.check()
                if count > most:
                    return
            self._admit(Candidate(self.scheme, code))
        self.covered = True

    def enter(self, codes: Iterable[Code | None]) -> None:
        """Add those that have not been entered before."""
        for code in map(self.space.worth_trying, codes):
            self._control.check()
            if code is not None and (candidate := self.fresh(code)):
                self._admit(candidate)

    def fresh(self, code: Code) -> Candidate | None:
        key = (code.T, code.N, *code.params.values())
        if key in self._offered:
            return None
        self._offered.add(key)
        return Candidate(self.scheme, code)

    def enter_screened(self, candidate: Candidate, loss: Loss) -> None:
        self.candidates.append(candidate)
        self._take_in(candidate, SCREEN, loss)

    def most_promising(self, count: int) -> list[tuple[Rank, Candidate]]:
        """Take out the candidates that arithmetic alone ranks first."""
        found: list[tuple[Rank, Candidate]] = []
        while self._heap and len(found) < count:
            rank, _, candidate = heapq.heappop(self._heap)
            if self.ruled_out(candidate):
                continue
            if rank == candidate.hoped_rank(self._problem, candidate.bound or 0.0):
                found.append((rank, candidate))
            else:
                self._push(candidate, candidate.bound or 0.0)
        return found

    def leader(self, to_beat: Rank | None = None) -> Candidate | None:
        """The best candidate, short of confirming it. May raise `Busy` or `Stopped`."""
        for count in itertools.count():
            if count % _CHECK_EVERY == 0:
                self._control.check()
            if not self._heap or (to_beat is not None and self._heap[0][0] >= to_beat):
                break
            candidate = self._heap[0][2]
            if candidate.loss is not None and candidate.stage in (None, CONFIRM):
                return candidate
            self._advance()
        return None

    def decide(self, to_beat: Rank | None = None) -> None:
        """The first leader to pass its confirmation wins. Picking among several would be luck."""
        while self.winner is None and (leader := self.leader(to_beat)):
            if leader.stage is None or self._confirmed(leader):
                self.winner = leader
        if self.winner is None:
            self._heap.clear()

    def settle(self) -> None:
        """After a stop: forget what was never measured, and decide among the rest."""
        self.covered = self.covered and (self.winner is not None or not self._heap)
        self._heap = sorted(item for item in self._heap if item[2].loss is not None)
        self.decide()

    def help_out(self) -> bool:
        """While another worker has the top candidate, screen a likely next one for later."""
        for _, _, candidate in heapq.nsmallest(_LOOK_AHEAD, self._heap):
            open_question = candidate.loss is None and not self.ruled_out(candidate)
            if open_question and self._trial_log.try_ahead(candidate, SCREEN):
                return True
        return False

    def ruled_out(self, candidate: Candidate) -> Misfit | None:
        """Work out all that arithmetic can tell."""
        return self._by_bound(candidate) or self._by_bytes(candidate) or self._by_bursts(candidate)

    def _admit(self, candidate: Candidate) -> None:
        self.candidates.append(candidate)
        if candidate.rate < self._problem.budget.min_rate:
            self.misfits.add(Misfit.RATE)
        else:
            self._push(candidate, 0.0)

    def _push(self, candidate: Candidate, loss: float) -> None:
        rank = candidate.hoped_rank(self._problem, loss)
        heapq.heappush(self._heap, (rank, next(self._arrivals), candidate))

    def _advance(self) -> None:
        candidate = self._heap[0][2]
        if candidate.bound is None:
            misfit = self._by_bound(candidate)
        elif candidate.layout is None:
            misfit = self._by_bound(candidate) or self._by_bytes(candidate)
        elif candidate.loss is not None or not (misfit := self.ruled_out(candidate)):
            stage = candidate.stage or SCREEN
            loss = self._trial_log.measure(candidate, stage)
            heapq.heappop(self._heap)
            self._take_in(candidate, stage, loss)
            return
        heapq.heappop(self._heap)
        if misfit:
            self.misfits.add(misfit)
        else:
            self._push(candidate, candidate.bound or 0.0)

    def _take_in(self, candidate: Candidate, stage: str, loss: Loss) -> None:
        # Beside a trace the interval is mostly the trace's own, and no refining narrows it.
        noisy = loss.method == "simulated" and not self._problem.traces
        rough = noisy and stage == SCREEN
        candidate.loss = loss
        # Only the confirmation must show a simulated loss to be low enough; until then it may be.
        if (loss.low if noisy else loss.high) > self._max_loss:
            candidate.stage = stage
            self.misfits.add(Misfit.LOSS)
        elif rough and (loss.high > self._max_loss or self._problem.objective == "loss"):
            candidate.stage = REFINE
            self._push(candidate, max(loss.low, candidate.bound or 0.0))
        else:
            candidate.stage = CONFIRM if loss.method == "simulated" else None
            self._push(candidate, loss.value)

    def _confirmed(self, candidate: Candidate) -> bool:
        candidate.loss = loss = self._trial_log.measure(candidate, CONFIRM)
        if loss.high > self._max_loss:
            heapq.heappop(self._heap)
            self.misfits.add(Misfit.LOSS)
            return False
        candidate.stage = None
        return True

    def _by_bound(self, candidate: Candidate) -> Misfit | None:
        if self._unprovable:
            return Misfit.LOSS
        if candidate.untuned and (misfit := self._by_bytes(candidate)):
            return misfit
        hopeless = candidate.lower_bound(self._problem) > self._max_loss * _ROUNDING
        return Misfit.LOSS if hopeless else None

    def _by_bytes(self, candidate: Candidate) -> Misfit | None:
        fit = candidate.fit(self._problem.budget)
        return fit if isinstance(fit, Misfit) else None

    def _by_bursts(self, candidate: Candidate) -> Misfit | None:
        return None if survives(self.scheme, candidate.code, self._problem.bursts) else Misfit.BURST
