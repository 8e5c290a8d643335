"""Matrices as a plain Pyomo model to minimise, so that a solver's interface never touches the user's own."""

import math
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression, replace_expressions

from fireopt.core.arrays import Floats
from fireopt.solvers.matrices import Matrices


def as_model(matrices: Matrices, start: Floats | None) -> pyo.ConcreteModel:
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(matrices.costs)))
    columns = list(model.x.values())
    for column, lower, upper, integer in zip(
        columns, matrices.lower.tolist(), matrices.upper.tolist(), matrices.integer.tolist(), strict=True
    ):
        column.domain = pyo.Reals if not integer else pyo.Binary if (lower, upper) == (0, 1) else pyo.Integers
        column.bounds = _finite(lower), _finite(upper)
    if start is not None:
        model.x.set_values(dict(enumerate(start.tolist())), skip_validation=True)
    ours = {id(matrices.variables[column]): columns[column] for column in matrices.nonlinear_columns}

    def linear(positions: Any, entries: Floats) -> Any:
        terms = zip(entries.tolist(), positions, strict=True)
        return LinearExpression(
            [MonomialTermExpression((entry, columns[at])) for entry, at in terms if entry]
        )

    def row(_: Any, index: int) -> Any:
        span = slice(*matrices.rows.indptr[index : index + 2])
        body = linear(matrices.rows.indices[span].tolist(), matrices.rows.data[span])
        return _relation(float(matrices.row_lower[index]), body, float(matrices.row_upper[index]))

    model.row = pyo.Constraint(range(matrices.rows.shape[0]), rule=row)
    model.further = pyo.ConstraintList()
    for _, lower, expression, upper in matrices.nonlinear_rows:
        model.further.add(_relation(lower, replace_expressions(expression, ours), upper))
    if not model.row and not model.further:
        # Some writers and solvers refuse a model without a row.
        model.spare = pyo.Var(bounds=(0, 1))
        model.further.add(model.spare <= 1)
    if matrices.nonlinear_objective is None:
        objective = linear(range(len(columns)), matrices.costs) + matrices.offset
    else:
        objective = replace_expressions(matrices.nonlinear_objective, ours)
    # Pyomo's interfaces have been known to get a maximum's bound and duals wrong.
    model.objective = pyo.Objective(expr=-objective if matrices.maximise else objective)
    return model


def _finite(limit: float) -> float | None:
    return None if math.isinf(limit) else limit


def _relation(lower: float, body: Any, upper: float) -> Any:
    if math.isinf(lower) and math.isinf(upper):
        return pyo.Constraint.Skip
    return body == upper if lower >= upper else (_finite(lower), body, _finite(upper))
