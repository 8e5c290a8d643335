"""One call of a solver through Pyomo's interface to it."""

import math
import re
import threading
import time
from contextlib import suppress
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.tempfiles import TempfileManager
from pyomo.opt import OptSolver
from pyomo.opt.solver import SystemCallSolver
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from fireopt.core.arrays import Floats
from fireopt.core.settings import ModelError, Settings
from fireopt.solvers.external.dialects import Dialect
from fireopt.solvers.external.modelling import as_model
from fireopt.solvers.external.supervising import Program, polling
from fireopt.solvers.logs import quiet_pyomo, relayed_log
from fireopt.solvers.matrices import Matrices
from fireopt.solvers.watch import Ending, Watch

_ENDINGS: dict[str, Ending] = {
    "optimal": "solved",
    "globallyOptimal": "solved",
    "locallyOptimal": "solved",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "infeasibleOrUnbounded": "unbounded",
    "maxTimeLimit": "time_limit",
    "userInterrupt": "interrupted",
    "error": "failed",
    "solverFailure": "failed",
    "internalSolverError": "failed",
}
_SETTINGS = {"time_limit": "time limit", "gap": "gap", "threads": "number of threads", "seed": "seed"}
_LICENCE_TROUBLE = r"licen[cs]e|community edition|too many rows and columns|GurobiError\(100(09|10)"
# The settings that Pyomo's newer interfaces take for any solver.
_CONFIGURED = {"gap": ("rel_gap", "mip_gap"), "threads": ("threads",)}
# Pyomo's interfaces share one stack of temporary files, and redirect the whole process's output.
_ONE_AT_A_TIME = threading.Lock()


def new_solver(interface: str) -> Any:
    return pyo.SolverFactory(interface.removeprefix("asl:"))


def run(dialect: Dialect, interface: str, matrices: Matrices, start: Floats | None, watch: Watch) -> Ending:
    with quiet_pyomo():
        solver, program = new_solver(interface), Program(watch)
        if isinstance(solver, SystemCallSolver):
            solver._execute_command = program
        if matrices.integer.any() and isinstance(solver, OptSolver) and not solver.has_capability("integer"):
            raise ModelError(f"{dialect.title} takes no integer variables; use relax=True or another solver")
        model = as_model(matrices, start)
        if watch.wants_duals:
            model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        with _ONE_AT_A_TIME:
            seconds = watch.begin_search()
            if not seconds or watch.should_stop():
                return "time_limit"
            try:
                results = _solve(
                    dialect,
                    solver,
                    model,
                    _keywords(dialect, solver, seconds, start is not None, watch),
                    watch,
                )
            except Exception as error:  # Each solver has exceptions of its own.
                if watch.should_stop():
                    return "interrupted"
                raise _explained(dialect, error, program.log) from error
        if dialect.bad_option_in_log and (bad := re.search(dialect.bad_option_in_log, program.log)):
            raise ModelError(f"{dialect.title} refused an option: {bad[0].strip()}")
        ending = _ending(dialect, results, program.log, watch)
        objective = None if ending in ("infeasible", "unbounded") else _load(results, model, matrices, watch)
    if start is not None and matrices.is_linear and objective is not None:
        setback = objective - matrices.sign * (matrices.costs @ start + matrices.offset)
        watch.start_accepted = bool(setback <= 1e-6 * (1 + abs(objective)))
    if not (matrices.is_linear or dialect.quadratic):
        watch.note(f"{dialect.title} may search only locally, so it proves nothing of a nonlinear model.")
        return "solver_limit" if ending in ("solved", "infeasible", "unbounded") else ending
    if not matrices.integer.any():
        bound = objective if ending == "solved" else None
    else:
        bound = _bound(dialect, solver, results, program.log, objective, watch)
    if bound is not None:
        watch.proved(matrices.sign * bound, final=True)
    with suppress(Exception):  # An LP has no count, and each solver says so in its own way.
        watch.nodes = int(dialect.nodes(solver, program.log))
    return ending


def _keywords(dialect: Dialect, solver: Any, seconds: float, has_start: bool, watch: Watch) -> dict[str, Any]:
    settings, plain = watch.settings, Settings()
    values = {
        "time_limit": seconds,
        "gap": float(settings.solver_gap),
        "threads": int(settings.threads),
        "seed": int(settings.seed),
    }
    options = {**dialect.defaults, **(dialect.careful if watch.careful else {})}
    keywords: dict[str, Any] = {"warmstart": True} if has_start else {}
    for name, value in values.items():
        if value == math.inf:
            continue
        if name in dialect.settings:
            options.update(dialect.settings[name](value))
        elif name == "time_limit":
            keywords["timelimit"] = seconds
        elif keys := [key for key in _CONFIGURED.get(name, ()) if key in getattr(solver, "config", ())]:
            solver.config[keys[0]] = value
        elif getattr(settings, name) != getattr(plain, name):
            watch.note(
                f"The {_SETTINGS[name]} was not passed on: we know of no such option of {dialect.title}."
            )
    theirs = {str(name).lower() for name in settings.options}
    ours = {name: value for name, value in options.items() if name.lower() not in theirs}
    return {**keywords, "options": {**ours, **settings.options}, "load_solutions": False}


