"""What a request asks of one scheme's codes: the limits, and the order of merit."""

import math

from designer.design.bounds import check_guarantee
from designer.loss.estimate import Loss
from designer.loss.replay import least_provable
from designer.packets.budget import Misfit
from designer.packets.framing import HEADER_BYTES, LENGTH_BYTES
from designer.problem.resolved import Problem
from designer.scheme import Code, Layout, PacketScheme, Scheme, properties
from designer.search.candidate import Candidate, State
from designer.search.obstacles import loss_limit

Rank = tuple[float, ...]
"""Lower is better."""

SCREENING_MARGIN = 1.2
"""A code is measured unless its quick estimate is over the limit by more than this factor."""

# Two formulas for one figure may differ in the last digits.
_ROUNDING = 1 + 1e-12
_LAST_DIGITS = 1 + 1e-9
_HALVINGS = 40


class Criteria:
    """Ranks candidates and rules them out, by all that can be known without a measurement.

    Attributes:
        by_frames: Whether the loss that decides is that of frames, since only they have a limit.
        limit: The most that this loss may be; 1 if there is no limit.
        loss_place: Where the loss stands in a rank. The figures before it are free of noise.
    """

    def __init__(self, problem: Problem, scheme: Scheme) -> None:
        self.problem, self._budget = problem, problem.budget
        self._repair_packets = isinstance(scheme, PacketScheme)
        self.by_frames = bool(
            problem.max_frame_loss and not problem.max_loss and problem.objective != "loss"
        )
        self.limit = loss_limit(problem)
        self.loss_place = ("loss", "rate", "bytes").index(problem.objective)
        self._unprovable = least_provable(problem.channels) > self.limit
        self._least_rate = self._budget.least_rate

    def candidate(self, scheme: Scheme, code: Code) -> Candidate:
        """The code, sized. Raises `PluginError` if no code can have its rate and guarantee."""
        candidate = Candidate(scheme, code)
        if not candidate.untuned:
            check_guarantee(scheme, code, candidate.code_rate)
        return candidate

    # The order of merit.

    def rank(self, candidate: Candidate, loss: float) -> Rank:
        """The best rank that the candidate can have with this `loss`.

        Ties go to lower loss or higher rate, to less delay, and then to more guarantee.
        """
        layout, code = candidate.layout, candidate.code
        if isinstance(layout, Layout):
            figures = self._ordered(layout.effective_rate, layout.packet_bytes, loss)
        else:
            figures = self.best_rank(candidate.code_rate, loss)
        return *figures, code.T, -sum(code.N)

    def best_rank(self, code_rate: float, loss: float) -> Rank:
        """A rank that no code passes unless it has a higher `code_rate` or a lower `loss`."""
        return self._ordered(self.best_rate(code_rate), self._least_bytes(code_rate), loss)

    def bar(self, candidate: Candidate, for_simulated: bool = False) -> Rank:
        """The rank that a code must come before, to beat this measured candidate or tie with it.

        A code that has to be simulated loses a tie with an exact figure, so `for_simulated` it
        must be able to do better.
        """
        assert candidate.loss is not None
        if self.is_noisy(candidate.loss):
            loss = candidate.loss.high
        else:
            exact = for_simulated and candidate.loss.method == "exact"
            loss = candidate.loss.value * (1 / _LAST_DIGITS if exact else _LAST_DIGITS)
        figures = self.rank(candidate, loss)
        # Where nothing is lost, a tie on the loss is decided by the figure after it.
        return *figures[: self.loss_place + (1 if loss else 2)], math.inf

    def least_code_rate(self, bar: Rank | None) -> float:
        """Codes with a lower rate than this miss a limit, or rank behind `bar`."""
        low, high = 0.0, 1.0
        for _ in range(_HALVINGS):
            rate = (low + high) / 2
            if self.by_rate(rate) or (bar is not None and self.best_rank(rate, 0) > bar):
                low = rate
            else:
                high = rate
        return low

    def rate(self, candidate: Candidate) -> float:
        """The effective rate; until there is a layout, an upper bound on it."""
        if isinstance(candidate.layout, Layout):
            return candidate.layout.effective_rate
        return self.best_rate(candidate.code_rate)

    def best_rate(self, code_rate: float) -> float:
        """The effective rate of a code with no header and nothing lost to rounding."""
        budget = self._budget
        if not (budget.overhead or budget.framed) or (budget.stretch and not budget.payload):
            return code_rate
        if not budget.payload:
            return code_rate * (1 - budget.overhead / budget.max_bytes) * _ROUNDING
        packets = 1 / code_rate if self._repair_packets else 1
        return budget.payload / (packets * self._least_bytes(code_rate))

    def least_loss(self, candidate: Candidate) -> float:
        """The loss to rank an unmeasured candidate by, from what has been worked out so far."""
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
        message, around = budget.payload or 1, budget.overhead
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
        """By the scheme's lower bound on the loss."""
        if self._unprovable:
            return Misfit.LOSS
        if candidate.untuned and (misfit := self.by_bytes(candidate)):
            return misfit
        scheme, code, problem = candidate.scheme, candidate.code, self.problem
        if candidate.bound is None:
            candidate.bound = properties.loss_lower_bound(scheme, code, problem.links)
        if candidate.bound > self.limit * _ROUNDING:
            return Misfit.LOSS
        if problem.max_frame_loss and problem.traffic.frame and not problem.traces:
            frames = properties.exact_frame_loss(scheme, code, problem.links, problem.traffic.frame)
            if frames and frames > problem.max_frame_loss * _ROUNDING:
                return Misfit.LOSS
        return None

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
            scheme, code, links = candidate.scheme, candidate.code, self.problem.links
            candidate.estimate = properties.screening_loss(scheme, code, links) or 0.0
        return Misfit.LOSS if candidate.estimate > self.limit * SCREENING_MARGIN else None

    def by_bursts(self, candidate: Candidate) -> Misfit | None:
        """By the bursts that must be survived."""
        bursts = self.problem.bursts
        return (
            None if properties.survives(candidate.scheme, candidate.code, bursts) else Misfit.BURST
        )

    def by_all(self, candidate: Candidate) -> Misfit | None:
        """By every test that needs no measurement."""
        return (
            self.by_rate(candidate.code_rate)
            or self.by_bound(candidate)
            or self.by_bytes(candidate)
            or self.by_estimate(candidate)
            or self.by_bursts(candidate)
        )

    def is_noisy(self, loss: Loss) -> bool:
        """Whether the interval comes from random numbers. Beside a trace it is the trace's own."""
        return loss.method == "simulated" and not self.problem.traces

    def after_measuring(self, loss: Loss, rough: bool) -> State:
        """Where a measurement leaves a candidate. `rough` if it was only a first look."""
        noisy = self.is_noisy(loss)
        # Only the confirmation must show a simulated loss to be low enough; until then it may be.
        if (loss.low if noisy else loss.high) > self.limit:
            return State.RULED_OUT
        if noisy and rough and self.problem.objective == "loss":
            return State.ROUGH
        return State.MEASURED
