"""GF(2^m) as tables, for the per-packet loops to index."""

from functools import cache
from typing import NamedTuple

import numpy as np

from designer.coding.vector import multiply_add_by_vectors
from designer.support.arrays import Elements, Ints
from designer.support.errors import InputError
from designer.support.jit import inlined

Tables = tuple[Ints, Elements, Elements]
"""Logarithms; powers, twice over; and all products, which is empty past GF(2^8)."""

# For GF(2^1) to GF(2^16). Each is primitive: the powers of x run through every nonzero element.
_CONWAY_POLYNOMIALS = (
    *(0x3, 0x7, 0xB, 0x13, 0x25, 0x5B, 0x83, 0x11D),
    *(0x211, 0x46F, 0x805, 0x10EB, 0x201B, 0x40A9, 0x8035, 0x1002D),
)


class Field(NamedTuple):
    """A finite field GF(2^m), whose elements are the numbers below `size`. Addition is XOR.

    Attributes:
        size: The number of elements.
        bits: m, the bits in an element.
        polynomial: What products are reduced by. Bit i is the coefficient of x^i.
        tables: What compiled functions such as `multiply_add` take in place of the field.
    """

    size: int
    bits: int
    polynomial: int
    tables: Tables

    def zeros(self, count: int) -> Elements:
        """`count` zero elements, of the type that `multiply_add` needs for this field."""
        return np.zeros(count, self.tables[1].dtype)


@cache
def galois_field(size: int) -> Field:
    """The field of `size` elements, a power of two up to 65,536, with the Conway polynomial.

    >>> field = galois_field(256)
    >>> logs, powers, products = field.tables
    >>> hex(field.polynomial), int(products[2, 128]), int(powers[logs[2] + logs[128]])
    ('0x11d', 29, 29)
    """
    bits = size.bit_length() - 1
    if not 1 <= bits <= len(_CONWAY_POLYNOMIALS) or size != 1 << bits:
        raise InputError(f"a field's size must be a power of two from 2 to 65536, not {size}.")
    polynomial = _CONWAY_POLYNOMIALS[bits - 1]
    cycle = np.array(_powers_of_x(size, polynomial), np.uint8 if bits <= 8 else np.uint16)
    logs = np.zeros(size, np.int64)
    logs[cycle] = np.arange(size - 1)
    twice = np.tile(cycle, 2)
    products = twice[logs[:, None] + logs] if bits <= 8 else twice[:0].reshape(0, 0)
    products[:1] = products[:, :1] = 0
    return Field(size, bits, polynomial, (logs, twice, products))


def _powers_of_x(size: int, polynomial: int) -> list[int]:
    powers, power = [], 1
    for _ in range(size - 1):
        powers.append(power)
        power <<= 1
        if power & size:
            power ^= polynomial
    return powers


@inlined
def multiply_add(
    tables: Tables, target: Elements, to: int, source: Elements, start: int, count: int, factor: int
) -> None:
    """target[to : to + count] += factor * source[start : start + count]

    The arrays hold elements of the field whose `tables` are given. No bounds are checked. Called
    from compiled code, it uses the processor's vector instructions for fields up to GF(256).
    """
    logs, powers, products = tables
    # Unsigned indices spare the check for negative ones, which would keep loops from vectorising.
    into, out_of, by = np.uint64(to), np.uint64(start), np.uint64(factor)
    if factor == 1:
        for i in range(np.uint64(count)):
            target[into + np.uint64(i)] ^= source[out_of + np.uint64(i)]
    elif factor and len(products):
        if not multiply_add_by_vectors(products, target, into, source, out_of, count, by):
            for i in range(np.uint64(count)):
                target[into + np.uint64(i)] ^= products[by, source[out_of + np.uint64(i)]]
    elif factor:
        for i in range(np.uint64(count)):
            element = source[out_of + np.uint64(i)]
            if element:
                target[into + np.uint64(i)] ^= powers[np.uint64(logs[element] + logs[by])]


@inlined
def copy(target: Elements, to: int, source: Elements, start: int, count: int) -> None:
    """target[to : to + count] = source[start : start + count]"""
    for i in range(np.uint64(count)):
        target[np.uint64(to) + np.uint64(i)] = source[np.uint64(start) + np.uint64(i)]


@inlined
def clear(target: Elements, to: int, count: int) -> None:
    """target[to : to + count] = 0"""
    for i in range(np.uint64(count)):
        target[np.uint64(to) + np.uint64(i)] = 0
