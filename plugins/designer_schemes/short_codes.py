"""The shortest diagonal codes that have a rate, which bound the loss of all that have it."""

import math
from collections.abc import Sequence

from designer.scheme import Code, DiagonalRule, Links


def least_dimension(parities: int, rate: float) -> int:
    """The least k for which k / (k + parities) is at least `rate`, which is below 1.

    >>> least_dimension(4, 2 / 3), least_dimension(4, 0.7)
    (8, 10)
    """
    return max(1, math.ceil(parities * rate / (1 - rate) - 1e-6))


def shortest_codes_loss(
    links: Links, segments: Sequence[tuple[int, ...]], code: Code, rate: float
) -> float:
    """A bound on the loss with one contiguous diagonal code of this `rate` on each segment.

    A segment is a tuple of hops, and has as many parities as the `code`'s N gives those hops. The
    bound is 1 if such codes do not fit in T. More message symbols only ever lose more.
    """
    rules = []
    for hops in segments:
        parities = sum(code.N[hop] for hop in hops)
        if parities and rate >= 1:
            return 1.0
        k = least_dimension(parities, rate) if parities else 1
        rules.append(DiagonalRule(hops, range(k + parities), k))
    if sum(rule.offsets[-1] for rule in rules) > code.T:
        return 1.0
    # On a trace it matters when a segment begins, which is known only of the first.
    recorded = any(links.chain(hop) is None for hop in range(len(code.N)))
    return links.at_least(rules[:1] if recorded else rules)
