"""The best relay that ignores the erasure pattern: it passes each symbol on at a fixed time.

Fong et al., "Optimal Streaming Erasure Codes over the Three-Node Relay Network", section V.
"""

from designer.scheme import (
    Chain,
    Code,
    DiagonalRule,
    HopFormat,
    Layout,
    Links,
    Published,
    RuleScheme,
    Sizes,
    WindowRule,
    element_bits,
    min_field_size,
)
from designer_schemes.common import first_block_first, union_bound


class SymbolWise(RuleScheme):
    name = "symbol-wise"
    summary = "The relay decodes and passes on each symbol as early as is always possible."
    hops = range(2, 3)

    def sizes(self, code: Code) -> Sizes:
        k, (N1, N2) = code.a, code.N
        return Sizes(k, (k + N1, k + N2), (0, N2 + 1), min_field_size((k + N1, k), (k + N2, k)))

    def rules(self, code: Code) -> list[DiagonalRule | WindowRule]:
        k, (N1, N2) = code.a, code.N
        return [DiagonalRule((0,), range(k + N1), k), WindowRule((1,), range(k + N2), N2, N1)]

    def codec(self, code: Code, layout: Layout) -> Chain:
        from designer_schemes.symbol_wise_codec import chain

        return chain(code, layout)

    def wire_format(self, code: Code) -> list[HopFormat]:
        k, (N1, N2) = code.a, code.N
        relayed = HopFormat(
            "spread",
            "Symbol i of the packet in slot t + shift + i is symbol i of message t's codeword. "
            "A symbol that the relay could not decode counts as zero.",
            "Bit j is set if the relay lost part of the message of shift + k - 1 + j slots ago.",
            [(k + N2, k)],
            {"n": k + N2, "k": k, "shift": N1},
        )
        return [HopFormat.diagonal(first_block_first(k, N1), k), relayed]

    def published(self, code: Code, layout: Layout, links: Links) -> Published:
        k, n = code.a, layout.sizes.n
        equation_31 = union_bound(links, [k + n[0] - 1, n[1]], code.N)
        return Published(k, n, element_bits(max(2, *n)), loss_bound=equation_31)
