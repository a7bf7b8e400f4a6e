"""Best-first search among one scheme's codes.

Ranges of codes wait under the best rank that they could hold, and the one on top is split. A single
code that passes the quick tests is *likely*. Once no range ranks before it, it is measured, and
in the end confirmed with fresh random numbers. One that is just over the limit is a *close call*.

The ranges are in two rounds, numbered 0 and 1: those likely to hold the winner, and then the rest.
"""

import heapq
import itertools
from collections.abc import Iterable
from typing import NamedTuple

from designer.loss.estimate import Loss
from designer.loss.stopping import counts_as_over
from designer.packets.budget import Misfit
from designer.problem.resolved import Problem
from designer.scheme.space import Space
from designer.search.candidate import Candidate
from designer.search.criteria import LAST, Criteria, Rank, better_by
from designer.search.measure import CONFIRM, REFINE, SCREEN, Measurement
from designer.search.obstacles import is_hopeless
from designer.search.ranges import Range
from designer.search.rounds import Rounds
from designer.search.series import Stretch
from designer.search.spaces import in_each_field
from designer.support.work import SECOND, count_work

_CLEAR_GAIN = 0.006
"""What a finer series is searched for. With the 0.4% that a series may leave out, it makes 1%."""
# Both are judgements. Less of either makes more trials of codes that are beaten later.
_UNTESTED_HOPE = SECOND // 10
"""After so much work without a measurement, the best likely code is screened: if it fails, ranges
were cut at it in vain."""
_WITHOUT_A_DESIGN = 2 * SECOND
"""After so much work without a winner it is confirmed too, as starts may outlast the budget."""

Queue = list[tuple[Rank, int, int, Range | Candidate]]


class Terms(NamedTuple):
    """What a search's next step is chosen by.

    Attributes:
        bar: The rank that a design must come before to matter.
        hope: The rank that other schemes' likely codes would set. It steers where ranges are cut.
        rounds: How many of the two it draws on. With none, only likely codes are left.
        has_time: Whether a confirmation can wait, so that none is spent on a code that is beaten.
    """

    bar: Rank = LAST
    hope: Rank = LAST
    rounds: int = 2
    has_time: bool = False


class Step(NamedTuple):
    """What a search does next.

    Attributes:
        rank: The best that it could lead to.
        round: The round that it is part of, 0 or 1.
        cut: The rank at which that round's first range is cut.
        candidate: A code to test, in place of cutting a range.
    """

    rank: Rank
    round: int
    cut: Rank = LAST
    candidate: Candidate | None = None


