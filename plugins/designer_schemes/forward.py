"""One code from end to end; relays pass packets on.

Fong et al., "Optimal Streaming Erasure Codes over the Three-Node Relay Network", section VIII.
"""

from designer.scheme import (
    Code,
    DiagonalRule,
    DiagonalScheme,
    Hints,
    Layout,
    Links,
    Published,
    element_bits,
)


class Forward(DiagonalScheme):
    name = "forward"
    _in_study_keys = True
    summary = "One diagonal MDS code from end to end; relays pass packets on."

    def rules(self, code: Code) -> list[DiagonalRule]:
        return [DiagonalRule(tuple(range(len(code.N))), range(code.T + 1), code.a)]

    def published(self, code: Code, layout: Layout, links: Links) -> Published:
        return Published(code.a, layout.sizes.n, element_bits(max(2, code.T + 1)))

    def redundant(self, code: Code, hints: Hints) -> bool:
        return hints.spread(sum(code.N)) != code.N
