"""The back ends by name: HiGHS, SCIP, those registered from outside, and the external ones.

Naming HiGHS or SCIP imports neither Pyomo nor a solver.
"""

from functools import cache
from importlib.metadata import entry_points

from fireopt.core.errors import unknown
from fireopt.core.settings import ModelError
from fireopt.solvers.backends.contract import Backend
from fireopt.solvers.backends.external.catalogue import KNOWN, external_backend

ENTRY_POINTS = "fireopt.solvers"

HIGHS = Backend(
    "highs",
    "fireopt.solvers.backends.highs:run",
    "HiGHS",
    duals=True,
    starts=True,
    callbacks=True,
    incremental=True,
)
SCIP = Backend(
    "scip",
    "fireopt.solvers.backends.scip:run",
    "SCIP",
    nonlinear=True,
    sos=True,
    duals=True,
    starts=True,
    callbacks=True,
    lazy=True,
)
_registered = {backend.name: backend for backend in (HIGHS, SCIP)}
_external = cache(external_backend)


def register(backend: Backend) -> None:
    """Make a back end a `solver` in this process.

    An entry point in the group `fireopt.solvers`, named like the back end, does so in every process.

    Args:
        backend: It replaces an earlier one of its name, but cannot replace HiGHS or SCIP.
    """
    if not isinstance(backend, Backend):
        raise ModelError(f"a solver is registered as a solvers.Backend, not as a {type(backend).__name__}")
    if backend.name in (HIGHS.name, SCIP.name):
        raise ModelError(f"the solver {backend.name!r} is built in; give yours another name")
    _registered[backend.name] = backend


def backend_named(name: str) -> Backend:
    """The back end of that name, ready to run.

    Args:
        name: `highs`, `scip`, a registered name, or one that Pyomo's `SolverFactory` knows.

    Raises:
        ModelError: If the name is unknown, or the solver or its licence is missing.
    """
    backend = _find(name) if isinstance(name, str) else None
    if backend is None:
        raise ModelError(unknown("solver", name, _names()))
    if (advice := backend.missing()) is not None:
        raise ModelError(f"the solver {name!r} is not available: {advice}")
    return backend


def list_backends() -> list[Backend]:
    """Our back ends, the registered ones and the known external ones, whether `available` or not."""
    backends = []
    for name in _names():
        try:
            backends.append(_find(name))
        except ModelError as error:
            backends.append(Backend(name, "", missing=error.__str__))
    return [backend for backend in backends if backend is not None]


def _names() -> list[str]:
    return list(dict.fromkeys([*_registered, *sorted(entry_points(group=ENTRY_POINTS).names), *KNOWN]))


def _find(name: str) -> Backend | None:
    return _registered.get(name) or _from_entry_point(name) or _external(name)


def _from_entry_point(name: str) -> Backend | None:
    for entry in entry_points(group=ENTRY_POINTS, name=name):
        try:
            backend = entry.load()
        except Exception as error:  # Another package's import may fail in any way.
            raise ModelError(f"the solver {name!r} cannot be loaded from {entry.value}: {error!r}") from error
        if not isinstance(backend, Backend):
            raise ModelError(f"the entry point {entry.value} of the solver {name!r} is no solvers.Backend")
        return _registered.setdefault(name, backend)
    return None
