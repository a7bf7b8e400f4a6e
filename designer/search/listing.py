"""Lists the codes of a space that could still win, passing over whole ranges that cannot."""

from collections.abc import Callable, Iterator
from functools import cache

from designer.design.bounds import highest_rate
from designer.packets.budget import Misfit
from designer.scheme import Code, PacketScheme
from designer.scheme.contract import overrides
from designer.scheme.space import Pruning, Space
from designer.search.criteria import Criteria, Rank

_ROUNDING = 1 + 1e-9


def contenders(
    space: Space,
    criteria: Criteria,
    bar: Rank | None,
    misfits: set[Misfit],
    step: Callable[[], object],
) -> Iterator[Code]:
    """Every code that could keep the request's limits and rank before `bar`, and some more.

    Args:
        space: The codes.
        criteria: The request's.
        bar: The rank of a design that is already known; None if there is none.
        misfits: Gets the limits that rule out a range.
        step: Called for each range or code that is looked at. It may raise to end the listing.
    """
    scheme, links = space.scheme, criteria.problem.links
    least_rate = criteria.least_code_rate(bar)
    most_loss = criteria.limit
    if bar and criteria.problem.objective == "loss":
        most_loss = min(most_loss, bar[0])
    most_loss *= _ROUNDING
    has_bound = overrides(scheme, "partial_loss_bound")

    def too_lossy(loss: float) -> bool:
        if loss > most_loss:
            misfits.add(Misfit.LOSS)
        return loss > most_loss

    @cache
    def too_short(T: int) -> bool:
        """Whether no code at all has both the rate and the loss within this delay."""
        return not isinstance(scheme, PacketScheme) and too_lossy(links.least_loss(T, least_rate))

    def affords(T: int, N: tuple[int, ...]) -> bool:
        step()
        rate = highest_rate(scheme, T, N)
        if rate < least_rate and (misfit := criteria.by_rate(rate or 1e-9)):
            misfits.add(misfit)
        return rate >= least_rate and not too_short(T)

    def may_win(code: Code) -> bool:
        step()
        loss = scheme.partial_loss_bound(code, links, least_rate) if has_bound else 0.0
        return loss < 1 and not too_lossy(loss)

    return space.codes(Pruning(affords, may_win))
