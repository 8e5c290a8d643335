"""Gives matrices and a start to SCIP."""

import math
import time
from typing import Any, NamedTuple

from pyscipopt.scip import Expr, ExprCons, Term

from fireopt.core.arrays import Floats
from fireopt.solvers.evaluating import evaluate
from fireopt.solvers.matrices import SOLVER_INFINITY, Matrices
from fireopt.solvers.scip_expressions import translate
from fireopt.solvers.watch import Watch
from fireopt.solvers.workers import OutOfTime

_LOADING_GRACE_SECONDS = 0.5


class Loaded(NamedTuple):
    """SCIP's own objects. `epigraph` is the column that stands for a nonlinear objective."""

    columns: list[Any]
    rows: list[Any]
    epigraph: Any


def load(scip: Any, matrices: Matrices, watch: Watch) -> Loaded:
    columns, rows = _load_linear(scip, matrices, watch)
    for members in matrices.ordered_sets:
        add = scip.addConsSOS1 if members.level == 1 else scip.addConsSOS2
        add([columns[column] for column in members.columns], list(range(1, len(members.columns) + 1)))
    return Loaded(columns, rows, _load_nonlinear(scip, matrices, columns))


def load_start(scip: Any, matrices: Matrices, loaded: Loaded, start: Floats) -> bool:
    """Whether SCIP accepts it. `addSol` alone reports success for an infeasible start."""
    solution, values = scip.createSol(), start.tolist()
    for column, value in zip(loaded.columns, values, strict=True):
        scip.setSolVal(solution, column, value)
    objective = 0.0
    if loaded.epigraph is not None:
        by_id = dict(zip(map(id, matrices.variables), values, strict=False))
        objective = evaluate(matrices.nonlinear_objective, lambda variable: by_id[id(variable)]).value
        if math.isfinite(objective):
            scip.setSolVal(solution, loaded.epigraph, objective)
    if math.isfinite(objective) and scip.checkSol(solution, printreason=False, original=True):
        scip.addSol(solution)
        return True
    scip.freeSol(solution)
    return False


def _finite(side: float) -> float | None:
    return None if math.isinf(side) else side


def _load_linear(scip: Any, matrices: Matrices, watch: Watch) -> tuple[list[Any], list[Any]]:
    def keep_time(count: int) -> None:
        late = time.perf_counter() > watch.deadline + _LOADING_GRACE_SECONDS
        if count % 4096 == 4095 and (late or watch.should_stop()):
            raise OutOfTime

    columns: list[Any] = []
    for cost, lower, upper, integer in zip(
        matrices.costs.tolist(),
        matrices.lower.tolist(),
        matrices.upper.tolist(),
        matrices.integer.tolist(),
        strict=True,
    ):
        keep_time(len(columns))
        kind = "C" if not integer else "B" if (lower, upper) == (0, 1) else "I"
        columns.append(scip.addVar(vtype=kind, lb=_finite(lower), ub=_finite(upper), obj=cost))
    scip.addObjoffset(matrices.offset)
    if matrices.maximise:
        scip.setMaximize()
    terms = [Term(column) for column in columns]
    rows, constraints = matrices.rows, []
    starts = rows.indptr.tolist()
    for row, (lower, upper) in enumerate(
        zip(matrices.row_lower.tolist(), matrices.row_upper.tolist(), strict=True)
    ):
        keep_time(row)
        span = slice(starts[row], starts[row + 1])
        entries = zip(rows.indices[span].tolist(), rows.data[span].tolist(), strict=True)
        body = Expr({terms[column]: value for column, value in entries})
        sides = max(lower, -SOLVER_INFINITY), min(upper, SOLVER_INFINITY)
        constraints.append(scip.addCons(ExprCons(body, *sides)))
    return columns, constraints


def _load_nonlinear(scip: Any, matrices: Matrices, columns: list[Any]) -> Any:
    """SCIP's objective is linear, so a nonlinear one becomes a constraint on the new column returned."""
    by_id = {id(matrices.variables[column]): columns[column] for column in matrices.nonlinear_columns}
    for row in matrices.nonlinear_rows:
        body = translate(row.expression, by_id, row.name)
        scip.addCons(ExprCons(body, lhs=_finite(row.lower), rhs=_finite(row.upper)))
    if matrices.nonlinear_objective is None:
        return None
    column = scip.addVar(lb=None, obj=1.0)
    excess = translate(matrices.nonlinear_objective, by_id, "the objective") - column
    scip.addCons(excess >= 0 if matrices.maximise else excess <= 0)
    return column
