"""Runs jobs in worker processes on this machine."""

import queue
import threading
from collections.abc import Callable, Sequence
from typing import Any

from fireopt.experiments.runner.jobs import Job
from fireopt.experiments.runner.supervisor import Cancelled, RunLimits, Supervisor

Finish = Callable[[Job, dict[str, Any]], None]


def run_locally(jobs: Sequence[Job], limits: RunLimits, finish: Finish) -> None:
    """Run `limits.sharers` jobs at a time, and call `finish` as each ends. Ctrl-C kills the workers."""
    waiting = iter(jobs)
    turn = threading.Lock()
    cancel = threading.Event()
    exits: queue.SimpleQueue[BaseException | None] = queue.SimpleQueue()

    def take() -> Job | None:
        with turn:
            return None if cancel.is_set() else next(waiting, None)

    def serve() -> None:
        supervisor = Supervisor()
        failure = None
        try:
            while job := take():
                ending = supervisor.run(job, limits, cancel)
                with turn:
                    finish(job, ending)
        except Cancelled:
            pass
        except BaseException as error:
            failure = error
        finally:
            supervisor.close()
            exits.put(failure)

    threads = [threading.Thread(target=serve, daemon=True) for _ in range(limits.sharers)]
    try:
        for thread in threads:
            thread.start()
        for _ in threads:
            if failure := _wait(exits):
                raise failure
    finally:
        cancel.set()
        for thread in filter(threading.Thread.is_alive, threads):
            thread.join()


def _wait(exits: queue.SimpleQueue[BaseException | None]) -> BaseException | None:
    """Wait in short steps, because on Windows Ctrl-C does not break a long one."""
    while True:
        try:
            return exits.get(timeout=0.2)
        except queue.Empty:
            continue
