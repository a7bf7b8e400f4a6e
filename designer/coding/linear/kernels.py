"""How the engine's loops are compiled.

They allocate nothing, so they can do without Numba's reference counts, which would cost more than
the arithmetic when a function is handed a dozen arrays.
"""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from designer.coding.field import Tables, multiply_add
from designer.support.arrays import Elements
from designer.support.jit import Function, compiled_with

LANES = 16
"""Rows are worked on in whole multiples of this many elements, which vector instructions need."""

Fields = tuple[Any, ...]
"""A named tuple as a plain one. Numba takes microseconds to recognise a named tuple, so a kernel
that is called for every packet is given this, and puts the names back itself."""

Whole = int | np.int64
"""Callers widen what they pass to 64 bits, as Numba compiles a function anew for each type."""

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}


def kernel(function: Function) -> Function:
    """Like `compiled`, for a function that makes and returns no array."""
    return compiled_with(function, **_OPTIONS)


def step(function: Function) -> Function:
    """Like `subroutine`, for a function that makes and returns no array."""
    return register_jitable(no_cfunc_wrapper=True, **_OPTIONS)(function)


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
