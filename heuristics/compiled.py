"""Compiles loops with numba: cached on disk, with their progress shown, and off the clock."""

import gc
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

from fireopt.core import clock
from fireopt.heuristics.code_cache import CodeCache
from fireopt.heuristics.linking import SubroutineCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

_SECONDS_BETWEEN_LINES = 4.0
_SUBROUTINE = {"no_cfunc_wrapper": True, "pipeline_class": SubroutineCompiler}


def compiled(function: Function) -> Function:
    """Compile `function` at its first call, or load it from the cache."""
    dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True)(function)
    if Path(function.__code__.co_filename).is_file():
        dispatcher._cache = CodeCache(function)
    return cast(Function, dispatcher)


def subroutine(function: Function) -> Function:
    """Compile `function` into its callers. It must not make arrays, and from Python it runs uncompiled.

    It counts no references to the arrays that it is passed, and has no Python entry, which for a tuple of many
    arrays would take most of the compiling.
    """
    return cast(Function, register_jitable(**_SUBROUTINE, _nrt=False)(function))


def allocating(function: Function) -> Function:
    """A `subroutine` that may make arrays. Keep to `np.empty` and `np.full`: each further maker is compiled too."""
    return cast(Function, register_jitable(**_SUBROUTINE)(function))


def vectorised(function: Function) -> Function:
    """A `subroutine` whose sums may be reordered, so that they can use vector instructions."""
    return cast(Function, register_jitable(**_SUBROUTINE, _nrt=False, fastmath={"reassoc", "nsz"})(function))


class _ClockStopper(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        clock.pause()

    def on_end(self, _: object) -> None:
        clock.resume()


class _CollectionPauser(event.Listener):  # type: ignore[misc]
    """The compiler makes millions of objects that live on, and looking them over took an eighth of its time."""

    _depth = 0
    _was_enabled = False

    def on_start(self, _: object) -> None:
        self._depth += 1
        if self._depth == 1:
            self._was_enabled = gc.isenabled()
            gc.disable()

    def on_end(self, _: object) -> None:
        self._depth -= 1
        if not self._depth and self._was_enabled:
            gc.enable()


class _Announcer(event.Listener):  # type: ignore[misc]
    announced = False
    _loops = 0
    _last_line = 0.0

    def on_start(self, compiling: Any) -> None:
        function = compiling.data["dispatcher"].py_func
        if not function.__module__.startswith("fireopt."):
            return
        if not self.announced:
            self.announced = True
            self._say("Compiling fireopt's loops. This happens once and is not timed.")
        elif time.monotonic() > self._last_line + _SECONDS_BETWEEN_LINES:
            self._say(
                f"  loop {self._loops + 1}: {function.__module__.removeprefix('fireopt.')}.{function.__name__}"
            )
        self._loops += 1

    def on_end(self, _: object) -> None:
        return

    def _say(self, line: str) -> None:
        self._last_line = time.monotonic()
        print(line, file=sys.stderr)


ANNOUNCER = _Announcer()
# The lock is held both while compiling and while loading from the cache; the second event means a cache miss.
event.register("numba:compiler_lock", _ClockStopper())
event.register("numba:compile", ANNOUNCER)
event.register("numba:compile", _CollectionPauser())
