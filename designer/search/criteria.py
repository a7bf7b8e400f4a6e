"""What a request asks of one scheme's codes: the limits, and the order of merit."""

import math
from functools import lru_cache
from weakref import WeakValueDictionary

from designer.design.bounds import check_guarantee
from designer.loss.estimate import Loss
from designer.packets.budget import Misfit
from designer.packets.framing import HEADER_BYTES, LENGTH_BYTES
from designer.problem.resolved import Problem
from designer.scheme import Code, Layout, PacketSizes, Scheme, Tool, properties
from designer.scheme.packet_scheme import SeparateRepairs
from designer.search.candidate import Candidate
from designer.search.measure import SCREEN
from designer.search.obstacles import loss_limit
from designer.support.work import count_work

Rank = tuple[float, ...]
"""Lower is better. The first figure is the objective's."""
FIRST: Rank = (-math.inf,)
LAST: Rank = (math.inf,)

TOLERANCE = 0.01
"""A pick is optimal if no code is better by more than this share of the objective. Less would make
proofs rarer and slower. It is the promise of `Search.optimal`."""
SCREENING_MARGIN = 1.2
"""A code is measured unless its quick estimate is over the limit by more than this factor. More
forgives worse estimates, and costs measurements. A judgement, which docs/search.md states."""

# Two formulas for one figure may differ in the last digits.
_ROUNDING = 1 + 1e-12
_LAST_DIGITS = 1 + 1e-9
_HALVINGS = 40
"""These find a rate to 1e-12, which is as fine as `_ROUNDING`."""


def better_by(share: float, rank: Rank) -> Rank:
    """The rank that a code must come before, to be this `share` better in the objective."""
    return rank if rank == LAST else (rank[0] - share * abs(rank[0]),)


