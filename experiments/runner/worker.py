"""The program of a worker process: takes jobs from standard input, and answers on standard output.

It is run by its path and imports nothing from `fireopt.experiments`, so that a run's peak memory does not
include pandas and matplotlib.
"""

import gc
import hashlib
import io
import json
import os
import pickle
import platform
import queue
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from importlib import import_module, machinery, metadata
from pathlib import Path
from types import ModuleType
from typing import Any, BinaryIO

import psutil

import fireopt
from fireopt.core import clock
from fireopt.core.digest import digest_of
from fireopt.core.errors import InputError, NotApplicableError, shown
from fireopt.core.method import name_of
from fireopt.core.records import without_mistake_warnings
from fireopt.core.references import resolve
from fireopt.core.tracebacks import place_of
from fireopt.problems.registry import is_built_in, problem_named
from fireopt.solvers.backends import by_name as backends
from fireopt.solvers.backends.solver_thread import any_still_running
from fireopt.solving.choice import method_of
from fireopt.solving.start import is_code

Send = Callable[[str, Any], None]
_LIBRARIES = ("fireopt", "numpy", "scipy", "numba", "llvmlite", "pyomo", "highspy", "pyscipopt", "ortools")
# No result depends on these, so a new layout of a table leaves records valid.
_PRESENTATION = ("cli", "reports", "experiments", "__pycache__")
_REHEARSAL_SECONDS = 0.1


def installed_versions(solver: str | None) -> dict[str, str]:
    """The versions of all that can change a result. `source` is a hash of fireopt's own code."""
    versions = {"python": platform.python_version()}
    for library in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[library] = metadata.version(library)
    if solver and (version := backends.backend_named(solver).version()):
        versions[solver] = version
    source = hashlib.sha256()
    for folder, subfolders, files in os.walk(Path(fireopt.__file__).parent, followlinks=True):
        subfolders[:] = sorted(name for name in subfolders if name not in _PRESENTATION)
        for name in sorted(name for name in files if name.endswith(".py")):
            source.update(Path(folder, name).read_text(encoding="utf-8").encode())
    return versions | {"source": source.hexdigest()[:12]}


_own_versions = cache(installed_versions)


def as_json_data(data: Any) -> Any:
    """Data as JSON holds it: no numpy types, and None for a number that is not finite."""

    def converted(value: Any) -> Any:
        for name in ("to_dict", "tolist"):
            if hasattr(value, name):
                return getattr(value, name)()
        return name_of(value) if is_code(value) else shown(value)

    return json.loads(json.dumps(data, default=converted, skipkeys=True), parse_constant=lambda _: None)


def main() -> None:
    # Ctrl-C is for the parent. Here it would end a solve early, which would then pass for a finished run.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    requests = os.fdopen(os.dup(0), "rb")
    answers = os.fdopen(os.dup(1), "wb")
    # Whatever a heuristic prints or reads must stay out of the conversation with the parent.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    if os.name == "posix":
        # The argument is a pipe that closes when the parent ends, however it ends. A shell then kills this
        # process group, with any solver's program in it. A thread could not while native code holds the GIL.
        subprocess.Popen("read line; kill -s KILL 0", shell=True, stdin=int(sys.argv.pop()))
    sending = threading.Lock()

    def send(kind: str, content: Any) -> None:
        with sending:
            answers.write(pickle.dumps((kind, content)))
            answers.flush()

    _keep_imports_off_the_clock(send)
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()
    while True:
        header, call, import_paths = inbox.get()
        sys.path[:] = dict.fromkeys([*import_paths, *sys.path])
        ending = attempt(header, call, send)
        sys.stdout.flush()
        send("ended", (ending, not any_still_running()))


def _listen(requests: BinaryIO, inbox: queue.SimpleQueue[Any]) -> None:
    """Pass on the parent's requests, and end with the parent."""
    try:
        while True:
            inbox.put(pickle.load(requests))
    finally:
        # Elsewhere the shell that `main` starts kills the children.
        for child in psutil.Process().children(recursive=True) if os.name != "posix" else ():
            with suppress(psutil.Error):
                child.kill()
        os._exit(0)


def _keep_imports_off_the_clock(send: Send) -> None:
    """Otherwise a worker's first run would pay for the imports that its later runs find done."""

    class UntimedLoader(machinery.SourceFileLoader):
        def exec_module(self, module: ModuleType) -> None:
            with clock.stopped():
                super().exec_module(module)
            if module.__name__ == "numba":
                _report_compilation(send)

    hook = machinery.FileFinder.path_hook(
        (machinery.ExtensionFileLoader, machinery.EXTENSION_SUFFIXES),
        (UntimedLoader, machinery.SOURCE_SUFFIXES),
        (machinery.SourcelessFileLoader, machinery.BYTECODE_SUFFIXES),
    )
    sys.path_hooks.insert(0, hook)
    sys.path_importer_cache.clear()


