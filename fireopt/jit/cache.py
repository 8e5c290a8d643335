"""The cache of compiled kernels. It is never stale, may be shared by any processes, and may be read-only.

numba's own cache would not do. It stamps a function with its own file alone, though the code also holds callees and
constants from other files. It numbers its files without a lock, and it refuses a read-only folder.

Here a file's name is a digest of all that its code depends on: the sources, the versions of Python and numba, the
CPU, and the types of the arguments. So a file is right or absent, and two writers of one file write the same code.
"""

import hashlib
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core import caching, serialize

from fireopt.core.errors import InputError
from fireopt.jit.permission import require_permission_to_compile
from fireopt.storage.files import replacing

# A module with kernels imports only from these layers, and from no other problem's folder. A test holds that.
LAYERS = ("core", "runtime", "jit", "instances", "heuristics", "exact")
_PROBLEMS = frozenset({"engines", "rescue", "location", "helicopters", "shortage"})


def cache_folder() -> Path:
    return Path(numba.config.CACHE_DIR or platformdirs.user_cache_dir("fireopt", appauthor=False))


@cache
def _source_digest(own_problems: frozenset[str]) -> str:
    digest = hashlib.sha256()
    for layer in LAYERS:
        folder = Path(str(resources.files(f"fireopt.{layer}")))
        for file in sorted(folder.rglob("*.py")):
            name = layer / file.relative_to(folder)
            if _PROBLEMS.intersection(name.parts) <= own_problems:
                digest.update(name.as_posix().encode() + b"\0" + file.read_bytes() + b"\0")
    return digest.hexdigest()


class _Serialiser(caching.CompileResultCacheImpl):  # type: ignore[misc]
    """numba's `reduce` and `rebuild` of compiled code, without its search for a writable folder."""

    def __init__(self) -> None:
        return


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """One kernel's compiled code, with a file for each signature. numba calls `load_overload` before it compiles."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.name = f"{function.__module__}.{function.__qualname__}"
        # The sources are read now, while they are still those that were imported.
        self._sources = _source_digest(_PROBLEMS.intersection(function.__module__.split(".")))

    def _file(self, signature: Any, context: Any) -> Path:
        target = context.codegen().magic_tuple()  # The platform, the CPU and its instruction sets.
        checks = numba.config.BOUNDSCHECK
        key = (self._sources, sys.version, numba.__version__, target, checks, repr(signature))
        return cache_folder() / f"{self.name}-{hashlib.sha256(repr(key).encode()).hexdigest()[:32]}.kernel"

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        try:
            parts = pickle.loads(self._file(signature, context).read_bytes())
        except (OSError, EOFError, pickle.UnpicklingError):
            require_permission_to_compile()
            return None
        return _Serialiser().rebuild(context, parts)

    def save_overload(self, signature: Any, code: Any) -> None:
        file = self._file(signature, code.target_context)
        # Code that holds an address of this process is of no use to another. With no home, `~` stays as it is.
        if code.library.has_dynamic_globals or file.parts[0] == "~":
            return
        # A full or read-only disk only means that the next process compiles again.
        with suppress(OSError, InputError):
            file.parent.mkdir(parents=True, exist_ok=True)
            with replacing(file) as scratch:
                scratch.write_bytes(serialize.dumps(_Serialiser().reduce(code)))
