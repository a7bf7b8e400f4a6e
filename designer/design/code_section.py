"""The `code` part of a design file: all that another implementation needs."""

from collections.abc import Iterable
from itertools import accumulate
from operator import index as whole
from typing import Any

from designer.packets.linear import ReedSolomon
from designer.resend.rules import NEVER
from designer.scheme import Code, Layout, PacketSizes, ResendScheme, Scheme
from designer.scheme.linear import Linear, path_of
from designer.scheme.properties import checked_schedules

_MAX_ENTRIES_A_MATRIX = 2**18
_MAX_ENTRIES_IN_ALL = 2**20

_PACKING = (
    "A packet is its symbols in order, then its header as one unsigned number, then zero bits up "
    "to a whole byte. A symbol is symbol_elements field elements. Every number is written most "
    "significant bit first. A message is the payload, then zero bits."
)
_MATRIX_RULE = (
    "The first k columns are the identity. The others are all ones if k = 1 or n - k = 1. "
    "Otherwise entry [i][j] is the product over l < k, l != i, of (j XOR l) / (i XOR l) in the "
    "field."
)


def block_shapes(scheme: Scheme, code: Code) -> list[tuple[int, int]]:
    """The (n, k) of each Reed-Solomon code that some hop uses, a linear code's blocks included."""
    shapes = {(n, k) for hop in scheme.wire_format(code) for n, k in hop.codes}
    if isinstance(scheme, Linear):
        stages = [stage for leg in path_of(scheme, code).legs for stage in leg.stages]
        shapes |= {
            (len(sent.ages) + sent.repairs, len(sent.ages))
            for stage in stages
            for sent in stage.combinations
            if isinstance(sent, ReedSolomon)
        }
    return sorted(shapes)


def construction(scheme: Scheme, code: Code, layout: Layout) -> dict[str, Any]:
    """The section for this `code` in the bytes of `layout`. docs/file-formats.md has its keys."""
    from designer.coding import galois_field, generator_matrix

    field, formats = galois_field(layout.field_size), scheme.wire_format(code)
    codes = sorted({tuple(shape) for hop in formats for shape in hop.codes})
    # The shortest codes come first; a matrix too large to list is still defined by the rule.
    totals = accumulate(n * k for n, k in codes)
    section: dict[str, Any] = {
        "T": code.T,
        "N": code.N,
        "field": {"size": field.size, "bits": field.bits, "polynomial": field.polynomial},
        "packing": _PACKING,
        "matrix_rule": _MATRIX_RULE,
        "matrices": [
            {
                "n": n,
                "k": k,
                "generator": generator_matrix(field, n, k).tolist()
                if total <= _MAX_ENTRIES_IN_ALL and n * k <= _MAX_ENTRIES_A_MATRIX
                else None,
            }
            for (n, k), total in zip(codes, totals, strict=True)
        ],
        "hops": [
            {
                "kind": hop.kind,
                "symbols": layout.sizes.packet_symbols[index],
                "header_bits": layout.sizes.header_bits[index],
                "bytes": layout.emitted_bytes(index),
                "body": hop.body,
                "header": hop.header,
                "matrices": [codes.index(tuple(shape)) for shape in hop.codes],
                "numbers": {
                    name: list(map(whole, value)) if isinstance(value, Iterable) else whole(value)
                    for name, value in hop.numbers.items()
                },
            }
            for index, hop in enumerate(formats)
        ],
    }
    if isinstance(scheme, Linear):
        section["linear"] = True
    if isinstance(scheme, ResendScheme):
        section["resend"] = [
            {name: whole(number) for name, number in hop._asdict().items() if number != NEVER}
            for hop in scheme.rules(code)
        ]
    elif isinstance(layout.sizes, PacketSizes):
        by_hop = zip(checked_schedules(scheme, code), layout.sizes.own_header_bits, strict=True)
        section["schedules"] = [
            {
                "counts": list(map(whole, schedule.counts)),
                "own_header_bits": whole(own_header_bits),
                "lengths": list(map(whole, layout.emitted_lengths(hop))),
            }
            for hop, (schedule, own_header_bits) in enumerate(by_hop)
        ]
    return section
