"""A code in the search, and what is known of it so far."""

from dataclasses import replace
from functools import lru_cache

from designer.loss.estimate import Loss
from designer.packets.budget import Budget, Misfit
from designer.scheme import Code, Layout, Scheme, Tuned
from designer.scheme.properties import checked_sizes, rate_upper_bound
from designer.scheme.space import with_value
from designer.support.work import count_work


class Candidate:
    """One code of one scheme. Facts are worked out only when the ranking needs them.

    Attributes:
        scheme: The scheme, bound to a field if its loss depends on one.
        code: The code. `fit` adds the value of a `Tuned` parameter.
        code_rate: The rate before headers and rounding; for an untuned code, a bound on it.
        pieces: The k of its sizes. The fewer, the simpler the code and the quicker to measure.
        untuned: The parameter that `fit` has yet to choose, if any.
        layout: What `fit` gave, once it was asked.
        bound: A lower bound on the loss that decides, once it was asked for.
        estimate: The scheme's quick estimate of the loss, once asked for; 0 if it gives none.
        loss: The latest measurement of the loss that decides: of messages, or of frames.
        frame_loss: The share of frames lost, where that was measured beside `loss`.
        stage: The stage of the measurement that gave `loss`.
        ranked_loss: The loss that it is ranked by, once it is measured. A confirmation leaves it.
        survives: Whether it survives the request's bursts, once that was tried.
        misfit: The limit that ruled it out, if one has.
    """

    __slots__ = (
        *("__weakref__", "bound", "code", "code_rate", "estimate", "frame_loss", "layout"),
        *("loss", "misfit", "pieces", "ranked_loss", "scheme", "stage", "survives", "untuned"),
    )

    def __init__(self, scheme: Scheme, code: Code) -> None:
        self.scheme, self.code = scheme, code
        count_work(50)
        self.layout: Layout | Misfit | None = None
        self.bound: float | None = None
        self.estimate: float | None = None
        self.loss: Loss | None = None
        self.frame_loss: Loss | None = None
        self.stage: str | None = None
        self.ranked_loss = 0.0
        self.survives: bool | None = None
        self.misfit: Misfit | None = None
        last = scheme.parameters[-1] if scheme.parameters else None
        self.untuned = last if isinstance(last, Tuned) and last.name not in code.params else None
        if self.untuned:
            self.code_rate, self.pieces = rate_upper_bound(scheme, code), 1
        else:
            sizes = checked_sizes(scheme, code)
            self.code_rate, self.pieces = sizes.rate, sizes.k

    def fit(self, budget: Budget) -> Layout | Misfit:
        """The best layout within the `budget`, or the limit that is missed. It is kept."""
        if self.layout is not None:
            return self.layout
        if self.scheme.bound_field:
            budget = in_field(budget, self.scheme.bound_field)
        codes = [self.code]
        if tuned := self.untuned:
            values = dict.fromkeys(tuned.shortlist(self.code, budget)) or tuned.values[:1]
            codes = [with_value(self.code, tuned.name, int(value)) for value in values]
        count_work(500 if tuned else 80)
        fits = [(budget.fit(checked_sizes(self.scheme, code)), code) for code in codes]
        laid_out = [(fit, code) for fit, code in fits if isinstance(fit, Layout)]
        if laid_out:
            self.layout, self.code = min(laid_out, key=lambda pair: budget.rank(pair[0]))
            self.untuned = None
        else:
            self.layout = fits[0][0]
        return self.layout


@lru_cache(maxsize=64)
def in_field(budget: Budget, size: int) -> Budget:
    """The budget with GF(`size`) as its only field."""
    return replace(budget, fields=(size,))
