"""Each relay decodes whole messages, within its hop's part of the delay.

Fong et al., "Optimal Streaming Erasure Codes over the Three-Node Relay Network", section VI.
"""

from designer.scheme import (
    Code,
    DiagonalRule,
    DiagonalScheme,
    Layout,
    Links,
    PerHop,
    Published,
    element_bits,
)
from designer_schemes.short_codes import shortest_codes_loss


def _hop_delays(code: Code, before: tuple[int, ...]) -> range:
    hop = len(before)
    return range(code.N[hop], code.T - sum(before) - sum(code.N[hop + 1 :]) + 1)


class MessageWise(DiagonalScheme):
    name = "message-wise"
    _in_study_keys = True
    summary = "Each relay decodes whole messages and encodes them anew."
    parameters = (PerHop("split", "Slots of delay for each hop, at most T in all.", _hop_delays),)

    def rules(self, code: Code) -> list[DiagonalRule]:
        rules, begins = [], 0
        for hop, delay in enumerate(code.params["split"]):
            rules.append(DiagonalRule((hop,), range(delay + 1), delay + 1 - code.N[hop], begins))
            begins += delay
        return rules

    def delay(self, code: Code) -> int:
        return int(sum(code.params["split"]))

    def partial_loss_bound(self, code: Code, links: Links, rate: float) -> float:
        return shortest_codes_loss(links, [(hop,) for hop in range(len(code.N))], code, rate)

    def published(self, code: Code, layout: Layout, links: Links) -> Published:
        longest = max(1, *code.params["split"]) + 1
        return Published(layout.sizes.k, layout.sizes.n, element_bits(longest))

    def starts(self, k: int, N: tuple[int, ...], T: int) -> list[Code]:
        split = tuple(k + tolerated - 1 if tolerated else 0 for tolerated in N)
        return [Code(T, N, {"split": split})] if sum(split) <= T else []
