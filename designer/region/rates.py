"""The rate pairs that mixing codes achieves, and the bounds on them.

With A copies of one source's code and B of the other's, the relay's packet is all of them in a
row, and each rate is that source's message symbols over the longest of the three packets.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from designer.design.bounds import point_to_point
from designer.design.record import plain
from designer.problem.options import flag
from designer.problem.request import TWO_SOURCE_OPTIONS, Request
from designer.problem.resolved import resolve
from designer.region.codes import SourceCode, source_codes, undominated
from designer.region.mix import Mix, best_mix
from designer.support import units
from designer.support.errors import InputError, NoDesignError

_STEPS = 8

Pair = tuple[SourceCode, SourceCode]
Rates = tuple[Fraction, Fraction]


@dataclass(frozen=True)
class Region:
    """The pairs of rates that two sources can have. The attributes are the keys of `region --json`.

    Attributes:
        T: The delay in slots.
        N: The guarantee on the link of source 1, on that of source 2, and on the shared link.
        bounds: What no code passes: "R1", "R2", and "sum" for relays that do not adapt.
        curves: For each scheme: "scheme", "adapts", and the "corners" (R1, R2) of its region.
        points: Mixes along each curve, with their "rates", "params", "copies", "k" and "n".
        mix: The best designs for the rates that were asked for; None if none were.
    """

    T: int
    N: tuple[int, ...]
    bounds: Mapping[str, float]
    curves: tuple[Mapping[str, Any], ...]
    points: tuple[Mapping[str, Any], ...]
    mix: Mix | None

    def to_dict(self) -> dict[str, Any]:
        """What `region --json` prints."""
        return plain(vars(self) | {"mix": self.mix and self.mix.to_dict()})


def region(request: Request, rates: str | Sequence[float | str] | None = None) -> Region:
    """The rates that two sources can have when they share a relay and its onward link.

    Args:
        request: The delay, the limits on a packet, and N as (source 1, source 2, shared link).
        rates: The effective rate that each source wants, such as "0.1,0.2". The result then has
            the `mix` that serves them best.

    Raises:
        InputError: An option is wrong, or has no meaning for two sources.
        NoDesignError: No code serves both sources.

    >>> round(region(Request(T=5, N=(1, 1, 1))).bounds["R1"], 2)
    0.8
    """
    given, wanted = request.given(), None if rates is None else _wanted(rates)
    if extra := [name for name in given if name not in TWO_SOURCE_OPTIONS]:
        raise InputError(f"{flag(extra[0])} has no meaning for two sources. Leave it out.")
    if len(given.get("N", ())) != 3:
        raise InputError("--N takes three values here: source 1, source 2 and the shared link.")
    N1, N2, N3 = given["N"]
    problems = [resolve(replace(request, N=(own, N3))) for own in (N1, N2)]
    T = problems[0].T
    if max(N1, N2) + N3 > T:
        raise NoDesignError(f"no code serves both sources. Raise --T to {max(N1, N2) + N3}.")
    first, second = by_source = [source_codes(problem) for problem in problems]
    curves, points = [], []
    for name in filter(second.__contains__, first):
        pairs = itertools.product(undominated(first[name]), undominated(second[name]))
        best = max(pairs, key=lambda pair: _area(_corners(pair)))
        corners = [list(map(float, corner)) for corner in _corners(best)]
        curves.append({"scheme": name, "adapts": best[0].scheme.adapts, "corners": corners})
        points += [_point(best, copies) for copies in _along(best)]
        twins = itertools.product(first[name][:_STEPS], second[name][:_STEPS])
        points += [
            _point(pair, (1, 1)) for pair in twins if pair[0].tuned.params == pair[1].tuned.params
        ]
    if not curves:
        raise NoDesignError("none of these schemes can share a relay here. Allow more of them.")
    bounds = {
        "R1": point_to_point(T - N3, N1),
        "R2": point_to_point(T - N3, N2),
        "sum": point_to_point(T - min(N1, N2), N3),
    }
    mix = best_mix(problems, by_source, wanted) if wanted else None
    return Region(T, (N1, N2, N3), bounds, tuple(curves), tuple(points), mix)


def _wanted(rates: object) -> tuple[float, float]:
    values = units.listed(rates, lambda item: units.share(item, "--rates"))
    if len(values) != 2 or min(values) == 0:
        raise InputError("--rates takes two rates above 0, such as 0.1,0.2.")
    return values[0], values[1]


def _corners(pair: Pair) -> list[Rates]:
    """The outer edge of R1 <= cap1, R2 <= cap2, R1 cost1 + R2 cost2 <= 1, from axis to axis."""
    one, two = pair
    most1, most2 = (min(code.cap, 1 / code.cost) for code in pair)
    beside2 = min(most1, (1 - most2 * two.cost) / one.cost)
    beside1 = min(most2, (1 - most1 * one.cost) / two.cost)
    zero = Fraction(0)
    return list(dict.fromkeys([(zero, most2), (beside2, most2), (most1, beside1), (most1, zero)]))


def _area(corners: list[Rates]) -> Fraction:
    slices = ((x2 - x1) * (y1 + y2) / 2 for (x1, y1), (x2, y2) in itertools.pairwise(corners))
    return sum(slices, Fraction(0))


def _along(pair: Pair) -> list[tuple[int, int]]:
    """The numbers of copies that reach each corner, and points on the way between them."""
    found = []
    for (x1, y1), (x2, y2) in itertools.pairwise(_corners(pair)):
        steps = _STEPS if x1 != x2 and y1 != y2 else 1
        for along in (Fraction(step, steps) for step in range(steps + 1)):
            A = (x1 + (x2 - x1) * along) / pair[0].sizes.k
            B = (y1 + (y2 - y1) * along) / pair[1].sizes.k
            whole = A.numerator * B.denominator, B.numerator * A.denominator
            found.append((whole[0] // math.gcd(*whole), whole[1] // math.gcd(*whole)))
    return list(dict.fromkeys(found))


def _point(pair: Pair, copies: tuple[int, int]) -> dict[str, Any]:
    (A, B), (one, two) = copies, (code.sizes for code in pair)
    k, n = [A * one.k, B * two.k], [A * one.n[0], B * two.n[0], A * one.n[1] + B * two.n[1]]
    return {
        "rates": [symbols / max(n) for symbols in k],
        "scheme": pair[0].scheme.name,
        "adapts": pair[0].scheme.adapts,
        "params": [dict(code.tuned.params) for code in pair],
        "copies": copies,
        "k": k,
        "n": n,
    }
