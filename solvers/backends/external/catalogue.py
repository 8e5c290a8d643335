"""The external back ends: five solvers that we run ourselves, and any other that Pyomo's `SolverFactory` knows."""

import re
import shutil
import subprocess
from dataclasses import replace
from importlib import metadata, util

from fireopt.solvers.backends.contract import Backend


def _program(name: str, title: str, command: list[str], packages: str, starts: bool) -> Backend:
    """A solver that is a program. `command` makes it print its version."""

    def version() -> str | None:
        banner = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True).stdout
        number = re.search(r"\d+(\.\d+)+", banner)
        return number[0] if number else None

    advice = f"put its `{command[0]}` program on the PATH ({packages})"
    return Backend(
        name,
        f"{__package__}.{name}:run",
        title,
        duals=True,
        starts=starts,
        missing=lambda: None if shutil.which(command[0]) else advice,
        version=version,
    )


def _library(name: str, title: str, package: str) -> Backend:
    """A solver that is a Python package."""
    return Backend(
        name,
        f"{__package__}.{name}:run",
        title,
        quadratic=True,
        duals=True,
        starts=True,
        missing=lambda: (
            None if util.find_spec(package) else f"run `pip install {package}`, and get a licence"
        ),
        version=lambda: next((found.version for found in metadata.distributions(name=package)), None),
    )


KNOWN = {
    "cbc": _program("cbc", "CBC", ["cbc", "-quit"], "Debian: coinor-cbc; conda-forge: coincbc", starts=True),
    "glpk": _program(
        "glpk", "GLPK", ["glpsol", "--version"], "Debian: glpk-utils; conda-forge: glpk", starts=False
    ),
    "gurobi": _library("gurobi", "Gurobi", "gurobipy"),
    "cplex": _library("cplex", "CPLEX", "cplex"),
    "xpress": _library("xpress", "Xpress", "xpress"),
}


def external_backend(name: str) -> Backend | None:
    """Pyomo's other names for a known solver, such as `gurobi_direct`, mean our own interface to it."""
    known = KNOWN.get(name.partition("_")[0])
    if known is not None and known.name == name and known.available:
        return known
    from fireopt.solvers.backends.external.through_pyomo import pyomo_backend

    through_pyomo = pyomo_backend(name)
    if known is None or through_pyomo is None:
        return through_pyomo
    # Pyomo may reach the program of a solver whose Python package is missing.
    return through_pyomo if not known.available and through_pyomo.available else replace(known, name=name)