class SchemeSearch:
    """The search for one scheme's best design.

    Attributes:
        spaces: The scheme's codes: one space, or one for each field if the loss depends on it.
        is_listed: Whether its second round is a listing of every code.
        winner: The best candidate that was confirmed.
        bar: The rank that another scheme's code must come before, to beat it or tie with it.
        left_out: The best rank of any code that was passed over without a verdict.
        failure: Why its plugin is left out, as a clause, if it is.
        work: The steps so far.
        second_work: Those of them that its second round took.
    """

    def __init__(self, space: Space, problem: Problem) -> None:
        self.scheme, self.spaces = space.scheme, in_each_field(space, problem.budget)
        self.criteria = criteria = Criteria(problem, space.scheme)
        self.winner: Candidate | None = None
        self.bar = LAST
        self.failure: str | None = None
        self.work = self.second_work = self._measured_at = 0.0
        self._queues: tuple[Queue, Queue] = [], []
        self._likely: list[tuple[Rank, int, Candidate]] = []
        self._close_calls: dict[Candidate, float] = {}
        """Each with the loss that it was screened at."""
        self._within_limit: list[Candidate] = []
        self._arrivals = itertools.count()
        self.is_listed = False
        # The winner's rank; and the best that the scheme could have, until its ranges are made.
        self._to_beat = self.left_out = self._unopened = LAST
        if is_hopeless(problem, space.scheme, space.T):
            criteria.misfits.add(Misfit.LOSS)
        elif not criteria.rate_too_low(1.0):
            self._unopened = criteria.best_rank(1.0, 0.0)

    @property
    def hope(self) -> Rank:
        """The rank of its best likely code, or of its winner."""
        while self._likely:
            rank, _, candidate = self._likely[0]
            is_out = candidate.misfit or candidate in self._close_calls
            if not is_out and rank == self.criteria.rank(candidate):
                return min(rank, self._to_beat)
            heapq.heappop(self._likely)
        return self._to_beat

    def best_possible(self) -> Rank:
        """A rank that none of its codes but the `winner` comes before."""
        criteria = self.criteria
        waiting = [*(candidate for _, _, candidate in self._likely), *self._close_calls]
        unconfirmed = (c for c in waiting if not c.misfit and c is not self.winner)
        ranks = (criteria.rank(c, criteria.lowest(c.loss) if c.loss else None) for c in unconfirmed)
        tops = (queue[0][0] for queue in self._queues if queue)
        return min(self._unopened, self.left_out, *tops, *ranks)

    def next_step(self, terms: Terms) -> Step | None:
        """What comes next; None if nothing is left that could come before the bar."""
        bar, hope, rounds, has_time = terms
        bar, first = min(bar, self._to_beat), min(rounds, 1)
        if rounds and self._unopened < bar:
            return Step(self._unopened, 0)
        near = min(bar, hope, self.hope)
        # A listing goes on past its likely codes. Finer codes are tested one by one, since each
        # takes longer to measure than the last, and the work may end before they do.
        before_testing = rounds if self.is_listed and self.second_work else first
        likely = self._likely[0][2] if self.hope < bar else None
        if likely and self._is_overdue(likely):
            before_testing = 0
        # A confirmation waits for what could beat the code, but not until the work runs out.
        reserve, can_wait = self._reserve(), False
        if reserve and has_time:
            can_wait = rounds == 2 and likely is reserve and reserve.stage == SCREEN
        elif reserve and self.second_work and self.criteria.rank(reserve) < bar:
            likely = reserve
        return (
            # 1. Ranges that could beat the likely codes, and then the best likely code.
            self._next_range(near, before_testing)
            or ((self._next_close_call(near) or self._next_range(near, 2)) if can_wait else None)
            or (likely and Step(self.criteria.rank(likely), 0, bar, likely))
            # 2. The rest of the first round, in case other schemes' likely codes fail.
            or self._next_range(bar, first)
            # 3. What is slow: close calls, and the second round.
            or (self._next_close_call(bar) if rounds == 2 or not self.winner else None)
            or self._next_range(near, rounds)
            or self._next_range(bar, rounds)
        )

    def advance(self, step: Step) -> Measurement | None:
        """Take the `next_step`. If that needs a measurement, it gives that and changes nothing."""
        _, round_, cut, candidate = step
        count_work(25)
        if candidate:
            return self._test_likely(candidate)
        if self._unopened != LAST:
            self._open()
            return None
        queue = self._queues[round_]
        top = queue[0][-1]
        parts = [top] if isinstance(top, Candidate) else top.split(self.criteria, cut)
        if isinstance(parts, Measurement):
            return parts
        entries = self._entries(parts, cut)  # it may be stopped, so the range is still in place
        heapq.heappop(queue)
        for entry in entries:
            is_put_off = isinstance(entry[-1], Stretch) and entry[-1].long_shot
            heapq.heappush(self._queues[1] if is_put_off else queue, entry)
        return None

    def take(self, measurement: Measurement, loss: Loss | None) -> None:
        """Take in the result of a measurement, or None if that ran out of work."""
        candidate, stage, criteria = measurement.candidate, measurement.stage, self.criteria
        self._measured_at = self.work
        if loss is None:
            criteria.rules_out(candidate, Misfit.WORK)
            self.left_out = min(self.left_out, criteria.rank(candidate))
            return
        limit = criteria.limit
        if measurement.frames and not criteria.by_frames:
            candidate.frame_loss, limit = loss, criteria.problem.max_frame_loss or 1.0
        else:
            candidate.loss, candidate.stage = loss, stage
            self._close_calls.pop(candidate, None)
        if stage != CONFIRM:
            candidate.ranked_loss = criteria.loss_to_rank_by(candidate, loss, stage == SCREEN)
        # Only a confirmation must show a simulated loss to be low enough; until then it may be.
        noisy = criteria.is_noisy(loss)
        if (loss.low if noisy and stage != CONFIRM else loss.high) <= limit:
            if criteria.is_close_call(candidate):
                self._close_calls[candidate] = loss.value
            elif noisy and loss is candidate.loss and loss.high <= limit < 1:
                self._within_limit.append(candidate)
            self._note_likely(candidate)
            return
        criteria.rules_out(candidate, Misfit.LOSS)
        if noisy and not counts_as_over(loss, limit):
            self.left_out = min(self.left_out, criteria.rank(candidate))  # it may be within it

    def is_second_round(self, step: Step) -> bool:
        """Testing a code that the second round found, to better a design, is part of it."""
        reserve = self._reserve()
        is_tested = step.candidate and step.candidate is not reserve
        return bool(step.round or (is_tested and self.second_work and (self.winner or reserve)))

    def _reserve(self) -> Candidate | None:
        """The best code that a simulation put within the limit. As a rule it can be confirmed."""
        standing = (candidate for candidate in self._within_limit if not candidate.misfit)
        return min(standing, key=self.criteria.rank, default=None)

    def _is_overdue(self, likely: Candidate) -> bool:
        """Whether to test it although some ranges could still beat it."""
        if likely.loss:
            return not self.winner and self.work > _WITHOUT_A_DESIGN
        return self.work > self._measured_at + _UNTESTED_HOPE

    def _next_range(self, cut: Rank, rounds: int) -> Step | None:
        for round_, queue in enumerate(self._queues[:rounds]):
            if round_ and not self.is_listed:
                cut = better_by(_CLEAR_GAIN, cut)
            if queue and queue[0][0] < cut:
                return Step(queue[0][0], round_, cut)
        return None

    def _next_close_call(self, bar: Rank) -> Step | None:
        """The likeliest to pass. After a winner, it is part of the second round."""
        rank = self.criteria.rank
        ahead = [c for c in self._close_calls if not c.misfit and rank(c) < bar]
        if not ahead:
            return None
        candidate = min(ahead, key=self._close_calls.__getitem__)
        return Step(rank(candidate), int(bool(self.winner or self._reserve())), bar, candidate)

    def _open(self) -> None:
        rounds = Rounds()
        for space in self.spaces:
            rounds.add(space, self.criteria)
        first, second = (sorted(self._entries(r, LAST)) for r in (rounds.first, rounds.second))
        self._queues, self.is_listed = (first, second), rounds.is_listed
        self.left_out = min(self.left_out, LAST if rounds.complete else self._unopened)
        self._unopened = LAST

    def _entries(self, parts: Iterable[Range | Candidate], cut: Rank) -> Queue:
        """Of equal ranks the newest batch comes first, so that a listing soon reaches codes."""
        criteria, batch = self.criteria, -next(self._arrivals)
        entries: Queue = []
        for index, part in enumerate(parts):
            count_work(22)
            if not isinstance(part, Candidate):
                if not criteria.rate_too_low(rate := part.rate):
                    size = part.least_bytes if isinstance(part, Stretch) else 0
                    rank = criteria.best_rank(rate, part.least_loss, size)
                    entries.append((rank, batch, index, part))
            elif criteria.examine(part, cut):
                self._note_likely(part)
            elif not part.misfit:
                entries.append((criteria.rank(part), batch, index, part))
        return entries

    def _note_likely(self, candidate: Candidate) -> None:
        entry = self.criteria.rank(candidate), next(self._arrivals), candidate
        heapq.heappush(self._likely, entry)

    def _test_likely(self, candidate: Candidate) -> Measurement | None:
        """The next thing to learn about it. With nothing left to learn, it is the winner."""
        criteria, loss = self.criteria, candidate.loss
        problem = criteria.problem
        # Bursts can take seconds to try, which is too long for a code that may yet be beaten.
        is_early = loss is None and self._is_overdue(candidate)
        if not is_early and criteria.rules_out(candidate, criteria.by_bursts(candidate)):
            return None
        if loss is None:
            return Measurement(candidate, SCREEN, criteria.by_frames)
        if candidate.stage == SCREEN and criteria.is_noisy(loss) and problem.objective == "loss":
            return Measurement(candidate, REFINE, criteria.by_frames)
        if problem.max_frame_loss and not (criteria.by_frames or candidate.frame_loss):
            return Measurement(candidate, CONFIRM, True)
        if loss.method == "simulated" and candidate.stage != CONFIRM:
            return Measurement(candidate, CONFIRM, criteria.by_frames)
        # It keeps the rank that it had: picking among several confirmations would be luck again.
        self.winner, self._to_beat = candidate, criteria.rank(candidate)
        self.bar = criteria.bar(candidate)
        return None
