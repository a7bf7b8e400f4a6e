"""Numba for the loops that NumPy cannot express. All use of its private parts is in this file.

Each such part only makes code quicker, so it is left out if a release of Numba lacks it.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])


def known_options(**options: bool) -> dict[str, bool]:
    """Those of these private `options` that the installed Numba has."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


def processor_features(context: Any) -> str:
    """LLVM's features of the processor that this Numba `context` compiles for; empty if unknown."""
    try:
        _, _, features = context.codegen().magic_tuple()
    except (AttributeError, TypeError, ValueError):
        return ""
    return str(features)


_NO_WRAPPER = known_options(no_cfunc_wrapper=True)
"""A function that only compiled ones call needs no wrapper, and compiles far quicker without."""
_NO_COUNTS = known_options(_nrt=False)
"""Counting references to a dozen arrays would cost more than the arithmetic on them."""


def compiled(function: Function) -> Function:
    """Compile a `function` that Python calls on first use, and keep the machine code on disk.

    It may use what Numba's nopython mode allows. Division by zero does not raise.
    """
    return _cached(function)


def subroutine(function: Function) -> Function:
    """For a `function` that only compiled ones call. It compiles far quicker that way."""
    return register_jitable(error_model="numpy", **_NO_WRAPPER)(function)


def kernel(function: Function) -> Function:
    """Like `compiled`, and quicker to call, for a `function` that makes and returns no array."""
    return _cached(function, **_NO_COUNTS)


def step(function: Function) -> Function:
    """Like `subroutine`, and quicker to call, for a `function` that makes and returns no array."""
    return register_jitable(error_model="numpy", **_NO_WRAPPER, **_NO_COUNTS)(function)


def inlined(function: Function) -> Function:
    """A `step` that is so short that a call would cost more than its work."""
    options = {"forceinline": True} | _NO_WRAPPER | _NO_COUNTS
    return register_jitable(error_model="numpy", **options)(function)


def _cached(function: Function, **options: Any) -> Function:
    try:
        return cast(Function, numba.njit(cache=True, error_model="numpy", **options)(function))
    except RuntimeError:  # neither the install nor the home folder can be written
        return cast(Function, numba.njit(error_model="numpy", **options)(function))
