"""Refuses work that would not fit in memory, before it starts."""

import psutil

from fireopt.core.errors import NotApplicableError

# Smaller work skips the question, which takes longer than some solves.
_SMALL_BYTES = 2**27


def available_bytes() -> int:
    """The machine's free memory, or less under a limit on this process's address space (`ulimit -v`)."""
    available = int(psutil.virtual_memory().available)
    if psutil.LINUX:
        process = psutil.Process()
        limit, _ = process.rlimit(psutil.RLIMIT_AS)
        if limit != psutil.RLIM_INFINITY:
            available = min(available, max(0, limit - int(process.memory_info().vms)))
    return available


def require_memory(needed_bytes: float, what: str, instead: str = "exact") -> None:
    if needed_bytes > _SMALL_BYTES and needed_bytes > (available := available_bytes()):
        raise NotApplicableError(
            f"{what} would need about {needed_bytes / 2**30:,.1f} GiB of memory, and "
            f"{available / 2**30:.1f} GiB are free; use method {instead!r} instead"
        )
