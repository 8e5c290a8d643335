"""Keeps the logs of Pyomo and the solvers off standard output, where results go."""

import logging
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def quiet_pyomo() -> Iterator[None]:
    """Silence Pyomo's own handler for this thread. What matters of its messages reaches the user as an error."""
    thread = threading.get_ident()

    def is_from_another_thread(record: logging.LogRecord) -> bool:
        return record.thread != thread

    handlers = list(logging.getLogger("pyomo").handlers)
    for handler in handlers:
        handler.addFilter(is_from_another_thread)
    try:
        yield
    finally:
        for handler in handlers:
            handler.removeFilter(is_from_another_thread)


@contextmanager
def relayed_log(wanted: bool, write_to: Callable[[str | None], object]) -> Iterator[Callable[[], object]]:
    """Give a solver a log file through `write_to`, and yield a function that copies its new lines to stderr."""
    if not wanted:
        yield lambda: None
        return
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = Path(folder, "solver.log")
        path.touch()
        write_to(str(path))
        with path.open(errors="replace") as lines:
            try:
                yield lambda: sys.stderr.write(lines.read())
            finally:
                write_to(None)
                sys.stderr.write(lines.read())
