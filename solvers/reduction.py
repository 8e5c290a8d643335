"""What a back end is given in place of the model, and the way back from its answer."""

from dataclasses import replace

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.solvers.equilibration import equilibrated
from fireopt.solvers.matrices import Mask, Matrices
from fireopt.solvers.scaling import objective_scale
from fireopt.solvers.tolerances import RowTolerances, allowance


class Reduction:
    """`matrices` without the fixed columns and the rows that they settle, and scaled.

    Fixed columns are substituted here, because a solver lets them stray by its tolerance, times any big M.
    `contradiction` names a row or variable that makes the model infeasible all by itself.
    """

    def __init__(self, whole: Matrices) -> None:
        lower, upper = whole.whole_bounds()
        stays = lower != upper
        stays[whole.nonlinear_columns] = True
        for members in whole.ordered_sets:
            stays[members.columns] = True
        self._fixed = np.where(stays, 0.0, lower)
        self._columns = np.flatnonzero(stays)
        rows = whole.rows if stays.all() else whole.rows[:, self._columns]
        settled = np.diff(rows.indptr) == 0
        self._rows = np.flatnonzero(~settled)
        self._height = len(settled)
        activity = whole.rows @ self._fixed
        self.contradiction = _empty_domain(whole, lower > upper) or self._broken_row(whole, settled, activity)
        position = np.cumsum(stays) - 1
        self.matrices = replace(
            whole,
            costs=whole.costs[stays],
            offset=whole.offset + float(whole.costs @ self._fixed),
            rows=rows[self._rows] if settled.any() else rows,
            row_lower=(whole.row_lower - activity)[~settled],
            row_upper=(whole.row_upper - activity)[~settled],
            lower=lower[stays],
            upper=upper[stays],
            integer=whole.integer[stays],
            variables=[variable for variable, kept in zip(whole.variables, stays, strict=False) if kept],
            nonlinear_columns=position[whole.nonlinear_columns],
            ordered_sets=[
                members._replace(columns=position[members.columns]) for members in whole.ordered_sets
            ],
            row_name=lambda row: whole.row_name(self._rows[row]),
        )
        self.scale = 1.0
        self._row_factors, self._column_factors = np.ones(len(self._rows)), np.ones(len(self._columns))

    def _broken_row(self, whole: Matrices, settled: Mask, activity: Floats) -> str | None:
        for row in np.flatnonzero(whole.row_lower - whole.row_upper > allowance(np.abs(whole.row_upper)))[:1]:
            return f"{whole.row_name(row)} has a lower side above its upper side"
        if not (settled & ((activity < whole.row_lower) | (activity > whole.row_upper))).any():
            return None
        excess = RowTolerances(whole).excess(self._fixed) * settled
        for row in np.flatnonzero(excess)[:1]:
            return f"{whole.row_name(row)} has no free variable, and is violated by {excess[row]:.3g}"
        return None

    def equilibrate(self) -> None:
        self.matrices, self._row_factors, self._column_factors = equilibrated(self.matrices)

    def scale_objective(self, careful: bool, objective: float | None) -> None:
        matrices = self.matrices
        self.scale = scale = objective_scale(matrices, careful, objective)
        self.matrices = replace(matrices, costs=matrices.costs * scale, offset=matrices.offset * scale)
        if matrices.nonlinear_objective is not None and scale != 1:
            self.matrices.nonlinear_objective = scale * matrices.nonlinear_objective

    def reduced(self, values: Floats) -> Floats:
        return values[self._columns] / self._column_factors

    def restored(self, values: Floats) -> Floats:
        whole = self._fixed.copy()
        whole[self._columns] = values * self._column_factors
        return whole

    def restored_duals(self, duals: Floats) -> Floats:
        whole = np.zeros(self._height)
        whole[self._rows] = duals * self._row_factors / self.scale
        return whole


def _empty_domain(whole: Matrices, empty: Mask) -> str | None:
    for column in np.flatnonzero(empty)[:1]:
        name = whole.column_name(column)
        if whole.variables and whole.variables[column].fixed:
            return f"{name} is fixed at {whole.variables[column].value:g}, outside its bounds or its domain"
        return f"{name} has no possible value from {whole.lower[column]:g} to {whole.upper[column]:g}"
    return None
