"""Gives matrices and a start to SCIP."""

import math
from typing import Any, NamedTuple

from pyscipopt.scip import Expr, ExprCons, Term

from fireopt.core.arrays import Floats
from fireopt.runtime.deadline import Deadline
from fireopt.solvers.backends.scip_expressions import translate
from fireopt.solvers.backends.watch import Row
from fireopt.solvers.matrices.expressions import evaluate
from fireopt.solvers.matrices.matrices import SOLVER_INFINITY, Matrices, finite_or_none


class Loaded(NamedTuple):
    """SCIP's own objects. `epigraph` is the column that stands for a nonlinear objective."""

    columns: list[Any]
    rows: list[Any]
    epigraph: Any


def load(scip: Any, matrices: Matrices, deadline: Deadline) -> Loaded:
    columns, rows = _load_linear(scip, matrices, deadline)
    for members in matrices.ordered_sets:
        add = scip.addConsSOS1 if members.level == 1 else scip.addConsSOS2
        add([columns[column] for column in members.columns], list(range(1, len(members.columns) + 1)))
    return Loaded(columns, rows, _load_nonlinear(scip, matrices, columns, deadline))


def load_start(scip: Any, matrices: Matrices, loaded: Loaded, start: Floats) -> bool:
    """Whether SCIP accepts it. `addSol` alone reports success for an infeasible start."""
    solution = scip.createSol()
    values = start.tolist()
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


def _load_linear(scip: Any, matrices: Matrices, deadline: Deadline) -> tuple[list[Any], list[Any]]:
    columns = []
    for cost, lower, upper, integer in zip(
        matrices.costs.tolist(),
        matrices.lower.tolist(),
        matrices.upper.tolist(),
        matrices.integer.tolist(),
        strict=True,
    ):
        deadline.check()
        kind = "C" if not integer else "B" if (lower, upper) == (0, 1) else "I"
        columns.append(scip.addVar(vtype=kind, lb=finite_or_none(lower), ub=finite_or_none(upper), obj=cost))
    scip.addObjoffset(matrices.offset)
    if matrices.maximise:
        scip.setMaximize()
    terms = [Term(column) for column in columns]
    rows = []
    for row in matrices.linear_rows():
        deadline.check()
        rows.append(scip.addCons(linear_constraint(terms, row)))
    return columns, rows


def linear_constraint(terms: list[Term], row: Row) -> ExprCons:
    """The row for SCIP. `terms` has a term for each column."""
    lower, entries, upper = row
    body = Expr({terms[column]: entry for column, entry in entries.items()})
    return ExprCons(body, max(lower, -SOLVER_INFINITY), min(upper, SOLVER_INFINITY))


def _load_nonlinear(scip: Any, matrices: Matrices, columns: list[Any], deadline: Deadline) -> Any:
    """SCIP's objective is linear, so a nonlinear one becomes a constraint on the new column returned."""
    by_id = {key: columns[column] for key, column in matrices.nonlinear_positions.items()}
    for row in matrices.nonlinear_rows:
        deadline.check()
        body = translate(row.expression, by_id, row.name)
        scip.addCons(ExprCons(body, lhs=finite_or_none(row.lower), rhs=finite_or_none(row.upper)))
    if matrices.nonlinear_objective is None:
        return None
    column = scip.addVar(lb=None, obj=1.0)
    excess = translate(matrices.nonlinear_objective, by_id, "the objective") - column
    scip.addCons(excess >= 0 if matrices.maximise else excess <= 0)
    return column
