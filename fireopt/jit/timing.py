"""Keeps the compilation of a user's own numba functions off the clock, as that of our kernels is."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from fireopt.core import clock


@contextmanager
def users_compilation_untimed() -> Iterator[None]:
    """Within the block, the clock stands still while this thread compiles anything with numba."""
    # Code that has not imported numba compiles nothing, and should not wait for the import.
    if "numba" not in sys.modules:
        yield
        return
    from numba.core import event

    thread = threading.get_ident()

    class ClockStopper(event.Listener):  # type: ignore[misc]
        # Another thread's compilation may begin before this block or end after it, and would leave the clock stopped.
        def on_start(self, _: object) -> None:
            if threading.get_ident() == thread:
                clock.pause()

        def on_end(self, _: object) -> None:
            if threading.get_ident() == thread:
                clock.resume()

    # The lock is held both while compiling and while loading from a cache.
    with event.install_listener("numba:compiler_lock", ClockStopper()):
        yield
