"""Shares work among a budget's threads."""

import threading
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from fireopt.core.budget import Budget

Result = TypeVar("Result")


def side_by_side(work: Callable[[int], None], budget: Budget, threads: int | None = None) -> None:
    """Call `work(0)` here, and `work(1)`, … on further threads. An error in one stops the others.

    There are as many `threads` as the budget has, unless they are given.
    """
    threads = threads or budget.threads

    def guarded(thread: int) -> None:
        try:
            work(thread)
        except BaseException:
            budget.stop.set()
            raise

    if threads == 1:
        return work(0)
    with ThreadPoolExecutor(threads - 1) as pool:
        others = [pool.submit(guarded, thread) for thread in range(1, threads)]
        guarded(0)
    for other in others:
        other.result()
    return None


class Crew:
    """Keeps at most a budget's threads at work. What finds none of them free is done by the thread that asks.

    The thread that makes the crew is not one of them. An error stops the budget, and `finish` raises it.
    """

    def __init__(self, budget: Budget) -> None:
        self._budget, self._pool = budget, ThreadPoolExecutor(budget.threads)
        self._size = budget.threads if budget.threads > 1 else 0
        self._free = threading.Semaphore(self._size)
        self._errors: list[BaseException] = []

    def start(self, work: Callable[[], None]) -> Future[None]:
        """Wait for a free thread, and give it the work. With one thread, do it here."""
        if self._size:
            self._free.acquire()
            return self._submit(work)
        work()
        done = Future[None]()
        done.set_result(None)
        return done

    def beside(self, work: Callable[[], None]) -> None:
        if self._free.acquire(blocking=False):
            self._submit(work)
        else:
            work()

    def map(self, function: Callable[[int], Result], items: Iterable[int]) -> list[Result]:
        numbered, results, helpers = list(enumerate(items)), dict[int, Result](), list[Future[None]]()
        # A list's iterator hands each item to one thread only.
        waiting = iter(numbered)

        def work() -> None:
            for position, item in waiting:
                results[position] = function(item)

        while len(helpers) < len(numbered) - 1 and self._free.acquire(blocking=False):
            helpers.append(self._submit(work))
        work()
        for helper in helpers:
            helper.result()
        return [results[position] for position in range(len(results))]

    def finish(self) -> None:
        for _ in range(self._size):
            self._free.acquire()
        self._pool.shutdown()
        if self._errors:
            raise self._errors[0]

    def _submit(self, work: Callable[[], None]) -> Future[None]:
        def guarded() -> None:
            try:
                work()
            except BaseException as error:
                self._errors.append(error)
                self._budget.stop.set()
                raise
            finally:
                self._free.release()

        return self._pool.submit(guarded)
