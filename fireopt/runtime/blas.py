"""Keeps numpy's linear algebra on the thread that calls it."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

_LIMITING = threading.Lock()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """BLAS would share a long dot product among all cores, and wait milliseconds for one that is busy.

    The limit is the whole process's. Of runs that overlap only the first sets it, so that it is put back as it was.
    """
    # Importing it sets an environment variable, which importing fireopt must not do.
    from threadpoolctl import threadpool_limits

    if not _LIMITING.acquire(blocking=False):
        yield
        return
    try:
        with threadpool_limits(1, user_api="blas"):
            yield
    finally:
        _LIMITING.release()
