"""The one way in which inner loops are compiled."""

import inspect
import threading
import zlib
from collections.abc import Callable
from functools import update_wrapper
from pathlib import Path
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

# Every fast-math licence that leaves infinities alone, which log probabilities need.
_VECTOR_MATH = {"reassoc", "contract", "arcp", "nsz", "nnan"}
_LOADING = threading.RLock()


class _Kernel:
    """Stands in for a numba function. A run that has nothing to compute never imports numba."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        update_wrapper(self, function)
        self._function = function
        self._options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}
        self._dispatcher: Any = None

    def __call__(self, *arguments: Any) -> Any:
        return (self._dispatcher or self._load())(*arguments)

    @property
    def _numba_type_(self) -> Any:
        """This is how numba sees a kernel that another one calls."""
        return self._load()._numba_type_

    def __reduce__(self) -> str:
        return self._function.__name__

    def _load(self) -> Any:
        with _LOADING:
            if self._dispatcher is None:
                import numba

                # numba would keep a cached kernel after a change to one in another file that
                # it calls. The name is part of the cache's key.
                if others := self._sources() - {inspect.getfile(self._function)}:
                    text = b"".join(Path(path).read_bytes() for path in sorted(others))
                    self._function.__qualname__ += f"_{zlib.crc32(text):08x}"
                try:
                    self._dispatcher = numba.njit(cache=True, **self._options)(self._function)
                except RuntimeError:
                    # Neither the install nor the home folder is writable: compile in each process.
                    self._dispatcher = numba.njit(**self._options)(self._function)
        return self._dispatcher

    def _sources(self) -> set[str]:
        """The files of this kernel and of all that it calls."""
        named = map(self._function.__globals__.get, self._function.__code__.co_names)
        called = (callee._sources() for callee in named if isinstance(callee, _Kernel))
        return {inspect.getfile(self._function)}.union(*called)


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk, and release the GIL so that threads share the cores."""
    # Left unsaid, fast math would be inherited from whichever kernel called this one first.
    return cast(Function, _Kernel(function, fastmath=False))


def vector_kernel(function: Function) -> Function:
    """A `kernel` that meets no NaN and whose sums may be reordered, so its loops vectorise."""
    return cast(Function, _Kernel(function, fastmath=_VECTOR_MATH))


def inlined_vector_kernel(function: Function) -> Function:
    """A `vector_kernel` that becomes a part of each kernel that calls it.

    Otherwise a long one is optimised twice, alone and with its caller. The process that compiles it
    runs one copy and those that load the cache run the other, and the two may round differently.
    """
    return cast(Function, _Kernel(function, fastmath=_VECTOR_MATH, forceinline=True))
