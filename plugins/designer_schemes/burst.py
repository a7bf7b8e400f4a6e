"""The highest rate that corrects one burst of B, or N scattered erasures, in any T + 1 slots.

Fong et al., "Optimal Streaming Codes for Channels with Burst and Arbitrary Erasures". A codeword
is k message symbols and B parities, and its symbol j is sent j slots after its first.
"""

import math
import random
from collections.abc import Iterator, Sequence

from designer.scheme import (
    Code,
    DiagonalRule,
    EncodeHop,
    ForwardHop,
    Goal,
    LinearCode,
    LinearScheme,
    Links,
    Own,
    Parameter,
    ReedSolomon,
    Sizes,
    Terms,
    Traffic,
)

MAX_T = 32
"""Longer codes are slow to measure, and `staggered` comes close to their rate."""


def patterns(code: Code) -> int:
    """The patterns of scattered erasures that a draw of coefficients is checked on."""
    return math.comb(code.T, sum(code.N) - 1)


def lengths(code: Code) -> range:
    """The values of B. It can exceed N only where the check is quick."""
    N = sum(code.N)
    if not N or code.T > MAX_T:
        return range(0)
    return range(N, (code.T if patterns(code) <= 500 else N) + 1)


def is_mds(code: Code) -> bool:
    """With B = N the paper's matrix has no zeros, and Reed-Solomon serves with no check."""
    return bool(code.params["B"] == sum(code.N))


def mds_rule(code: Code) -> DiagonalRule:
    return DiagonalRule(tuple(range(len(code.N))), range(code.T + 1), code.a)


def parities(code: Code, field_size: int, draw: random.Random) -> Iterator[Terms | ReedSolomon]:
    """The paper's pattern of zeros, with random coefficients everywhere else."""
    k, N, B = code.a, sum(code.N), code.params["B"]
    spare, first = B - N, max(0, B - k)
    for j in range(B):
        if is_mds(code):
            yield ReedSolomon([k + j - i for i in range(k)], j, B, places=range(k))
            continue
        held = [i for i in range(k) if i >= B or not first <= j < first + min(i, spare)]
        held = [i for i in held if i >= spare or j < N + i]
        yield Terms((k + j - i, i, 1 + int(draw.random() * (field_size - 1))) for i in held)


class Burst(LinearScheme):
    name = "burst"
    summary = "The best rate for one burst of B, or N scattered erasures; relays pass packets on."
    parameters = (Parameter("B", "The longest burst that is corrected, in packets.", lengths),)
    loss_fields = (256, 65536)

    def linear_code(self, code: Code) -> LinearCode:
        field_size = max(self.bound_field or 0, self.sizes(code).min_field_size)
        N, B = sum(code.N), code.params["B"]
        relays = [ForwardHop()] * (len(code.N) - 1)
        for seed in range(1000):
            source = EncodeHop([[Own(), *parities(code, field_size, random.Random(seed))]])
            linear = LinearCode([source, *relays], k=code.a)
            if is_mds(code) or self.for_field(field_size).corrects(linear, code.T, N, B):
                return linear
        raise ValueError(f"no draw of coefficients in GF({field_size}) keeps the guarantee")

    def sizes(self, code: Code) -> Sizes:
        # A draw fails on each symbol of each pattern about once in `field_size` times.
        field_size = 256 if is_mds(code) or code.a * patterns(code) <= 700 else 65536
        hops = len(code.N)
        return Sizes(code.a, (code.a + code.params["B"],) * hops, (0,) * hops, field_size)

    def survives(self, code: Code, bursts: Sequence[int]) -> bool | None:
        if max(bursts) > code.params["B"]:
            return False
        return True if sum(bursts) <= max(sum(code.N), *bursts) else None

    def code_period(self, code: Code) -> int:
        return 1

    def exact_loss(self, code: Code, links: Links) -> float | None:
        return links.exact([mds_rule(code)]) if is_mds(code) else None

    def loss_lower_bound(self, code: Code, links: Links) -> float:
        return links.at_least([mds_rule(code)]) if is_mds(code) else 0.0

    def code_series(self, goal: Goal) -> Iterator[list[Code]]:
        """For each N, the shortest B that survives the goal's bursts."""
        T, least_field = min(goal.T, MAX_T), min(goal.budget.fields)
        for more in range(0 if any(goal.N) else 1, T - sum(goal.N) + 1):
            N = (goal.N[0] + more, *goal.N[1:])
            code = Code(T, N, {"B": goal.fixed.get("B", max(sum(N), *goal.bursts))})
            if code.params["B"] not in lengths(code):
                continue
            # A wider field than the code needs would gain nothing.
            if (self.bound_field or 0) <= max(self.sizes(code).min_field_size, least_field):
                yield [code]

    def in_words(self, code: Code, traffic: Traffic) -> str:
        k, B = code.a, code.params["B"]
        return (
            f"Cut each message into {k} parts, and add to its packet {B} more: sums of parts from "
            f"the {traffic.span(k + B - 1)} before."
            + " Relays pass packets on."
            * (len(code.N) > 1)
        )
