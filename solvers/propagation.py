"""Bounds on the variables that the linear rows imply (bound propagation on activities)."""

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.solvers.matrices import Matrices
from fireopt.solvers.tolerances import ROUNDING

_ROUNDS = 4


def implied_bounds(matrices: Matrices) -> tuple[Floats, Floats]:
    lower, upper = matrices.lower.copy(), matrices.upper.copy()
    cells = matrices.rows.tocoo()
    row, column = cells.row, cells.col
    for _ in range(_ROUNDS):
        for entries, sides in (
            (cells.data, matrices.row_upper[row]),
            (-cells.data, -matrices.row_lower[row]),
        ):
            least = entries * np.where(entries > 0, lower[column], upper[column])
            endless = np.isinf(least)
            least[endless] = 0.0
            others = np.bincount(row, least)[row] - least
            usable = (np.bincount(row, endless)[row] == endless) & np.isfinite(sides)
            with np.errstate(over="ignore", invalid="ignore"):
                limits = (sides - others + ROUNDING * np.bincount(row, np.abs(least))[row]) / entries
            usable &= np.isfinite(limits)
            np.minimum.at(upper, column[usable & (entries > 0)], limits[usable & (entries > 0)])
            np.maximum.at(lower, column[usable & (entries < 0)], limits[usable & (entries < 0)])
    return lower, upper