def _solve(dialect: Dialect, solver: Any, model: Any, keywords: dict[str, Any], watch: Watch) -> Any:
    is_older = isinstance(solver, OptSolver)
    stoppers: list[Any] = []
    is_library = is_older and not isinstance(solver, SystemCallSolver)

    def log_to(path: str | None) -> None:
        if path and dialect.log_to:
            keywords["options"] = {**dialect.log_to(path), **keywords["options"]}
        else:
            keywords["logfile"] = path

    def attend() -> None:
        relay()
        for stop in stoppers if watch.should_stop() else ():
            stop()

    if is_library and (stopper := dialect.stopper):
        apply = solver._apply_solver

        def apply_stoppably() -> Any:
            stoppers.append(stopper(solver._solver_model))
            return apply()

        solver._apply_solver = apply_stoppably
    if isinstance(solver, PersistentSolver):
        solver.set_instance(model)
    # Pyomo's newer interfaces capture the whole process's output while they run.
    watch.must_be_awaited = not is_older
    if watch.settings.log and not is_older:
        watch.note(f"The log of {dialect.title} cannot be shown through this interface.")
    depth = len(TempfileManager._context_stack)
    try:
        with relayed_log(watch.settings.log and is_library, log_to) as relay, polling(attend):
            return solver.solve(model, **keywords)
    finally:
        # An interface that fails leaves its files behind.
        while len(TempfileManager._context_stack) > depth:
            TempfileManager.pop()


def _explained(dialect: Dialect, error: Exception, log: str) -> ModelError:
    said = " ".join([str(error).strip() or repr(error), *log.strip().splitlines()[-3:]])
    if re.search(_LICENCE_TROUBLE, said, re.IGNORECASE):
        return ModelError(
            f"{dialect.title}'s licence does not allow this solve ({said}); get a full one, or use solver 'highs'"
        )
    return ModelError(f"{dialect.title} failed: {said}")


def _ending(dialect: Dialect, results: Any, log: str, watch: Watch) -> Ending:
    ending = _ENDINGS.get(str(results.solver.termination_condition), "solver_limit")
    ending = next(
        (said for pattern, said in dialect.endings_in_log.items() if re.search(pattern, log)), ending
    )
    # A solver that is cut short in its presolve may call the model infeasible, as CBC does.
    if ending != "solved" and watch.should_stop():
        return "interrupted"
    return "time_limit" if ending != "solved" and time.perf_counter() >= watch.deadline else ending


def _load(results: Any, model: Any, matrices: Matrices, watch: Watch) -> float | None:
    """Report the solution and its duals, if there is one. Returns its objective, as minimised."""
    if not len(results.solution) or str(results.solver.termination_condition) == "intermediateNonInteger":
        return None
    if not results.solution(0).variable and str(results.solver.termination_condition) != "optimal":
        return None
    results.solver.status = pyo.SolverStatus.ok
    model.x.set_values(dict.fromkeys(model.x))
    model.solutions.load_from(results)
    # A solver leaves out a variable that is 0, and never hears of one that nothing uses.
    for variable, nearest in zip(model.x.values(), np.clip(0.0, matrices.lower, matrices.upper), strict=True):
        if variable.value is None:
            variable.set_value(float(nearest), skip_validation=True)
    objective: float | None = pyo.value(model.objective, exception=False)
    if objective is not None:
        watch.found(matrices.sign * objective, [variable.value for variable in model.x.values()])
    if watch.wants_duals:
        duals = {index: model.dual.get(row, 0.0) for index, row in model.row.items()}
        watch.priced([matrices.sign * duals.get(row, 0.0) for row in range(matrices.rows.shape[0])])
    return objective


def _bound(
    dialect: Dialect, solver: Any, results: Any, log: str, objective: float | None, watch: Watch
) -> float | None:
    """A MIP's bound. Many of Pyomo's older interfaces give the objective in its place, whatever gap was left."""
    if dialect.bound_in_log:
        return dialect.bound_in_log(log, objective)
    reported = results.problem.lower_bound
    bound = float(reported) if isinstance(reported, int | float) else None
    if not isinstance(solver, OptSolver) or (dialect.settings and not isinstance(solver, SystemCallSolver)):
        return bound
    if "gap" not in dialect.settings or watch.settings.options:
        watch.note(f"Pyomo gives no reliable bound from {dialect.title}, so nothing is proven.")
        return None
    if bound is None or objective is None or str(results.solver.termination_condition) != "optimal":
        return None if bound == objective else bound
    return min(bound, objective - watch.settings.solver_gap * abs(objective))
