"""How the inner loops are compiled. The machine code is kept on disk, so that only the first use waits for it."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])

_OPTIONS: dict[str, Any] = {
    # With no check for division by zero, the processor can take several patches at once.
    "error_model": "numpy",
    # It may multiply and add in one step, and ignore the sign of a zero.
    "fastmath": {"contract", "nsz"},
}


def compiled(function: Function) -> Function:
    """Return the function as machine code, which other threads can run beside."""
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:  # there is no folder in which to keep it
        return cast(Function, numba.njit(nogil=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Return the function as machine code that is copied into each compiled function that calls it."""
    only_from_within: dict[str, Any] = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, numba.njit(**only_from_within, **_OPTIONS)(function))
