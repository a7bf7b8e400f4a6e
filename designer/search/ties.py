"""The order of the schemes' winners. Noise must not decide it."""

from collections.abc import Sequence

from designer.scheme import Scheme
from designer.scheme.contract import overrides
from designer.search.candidate import Candidate
from designer.search.criteria import Criteria, Rank


def has_formula(scheme: Scheme) -> bool:
    """Whether the scheme gives exact losses, at least on some hops."""
    return overrides(scheme, "exact_loss")


def simplicity(scheme: Scheme) -> tuple[bool, bool, bool, int, str]:
    """Lower is simpler. A codec counts most, then a formula, a guarantee and few parameters."""
    no_codec, no_formula = not overrides(scheme, "codec"), not has_formula(scheme)
    return no_codec, no_formula, not scheme.has_guarantee, len(scheme.parameters), scheme.name


def best_first(winners: Sequence[Candidate], criteria: Criteria) -> list[Candidate]:
    """By rank; but where only overlapping intervals part two, the exact and simpler is first."""

    def rank(winner: Candidate) -> Rank:
        assert winner.loss is not None
        # Two formulas for one loss may differ in the last digits.
        return criteria.rank(winner, float(f"{winner.loss.value:.9e}"))

    def rank_at(winner: Candidate, end: str) -> Rank:
        """The objective's figure and, unless that is the loss itself, the loss."""
        assert winner.loss is not None
        figures = rank(winner)
        if criteria.is_noisy(winner.loss):
            loss = max(getattr(winner.loss, end), winner.bound or 0.0)
            figures = criteria.rank(winner, float(f"{loss:.9e}"))
        return figures[: criteria.loss_place + 1]

    waiting, ordered = list(winners), []
    while waiting:
        best = min(waiting, key=rank)
        tied = [w for w in waiting if w is best or rank_at(w, "low") <= rank_at(best, "high")]
        if exact := [w for w in tied if w.loss and not criteria.is_noisy(w.loss)]:
            best = min(exact, key=lambda winner: (rank(winner), simplicity(winner.scheme)))
        else:
            best = min(tied, key=lambda winner: simplicity(winner.scheme))
        ordered.append(best)
        waiting.remove(best)
    return ordered
