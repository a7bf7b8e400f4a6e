"""Numba for the loops that NumPy cannot express."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile on first use, and keep the machine code on disk wherever that is allowed."""
    try:
        return cast(Function, numba.njit(cache=True, error_model="numpy")(function))
    except RuntimeError:  # neither the install nor the home folder can be written
        return cast(Function, numba.njit(error_model="numpy")(function))


def subroutine(function: Function) -> Function:
    """For functions that only compiled ones call. They compile far quicker than `compiled` ones."""
    return register_jitable(error_model="numpy", no_cfunc_wrapper=True)(function)
