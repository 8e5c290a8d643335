"""What a back end is given in place of the model, and the way back from its answer.

Fixed columns are substituted, because a solver would let them move by its tolerance, times any big M. Rows that are
left without a column are checked here, and dropped. With the factors r, c and s of the rows, columns and objective,

    a value = c · the solver's,     a dual = r / s · the solver's,     a bound = the solver's / s.
"""

from dataclasses import replace

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.core.settings import ModelError
from fireopt.solvers.matrices.equilibration import equilibrated
from fireopt.solvers.matrices.matrices import Mask, Matrices, first
from fireopt.solvers.matrices.tolerances import RowTolerances, allowance


class Reduction:
    """The reduced `matrices` of a model, whose first `width` columns are the user's.

    `contradiction` names a row or variable that makes the model infeasible all by itself.
    """

    def __init__(self, model: Matrices, width: int) -> None:
        lower, upper = model.whole_bounds()
        stays = lower != upper
        stays[model.nonlinear_columns] = True
        for members in model.ordered_sets:
            stays[members.columns] = True
        self._width = width
        self._fixed = np.where(stays, 0.0, lower)
        self._columns = np.flatnonzero(stays)
        rows = model.rows if stays.all() else model.rows[:, self._columns]
        is_constant = np.diff(rows.indptr) == 0
        self._rows = np.flatnonzero(~is_constant)
        self._height = len(is_constant)
        self.contradiction = empty_domain(model) or _impossible_row(model, is_constant, self._fixed)
        fixed_activity = model.rows @ self._fixed
        position = np.cumsum(stays) - 1
        self.matrices = replace(
            model,
            costs=model.costs[stays],
            offset=model.offset + float(model.costs @ self._fixed),
            rows=rows[self._rows] if is_constant.any() else rows,
            row_lower=(model.row_lower - fixed_activity)[self._rows],
            row_upper=(model.row_upper - fixed_activity)[self._rows],
            lower=lower[stays],
            upper=upper[stays],
            integer=model.integer[stays],
            variables=[variable for variable, kept in zip(model.variables, stays, strict=False) if kept],
            nonlinear_columns=position[model.nonlinear_columns],
            ordered_sets=[
                members._replace(columns=position[members.columns]) for members in model.ordered_sets
            ],
            row_name=lambda row: model.row_name(self._rows[row]),
        )
        self.scale = 1.0
        self._row_factors = np.ones(len(self._rows))
        self._column_factors = np.ones(len(self._columns))

    def equilibrate(self) -> None:
        self.matrices, self._row_factors, self._column_factors = equilibrated(self.matrices)

    def scale_objective(self, scale: float) -> None:
        matrices = self.matrices
        self.scale = scale
        self.matrices = replace(matrices, costs=matrices.costs * scale, offset=matrices.offset * scale)
        if matrices.nonlinear_objective is not None and scale != 1:
            self.matrices.nonlinear_objective = scale * matrices.nonlinear_objective

    def reduced(self, values: Floats) -> Floats:
        return values[self._columns] / self._column_factors

    def restored(self, values: Floats) -> Floats:
        if values.shape != self._columns.shape:
            raise ModelError(f"the solver gave {values.size} values for {len(self._columns)} columns")
        restored = self._fixed.copy()
        restored[self._columns] = values * self._column_factors
        return restored[: self._width]

    def reduced_rows(self, model: Matrices) -> Matrices:
        """Further linear rows over the user's columns, as rows over the back end's."""
        fixed_activity = model.rows @ self._fixed[: self._width]
        columns = self._columns[self._columns < self._width]
        rows = model.rows[:, columns]
        rows.data *= self._column_factors[rows.indices]
        return replace(
            model,
            rows=rows,
            row_lower=model.row_lower - fixed_activity,
            row_upper=model.row_upper - fixed_activity,
        )

    def restored_duals(self, duals: Floats) -> Floats | None:
        if duals.shape != self._rows.shape:
            return None
        restored = np.zeros(self._height)
        restored[self._rows] = duals * self._row_factors / self.scale
        return restored


def empty_domain(model: Matrices) -> str | None:
    """Names a variable that has no possible value."""
    lower, upper = model.whole_bounds()
    if (column := first(lower > upper)) is None:
        return None
    name = model.column_name(column)
    if model.variables and model.variables[column].fixed:
        return f"{name} is fixed at {model.variables[column].value:g}, outside its bounds or its domain"
    return f"{name} has no possible value from {model.lower[column]:g} to {model.upper[column]:g}"


def _impossible_row(model: Matrices, is_constant: Mask, fixed: Floats) -> str | None:
    if (row := first(model.row_lower - model.row_upper > allowance(np.abs(model.row_upper)))) is not None:
        return f"{model.row_name(row)} has a lower side above its upper side"
    activity = model.rows @ fixed
    if not (is_constant & ((activity < model.row_lower) | (activity > model.row_upper))).any():
        return None
    excess = RowTolerances(model).excess(fixed)
    if (row := first(is_constant & (excess > 0))) is None:
        return None
    return f"{model.row_name(row)} has no free variable, and is violated by {excess[row]:.3g}"
