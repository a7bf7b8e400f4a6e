"""A code in the search, and how it ranks by what is known of it so far."""

from designer.loss.estimate import Loss
from designer.packets.budget import Budget, Misfit
from designer.problem.resolved import Problem
from designer.scheme import Code, Layout, Scheme, Tuned
from designer.scheme.properties import checked_sizes
from designer.scheme.space import with_value

Rank = tuple[float, ...]


def rank(objective: str, rate: float, loss: float, packet_bytes: float, code: Code) -> Rank:
    """Lower is better. Ties go to lower loss or higher rate, less delay, then more guarantee."""
    if objective == "rate":
        return -rate, loss, code.T, -sum(code.N)
    if objective == "loss":
        return loss, -rate, code.T, -sum(code.N)
    return packet_bytes, -rate, loss, code.T, -sum(code.N)


class Candidate:
    """Facts are worked out only when the ranking needs them, cheapest first."""

    __slots__ = ("bound", "code", "layout", "loss", "rate", "scheme", "stage")

    def __init__(self, scheme: Scheme, code: Code) -> None:
        self.scheme, self.code = scheme, code
        self.layout: Layout | Misfit | None = None
        self.bound: float | None = None
        self.loss: Loss | None = None
        self.stage: str | None = None
        """The measurement still to make before it can win, if any."""
        self.rate = (
            scheme.rate_upper_bound(code) if self.untuned else checked_sizes(scheme, code).rate
        )
        """An upper bound on the effective rate, and the rate itself once there is a layout."""

    @property
    def untuned(self) -> Tuned | None:
        last = self.scheme.parameters[-1] if self.scheme.parameters else None
        return last if isinstance(last, Tuned) and last.name not in self.code.params else None

    def fit(self, budget: Budget) -> Layout | Misfit:
        if self.layout is None:
            codes = [self.code]
            if tuned := self.untuned:
                values = dict.fromkeys(tuned.shortlist(self.code, budget)) or tuned.values[:1]
                codes = [with_value(self.code, tuned.name, int(value)) for value in values]
            fits = [(budget.fit(checked_sizes(self.scheme, code)), code) for code in codes]
            laid_out = [(fit, code) for fit, code in fits if isinstance(fit, Layout)]
            if laid_out:
                layout, self.code = min(laid_out, key=lambda pair: budget.rank(pair[0]))
                self.layout, self.rate = layout, layout.effective_rate
            else:
                self.layout = fits[0][0]
        return self.layout

    def lower_bound(self, problem: Problem) -> float:
        if self.bound is None:
            self.bound = self.scheme.loss_lower_bound(self.code, problem.links)
        return self.bound

    def hoped_rank(self, problem: Problem, loss: float) -> Rank:
        if isinstance(self.layout, Layout):
            packet_bytes: float = self.layout.packet_bytes
        else:
            packet_bytes = (
                (problem.budget.payload or 1) / self.rate + problem.budget.overhead - 1e-6
            )
        return rank(problem.objective, self.rate, loss, packet_bytes, self.code)
