"""Symbol-wise relaying over any number of hops: each symbol carries its column number.

Domanovitz et al., "Streaming Erasure Codes over Multi-hop Relay Network", section III.
"""

from dataclasses import replace

import numpy as np

from designer.scheme import (
    Chain,
    Code,
    DiagonalRule,
    DiagonalScheme,
    HopFormat,
    Layout,
    Links,
    Mask,
    Published,
    Scheme,
    Sizes,
    Traffic,
    WindowRule,
    count_work,
    element_bits,
    min_field_size,
)
from designer_schemes.common import DiagramRows, union_bound, with_relay_in_words
from designer_schemes.state_dependent.columns import columns, shifts


def _calm_hops(code: Code) -> list[DiagonalRule]:
    """Each hop's diagonal code, which it keeps to while the hops before it erase nothing."""
    k, by_hop = code.a, enumerate(zip(code.N, shifts(code), strict=True))
    return [DiagonalRule((hop,), range(k + count), k, begins) for hop, (count, begins) in by_hop]


class StateDependent(Scheme):
    name = "state-dependent"
    _in_study_keys = True
    summary = "Relays pass on labelled symbols as they come, and add parities once they decode."

    def sizes(self, code: Code) -> Sizes:
        k, longest = code.a, columns(code)
        n = tuple([k + tolerated for tolerated in code.N])
        header_bits = (0, *[length * longest.bit_length() for length in n[1:]])
        return Sizes(k, n, header_bits, min_field_size((longest, k)))

    def lost(self, code: Code, erased: Mask) -> Mask:
        from designer_schemes.state_dependent.labels import trace_losses

        k, begins = code.a, shifts(code)
        # The first messages lie in codewords that began up to k - 1 slots earlier.
        padded = np.zeros((len(erased), k - 1 + erased.shape[1]), bool)
        padded[:, k - 1 :] = erased
        overrun = np.zeros(padded.shape[1], bool)
        for hop, tolerated in enumerate(code.N):
            overrun |= WindowRule((hop,), range(k + tolerated), tolerated, begins[hop]).fires(
                padded
            )
        due = max(k - 1, len(overrun) - code.T)
        lost = np.zeros(due + k, bool)
        count_work(0.03 * np.count_nonzero(overrun) * len(code.N) * (code.T + 1))
        trace_losses(padded, np.flatnonzero(overrun[:due]), k, np.array(code.N), lost)
        return lost[k - 1 : due]

    def loss_lower_bound(self, code: Code, links: Links) -> float:
        """While earlier hops spare a message and those before it, its symbols keep their slot.

        The hop's diagonal rule then loses it for good. These events exclude each other.
        """
        k, total = code.a, 0.0
        spared: list[WindowRule] = []
        for rule in _calm_hops(code):
            total += links.at_least([rule], spared)
            spared.append(WindowRule(rule.hops, range(k), 0, rule.shift - k + 1))
        return total

    def codec(self, code: Code, layout: Layout) -> Chain:
        from designer_schemes.state_dependent.nodes import chain

        return chain(code, layout)

    def code_period(self, code: Code) -> int:
        return 1

    def passes_erasures_on(self, code: Code) -> bool:
        return False

    def in_words(self, code: Code, traffic: Traffic) -> str | None:
        if len(code.N) == 1:
            return DiagonalScheme.words_for(_calm_hops(code), traffic)
        relay = (
            "Each relay passes pieces on as they come, with a label for each, and makes fresh "
            "parity for its own hop once it has enough of them."
        )
        return with_relay_in_words(code, traffic, relay)

    def diagram_rows(self, code: Code) -> list[DiagramRows]:
        return [DiagonalScheme.rows_of(hop, code.a) for hop in _calm_hops(code)]

    def wire_format(self, code: Code) -> list[HopFormat]:
        k, longest = code.a, columns(code)
        first = replace(HopFormat.diagonal(range(k + code.N[0]), k), codes=[(longest, k)])
        return [first] + [
            HopFormat(
                "labelled",
                "Symbol i of the packet in slot d + shift + i is a column of codeword d: the next "
                "that arrived and was not yet sent, else the lowest unsent one if k are held.",
                "One label of label_bits for each symbol, in order: its column, or `columns` "
                "for nothing.",
                [(longest, k)],
                {
                    "n": k + tolerated,
                    "k": k,
                    "shift": begins,
                    "columns": longest,
                    "label_bits": longest.bit_length(),
                },
            )
            for tolerated, begins in zip(code.N[1:], shifts(code)[1:], strict=True)
        ]

    def published(self, code: Code, layout: Layout, links: Links) -> Published:
        k, longest = code.a, columns(code)
        header_bits = longest * element_bits(longest)
        theorem_3 = k / (longest + header_bits / element_bits(layout.field_size))
        equation_58 = union_bound(links, [2 * k + 2 * n + 1 for n in code.N], code.N)
        symbol_bits = element_bits(max(2, longest))
        return Published(k, layout.sizes.n, symbol_bits, header_bits, theorem_3, equation_58)
