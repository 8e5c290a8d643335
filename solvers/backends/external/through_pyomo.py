"""A back end for any other solver that Pyomo's `SolverFactory` knows.

We know nothing of such a solver, so little of its word is taken. Its optimum of an LP is a bound, and so is the bound
of a MIP that one of Pyomo's newer interfaces reports. The older ones often give the objective in its place. In a
nonlinear model, the solver may have searched only locally.
"""

import math
import subprocess
import threading
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.tee import capture_output
from pyomo.common.tempfiles import TempfileManager
from pyomo.core.expr import replace_expressions
from pyomo.opt import OptSolver
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from fireopt.core.arrays import Floats
from fireopt.core.settings import ModelError
from fireopt.solvers.backends.contract import Backend
from fireopt.solvers.backends.watch import Ending, Watch
from fireopt.solvers.logs import quiet_pyomo, relayed_log
from fireopt.solvers.matrices.matrices import Matrices, finite_or_none

_ENDINGS: dict[str, Ending] = {
    **dict.fromkeys(("optimal", "globallyOptimal", "locallyOptimal"), "solved"),
    **dict.fromkeys(("unbounded", "infeasibleOrUnbounded"), "unbounded"),
    **dict.fromkeys(("error", "solverFailure", "internalSolverError"), "failed"),
    "infeasible": "infeasible",
    "maxTimeLimit": "time_limit",
}
# Programs that speak AMPL's protocol. Any other is reached as "asl:PROGRAM".
_AMPL_PROGRAMS = ("bonmin", "couenne", "shot")
# Pyomo's interfaces share one stack of temporary files, and redirect the whole process's output.
_ONE_AT_A_TIME = threading.Lock()


def pyomo_backend(name: str) -> Backend | None:
    """None if Pyomo does not know the name."""
    is_program = name in _AMPL_PROGRAMS or name.startswith("asl:")
    if not is_program and (name not in pyo.SolverFactory or name.startswith("_") or name in ("asl", "py")):
        return None

    def missing() -> str | None:
        if _ask(name, lambda solver: solver.available(exception_flag=False) and solver.license_is_valid()):
            return None
        return f"install it, with any licence, so that Pyomo's SolverFactory({name!r}).available() is true"

    return Backend(
        name,
        partial(_run, name),
        nonlinear=name == "baron" or bool(_ask(name, lambda solver: str(solver.problem_format()) == "nl")),
        duals=True,
        starts=bool(_ask(name, lambda solver: solver.warm_start_capable())),
        missing=missing,
        version=lambda: _ask(name, lambda solver: ".".join(map(str, solver.version()))),
    )


def _ask(name: str, question: Callable[[Any], Any]) -> Any:
    """The answer, or None if the solver is in no state to give one. A licence's banner is swallowed."""
    try:
        with quiet_pyomo(), warnings.catch_warnings(action="ignore"), capture_output(capture_fd=True):
            return question(pyo.SolverFactory(name.removeprefix("asl:")))
    except Exception:
        return None


def _run(name: str, matrices: Matrices, start: Floats | None, watch: Watch) -> Ending:
    with quiet_pyomo():
        solver = pyo.SolverFactory(name.removeprefix("asl:"))
        is_older = isinstance(solver, OptSolver)
        if matrices.integer.any() and is_older and not solver.has_capability("integer"):
            raise ModelError(f"{name} takes no integer variables; use relax=True or another solver")
        model = _as_model(matrices, start, watch)
        try:
            results = _solve(name, solver, model, start is not None, watch)
        except subprocess.TimeoutExpired:
            return "time_limit"
        condition = str(results.solver.termination_condition)
        ending = watch.ending_at_limit(_ENDINGS.get(condition, "solver_limit"))
        if ending not in ("infeasible", "unbounded") and condition != "intermediateNonInteger":
            _report_solution(results, model, matrices, watch)
    if not matrices.is_linear:
        watch.note(f"{name} may search only locally, so it proves nothing of a nonlinear model.")
        return "solver_limit" if ending in ("solved", "infeasible", "unbounded") else ending
    bound = results.problem.upper_bound if matrices.maximise else results.problem.lower_bound
    if matrices.is_lp:
        bound = watch.objective if ending == "solved" else None
    elif is_older:
        watch.note(f"Pyomo gives no reliable bound from {name}, so nothing is proven.")
        bound = None
    if isinstance(bound, int | float):
        watch.proved(bound)
    # An option may be a cutoff, beyond which the solver calls any model infeasible.
    return "failed" if ending == "infeasible" and watch.settings.options else ending