def attempt(header: dict[str, Any], call: tuple[bytes, ...], send: Send) -> dict[str, Any]:
    """Do a job, and return how it ended as the fields of its record."""
    ending: dict[str, Any] = {"host": platform.node()}
    try:
        run = _loaded(header, call)
        ending["versions"] = _own_versions(header["solver"])
        # No run collects what an earlier one, or the loading, left behind.
        gc.collect()
        _reset_peak_memory()
        send("started", None)
        began = time.process_time()
        result = run()
        ending |= {"ending": "done", "cpu_seconds": time.process_time() - began, "peak_mib": _peak_mib()}
        ending["result"] = as_json_data(result if isinstance(result, fireopt.Result) else dict(result))
    except NotApplicableError as error:
        ending |= {"ending": "refused", "error": str(error)}
    except MemoryError:
        ending |= {"ending": "out_of_memory", "error": "the system refused more memory"}
    except (Exception, SystemExit, KeyboardInterrupt) as error:
        cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        ending |= {
            "ending": "crashed",
            "error": cause + place_of(error),
            "traceback": traceback.format_exc(),
        }
    return ending


def unpack(packed: bytes) -> Any:
    """The inverse of `pickling.pack`. It gives the user's modules the values that they have in the caller."""
    unpickler = pickle.Unpickler(io.BytesIO(packed))
    value = unpickler.load()
    while module_state := unpickler.load():
        name, attributes = module_state
        try:
            module = import_module(name)
        except ModuleNotFoundError:
            # The caller's code merely holds this name. If the run does import it, it fails then.
            continue
        for (*owners, attribute), content in attributes:
            owner: Any = module
            for owners_name in owners:
                owner = getattr(owner, owners_name, None)
            # The file may have lost a function since the caller imported it. A run that calls it fails then.
            if owner is not None:
                setattr(owner, attribute, content)
    return value


def _loaded(header: dict[str, Any], call: tuple[bytes, ...]) -> Callable[[], Any]:
    """The run as a function, with all that it needs loaded."""
    (problem, instance), (backend, method, settings), seed = map(unpack, call)
    if problem:
        fireopt.register(problem)
    if backend:
        backends.register(backend)
    if header["generator"] is not None:
        with without_mistake_warnings():
            instance = fireopt.generate(header["problem"], **instance)
        if digest_of(instance) != header["instance_digest"]:
            raise InputError("the generator gives another instance for the same keywords and seed")
    if header["solver"] is None:
        return partial(resolve(method), instance, **settings, **seed)
    problem = problem_named(instance.problem)
    chosen = method_of(problem, method)
    if header["users_code"]:
        # With numba loaded, `solve` stops the clock while the user's own functions compile.
        import_module("numba")
    if is_built_in(problem.family):
        # The user's code is called only as often as the user asks, so one of our methods of its kind stands in.
        ours = problem_named(problem.family).methods
        names = [own.name for own in ours]
        stand_in = next(own for own in ours if own.kind == chosen.kind)
        name = chosen.name if chosen in problem.methods and chosen.name in names else stand_in.name
        _rehearse(problem.family, name, "highs" if backend else header["solver"], header["users_code"])
        if settings["warm_start"] in names:
            _rehearse(problem.family, settings["warm_start"], "highs", False)
    return partial(fireopt.solve, instance, method, header["solver"], **settings, **seed)


@cache
def _rehearse(problem: str, method: str, solver: str, with_evaluator: bool) -> None:
    """Run a method briefly on a small example, because the first call of any code takes longer than the next."""
    example = fireopt.load(
        min(problem_named(problem).examples.values(), key=lambda path: path.stat().st_size)
    )
    with suppress(InputError):
        fireopt.solve(example, method, solver, time_limit=_REHEARSAL_SECONDS, iterations=1)
        if with_evaluator:
            fireopt.evaluator(example)
    # The libraries' objects live on, and need not be looked over at each collection.
    gc.collect()
    gc.freeze()


def _report_compilation(send: Send) -> None:
    """Tell the parent when numba works, because a run's clock stands still meanwhile."""
    from numba.core import event

    class Reporter(event.Listener):  # type: ignore[misc]
        def on_start(self, _: object) -> None:
            send("compiling", 1)

        def on_end(self, _: object) -> None:
            send("compiling", -1)

    event.register("numba:compiler_lock", Reporter())


def _reset_peak_memory() -> None:
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")


def _peak_mib() -> float:
    """Linux's exact peak since it was reset. Elsewhere 0, and the parent's samples have to do."""
    if not os.access("/proc/self/clear_refs", os.W_OK):
        return 0.0
    lines = Path("/proc/self/status").read_text().splitlines()
    return next((int(line.split()[1]) / 1024 for line in lines if line.startswith("VmHWM")), 0.0)


if __name__ == "__main__":
    main()
