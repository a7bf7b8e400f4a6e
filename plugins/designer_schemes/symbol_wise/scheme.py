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
    Traffic,
    WindowRule,
    element_bits,
    min_field_size,
)
from designer_schemes.common import (
    DiagramRows,
    first_block_first,
    source_code,
    source_rows,
    union_bound,
    with_relay_in_words,
)


class SymbolWise(RuleScheme):
    name = "symbol-wise"
    _in_study_keys = True
    summary = "The relay decodes and passes on each symbol as early as is always possible."
    hops = range(2, 3)

    def sizes(self, code: Code) -> Sizes:
        k, (N1, N2) = code.a, code.N
        return Sizes(k, (k + N1, k + N2), (0, N2 + 1), min_field_size((k + N1, k), (k + N2, k)))

    def rules(self, code: Code) -> list[DiagonalRule | WindowRule]:
        k, (N1, N2) = code.a, code.N
        return [source_code(code), WindowRule((1,), range(k + N2), N2, N1)]

    def codec(self, code: Code, layout: Layout) -> Chain:
        from designer_schemes.symbol_wise.nodes import chain

        return chain(code, layout)

    def passes_erasures_on(self, code: Code) -> bool:
        return False

    def in_words(self, code: Code, traffic: Traffic) -> str | None:
        k, (N1, N2) = code.a, code.N
        sends = "each message" if k == 1 else f"each message in {k} pieces, one in each packet"
        waits = f"waits {traffic.span(N1)} for repairs, then " if N1 else ""
        adds = f", and parity for it in the next {N2} packet{'s' * (N2 > 1)}" if N2 else ""
        return with_relay_in_words(code, traffic, f"The relay {waits}sends {sends}{adds}.")

    def diagram_rows(self, code: Code) -> list[DiagramRows]:
        k, slots = code.a, range(code.N[0], code.T + 1)
        relayed = {"message": dict.fromkeys(slots[:k], 1), "parity": dict.fromkeys(slots[k:], 1)}
        return [source_rows(code, k), relayed]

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
