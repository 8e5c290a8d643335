"""Solves a Pyomo model, and loads the solution into it."""

import time
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from fireopt.core.arrays import Floats
from fireopt.core.settings import Settings, SolverResult, Stop
from fireopt.solvers.backends.by_name import backend_named
from fireopt.solvers.lazy.pool import Pool
from fireopt.solvers.lazy.rounds import Rounds
from fireopt.solvers.lazy.separator import Separate, Separator
from fireopt.solvers.matrices.matrices import Matrices
from fireopt.solvers.proof.state import SolveState
from fireopt.solvers.proof.status import require_capable, solve_matrices
from fireopt.solvers.translation import storing
from fireopt.solvers.translation.to_matrices import compile_in_time, read_start


def solve(
    model: pyo.ConcreteModel,
    solver: str = "highs",
    *,
    warm_start: bool = False,
    relax: bool = False,
    lazy: Separate | None = None,
    cuts: Separate | None = None,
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
        lazy: A `function(model)` that returns or yields linear rows which the solution in the model violates. They
            count as constraints, and only a solution that violates none is returned.
        cuts: The same for fractional points. Its rows must hold for every solution, and only strengthen the bound.
        **settings: The fields of `Settings`, such as `time_limit`, `gap`, `threads`, `seed` and `options`.

    Raises:
        ModelError: If the solver is missing, or would refuse or misread the model or a setting.
    """
    return solve_model(
        model, Settings(solver, **settings), warm_start=warm_start, relax=relax, lazy=lazy, cuts=cuts
    )


def solve_model(
    model: pyo.ConcreteModel,
    settings: Settings,
    *,
    warm_start: bool = False,
    relax: bool = False,
    lazy: Separate | None = None,
    cuts: Separate | None = None,
) -> SolverResult:
    backend_named(settings.solver).load()  # The solver is imported off the clock.
    started = time.perf_counter()
    has_separator = lazy is not None or cuts is not None
    compiled = compile_in_time(model, settings, every_variable=has_separator)
    if compiled is None:
        storing.clear(model, [])
        stop: Stop = "interrupted" if settings.stop.is_set() else "time_limit"
        return SolverResult("no_solution", stop, build_seconds=time.perf_counter() - started)
    matrices = compiled.matrices.relaxed() if relax else compiled.matrices
    start = read_start(matrices) if warm_start else None
    compiling = time.perf_counter() - started
    left = replace(settings, time_limit=max(0.0, settings.time_limit - compiling))
    if has_separator:
        result, solved, duals = _solve_in_rounds(model, matrices, left, start, lazy, cuts)
    else:
        result, duals = solve_matrices(matrices, left, start, duals=storing.wants_duals(model))
        solved = matrices
    if result.values is None:
        storing.clear(model, matrices.variables)
    else:
        storing.store_values(model, matrices, result.values)
        storing.store_duals(model, solved, compiled.constraints, duals)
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


def _solve_in_rounds(
    model: pyo.ConcreteModel,
    matrices: Matrices,
    settings: Settings,
    start: Floats | None,
    lazy: Separate | None,
    cuts: Separate | None,
) -> tuple[SolverResult, Matrices, Floats | None]:
    """The result, the matrices with the rows that were found, and their duals."""
    require_capable(backend_named(settings.solver), matrices)
    pool = Pool(
        SolveState(matrices, settings),
        None if lazy is None else Separator("lazy", lazy, model, matrices),
        None if cuts is None else Separator("cuts", cuts, model, matrices),
    )
    rounds = Rounds(pool, storing.wants_duals(model))
    try:
        result = rounds.solve(start)
    except BaseException:
        # The model holds the last point that a separator saw, which must not pass for a solution.
        storing.clear(model, matrices.variables)
        raise
    return result, rounds.matrices, rounds.duals
