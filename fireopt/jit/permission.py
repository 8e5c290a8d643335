"""Lets a caller find out that work needs the compiler, without waiting for it."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_refused = ContextVar("compiling is refused", default=False)


class NotCompiled(BaseException):
    """A loop is not in the cache. It is no `Exception`, so that it passes through numba and the method."""


@contextmanager
def cached_code_only() -> Iterator[None]:
    token = _refused.set(True)
    try:
        yield
    finally:
        _refused.reset(token)


def require_permission_to_compile() -> None:
    if _refused.get():
        raise NotCompiled
