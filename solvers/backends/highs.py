"""The HiGHS back end, for linear models. It reports solutions and bounds from HiGHS's callbacks as they come."""

import difflib
import sys
from collections.abc import Mapping
from typing import Any

import highspy
import numpy as np

from fireopt.core.arrays import Floats
from fireopt.core.settings import ModelError
from fireopt.solvers.backends.watch import Ending, Watch
from fireopt.solvers.matrices.matrices import TOLERANCE, Matrices

_Status = highspy.HighsModelStatus
_ENDINGS: dict[Any, Ending] = {
    _Status.kOptimal: "solved",
    _Status.kInfeasible: "infeasible",
    _Status.kUnbounded: "unbounded",
    _Status.kUnboundedOrInfeasible: "unbounded",
    _Status.kUnknown: "failed",
    _Status.kSolveError: "failed",
    _Status.kPresolveError: "failed",
    _Status.kPostsolveError: "failed",
    _Status.kNotset: "failed",
    _Status.kTimeLimit: "time_limit",
    _Status.kInterrupt: "interrupted",
    _Status.kHighsInterrupt: "interrupted",
}
_CAREFUL = {
    "mip_feasibility_tolerance": 1e-9,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
}
# Restarts and the expensive primal heuristics do not pay on a small model with a good start.
_EASY = {
    "mip_allow_restart": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}


def require_ok(status: Any, doing: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise ModelError(f"HiGHS reported an error while {doing}")


def new_highs(options: Mapping[str, Any], log: bool = False) -> Any:
    """A HiGHS object that writes nothing to standard output, and refuses options that it does not know."""
    highs = highspy.Highs()
    set_options(highs, {"log_to_console": False, "output_flag": log, **options})
    if log:
        highs.cbLogging.subscribe(lambda event: sys.stderr.write(event.message))
    return highs


def set_options(highs: Any, options: Mapping[str, Any]) -> None:
    for name, value in options.items():
        known, kind = highs.getOptionType(name)
        if known != highspy.HighsStatus.kOk:
            nearest = difflib.get_close_matches(name, dir(highspy.HighsOptions()), n=1)
            raise ModelError(
                f"HiGHS has no option {name!r}" + "".join(f"; did you mean {n!r}?" for n in nearest)
            )
        if kind == highspy.HighsOptionType.kDouble and type(value) is int:
            value = float(value)
        plain = isinstance(value, bool | int | float | str)
        if not plain or highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ModelError(f"HiGHS option {name!r} cannot be {value!r}")


def pass_model(highs: Any, matrices: Matrices) -> None:
    rows = matrices.rows.tocsc()
    status = highs.passModel(
        rows.shape[1],
        rows.shape[0],
        rows.nnz,
        int(highspy.MatrixFormat.kColwise),
        int(highspy.ObjSense.kMaximize if matrices.maximise else highspy.ObjSense.kMinimize),
        matrices.offset,
        matrices.costs,
        matrices.lower,
        matrices.upper,
        matrices.row_lower,
        matrices.row_upper,
        rows.indptr.astype(np.int32),
        rows.indices.astype(np.int32),
        rows.data.astype(np.float64),
        matrices.integer.astype(np.int32),
    )
    require_ok(status, "loading the model")


def run(matrices: Matrices, start: Floats | None, watch: Watch) -> Ending:
    settings = watch.settings
    options = {
        "mip_rel_gap": float(settings.solver_gap),
        "mip_abs_gap": 0.0,
        "threads": int(settings.threads),
        "random_seed": int(settings.seed),
        **(_EASY if settings.easy else {}),
        **({} if watch.presolve else {"presolve": "off"}),
    }
    highs = new_highs(watch.with_user_options(options, _CAREFUL), settings.log)
    is_mip = bool(matrices.integer.any())
    if is_mip and highs.getOptions().solve_relaxation:
        raise ModelError(
            "HiGHS option 'solve_relaxation' gives no solution; use solvers.solve(model, relax=True)"
        )
    pass_model(highs, matrices)
    if start is not None:
        solution = highspy.HighsSolution()
        solution.col_value = start
        require_ok(highs.setSolution(solution), "loading the warm start")
    _subscribe(highs, matrices, start, watch)
    seconds = watch.begin_search()
    if "time_limit" not in settings.options:
        set_options(highs, {"time_limit": seconds})
    is_sound = highs.run() != highspy.HighsStatus.kError
    ending = _ENDINGS.get(highs.getModelStatus(), "solver_limit") if is_sound else "failed"
    _collect(highs, watch, is_mip, solved=ending == "solved")
    if is_mip:  # HiGHS holds this option against the objective as minimised.
        watch.pruned_at(matrices.sign * highs.getOptions().objective_bound)
    return ending


def _subscribe(highs: Any, matrices: Matrices, start: Floats | None, watch: Watch) -> None:
    def improved(event: Any) -> None:
        objective = event.data_out.objective_function_value
        # HiGHS says "ok" to any start. Had it taken ours, it would report no incumbent that is worse.
        # Its first one need not be the start itself: presolve may solve the model outright.
        if start is not None:
            setback = matrices.sign * (objective - matrices.linear_objective(start))
            watch.start_accepted &= bool(setback <= TOLERANCE * (1 + abs(objective)))
        watch.found(objective, event.data_out.mip_solution)

    def searching(event: Any) -> None:
        watch.nodes = event.data_out.mip_node_count
        watch.proved(event.data_out.mip_dual_bound)
        event.interrupt(watch.should_stop())

    if matrices.integer.any():
        highs.cbMipImprovingSolution.subscribe(improved)
        highs.cbMipInterrupt.subscribe(searching)
    else:
        for callback in (highs.cbSimplexInterrupt, highs.cbIpmInterrupt):
            callback.subscribe(lambda event: event.interrupt(watch.should_stop()))


def _collect(highs: Any, watch: Watch, is_mip: bool, solved: bool) -> None:
    info = highs.getInfo()
    solution = highs.getSolution()
    if solved or info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
        watch.found(info.objective_function_value, solution.col_value)
    if is_mip and info.valid:
        watch.nodes = max(0, info.mip_node_count)
        # A run stopped before its search began leaves the default of 0, which is no bound.
        if info.mip_node_count >= 0:
            watch.proved(info.mip_dual_bound, final=True)
    elif solved:
        watch.proved(info.objective_function_value, final=True)
        if watch.wants_duals and solution.dual_valid:
            watch.priced(solution.row_dual)
