"""Optional shortcuts: with them the search need not draw a code to size it or rule it out."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

from designer.scheme import (
    Code,
    CodeSeries,
    DiagonalRule,
    Goal,
    LinearCode,
    Links,
    Sizes,
    Traffic,
    count_work,
)
from designer_schemes.burst.code import MAX_T, BurstCode, lengths

_MOST_CHECKS_IN_BYTES = 700
"""Up to here a draw in GF(256) passes about once in exp(700 / 256) = 15 tries. More would take
longer to draw, and spare more codes the slower GF(65536). The value is a judgement."""


def is_mds(code: Code) -> bool:
    """With B = N the paper's matrix has no zeros, and Reed-Solomon serves with no check."""
    return bool(code.params["B"] == sum(code.N))


def mds_rule(code: Code) -> DiagonalRule:
    return DiagonalRule(tuple(range(len(code.N))), range(code.T + 1), code.a)


def _code(goal: Goal, T: int, N_and_B: tuple[int, int]) -> Code:
    """What the guarantee has beyond the goal's goes to the first hop: only its sum matters."""
    N, B = N_and_B
    return Code(T, (N - sum(goal.N[1:]), *goal.N[1:]), {"B": B})


class Burst(BurstCode):
    loss_fields = (256, 65536)

    def linear_code(self, code: Code) -> LinearCode:
        field_size = max(self.bound_field or 0, self.sizes(code).min_field_size)
        return BurstCode.linear_code(self.for_field(field_size), code)

    def sizes(self, code: Code) -> Sizes:
        # A draw fails on each symbol of each pattern about once in `field_size` times.
        patterns = math.comb(code.T, sum(code.N) - 1)
        field_size = 256 if is_mds(code) or code.a * patterns <= _MOST_CHECKS_IN_BYTES else 65536
        hops = len(code.N)
        return Sizes(code.a, (code.a + code.params["B"],) * hops, (0,) * hops, field_size)

    def survives(self, code: Code, bursts: Sequence[int]) -> bool | None:
        if sum(bursts) > code.params["B"]:  # relays forward, so they can make one burst
            return False
        return True if sum(bursts) <= max(sum(code.N), *bursts) else None

    def code_period(self, code: Code) -> int:
        return 1

    def exact_loss(self, code: Code, links: Links) -> float | None:
        return links.exact([mds_rule(code)]) if is_mds(code) else None

    def loss_lower_bound(self, code: Code, links: Links) -> float:
        return links.at_least([mds_rule(code)]) if is_mds(code) else 0.0

    def screening_loss(self, code: Code, links: Links) -> float | None:
        # Without bursts, Reed-Solomon at the next lower rate loses less.
        rate = code.a / (code.a + code.params["B"])
        k = int(rate * (code.T + 1))
        if is_mds(code) or links.iid_losses is None or not k:
            return None
        return links.exact([mds_rule(code)._replace(k=k)])

    def code_series(self, goal: Goal) -> Iterator[Sequence[Code]]:
        """For each T and N, the shortest B that survives the goal's bursts, and then the next."""
        least_N, least_B = max(1, sum(goal.N)), goal.fixed.get("B", sum(goal.bursts))
        # In bursts a longer B may lose less than more N would, and those codes are left out.
        complete = goal.links.iid_losses is not None
        for T in range(min(goal.T, MAX_T), least_N - 1, -1):
            make = partial(_code, goal, T)
            for N in range(least_N, min(least_B, T) + ("B" in goal.fixed)):
                if self._suits(goal, make((N, least_B))):
                    yield CodeSeries([(N, least_B)], make, complete=complete)
            plain = [(N, N) for N in range(max(least_N, least_B), T + 1) if "B" not in goal.fixed]
            both = [(N, B) for N, _ in plain for B in (N, N + 1)] if goal.links.iid_losses else []
            finer = [pair for pair in both if self._suits(goal, make(pair))]
            # A series must begin with some code, even in a field that only the finer ones need.
            first = plain if plain and self._suits(goal, make(plain[0])) else plain[-1:]
            if first is plain or finer:
                yield CodeSeries(first, make, finer=finer, complete=complete)

    def _suits(self, goal: Goal, code: Code) -> bool:
        """A wider field than the code needs would gain nothing."""
        if code.params["B"] not in lengths(code):
            return False
        count_work(10)
        needed = max(self.sizes(code).min_field_size, min(goal.budget.fields))
        return (self.bound_field or 0) <= needed

    def in_words(self, code: Code, traffic: Traffic) -> str:
        k, B = code.a, code.params["B"]
        relays = " Relays pass packets on." if len(code.N) > 1 else ""
        return (
            f"Cut each message into {k} parts, and add to its packet {B} more: sums of parts from "
            f"the {traffic.span(k + B - 1)} before.{relays}"
        )