class Criteria:
    """Ranks candidates and rules them out, by all that can be known without a measurement.

    Attributes:
        by_frames: Whether the loss that decides is that of frames, since only they have a limit.
        limit: The most that this loss may be; 1 if there is no limit.
        loss_place: Where the loss stands in a rank. The figures before it are free of noise.
        misfits: The limits that have ruled out some code.
        last_cut: The place at which the latest series ran out of rate.
    """

    def __init__(self, problem: Problem, scheme: Scheme) -> None:
        self.problem, self._budget = problem, problem.budget
        self._repair_packets = isinstance(scheme, SeparateRepairs)
        self._joins = isinstance(scheme, Tool) and scheme.joins_messages
        self.by_frames = bool(
            problem.max_frame_loss and not problem.max_loss and problem.objective != "loss"
        )
        self.limit = loss_limit(problem)
        self.loss_place = ("loss", "rate", "bytes").index(problem.objective)
        self._least_rate = self._budget.least_rate
        self.least_code_rate = lru_cache(8)(self._least_code_rate)
        self.misfits: set[Misfit] = set()
        self._made = WeakValueDictionary[tuple[object, ...], Candidate]()
        self.last_cut = 0

    def candidate(self, scheme: Scheme, code: Code) -> Candidate:
        """The one candidate for this code. Raises `PluginError` if its guarantee cannot be."""
        key = (scheme.bound_field, code.T, code.N, *code.params.values())
        if (candidate := self._made.get(key)) is None:
            candidate = self._made[key] = Candidate(scheme, code)
            if not candidate.untuned:
                check_guarantee(scheme, code, candidate.code_rate)
        return candidate

    # The order of merit.

    def rank(self, candidate: Candidate, loss: float | None = None) -> Rank:
        """The best rank that the candidate can have with this `loss`, or with its `least_loss`.

        Ties go to lower loss or higher rate, to less delay, and then to more guarantee.
        """
        layout, code = candidate.layout, candidate.code
        loss = self.least_loss(candidate) if loss is None else loss
        if isinstance(layout, Layout):
            figures = self._ordered(layout.effective_rate, layout.packet_bytes, loss)
        else:
            figures = self.best_rank(candidate.code_rate, loss)
        return *figures, code.T, -sum(code.N)

    def best_rank(self, code_rate: float, loss: float, packet_bytes: int = 0) -> Rank:
        """A rank that no code passes unless it does better in one of these figures."""
        packet_bytes = max(packet_bytes, math.ceil(self._least_bytes(code_rate)))
        return self._ordered(self.best_rate(code_rate), packet_bytes, loss)

    def bar(self, candidate: Candidate) -> Rank:
        """The rank that a code must come before, to beat this measured candidate or tie with it."""
        found = candidate.loss
        assert found is not None
        loss = found.high if self.is_noisy(found) else found.value * _LAST_DIGITS
        figures = self.rank(candidate, loss)
        # Where nothing is lost, a tie on the loss is decided by the figure after it.
        return *figures[: self.loss_place + (1 if loss else 2)], math.inf

    def _least_code_rate(self, bar: Rank) -> float:
        """Codes with a lower rate than this miss a limit, or rank behind `bar`."""
        count_work(3 * _HALVINGS)
        low, high = 0.0, 1.0
        for _ in range(_HALVINGS):
            rate = (low + high) / 2
            if self.by_rate(rate) or self.best_rank(rate, 0) > bar:
                low = rate
            else:
                high = rate
        return low

    def rate(self, candidate: Candidate) -> float:
        """The effective rate; until there is a layout, an upper bound on it."""
        if isinstance(candidate.layout, Layout):
            return candidate.layout.effective_rate
        return self.best_rate(candidate.code_rate)

    def best_after(self, candidate: Candidate) -> tuple[float, int]:
        """For later codes of its series: a code rate with no header, and bytes, that none betters.

        More packets with one header are as long, and take more bytes in all. More parity in a
        packet may round better.
        """
        layout, rate = candidate.layout, candidate.code_rate
        if isinstance(layout, Layout) and self._budget.payload and rate < 1:
            sizes = layout.sizes
            if isinstance(sizes, PacketSizes) and sizes.header_bits == sizes.own_header_bits:
                return rate * layout.effective_rate / self.best_rate(rate), layout.packet_bytes
        return rate, 0

    def best_rate(self, code_rate: float) -> float:
        """The effective rate of a code with no header and nothing lost to rounding."""
        budget = self._budget
        if not (budget.overhead or budget.framed) or (budget.stretch and not budget.payload):
            return code_rate
        if not budget.payload or self._joins:
            return code_rate * (1 - budget.overhead / budget.max_bytes) * _ROUNDING
        packets = 1 / code_rate if self._repair_packets else 1
        return budget.payload / (packets * self._least_bytes(code_rate))

    def least_loss(self, candidate: Candidate) -> float:
        """The loss to rank a candidate by, from what has been worked out so far."""
        if candidate.loss:
            return candidate.ranked_loss
        # Where the loss only breaks ties, a tie is not worth measuring for the margin's sake.
        margin = SCREENING_MARGIN if self.problem.objective == "loss" else 1
        return max(candidate.bound or 0.0, (candidate.estimate or 0.0) / margin)

    def _ordered(self, rate: float, packet_bytes: float, loss: float) -> Rank:
        if self.problem.objective == "rate":
            return -rate, loss
        if self.problem.objective == "loss":
            return loss, -rate
        return packet_bytes, -rate, loss

    def _least_bytes(self, code_rate: float) -> float:
        """No packet of a code with this rate is shorter."""
        budget = self._budget
        message, around = 1 if self._joins else budget.payload or 1, budget.overhead
        if budget.framed and budget.payload and code_rate < 1:
            message, around = message + LENGTH_BYTES, around + HEADER_BYTES
        return (message if self._repair_packets else message / code_rate) + around - 1e-6

    # The limits, cheapest first. Each method gives the one that is missed, or None.

    def by_rate(self, code_rate: float) -> Misfit | None:
        """What rules out every code with this rate or less."""
        budget = self._budget
        if not budget.stretch and self._least_bytes(code_rate) > budget.max_bytes:
            return Misfit.BYTES
        if (rate := self.best_rate(code_rate)) < self._least_rate:
            return Misfit.RATE if rate < budget.min_rate else Misfit.EXTRA
        return None

    def by_bound(self, candidate: Candidate) -> Misfit | None:
        """By the scheme's lower bound on the loss, and its formula for frames."""
        if candidate.untuned and (misfit := self.by_bytes(candidate)):
            return misfit
        if candidate.bound is None:
            count_work(60)
            scheme, code, problem = candidate.scheme, candidate.code, self.problem
            bound = properties.loss_lower_bound(scheme, code, problem.links)
            frame, most_frames = problem.traffic.frame, problem.max_frame_loss
            if frame and most_frames and bound <= self.limit and not problem.traces:
                frames = properties.exact_frame_loss(scheme, code, problem.links, frame) or 0.0
                bound = max(bound, frames) if frames > most_frames * _ROUNDING else bound
            candidate.bound = bound
        return Misfit.LOSS if candidate.bound > self.limit * _ROUNDING else None

    def by_bytes(self, candidate: Candidate) -> Misfit | None:
        """By the field, the packet size and the rate."""
        was_untuned, fit = candidate.untuned, candidate.fit(self._budget)
        if isinstance(fit, Misfit):
            return fit
        if was_untuned:
            check_guarantee(candidate.scheme, candidate.code, fit.sizes.rate)
        return None

    def by_estimate(self, candidate: Candidate) -> Misfit | None:
        """By the scheme's quick estimate. This alone is no proof."""
        if candidate.estimate is None:
            count_work(10)
            scheme, code, links = candidate.scheme, candidate.code, self.problem.links
            candidate.estimate = properties.screening_loss(scheme, code, links) or 0.0
        return Misfit.LOSS if candidate.estimate > self.limit * SCREENING_MARGIN else None

    def by_bursts(self, candidate: Candidate) -> Misfit | None:
        """By the bursts that must be survived. It may run the erasure model, so it comes last."""
        if candidate.survives is None:
            bursts = self.problem.bursts
            candidate.survives = properties.survives(candidate.scheme, candidate.code, bursts)
        return None if candidate.survives else Misfit.BURST

    def rules_out(self, candidate: Candidate, misfit: Misfit | None) -> bool:
        """Record a test's verdict. True if the candidate has missed a limit, now or before."""
        if misfit and not candidate.misfit:
            candidate.misfit = misfit
            self.misfits.add(misfit)
        return bool(candidate.misfit)

    def examine(self, candidate: Candidate, bar: Rank = LAST) -> bool:
        """Whether it passes the quick tests. They end as soon as it ranks behind `bar`."""
        if self.rules_out(candidate, self.by_rate(candidate.code_rate)):
            return False
        for test in self.by_bound, self.by_bytes, self.by_estimate:
            if self.rank(candidate) >= bar or self.rules_out(candidate, test(candidate)):
                return False
        return self.rank(candidate) < bar

    def rate_too_low(self, code_rate: float) -> bool:
        """Whether `by_rate` rules this rate out, or there is none."""
        if code_rate and (misfit := self.by_rate(code_rate)):
            self.misfits.add(misfit)
            return True
        return not code_rate

    def too_lossy(self, candidate: Candidate) -> bool:
        """Whether a bound, an estimate or a measurement puts its loss over the limit."""
        if self.limit < 1 and not candidate.loss:
            misfit = self.by_bound(candidate) or self.by_estimate(candidate)
            return self.rules_out(candidate, misfit) and misfit is Misfit.LOSS
        return candidate.misfit is Misfit.LOSS

    def is_noisy(self, loss: Loss) -> bool:
        """Whether the interval comes from random numbers. Beside a trace it is the trace's own."""
        return loss.method == "simulated" and not self.problem.traces

    def is_close_call(self, candidate: Candidate) -> bool:
        """Whether its screening came out just over the limit. Those are slow to decide."""
        loss = candidate.loss if candidate.stage == SCREEN else None
        return bool(loss and self.is_noisy(loss) and loss.low <= self.limit < loss.value)

    def lowest(self, loss: Loss) -> float:
        """The least that this figure could stand for."""
        return loss.low if self.is_noisy(loss) else loss.value

    def loss_to_rank_by(self, candidate: Candidate, loss: Loss, rough: bool) -> float:
        """Where a measurement puts a candidate. `rough` if it was only a first look."""
        if self.problem.objective == "loss":
            return max(self.lowest(loss), candidate.bound or 0.0) if rough else loss.value
        # Codes of the same rate are measured only if they promise to be clearly better.
        return (
            min(loss.low, candidate.estimate or 1.0) if loss.method == "simulated" else loss.value
        )
