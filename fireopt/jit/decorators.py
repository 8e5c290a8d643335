"""Decorators that compile loops with numba: cached on disk, with their progress shown, and off the clock."""

import gc
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
from numba.core.registry import CPUDispatcher
from numba.extending import register_jitable

from fireopt.core import clock
from fireopt.jit.cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

_SECONDS_BETWEEN_LINES = 4.0
_last_line: float | None = None


def compiled(function: Function) -> Function:
    """A kernel: a function that Python calls, and that is compiled at its first call or loaded from the cache.

    It releases the global interpreter lock, so threads run it side by side.
    """
    if numba.config.DISABLE_JIT:
        return function
    kernel = Kernel(function, targetoptions={"nopython": True, "nogil": True, "no_cfunc_wrapper": True})
    kernel.enable_caching()
    return cast(Function, kernel)


def subroutine(function: Function) -> Function:
    """A function that is compiled into the kernels that call it. It must not make arrays.

    It counts no references to the arrays that it is passed, which in an inner loop would take most of the time.
    From Python it runs uncompiled.
    """
    return cast(Function, register_jitable(no_cfunc_wrapper=True, _nrt=False)(function))


def inlined(function: Function) -> Function:
    """A `subroutine` that is always inlined, for an innermost loop. A call copies every field of a tuple of arrays."""
    return cast(Function, register_jitable(no_cfunc_wrapper=True, _nrt=False, forceinline=True)(function))


def allocating(function: Function) -> Function:
    """A `subroutine` that may make arrays. Keep to `np.empty` and `np.full`: each further maker is compiled too."""
    return cast(Function, register_jitable(no_cfunc_wrapper=True)(function))


class Kernel(CPUDispatcher):  # type: ignore[misc]
    """numba's compiled function, with our cache and our clock."""

    def enable_caching(self) -> None:
        self._cache = _AnnouncingCache(self.py_func)

    def compile(self, signature: Any) -> Any:
        with clock.stopped(), _without_garbage_collection():
            return super().compile(signature)


class _AnnouncingCache(KernelCache):
    """Tells the user why a first run waits."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        global _last_line
        if (code := super().load_overload(signature, context)) is not None:
            return code
        if _last_line is None:
            print("Compiling fireopt's loops. This happens once and is not timed.", file=sys.stderr)
        elif time.monotonic() > _last_line + _SECONDS_BETWEEN_LINES:
            print(f"  now at {self.name.removeprefix('fireopt.')}", file=sys.stderr)
        else:
            return None
        _last_line = time.monotonic()
        return None


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """The compiler makes millions of objects that live on, and looking them over takes an eighth of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
