"""GF(2^m) as tables that galois builds once, for the per-packet loops to index."""

from functools import cache
from typing import NamedTuple

import numpy as np

from designer.support.arrays import Elements, Ints
from designer.support.jit import import_caching, subroutine

Tables = tuple[Ints, Elements, Elements]
"""Logarithms; powers, twice over; and all products, which is empty past GF(2^8)."""


class Field(NamedTuple):
    size: int
    bits: int
    polynomial: int
    """Bit i is the coefficient of x^i."""
    tables: Tables

    def zeros(self, count: int) -> Elements:
        return np.zeros(count, self.tables[1].dtype)


@cache
def galois_field(size: int) -> Field:
    """The field with the Conway polynomial."""
    bits = size.bit_length() - 1
    # Compiling galois's arithmetic would take longer than the few products needed here.
    field = import_caching("galois").GF(size, compile="python-calculate")
    powers = field([1])
    while len(powers) < size - 1:
        powers = field(np.append(powers, powers * field.primitive_element ** len(powers)))
    cycle = np.array(powers[: size - 1], np.uint8 if bits <= 8 else np.uint16)
    logs = np.zeros(size, np.int64)
    logs[cycle] = np.arange(size - 1)
    twice = np.tile(cycle, 2)
    products = twice[logs[:, None] + logs] if bits <= 8 else twice[:0].reshape(0, 0)
    products[:1] = products[:, :1] = 0
    return Field(size, bits, int(field.irreducible_poly), (logs, twice, products))


@subroutine
def multiply_add(
    tables: Tables, target: Elements, to: int, source: Elements, start: int, count: int, factor: int
) -> None:
    """target[to : to + count] += factor * source[start : start + count]"""
    logs, powers, products = tables
    # Unsigned indices spare the check for negative ones, which would keep loops from vectorising.
    into, out_of, by = np.uint64(to), np.uint64(start), np.uint64(factor)
    if factor == 1:
        for i in range(np.uint64(count)):
            target[into + np.uint64(i)] ^= source[out_of + np.uint64(i)]
    elif len(products):
        for i in range(np.uint64(count)):
            target[into + np.uint64(i)] ^= products[by, source[out_of + np.uint64(i)]]
    elif factor:
        for i in range(np.uint64(count)):
            element = source[out_of + np.uint64(i)]
            if element:
                target[into + np.uint64(i)] ^= powers[np.uint64(logs[element] + logs[by])]


@subroutine
def copy(target: Elements, to: int, source: Elements, start: int, count: int) -> None:
    """target[to : to + count] = source[start : start + count]"""
    for i in range(np.uint64(count)):
        target[np.uint64(to) + np.uint64(i)] = source[np.uint64(start) + np.uint64(i)]


@subroutine
def clear(target: Elements, to: int, count: int) -> None:
    """target[to : to + count] = 0"""
    for i in range(np.uint64(count)):
        target[np.uint64(to) + np.uint64(i)] = 0
