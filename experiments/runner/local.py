"""Runs jobs in worker processes on this machine."""

import queue
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import closing, suppress
from typing import Any

from fireopt.experiments.runner.jobs import Job
from fireopt.experiments.runner.supervisor import Cancelled, RunLimits, Supervisor

Finish = Callable[[Job, dict[str, Any]], None]


def run_locally(jobs: Sequence[Job], limits: RunLimits, finish: Finish) -> None:
    """Run `limits.sharers` jobs at a time, and call `finish` as each ends. Ctrl-C kills the workers."""
    waiting: queue.SimpleQueue[Job] = queue.SimpleQueue()
    for job in jobs:
        waiting.put(job)
    finishing = threading.Lock()
    cancel = threading.Event()

    def serve() -> None:
        with closing(Supervisor()) as supervisor, suppress(queue.Empty, Cancelled):
            while not cancel.is_set():
                job = waiting.get_nowait()
                ending = supervisor.run(job, limits, cancel)
                with finishing:
                    finish(job, ending)

    with ThreadPoolExecutor(limits.sharers) as pool:
        try:
            serving = {pool.submit(serve) for _ in range(limits.sharers)}
            while serving:
                # In short steps, because on Windows Ctrl-C does not break a long wait.
                ended, serving = wait(serving, 0.2, FIRST_EXCEPTION)
                for thread in ended:
                    thread.result()
        finally:
            cancel.set()
