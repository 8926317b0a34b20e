"""The one way in which inner loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Every fast-math licence that leaves infinities alone, which log probabilities need.
_VECTOR_MATH = {"reassoc", "contract", "arcp", "nsz", "nnan"}


def _compile(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        # Neither the install nor the home folder is writable: compile in each process instead.
        return cast(Function, numba.njit(**options)(function))


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk, and release the GIL so that threads share the cores."""
    return _compile(function)


def vector_kernel(function: Function) -> Function:
    """A `kernel` that meets no NaN and whose sums may be reordered, so its loops vectorise."""
    return _compile(function, fastmath=_VECTOR_MATH)
