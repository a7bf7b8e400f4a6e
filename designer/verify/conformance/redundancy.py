"""`redundant`: a code that the search skips must be matched by one that it keeps.

Small spaces are listed whole, and codes compared by effective rate and by loss on one path.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from designer.channels.models import Channel, GilbertElliott, Iid
from designer.scheme import Budget, Code, Hints, Layout, Links, Scheme
from designer.scheme.properties import erasure_model
from designer.scheme.space import Space, labelled
from designer.search.candidate import Candidate
from designer.verify.conformance.losses import true_loss
from designer.verify.conformance.report import Flaw
from designer.verify.conformance.sample import hop_counts

_LARGEST_T = 6
_LISTED = 2500
_COMPARED = 40


def redundant(scheme: Scheme, rng: np.random.Generator) -> int:
    """How many skipped codes were compared."""
    compared = 0
    for hops in hop_counts(scheme)[:2]:
        spaces = (Space(scheme, T, (0,) * hops) for T in range(_LARGEST_T, -1, -1))
        if space := next((s for s in spaces if s.estimated_size() <= _LISTED), None):
            for channel in Iid(0.3 / hops), GilbertElliott(0.1 / hops, 0.4):
                compared += _compare(space, [channel] * hops, rng)
    return compared


def _compare(space: Space, channels: Sequence[Channel], rng: np.random.Generator) -> int:
    scheme, hops, links = space.scheme, len(channels), Links(channels, space.T)

    def spread(total: int) -> tuple[int, ...]:
        return tuple((total + hop) // hops for hop in range(hops))

    def fitted(codes: list[Code]) -> dict[Candidate, float]:
        """Each code that fits, with its effective rate."""
        fits = ((c, c.fit(Budget(200))) for c in (Candidate(scheme, code) for code in codes))
        return {c: fit.effective_rate for c, fit in fits if isinstance(fit, Layout)}

    @cache
    def loss(candidate: Candidate) -> tuple[float, float]:
        code = candidate.code
        if (exact := scheme.exact_loss(code, links)) is not None:
            return exact * (1 - 1e-9), exact
        return true_loss(erasure_model(scheme, code), code.T, channels, rng)

    kept = list(replace(space, hints=Hints(spread, links.iid_losses is None)).codes())
    known = {tuple(labelled(code).items()) for code in kept}
    skipped = [code for code in space.codes() if tuple(labelled(code).items()) not in known]
    drawn = fitted([skipped[i] for i in sorted(rng.permutation(len(skipped))[:_COMPARED])])
    # The nearest rate is the likeliest match, and the more guarantee the better.
    rates = fitted(kept) if drawn else {}
    rivals = sorted(rates, key=lambda c: (rates[c], -sum(c.code.N)))
    for dropped, rate in drawn.items():
        as_fast = (rival for rival in rivals if rates[rival] >= rate)
        if not any(loss(rival)[0] <= loss(dropped)[1] for rival in as_fast):
            raise Flaw(
                f"`redundant` skips this code, but on {channels[0].spec} with T={space.T} none "
                "that it keeps has both its rate and as low a loss",
                code=dropped.code,
            )
    return len(drawn)
