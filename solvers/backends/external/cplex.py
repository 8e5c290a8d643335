"""The CPLEX back end, through its Python package. Options are named as in Pyomo: `mip_tolerances_mipgap`."""

import math
import sys
from functools import reduce
from importlib import import_module
from typing import Any

from fireopt.core.arrays import Floats
from fireopt.core.settings import ModelError
from fireopt.solvers.backends.watch import Ending, Watch
from fireopt.solvers.files.formats import ModelFile, temporary_lp_file
from fireopt.solvers.matrices.matrices import Matrices

# By the status's name. A local optimum of a nonconvex model is `first_order`, which proves nothing.
_ENDINGS: dict[str, Ending] = {
    **dict.fromkeys(("optimal", "MIP_optimal", "optimal_tolerance"), "solved"),
    **dict.fromkeys(("infeasible", "MIP_infeasible"), "infeasible"),
    **dict.fromkeys(("unbounded", "MIP_unbounded"), "unbounded"),
    **dict.fromkeys(("infeasible_or_unbounded", "MIP_infeasible_or_unbounded"), "unbounded"),
    **dict.fromkeys(
        ("abort_time_limit", "MIP_time_limit_feasible", "MIP_time_limit_infeasible"), "time_limit"
    ),
    **dict.fromkeys(("optimal_infeasible", "MIP_optimal_infeasible", "num_best"), "failed"),
}
_CAREFUL = {"mip_tolerances_integrality": 1e-9, "simplex_tolerances_feasibility": 1e-9}
_SEEDS = 2_000_000_000
# Statuses from here up are those of branch and bound, which a nonconvex model without integers may also use.
_FIRST_MIP_STATUS = 101


def run(matrices: Matrices, start: Floats | None, watch: Watch) -> Ending:
    cplex = import_module("cplex")
    file = ModelFile(matrices)
    width = len(matrices.costs)
    with temporary_lp_file(file, watch.loading_deadline) as path, cplex.Cplex() as model:
        for set_stream in (model.set_log_stream, model.set_results_stream, model.set_warning_stream):
            set_stream(sys.stderr if watch.settings.log else None)
        model.set_error_stream(None)  # Errors are raised too.
        model.read(str(path))
        if start is not None and matrices.integer.any():
            model.MIP_starts.add([list(range(width)), start.tolist()], model.MIP_starts.effort_level.auto)
        watch.interrupt = model.use_aborter(cplex.Aborter()).abort
        _set_options(model, watch)
        model.solve()
        solution = model.solution
        ending = _ENDINGS.get(solution.status[solution.get_status()], "solver_limit")
        if solution.get_solution_type() != solution.type.none and solution.is_primal_feasible():
            watch.found(solution.get_objective_value(), solution.get_values()[:width])
        if solution.get_status() >= _FIRST_MIP_STATUS:
            watch.nodes = solution.progress.get_num_nodes_processed()
            watch.proved(solution.MIP.get_best_objective())
            _report_pruning(model.parameters.mip.tolerances, matrices, watch)
        elif ending == "solved":
            # The barrier method stops with a gap between its primal and dual objectives.
            by_barrier = solution.get_solution_type() == solution.type.nonbasic
            gap = (
                abs(solution.get_float_quality(solution.quality_metric.objective_gap)) if by_barrier else 0.0
            )
            watch.proved(solution.get_objective_value() - matrices.sign * gap)
            if watch.wants_duals:
                watch.priced(file.row_duals(solution.get_dual_values()))
    return watch.ending_at_limit(ending)


def _set_options(model: Any, watch: Watch) -> None:
    settings = watch.settings
    options = {
        "mip_tolerances_mipgap": min(settings.solver_gap, 1.0),
        "mip_tolerances_absmipgap": 0.0,
        "threads": int(settings.threads),
        "randomseed": int(settings.seed) % _SEEDS,
    }
    if (seconds := watch.begin_search()) < math.inf:
        options["timelimit"] = seconds
    for name, value in watch.with_user_options(options, _CAREFUL).items():
        path = "mip_tolerances_mipgap" if name == "mipgap" else name
        try:
            reduce(getattr, path.split("_"), model.parameters).set(value)
        except AttributeError:
            raise ModelError(f"CPLEX has no option {name!r}") from None


def _report_pruning(tolerances: Any, matrices: Matrices, watch: Watch) -> None:
    watch.pruned_at((tolerances.lowercutoff if matrices.maximise else tolerances.uppercutoff).get())
    if watch.objective is not None:
        step = tolerances.relobjdifference.get() * abs(watch.objective) or tolerances.objdifference.get()
        watch.pruned_at(watch.objective - matrices.sign * step)
