"""What the compiled loops of the linear engine share."""

from typing import Any

import numpy as np

from designer.coding.field import Tables, multiply_add
from designer.support.arrays import Elements
from designer.support.jit import step

LANES = 16
"""Rows are worked on in whole multiples of this many elements, which vector instructions need."""

Fields = tuple[Any, ...]
"""A named tuple as a plain one. Numba takes microseconds to recognise a named tuple, so a kernel
that is called for every packet is given this, and puts the names back itself."""

Whole = int | np.int64
"""Callers widen what they pass to 64 bits, as Numba compiles a function anew for each type."""


@step
def add_multiple(
    tables: Tables,
    target: Elements,
    to: Whole,
    source: Elements,
    start: Whole,
    count: int,
    factor: Whole,
) -> None:
    """`multiply_add`, compiled once and not again at each place that uses it."""
    multiply_add(tables, target, int(to), source, int(start), count, int(factor))
