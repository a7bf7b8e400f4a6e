"""Whether a generator matrix is MDS: any k of its columns are independent.

The arithmetic is that of galois, so a fault in the codec's own tables cannot hide here.
"""

import itertools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from galois import FieldArray

_MAX_COLUMN_SETS = 5000
_MAX_WORK = 3e6
"""In products. Both keep the proof of a matrix that is not Reed-Solomon to some seconds."""


def mds_flaw(rows: Sequence[Sequence[int]], n: int, k: int, field_size: int) -> str | None:
    """None if the matrix is proved MDS; else what is wrong with it."""
    if len(rows) != k or k > n or any(len(row) != n for row in rows):
        return f"does not have {k} rows of {n}"
    if any(not 0 <= entry < field_size for row in rows for entry in row):
        return f"has an entry outside GF({field_size})"
    matrix = np.array(rows, np.int64)
    if not np.array_equal(matrix[:, :k], np.eye(k)):
        return "does not begin with the identity"
    if len(zeros := np.argwhere(matrix[:, k:] == 0)):
        row, column = zeros[0].tolist()
        return _dependent([*(c for c in range(k) if c != row), k + column], n)
    if min(k, n - k) <= 1:
        return None  # each square part of the parity is one entry, and none is zero
    import galois  # it takes seconds to load

    elements = galois.GF(field_size)(matrix)
    return None if _is_cauchy(elements[:, k:]) else _try_column_sets(elements)


def _is_cauchy(parity: "FieldArray") -> bool:
    """Whether, up to scaling rows and columns, entry (i, j) is 1 / (1 + u_i v_j).

    With distinct u and distinct v, Cauchy's determinant shows every square part to be regular.
    """
    # Scale the first row and column to ones. What is left should give the products u_i v_j.
    inverses = parity[:1] * parity[:, :1] / (parity * parity[0, 0])
    products = inverses[1:, 1:] - type(parity)(1)
    row, column = products[:1], products[:, :1]
    are_distinct = all(len(set(line.ravel().tolist())) == line.size for line in (row, column))
    has_rank_one = np.array_equal(products * products[0, 0], column * row)
    return bool(np.all(products != 0)) and are_distinct and has_rank_one


def _try_column_sets(matrix: "FieldArray") -> str | None:
    k, n = matrix.shape
    most = min(_MAX_COLUMN_SETS, int(_MAX_WORK / (k * min(k, n - k) ** 2)))
    for columns in itertools.islice(itertools.combinations(range(n), k), most):
        missing = sorted(set(range(k)) - set(columns))
        square = matrix[missing][:, [column for column in columns if column >= k]]
        if missing and np.linalg.matrix_rank(square) < len(missing):
            return _dependent(columns, n)
    return None if math.comb(n, k) <= most else "is not Reed-Solomon, and too large to prove MDS"


def _dependent(columns: Sequence[int], n: int) -> str:
    erased = sorted(set(range(n)) - set(columns))
    return f"is not MDS: it cannot correct the erasure of symbols {str(erased[:20])[1:-1]}"
