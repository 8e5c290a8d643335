"""Keeps one worker process warm, and replaces it when a run crashes, overruns or takes too much memory."""

import math
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import IO, Any

import psutil

from fireopt.experiments.runner.jobs import Job
from fireopt.runtime.memory import available_bytes

_WORKER_PROGRAM = Path(__file__).with_name("worker.py")
_POLL_SECONDS = 0.05
# A run has overrun after this multiple of its time limit, plus the grace.
_OVERRUN_FACTOR = 1.25
# A worker that holds this much after a run is replaced, or later runs' peaks would include it.
_RETIRE_MIB = 600
# Each run has the threads that its settings give it, and numpy's must not compete with other runs.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_FROM_OUTSIDE = ("SIGKILL", "SIGTERM", "SIGHUP", "SIGINT")


class Cancelled(Exception):
    """The whole experiment is stopping, so the run in hand gets no record."""


@dataclass(frozen=True)
class RunLimits:
    """Without a `memory_limit` in MiB, the runs of one machine, its `sharers`, split its free memory."""

    memory_limit: float | None
    grace: float
    sharers: int = 1

    @cached_property
    def memory_mib(self) -> float:
        return self.memory_limit or available_bytes() / 2**20 / self.sharers

    def seconds(self, job: Job) -> float:
        return math.inf if job.time_limit is None else _OVERRUN_FACTOR * job.time_limit + self.grace


class Supervisor:
    """Does one job at a time, in a worker process."""

    def __init__(self) -> None:
        self._worker: _Worker | None = None

    def run(self, job: Job, limits: RunLimits, cancel: threading.Event) -> dict[str, Any]:
        """How the job ended, as the fields of its record."""
        ending = self._attempt(job, limits, cancel)
        if ending.get("signal") in _FROM_OUTSIDE:
            # Whoever killed the worker may be about to kill this process, and the run is not to blame.
            if cancel.wait(1.0):
                raise Cancelled
            ending = self._attempt(job, limits, cancel)
        if ending.get("signal") == "SIGKILL":
            ending["error"] += ", as the system does when it runs out of memory"
        return ending

    def close(self) -> None:
        if self._worker is not None:
            self._worker.kill()
            self._worker = None

    def _attempt(self, job: Job, limits: RunLimits, cancel: threading.Event) -> dict[str, Any]:
        if job.fresh:
            self.close()
        worker = self._worker = self._worker or _Worker()
        reusable = False
        try:
            ending, reusable = worker.do(job, limits, cancel)
            return ending
        finally:
            if job.fresh or not reusable or worker.memory_mib() > min(_RETIRE_MIB, limits.memory_mib / 2):
                self.close()


class _Worker:
    def __init__(self) -> None:
        # The worker and its children are killed once this pipe closes, which it does when this process ends.
        their_end, self._lifeline = os.pipe()
        # Not multiprocessing, which would run a user's script again unless it had a `__main__` guard.
        self._process = psutil.Popen(
            [sys.executable, "-P", _WORKER_PROGRAM, str(their_end)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=_ONE_THREAD | dict(os.environ),
            start_new_session=True,
            pass_fds=[their_end] if os.name == "posix" else [],
        )
        os.close(their_end)
        self._answers: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        threading.Thread(target=self._listen, args=(self._process.stdout,), daemon=True).start()

    def _listen(self, stream: IO[bytes]) -> None:
        with stream, suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self._answers.put(pickle.load(stream))
        self._answers.put(("died", None))

    def do(self, job: Job, limits: RunLimits, cancel: threading.Event) -> tuple[dict[str, Any], bool]:
        """The job's ending, and whether this worker is fit for another."""
        import_paths = [str(Path(path).absolute()) for path in sys.path]
        with suppress(OSError):  # A worker that has died is reported by `_listen`.
            self._process.stdin.write(pickle.dumps((job.header, job.call, import_paths)))
            self._process.stdin.flush()
        ending: dict[str, Any] = {}
        started = reusable = False
        compiling = 0
        charged = peak = 0.0
        began = time.monotonic()
        while not ending:
            waited_from = time.monotonic()
            kind, content = self._next_answer()
            if cancel.is_set() and kind != "ended":
                raise Cancelled
            if started and not compiling:
                # A long gap means that the machine or this process was suspended.
                charged += min(time.monotonic() - waited_from, 1.0)
            peak = max(peak, self.memory_mib())
            if kind == "started":
                started = True
            elif kind == "compiling":
                compiling += content
            elif kind == "ended":
                ending, reusable = content
            elif kind == "died":
                ending = self._death()
            elif peak > limits.memory_mib:
                ending = {"ending": "out_of_memory", "error": f"stopped above {limits.memory_mib:,.0f} MiB"}
            elif charged > limits.seconds(job):
                error = f"stopped after {charged:.1f} s, with a time limit of {job.time_limit:g} s"
                ending = {"ending": "overran", "error": error}
        peak = max(peak, ending.get("peak_mib", 0.0))
        effort = {"wall_seconds": time.monotonic() - began, "peak_mib": round(peak, 1)}
        return ending | effort | {"memory_limit_mib": limits.memory_mib}, reusable

    def _next_answer(self) -> tuple[str, Any]:
        try:
            return self._answers.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            return "silence", None

    def _death(self) -> dict[str, Any]:
        code = self._process.wait() or 0
        if code >= 0:
            return {"ending": "crashed", "error": f"the process exited with status {code}"}
        name = signal.Signals(-code).name
        return {"ending": "crashed", "error": f"the process was killed by {name}", "signal": name}

    def memory_mib(self) -> float:
        """Of the worker and all that it has started: a launcher's real interpreter, or a solver's program."""
        total = 0
        for process in self._family():
            with suppress(psutil.Error):
                total += process.memory_info().rss
        return total / 2**20

    def _family(self) -> list[psutil.Process]:
        try:
            return [self._process, *self._process.children(recursive=True)]
        except psutil.Error:
            return []

    def kill(self) -> None:
        """End the worker, and whatever it has started."""
        for process in self._family():
            with suppress(psutil.Error):
                process.kill()
        self._process.wait()
        os.close(self._lifeline)
        with suppress(OSError):
            self._process.stdin.close()
