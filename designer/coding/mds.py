"""The (n, k) MDS code behind every built-in scheme.

Symbol i of a codeword is f(i), for the polynomial f of degree below k through the first k
symbols: a systematic Reed-Solomon code. Any k symbols give any other by Lagrange's formula, so
encoding and decoding are one operation. A repetition or a single parity has every coefficient
1 instead, and so fits any field.
"""

import numpy as np

from designer.coding.field import Field, Tables, clear, multiply_add
from designer.support.arrays import Elements, Ints
from designer.support.jit import compiled, subroutine


@subroutine
def lagrange_weights(tables: Tables, n: int, known: Ints) -> Ints:
    """The part of `coefficients` that depends only on which symbols are known.

    Args:
        tables: The field's tables.
        n: Symbols in a codeword.
        known: The k positions whose symbols are known.

    Returns:
        For each of them, the logarithm of its denominator in Lagrange's formula. It is empty for
        a repetition or a single parity, whose coefficients are all 1.
    """
    k = len(known)
    weights = np.zeros(0 if k == 1 or n - k <= 1 else k, np.int64)
    logs = tables[0]
    for i in range(len(weights)):
        total = 0
        for other in range(k):
            total += logs[np.uint64(known[i] ^ known[other])]  # logs[0] is 0
        weights[i] = total
    return weights


weigh = lagrange_weights
"""Another name for `lagrange_weights`."""


@subroutine
def coefficients(tables: Tables, known: Ints, weights: Ints, wanted: int, out: Ints) -> None:
    """Fill `out` so that symbol `wanted` is the sum of out[i] times symbol known[i].

    Args:
        tables: The field's tables.
        known: The k positions whose symbols are known.
        weights: `lagrange_weights` of those positions.
        wanted: A position that is not among them.
        out: Room for k coefficients.
    """
    logs, powers, _ = tables
    total = 0
    for i in range(len(weights)):
        total += logs[wanted ^ known[i]]
    for i in range(len(known)):
        out[i] = 1
    for i in range(len(weights)):
        out[i] = powers[(total - logs[wanted ^ known[i]] - weights[i]) % (len(logs) - 1)]


@subroutine
def rebuild(
    tables: Tables, cells: Elements, places: Ints, width: int, known: Ints, wanted: Ints
) -> None:
    """Compute the `wanted` symbols of a codeword from k `known` ones, in place.

    Args:
        tables: The field's tables.
        cells: The elements, in one flat array.
        places: For each of the codeword's n symbols, where in `cells` it begins.
        width: Elements in a symbol.
        known: The positions of k symbols that `cells` holds.
        wanted: The positions of the symbols to write.
    """
    weights = lagrange_weights(tables, len(places), known)
    factors = np.empty(len(known), np.int64)
    for position in wanted:
        coefficients(tables, known, weights, position, factors)
        clear(cells, places[position], width)
        for i in range(len(known)):
            multiply_add(
                tables, cells, places[position], cells, places[known[i]], width, factors[i]
            )


def parity_matrix(field: Field, n: int, k: int) -> Ints:
    """Row j holds the coefficients of symbol k + j."""
    rows = np.empty((n - k, k), np.int64)
    _fill_parities(field.tables, np.arange(k), rows)
    return rows


@compiled
def _fill_parities(tables: Tables, known: Ints, rows: Ints) -> None:
    weights = lagrange_weights(tables, len(known) + len(rows), known)
    for parity in range(len(rows)):
        coefficients(tables, known, weights, len(known) + parity, rows[parity])


def generator_matrix(field: Field, n: int, k: int) -> Ints:
    """The k by n matrix [I | P] that takes a message to its codeword.

    The `field` needs at least `min_field_size((n, k))` elements.

    >>> from designer.coding import galois_field
    >>> generator_matrix(galois_field(16), n=4, k=2).tolist()
    [[1, 0, 3, 2], [0, 1, 2, 3]]
    """
    return np.hstack([np.eye(k, dtype=np.int64), parity_matrix(field, n, k).T])
