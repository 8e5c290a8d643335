"""The thread pool on which every tree and every search runs."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import TypeVar

from fireopt.core.budget import Budget

Item = TypeVar("Item")
Result = TypeVar("Result")


class ThreadPool:
    """A number of threads, the caller's among them, of which never more than `size` work at once.

    `run` gives each thread the same function. A thread is idle once its function has returned, and while it waits
    inside `idle`. `map` and `submit_or_call` use the places of idle threads. When there are none, as with a size of 1
    or outside `run`, the calling thread does the work itself and in order, so that a run on one thread repeats.

    Args:
        budget: An error in any thread sets its stop signal, so that the other threads end too.
        size: The budget's threads, unless it is given.
    """

    def __init__(self, budget: Budget, size: int | None = None) -> None:
        self.size = size or budget.threads
        self._budget = budget
        self._idle_places = threading.Semaphore(0)
        self._executor: ThreadPoolExecutor | None = None
        self._started: list[Future[None]] = []
        self._errors: list[BaseException] = []

    def run(self, work: Callable[[int], None]) -> None:
        """Call `work(0)` here, and `work(1)`, … on further threads. Wait for all tasks, and raise the first error."""
        if self.size == 1:
            work(0)
            return
        self._errors = []
        self._idle_places = threading.Semaphore(0)
        # A waiting thread still occupies a worker while a task uses its place.
        with ThreadPoolExecutor(2 * self.size, "fireopt-pool") as self._executor:
            for thread in range(1, self.size):
                self._started.append(self._executor.submit(self._work_in_place, partial(work, thread)))
            self._work_in_place(partial(work, 0))
            # A task lists those that it starts before it ends, so none is missed.
            while self._started:
                self._started.pop().result()
        self._executor = None
        if self._errors:
            raise self._errors[0]

    @contextmanager
    def idle(self) -> Iterator[None]:
        """Leave the calling thread's place to other tasks while it waits. Only for use within `run`."""
        self._idle_places.release()
        try:
            yield
        finally:
            self._idle_places.acquire()

    def submit_or_call(self, task: Callable[[], None]) -> None:
        """Start a task in the background if a thread is idle, and otherwise do it now."""
        if started := self._submit(task):
            self._started.append(started)
        else:
            task()

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """The function's results in the order of the items, computed by this thread and any idle ones."""
        numbered = list(enumerate(items))
        # A list's iterator hands each item to one thread only.
        waiting = iter(numbered)
        results: dict[int, Result] = {}

        def work() -> None:
            for position, item in waiting:
                results[position] = function(item)

        helpers: list[Future[None]] = []
        while len(helpers) < len(numbered) - 1 and (helper := self._submit(work)):
            helpers.append(helper)
        work()
        for helper in helpers:
            helper.result()
        if len(results) < len(numbered):
            raise self._errors[0]
        return [results[position] for position in range(len(numbered))]

    def _submit(self, task: Callable[[], None]) -> Future[None] | None:
        if self._executor is None or not self._idle_places.acquire(blocking=False):
            return None
        return self._executor.submit(self._work_in_place, task)

    def _work_in_place(self, task: Callable[[], None]) -> None:
        """Do a task in a place that the caller holds, and then give the place up."""
        try:
            task()
        except BaseException as error:
            self._errors.append(error)
            self._budget.stop.set()
        finally:
            self._idle_places.release()
