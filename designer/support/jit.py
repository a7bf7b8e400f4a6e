"""Numba for the loops that NumPy cannot express."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from designer.support.distribution import own_packages

Function = TypeVar("Function", bound=Callable[..., Any])

_TESTED_NUMBAS = ((0, 61), (0, 68))
"""The oldest and the newest version with which `_load_without_compiler` was tried."""


def compiled(function: Function) -> Function:
    """Compile a `function` that Python calls on first use, and keep the machine code on disk.

    It may use what Numba's nopython mode allows. Division by zero does not raise.
    """
    return compiled_with(function, error_model="numpy")


def subroutine(function: Function) -> Function:
    """For a `function` that only compiled ones call. It compiles far quicker that way."""
    return register_jitable(error_model="numpy", no_cfunc_wrapper=True)(function)


def compiled_with(function: Function, **options: Any) -> Function:
    """`compiled`, with these options of `numba.njit`."""
    try:
        dispatcher = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # neither the install nor the home folder can be written
        return cast(Function, numba.njit(**options)(function))
    oldest, newest = _TESTED_NUMBAS
    is_ours = function.__module__.partition(".")[0] in own_packages()
    if is_ours and oldest <= numba.version_info.short <= newest and hasattr(dispatcher, "_cache"):
        _load_without_compiler(dispatcher._cache)
    return cast(Function, dispatcher)


def _load_without_compiler(cache: Any) -> None:
    """Have this cache load machine code without Numba first setting up its whole compiler.

    That takes as long as a small search, and loading needs only the memory runtime. The exception
    is code that hashes, as a dict or a set does, so none of our own kernels may do that.
    """
    from numba.core.runtime.nrt import rtsys

    def load_overload(signature: object, context: object) -> object:
        rtsys.initialize(context)
        with cache._guard_against_spurious_io_errors():
            return cache._load_overload(signature, context)

    cache.load_overload = load_overload


def inlined(function: Function) -> Function:
    """A `subroutine` so short that a call would cost more than its work. It may make no array."""
    options = {"error_model": "numpy", "no_cfunc_wrapper": True, "forceinline": True, "_nrt": False}
    return register_jitable(**options)(function)
