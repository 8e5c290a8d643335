"""Runs a solver in a thread of its own, so that the caller can answer Ctrl-C, and return if the solver overruns."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Generic, TypeVar

Value = TypeVar("Value")
# How often a waiting thread looks at the clock and the stop signal.
POLL_SECONDS = 0.02


class Worker(threading.Thread, Generic[Value]):
    """One call in a new thread, with its `result`. HiGHS needs a new thread to honour a changed thread count."""

    def __init__(self, call: Callable[[], Value]) -> None:
        super().__init__(name="fireopt-worker")
        self._call = call
        self.result = Future[Value]()
        self.start()

    def run(self) -> None:
        try:
            self.result.set_result(self._call())
        except BaseException as error:
            self.result.set_exception(error)


def any_still_running() -> bool:
    """Whether a solver that overran its limit is still winding down. Python waits for it before it exits."""
    return any(isinstance(thread, Worker) and not thread.result.done() for thread in threading.enumerate())
