"""Solves a Pyomo model, and loads the solution into it."""

import time
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from fireopt.core.settings import Settings, SolverResult, Stop
from fireopt.solvers.backends.by_name import backend_named
from fireopt.solvers.proof.status import solve_matrices
from fireopt.solvers.translation import storing
from fireopt.solvers.translation.to_matrices import compile_in_time, read_start


def solve(
    model: pyo.ConcreteModel,
    solver: str = "highs",
    *,
    warm_start: bool = False,
    relax: bool = False,
    **settings: Any,
) -> SolverResult:
    """Solve a model, and leave the best checked solution in its variables. Ctrl-C ends the solve and keeps it.

    If there is no solution, the free variables are left without values. A linear program also fills the model's
    `dual` and `rc` suffixes, where it declares them.

    Args:
        model: A Pyomo model with at most one active objective. Nothing but its values is changed.
        solver: `highs`, `scip`, a registered back end, or any solver that Pyomo reaches.
        warm_start: Start from the variables' current values, all of which must be set.
        relax: Drop integrality and special ordered sets.
        **settings: The fields of `Settings`, such as `time_limit`, `gap`, `threads`, `seed` and `options`.

    Raises:
        ModelError: If the solver is missing, or would refuse or misread the model or a setting.
    """
    return solve_model(model, Settings(solver, **settings), warm_start=warm_start, relax=relax)


def solve_model(
    model: pyo.ConcreteModel, settings: Settings, *, warm_start: bool = False, relax: bool = False
) -> SolverResult:
    backend_named(settings.solver).load()  # The solver is imported off the clock.
    started = time.perf_counter()
    compiled = compile_in_time(model, settings)
    if compiled is None:
        storing.clear(model, [])
        stop: Stop = "interrupted" if settings.stop.is_set() else "time_limit"
        return SolverResult("no_solution", stop, build_seconds=time.perf_counter() - started)
    matrices = compiled.matrices.relaxed() if relax else compiled.matrices
    start = read_start(matrices) if warm_start else None
    compiling = time.perf_counter() - started
    left = replace(settings, time_limit=max(0.0, settings.time_limit - compiling))
    result, duals = solve_matrices(matrices, left, start, duals=storing.wants_duals(model))
    if result.values is None:
        storing.clear(model, matrices.variables)
    else:
        storing.store_values(model, matrices, result.values)
        storing.store_duals(model, matrices, compiled.constraints, duals)
    # To the user, a fixed variable is a number.
    free = np.array([not variable.fixed for variable in matrices.variables], dtype=np.bool_)
    lengths = np.diff((matrices.rows if free.all() else matrices.rows[:, free]).indptr)
    return replace(
        result,
        values=None if result.values is None else result.values[free],
        variables=int(free.sum()),
        constraints=int(np.count_nonzero(lengths))
        + len(matrices.nonlinear_rows)
        + len(matrices.ordered_sets),
        nonzeros=int(lengths.sum()),
        build_seconds=result.build_seconds + compiling,
    )
