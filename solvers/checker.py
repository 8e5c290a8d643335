"""Holds a solver's values against the model's own rows, bounds and objective."""

import math
from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.solvers import ordered_sets
from fireopt.solvers.evaluating import Evaluation, evaluate, typical_size
from fireopt.solvers.matrices import TOLERANCE, Matrices, Positions
from fireopt.solvers.tolerances import RowTolerances, allowance


class Violation(NamedTuple):
    """A broken row, with its columns and their absolute coefficients.

    A breach `is_slight` if the few digits of a solver's solution file explain it.
    """

    name: str
    excess: float
    columns: Positions
    weights: Floats
    is_slight: bool = False

    def __str__(self) -> str:
        return f"broke {self.name}" + (f" by {self.excess:.3g}" if math.isfinite(self.excess) else "")


class Checker:
    """It works on the unscaled matrices, and evaluates nonlinear parts from the user's own expressions."""

    def __init__(self, matrices: Matrices) -> None:
        self._matrices = matrices
        self._lower, self._upper = matrices.whole_bounds()
        self._rows = RowTolerances(matrices)
        self._nonlinear_floors = [
            TOLERANCE * min(1.0, typical_size(row.expression)) for row in matrices.nonlinear_rows
        ]
        self._position = {id(matrices.variables[column]): column for column in matrices.nonlinear_columns}

    def rounded(self, values: Floats) -> Floats:
        """The values as the user would get them: whole where they must be, and within their bounds and sets."""
        values = np.where(self._matrices.integer, np.round(values), values)
        values[ordered_sets.outside_windows(self._matrices, values)] = 0.0
        # Adding 0 turns -0.0 into 0.0.
        return np.clip(values, self._lower, self._upper) + 0.0

    def violation(self, values: Floats) -> Violation | None:
        """The worst breach by values that have been `rounded`."""
        matrices = self._matrices
        if not np.isfinite(values).all():
            column = np.flatnonzero(~np.isfinite(values))[:1]
            return Violation(f"the domain of {matrices.column_name(column[0])}", math.nan, column, np.ones(1))
        if (excess := self._rows.excess(values)).any():
            row = int(np.argmax(excess))
            span = slice(*matrices.rows.indptr[row : row + 2])
            columns, weights = matrices.rows.indices[span], np.abs(matrices.rows.data[span])
            continuous = weights @ np.abs(values[columns] * ~matrices.integer[columns])
            is_slight = bool(excess[row] < TOLERANCE / 10 * continuous)
            return Violation(matrices.row_name(row), excess[row], columns, weights, is_slight)
        for members in matrices.ordered_sets:
            if ordered_sets.is_broken(members, values != 0):
                return Violation(members.name, math.nan, members.columns, np.ones(len(members.columns)))
        return self._nonlinear_violation(values)

    def objective(self, values: Floats) -> Evaluation:
        matrices = self._matrices
        if matrices.nonlinear_objective is not None:
            return self._evaluate(matrices.nonlinear_objective, values)
        terms = matrices.costs * values
        value = math.fsum([matrices.offset, *terms[terms != 0].tolist()])
        return Evaluation(value, float(np.abs(terms).sum()) + abs(matrices.offset))

    def _nonlinear_violation(self, values: Floats) -> Violation | None:
        matrices = self._matrices
        culprits = matrices.nonlinear_columns, np.ones(len(matrices.nonlinear_columns))
        for row, floor in zip(matrices.nonlinear_rows, self._nonlinear_floors, strict=True):
            value, size = self._evaluate(row.expression, values)
            excess = max(row.lower - value, value - row.upper)
            if not (math.isfinite(value) and excess <= allowance(size, floor, size)):
                return Violation(row.name, excess, *culprits)
        if matrices.nonlinear_objective is not None and not math.isfinite(self.objective(values).value):
            return Violation("the objective's domain", math.nan, *culprits)
        return None

    def _evaluate(self, expression: object, values: Floats) -> Evaluation:
        return evaluate(expression, lambda variable: float(values[self._position[id(variable)]]))
