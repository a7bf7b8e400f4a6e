"""A code in the search, and what is known of it so far."""

from dataclasses import replace
from enum import Enum, auto
from functools import lru_cache

from designer.loss.estimate import Loss
from designer.packets.budget import Budget, Misfit
from designer.scheme import Code, Layout, Scheme, Tuned
from designer.scheme.properties import checked_sizes, rate_upper_bound
from designer.scheme.space import with_value


class State(Enum):
    """How far a candidate has come. Each step costs more than the one before it."""

    SIZED = auto()
    """Only its rate in symbols is known."""
    BOUNDED = auto()
    """The lower bound on its loss is within the limit."""
    FITTED = auto()
    """It has a layout in bytes."""
    ESTIMATED = auto()
    """The scheme's quick estimate, if there is one, comes near enough to the limit."""
    ROUGH = auto()
    """It was simulated, but too roughly to decide."""
    MEASURED = auto()
    """Its loss is known well enough to rank it. It wins if a confirmation agrees."""
    CONFIRMED = auto()
    """It meets the request, and its `loss` may be printed."""
    RULED_OUT = auto()


class Candidate:
    """One code of one scheme. Facts are worked out only when the ranking needs them.

    Attributes:
        scheme: The scheme, bound to a field if its loss depends on one.
        code: The code. `fit` adds the value of a `Tuned` parameter.
        code_rate: The rate before headers and rounding; for an untuned code, a bound on it.
        state: What has been worked out, and so what comes next.
        layout: What `fit` gave, once it was asked.
        bound: A lower bound on the loss that decides, once it was asked for.
        estimate: The scheme's quick estimate of the loss, once asked for; 0 if it gives none.
        loss: The latest measurement of the loss that decides: of messages, or of frames.
        frame_loss: The share of frames lost, where that was measured beside `loss`.
    """

    __slots__ = (
        *("bound", "code", "code_rate", "estimate", "frame_loss"),
        *("layout", "loss", "scheme", "state"),
    )

    def __init__(self, scheme: Scheme, code: Code) -> None:
        self.scheme, self.code = scheme, code
        self.state = State.SIZED
        self.layout: Layout | Misfit | None = None
        self.bound: float | None = None
        self.estimate: float | None = None
        self.loss: Loss | None = None
        self.frame_loss: Loss | None = None
        self.code_rate = (
            rate_upper_bound(scheme, code) if self.untuned else checked_sizes(scheme, code).rate
        )

    @property
    def untuned(self) -> Tuned | None:
        """The parameter that `fit` has yet to choose, if any."""
        last = self.scheme.parameters[-1] if self.scheme.parameters else None
        return last if isinstance(last, Tuned) and last.name not in self.code.params else None

    def fit(self, budget: Budget) -> Layout | Misfit:
        """The best layout within the `budget`, or the limit that is missed. It is kept."""
        if self.layout is not None:
            return self.layout
        if self.scheme.bound_field:
            budget = _in_field(budget, self.scheme.bound_field)
        codes = [self.code]
        if tuned := self.untuned:
            values = dict.fromkeys(tuned.shortlist(self.code, budget)) or tuned.values[:1]
            codes = [with_value(self.code, tuned.name, int(value)) for value in values]
        fits = [(budget.fit(checked_sizes(self.scheme, code)), code) for code in codes]
        laid_out = [(fit, code) for fit, code in fits if isinstance(fit, Layout)]
        if laid_out:
            self.layout, self.code = min(laid_out, key=lambda pair: budget.rank(pair[0]))
        else:
            self.layout = fits[0][0]
        return self.layout


@lru_cache(maxsize=64)
def _in_field(budget: Budget, size: int) -> Budget:
    """The budget with GF(`size`) as its only field."""
    return replace(budget, fields=(size,))
