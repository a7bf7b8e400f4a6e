"""The toolkit for writing a codec. It loads Numba, so import it inside `Scheme.codec`."""

from designer.coding.block import BlockCode
from designer.coding.diagonal import DiagonalDecoder, DiagonalEncoder, DiagonalSource, ring_slots
from designer.coding.field import Field, Tables, clear, copy, galois_field, multiply_add
from designer.coding.forwarding import ForwardingRelay
from designer.coding.mds import coefficients, generator_matrix, lagrange_weights, rebuild, weigh
from designer.coding.packing import Packing
from designer.coding.segments import diagonal_chain
from designer.support.jit import compiled, subroutine

__all__ = [
    "BlockCode",
    "DiagonalDecoder",
    "DiagonalEncoder",
    "DiagonalSource",
    "Field",
    "ForwardingRelay",
    "Packing",
    "Tables",
    "clear",
    "coefficients",
    "compiled",
    "copy",
    "diagonal_chain",
    "galois_field",
    "generator_matrix",
    "lagrange_weights",
    "multiply_add",
    "rebuild",
    "ring_slots",
    "subroutine",
    "weigh",
]
