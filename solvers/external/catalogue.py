"""Makes a back end of any solver that Pyomo's `SolverFactory` knows. Pyomo is imported on first use."""

import warnings
from dataclasses import replace
from functools import cache, partial
from typing import Any

from fireopt.core.arrays import Floats
from fireopt.solvers.contract import Backend
from fireopt.solvers.external.dialects import DIALECTS, Dialect
from fireopt.solvers.logs import quiet_pyomo
from fireopt.solvers.matrices import Matrices
from fireopt.solvers.watch import Ending, Watch

# Programs that speak AMPL's protocol. Any other is reached as "asl:PROGRAM".
_AMPL_PROGRAMS = ("bonmin", "couenne", "shot")


def backend_for(name: str) -> Backend | None:
    dialect = DIALECTS.get(name) or _improvised(name)
    if dialect is None:
        return None
    return Backend(
        name,
        partial(_run, dialect),
        dialect.title,
        # An unknown solver may try a nonlinear model. Its bound is not used, since it may be a local one.
        nonlinear=not dialect.settings and _reads_nl_files(name),
        quadratic=dialect.quadratic,
        duals=True,
        starts=dialect.starts,
        missing=lambda: None if _working_interface(dialect.interfaces) else dialect.advice,
    )


def _run(dialect: Dialect, matrices: Matrices, start: Floats | None, watch: Watch) -> Ending:
    from fireopt.solvers.external.running import run

    return run(dialect, _working_interface(dialect.interfaces) or "", matrices, start, watch)


def _improvised(name: str) -> Dialect | None:
    """Another interface to a known solver speaks its dialect. Of any other solver, only Pyomo knows anything."""
    from pyomo.environ import SolverFactory

    is_program = name in _AMPL_PROGRAMS or name.startswith("asl:")
    if not is_program and (name not in SolverFactory or name.startswith("_") or name in ("asl", "py")):
        return None
    starts = bool(_ask(name, lambda solver: solver.warm_start_capable()))
    if (family := name.partition("_")[0]) in DIALECTS:
        return replace(DIALECTS[family], interfaces=(name,), starts=starts)
    advice = f"install it, with any licence, so that Pyomo's SolverFactory({name!r}).available() is true"
    return Dialect(name, (name,), advice, starts=starts)


def _reads_nl_files(name: str) -> bool:
    return name == "baron" or bool(_ask(name, lambda solver: str(solver.problem_format()) == "nl"))


def _working_interface(interfaces: tuple[str, ...]) -> str | None:
    try:
        return _first_working(interfaces)
    except LookupError:  # Not cached, so that a solver installed meanwhile is found.
        return None


@cache
def _first_working(interfaces: tuple[str, ...]) -> str:
    for interface in interfaces:
        if _ask(
            interface, lambda solver: solver.available(exception_flag=False) and solver.license_is_valid()
        ):
            return interface
    raise LookupError


def _ask(interface: str, question: Any) -> Any:
    """The answer, or None if the solver is in no state to give one. A licence's banner is swallowed."""
    from pyomo.common.tee import capture_output

    from fireopt.solvers.external.running import new_solver

    try:
        with quiet_pyomo(), warnings.catch_warnings(action="ignore"), capture_output(capture_fd=True):
            return question(new_solver(interface))
    except Exception:
        return None