def _as_model(matrices: Matrices, start: Floats | None, watch: Watch) -> pyo.ConcreteModel:
    """The matrices as a plain Pyomo model, so that a solver's interface never touches the user's own."""
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(len(matrices.costs)))
    for column, variable in x.items():
        variable.domain = pyo.Integers if matrices.integer[column] else pyo.Reals
        variable.bounds = finite_or_none(matrices.lower[column]), finite_or_none(matrices.upper[column])
        variable.set_value(None if start is None else float(start[column]), skip_validation=True)
    ours = {key: x[column] for key, column in matrices.nonlinear_positions.items()}
    model.rows = pyo.Constraint(pyo.NonNegativeIntegers)

    def add_row(row: int, lower: float, body: Any, upper: float) -> None:
        watch.loading_deadline.check()
        if math.isfinite(lower) or math.isfinite(upper):
            model.rows[row] = (finite_or_none(lower), body, finite_or_none(upper))

    for row, (lower, terms, upper) in enumerate(matrices.linear_rows()):
        add_row(row, lower, sum(entry * x[column] for column, entry in terms.items()), upper)
    for row, (_, lower, expression, upper) in enumerate(matrices.nonlinear_rows, len(matrices.row_lower)):
        add_row(row, lower, replace_expressions(expression, ours), upper)
    if not len(model.rows):  # Some writers and solvers refuse a model without a row.
        model.spare = pyo.Var(bounds=(0, 1))
        model.spare_row = pyo.Constraint(expr=model.spare <= 1)
    if matrices.nonlinear_objective is None:
        objective = (
            sum(cost * x[column] for column, cost in enumerate(matrices.costs.tolist())) + matrices.offset
        )
    else:
        objective = replace_expressions(matrices.nonlinear_objective, ours)
    model.objective = pyo.Objective(expr=objective, sense=pyo.maximize if matrices.maximise else pyo.minimize)
    if watch.wants_duals:
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


def _solve(name: str, solver: Any, model: Any, has_start: bool, watch: Watch) -> Any:
    settings = watch.settings
    is_older = isinstance(solver, OptSolver)
    config = () if is_older else solver.config
    watch.note_unused(name, "seed")
    for setting, value, keys in (
        ("gap", float(settings.solver_gap), ("rel_gap", "mip_gap")),
        ("threads", int(settings.threads), ("threads",)),
    ):
        if known := [key for key in keys if key in config]:
            solver.config[known[0]] = value
        else:
            watch.note_unused(name, setting)
    if settings.log and not is_older:
        watch.note(f"The log of {name} cannot be shown through this interface.")
    # The newer interfaces capture the whole process's output while they run.
    watch.must_be_awaited = not is_older
    keywords: dict[str, Any] = {"options": dict(settings.options), "load_solutions": False}
    if has_start:
        keywords["warmstart"] = True
    with _ONE_AT_A_TIME, relayed_log(settings.log and is_older, lambda path: keywords.update(logfile=path)):
        if isinstance(solver, PersistentSolver):
            solver.set_instance(model)
        if (seconds := watch.begin_search()) < math.inf:
            keywords["timelimit"] = max(1, round(seconds))  # Some take only integers, and 0 for no limit.
        own_files = TempfileManager.push()
        try:
            return solver.solve(model, **keywords)
        finally:
            while TempfileManager.pop() is not own_files:
                pass  # An interface that fails leaves its files on the stack.


def _report_solution(results: Any, model: Any, matrices: Matrices, watch: Watch) -> None:
    if not len(results.solution):
        return
    if not results.solution(0).variable and str(results.solver.termination_condition) != "optimal":
        return
    results.solver.status = pyo.SolverStatus.ok
    # A solver leaves out a variable that is 0, and never hears of one that nothing uses.
    nearest_to_zero = np.clip(0.0, matrices.lower, matrices.upper).tolist()
    model.x.set_values(dict(enumerate(nearest_to_zero)), skip_validation=True)
    model.solutions.load_from(results)
    objective = pyo.value(model.objective, exception=False)
    if objective is not None:
        watch.found(objective, [variable.value for variable in model.x.values()])
    if watch.wants_duals:
        duals = {row: model.dual.get(constraint, 0.0) for row, constraint in model.rows.items()}
        watch.priced([duals.get(row, 0.0) for row in range(len(matrices.row_lower))])
