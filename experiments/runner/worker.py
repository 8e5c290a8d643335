"""The program of a worker process: takes jobs from standard input, and answers on standard output."""

import ctypes
import os
import pickle
import platform
import queue
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import Any, BinaryIO

import fireopt
from fireopt.choosing import method_of
from fireopt.core.errors import InputError, NotApplicableError
from fireopt.core.records import without_mistake_warnings
from fireopt.core.references import resolve
from fireopt.experiments.runner.fingerprints import digest, fireopt_digest
from fireopt.experiments.runner.jobs import Job, plain
from fireopt.experiments.runner.specs import Generated, Task, instance_of
from fireopt.registry import problem_named
from fireopt.solvers import backends
from fireopt.solvers.workers import any_still_running

Send = Callable[[str, Any], None]
_PR_SET_PDEATHSIG = 1
_installation = cache(fireopt_digest)


def main() -> None:
    # Ctrl-C is for the parent. Here it would end a solve early, which would then pass for a finished run.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform == "linux":
        # `_listen` also ends an orphan, but cannot while native code holds the interpreter's lock.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # Whatever a heuristic prints or reads must stay out of the conversation with the parent.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sending = threading.Lock()

    def send(kind: str, content: Any) -> None:
        with sending:
            answers.write(pickle.dumps((kind, content)))
            answers.flush()

    inbox: queue.SimpleQueue[tuple[Job, list[str]]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()
    while True:
        job, import_paths = inbox.get()
        sys.path += [path for path in import_paths if path not in sys.path]
        ending = _attempt(job, send)
        sys.stdout.flush()
        send("ended", (ending, not any_still_running()))


def _listen(requests: BinaryIO, inbox: queue.SimpleQueue[Any]) -> None:
    try:
        while True:
            inbox.put(pickle.load(requests))
    finally:
        os._exit(0)


def _attempt(job: Job, send: Send) -> dict[str, Any]:
    _forget_peak()
    ending: dict[str, Any]
    try:
        call = _ready(job, send)
        send("started", None)
        began = time.process_time()
        result = call()
        ending = {"ending": "done", "cpu_seconds": time.process_time() - began, "peak_mib": _peak_mib()}
        ending["result"] = plain(result if isinstance(result, fireopt.Result) else dict(result))
    except NotApplicableError as error:
        ending = {"ending": "refused", "error": str(error)}
    except MemoryError:
        ending = {"ending": "out_of_memory", "error": "the system refused more memory"}
    except (Exception, SystemExit, KeyboardInterrupt) as error:
        cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        ending = {"ending": "crashed", "error": cause, "traceback": traceback.format_exc()}
    versions = {"python": platform.python_version(), "fireopt": fireopt.__version__}
    versions |= ending.get("result", {}).get("versions", {})
    return ending | {"versions": versions, "host": platform.node()}


def _ready(job: Job, send: Send) -> Callable[[], Any]:
    """Load all that the run needs, so that none of it counts towards an overrun."""
    if job.installation != _installation():
        raise InputError(
            "this worker's fireopt differs from the one that planned the run; install the same on it"
        )
    (registered, recipe), (method, solver, settings, backend) = map(pickle.loads, job.call)
    if registered:
        fireopt.register(registered)
    if backend:
        backends.register(backend)
    with without_mistake_warnings():
        instance = instance_of(recipe)
    if isinstance(recipe, Generated) and digest(instance) != job.header["instance_digest"]:
        raise InputError("this worker generates another instance; install the same fireopt and numpy on it")
    if isinstance(method, Task):
        module, _, name = method.target.partition(":")
        call = partial(getattr(import_module(module), name), instance, **settings)
    else:
        problem = problem_named(instance.problem)
        start = settings["warm_start"]
        for named in [
            method_of(problem, method),
            *(other for other in problem.methods if other.name == start),
        ]:
            resolve(named.target)
            if named.kind == "formulation":
                resolve(problem.formulation_driver)
        if callable(method) or callable(start):
            # A user's heuristic may use numba, or one of our methods that does.
            resolve("fireopt.heuristics.compiled")
        call = partial(fireopt.solve, instance, method, solver, **settings)
    if "numba" in sys.modules:
        _report_compilation(send)
    return call


@cache
def _report_compilation(send: Send) -> None:
    """Tell the parent when numba works, because a run's clock stands still meanwhile."""
    from numba.core import event

    class Reporter(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            send("compiling", 1)

        def on_end(self, _: object) -> None:
            send("compiling", -1)

    event.register("numba:compiler_lock", Reporter())


def _forget_peak() -> None:
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")


def _peak_mib() -> float:
    """Linux's exact peak since `_forget_peak`. Elsewhere 0, and the parent's samples have to do."""
    if not os.access("/proc/self/clear_refs", os.W_OK):
        return 0.0
    lines = Path("/proc/self/status").read_text().splitlines()
    return next((int(line.split()[1]) / 1024 for line in lines if line.startswith("VmHWM")), 0.0)


if __name__ == "__main__":
    main()
