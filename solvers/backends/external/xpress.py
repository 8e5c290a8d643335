"""The Xpress back end, through its Python package."""

import math
import sys
from importlib import import_module
from typing import Any

from fireopt.core.arrays import Floats
from fireopt.solvers.backends.watch import Ending, Watch
from fireopt.solvers.files.formats import ModelFile, temporary_lp_file
from fireopt.solvers.matrices.matrices import Matrices

# By the name of the solution's status.
_ENDINGS: dict[str, Ending] = {"OPTIMAL": "solved", "INFEASIBLE": "infeasible", "UNBOUNDED": "unbounded"}
_CAREFUL = {"miptol": 1e-9, "feastol": 1e-9}
# Xpress ignores solutions that gain less than this. Its default of 1e-5 is above the margin that bounds allow for.
_INCREMENT = 1e-7


def run(matrices: Matrices, start: Floats | None, watch: Watch) -> Ending:
    xpress = import_module("xpress")
    file = ModelFile(matrices)
    width = len(matrices.costs)
    problem = xpress.problem()
    problem.setOutputEnabled(False)
    with temporary_lp_file(file, watch.loading_deadline) as path:
        problem.readProb(str(path))
    if watch.settings.log:
        problem.addMessageCallback(lambda _, __, line, ___: print(line or "", file=sys.stderr))
    if start is not None and matrices.integer.any():
        problem.addMipSol(start.tolist(), list(range(width)))
    watch.interrupt = problem.interrupt
    problem.setControl(_options(matrices, watch))
    _, status = problem.optimize()
    ending = _ENDINGS.get(status.name, "solver_limit")
    attributes = problem.attributes
    if attributes.stopstatus == xpress.StopType.TIMELIMIT:
        ending = "time_limit"
    if status.name in ("OPTIMAL", "FEASIBLE"):
        watch.found(attributes.objval, problem.getSolution()[:width])
    method = xpress.OptimizeType(attributes.optimizetypeused).name
    if method in ("MIP", "GLOBAL"):
        watch.nodes = attributes.nodes
        watch.proved(attributes.bestbound)
        _report_pruning(matrices, watch)
    elif method != "LP":  # A local search proves nothing.
        ending = "solver_limit"
    elif ending == "solved":
        # The barrier method stops with a gap between its primal and dual objectives. An LP's duals show it.
        by_barrier = attributes.bariter and not matrices.is_linear
        gap = abs(attributes.barprimalobj - attributes.bardualobj) if by_barrier else 0.0
        watch.proved(attributes.objval - matrices.sign * gap)
        if watch.wants_duals:
            watch.priced(file.row_duals(problem.getDuals()))
    return watch.ending_at_limit(ending)


def _options(matrices: Matrices, watch: Watch) -> dict[str, Any]:
    settings = watch.settings
    options = {
        # Its gap is relative to the larger of the objective and the bound.
        "miprelstop": settings.solver_gap / (1 + settings.solver_gap),
        "mipabsstop": 0.0,
        "miprelcutoff": 0.0,
        "mipaddcutoff": -matrices.sign * _INCREMENT,
        "threads": int(settings.threads),
        "randomseed": int(settings.seed),
    }
    if (seconds := watch.begin_search()) < math.inf:
        options["timelimit"] = max(seconds, 1e-3)  # A limit of 0 means none.
    return watch.with_user_options(options, _CAREFUL)


def _report_pruning(matrices: Matrices, watch: Watch) -> None:
    options = {name.lower(): value for name, value in watch.settings.options.items()}
    if "mipabscutoff" in options:
        watch.pruned_at(options["mipabscutoff"])
    if watch.objective is not None:
        step = max(abs(options.get("mipaddcutoff", 0)), options.get("miprelcutoff", 0) * abs(watch.objective))
        watch.pruned_at(watch.objective - matrices.sign * step)
