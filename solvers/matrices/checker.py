"""Decides whether values are a solution of the model, and what their objective is.

Values are first rounded to what the user would get. They are a solution if they then satisfy every linear row, ordered
set and nonlinear row, within the tolerance that `tolerances` defines. Nothing here comes from a solver: the rows are
the unscaled ones, and nonlinear parts are evaluated from the model's expressions.
"""

import math
from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.solvers.matrices import ordered_sets
from fireopt.solvers.matrices.expressions import Evaluation, evaluate, typical_size
from fireopt.solvers.matrices.matrices import TOLERANCE, Matrices, Positions, first
from fireopt.solvers.matrices.tolerances import RowTolerances, allowance


class BrokenRow(NamedTuple):
    """A row that values violate, with its columns and their absolute coefficients."""

    name: str
    excess: float
    columns: Positions
    weights: Floats

    def __str__(self) -> str:
        return f"broke {self.name}" + (f" by {self.excess:.3g}" if math.isfinite(self.excess) else "")


class Checker:
    """The check for one model."""

    def __init__(self, matrices: Matrices) -> None:
        self._matrices = matrices
        self._lower, self._upper = matrices.whole_bounds()
        self._rows = RowTolerances(matrices)
        self._nonlinear_floors = [
            TOLERANCE * min(1.0, typical_size(row.expression)) for row in matrices.nonlinear_rows
        ]
        self._position = matrices.nonlinear_positions

    def rounded(self, values: Floats) -> Floats:
        """The values as the user would get them: integer where they must be, and within their bounds and sets."""
        values = np.where(self._matrices.integer, np.round(values), values)
        values[ordered_sets.outside_windows(self._matrices, values)] = 0.0
        # Adding 0 turns -0.0 into 0.0.
        return np.clip(values, self._lower, self._upper) + 0.0

    def violation(self, values: Floats) -> BrokenRow | None:
        """The worst violation by values that have been `rounded`."""
        matrices = self._matrices
        if (column := first(~np.isfinite(values))) is not None:
            return BrokenRow(
                f"the domain of {matrices.column_name(column)}", math.nan, np.array([column]), np.ones(1)
            )
        if (excess := self._rows.excess(values)).any():
            row = int(np.argmax(excess))
            span = slice(*matrices.rows.indptr[row : row + 2])
            weights = np.abs(matrices.rows.data[span])
            return BrokenRow(matrices.row_name(row), excess[row], matrices.rows.indices[span], weights)
        for members in matrices.ordered_sets:
            if ordered_sets.is_broken(members, values != 0):
                return BrokenRow(members.name, math.nan, members.columns, np.ones(len(members.columns)))
        return self._nonlinear_violation(values)

    def objective(self, values: Floats) -> Evaluation:
        matrices = self._matrices
        if matrices.nonlinear_objective is not None:
            return self._evaluate(matrices.nonlinear_objective, values)
        terms = matrices.costs * values
        value = math.fsum([matrices.offset, *terms[terms != 0].tolist()])
        return Evaluation(value, float(np.abs(terms).sum()) + abs(matrices.offset))

    def _nonlinear_violation(self, values: Floats) -> BrokenRow | None:
        matrices = self._matrices
        columns = matrices.nonlinear_columns
        for row, floor in zip(matrices.nonlinear_rows, self._nonlinear_floors, strict=True):
            value, size = self._evaluate(row.expression, values)
            excess = max(row.lower - value, value - row.upper)
            if not (math.isfinite(value) and excess <= allowance(size, floor, size)):
                return BrokenRow(row.name, excess, columns, np.ones(len(columns)))
        if matrices.nonlinear_objective is not None and not math.isfinite(self.objective(values).value):
            return BrokenRow("the objective's domain", math.nan, columns, np.ones(len(columns)))
        return None

    def _evaluate(self, expression: object, values: Floats) -> Evaluation:
        return evaluate(expression, lambda variable: float(values[self._position[id(variable)]]))
