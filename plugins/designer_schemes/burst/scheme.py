"""Optional shortcuts: with them the search need not draw a code to size it or rule it out."""

import math
from collections.abc import Iterator, Sequence

from designer.scheme import Code, DiagonalRule, Goal, LinearCode, Links, Sizes, Traffic
from designer_schemes.burst.code import MAX_T, BurstCode, lengths


def is_mds(code: Code) -> bool:
    """With B = N the paper's matrix has no zeros, and Reed-Solomon serves with no check."""
    return bool(code.params["B"] == sum(code.N))


def mds_rule(code: Code) -> DiagonalRule:
    return DiagonalRule(tuple(range(len(code.N))), range(code.T + 1), code.a)


class Burst(BurstCode):
    loss_fields = (256, 65536)

    def linear_code(self, code: Code) -> LinearCode:
        field_size = max(self.bound_field or 0, self.sizes(code).min_field_size)
        return BurstCode.linear_code(self.for_field(field_size), code)

    def sizes(self, code: Code) -> Sizes:
        # A draw fails on each symbol of each pattern about once in `field_size` times.
        patterns = math.comb(code.T, sum(code.N) - 1)
        field_size = 256 if is_mds(code) or code.a * patterns <= 700 else 65536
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
        relays = " Relays pass packets on." if len(code.N) > 1 else ""
        return (
            f"Cut each message into {k} parts, and add to its packet {B} more: sums of parts from "
            f"the {traffic.span(k + B - 1)} before.{relays}"
        )
