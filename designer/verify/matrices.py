"""Whether a generator matrix is MDS: any k of its columns are independent."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from designer.coding import galois_field
from designer.support.arrays import Ints

_MAX_COLUMN_SETS = 5000
_MAX_WORK = 3e6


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
    if _is_cauchy(matrix[:, k:], field_size):
        return None
    return _try_column_sets(matrix, field_size)


def _is_cauchy(parity: Ints, field_size: int) -> bool:
    """Whether, up to scaling rows and columns, entry (i, j) is 1 / (1 + u_i v_j).

    With distinct u and distinct v, Cauchy's determinant shows every square part to be regular.
    """
    if min(parity.shape) <= 1:
        return True
    logs, powers, _ = galois_field(field_size).tables

    def unscaled(logarithms: Ints) -> Ints:
        scales = logarithms[:1] + logarithms[:, :1] - logarithms[0, 0]
        return np.asarray((logarithms - scales) % (field_size - 1))

    products = powers[unscaled(-logs[parity])[1:, 1:]] ^ 1
    distinct = all(len(set(line.tolist())) == len(line) for line in (products[0], products[:, 0]))
    return bool(products.all() and distinct and not unscaled(logs[products]).any())


def _try_column_sets(matrix: Ints, field_size: int) -> str | None:
    k, n = matrix.shape
    most = min(_MAX_COLUMN_SETS, int(_MAX_WORK / (k * min(k, n - k) ** 2)))
    for columns in itertools.islice(itertools.combinations(range(n), k), most):
        missing = sorted(set(range(k)) - set(columns))
        square = matrix[missing][:, [column for column in columns if column >= k]]
        if _is_singular(square, field_size):
            return _dependent(columns, n)
    return None if math.comb(n, k) <= most else "is not Reed-Solomon, and too large to prove MDS"


def _is_singular(square: Ints, field_size: int) -> bool:
    """By Gaussian elimination in the field, one column at a time."""
    logs, powers, _ = galois_field(field_size).tables
    while len(square):
        # 1. Take a row that has this column as the pivot.
        having = np.flatnonzero(square[:, 0])
        if not len(having):
            return True
        pivot, square = square[having[0]], np.delete(square, having[0], axis=0)
        # 2. Add square[row, 0] / pivot[0] times it to each other row, and drop the column.
        exponents = logs[square[:, :1]].astype(np.int64) - logs[pivot[0]] + logs[pivot]
        multiples = powers[exponents % (field_size - 1)] * ((square[:, :1] != 0) & (pivot != 0))
        square = (square ^ multiples)[:, 1:]
    return False


def _dependent(columns: Sequence[int], n: int) -> str:
    erased = sorted(set(range(n)) - set(columns))
    return f"is not MDS: it cannot correct the erasure of symbols {str(erased[:20])[1:-1]}"
