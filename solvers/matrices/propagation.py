"""Variable bounds that the linear rows imply (bound propagation on activities).

In a row Σ a_j x_j ≤ b, let m_j be the least that a_j x_j can be within x_j's bounds. Every solution then has

    a_k x_k  ≤  b − Σ_{j ≠ k} m_j,

which is an upper bound on x_k if a_k > 0, and a lower bound if a_k < 0. A row's lower side is the same, negated.
"""

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.solvers.matrices.matrices import Matrices
from fireopt.solvers.matrices.tolerances import ROUNDING

# The bounds are valid after any number of rounds. A few reach along the chains of rows that models usually have.
_ROUNDS = 4


def implied_bounds(matrices: Matrices) -> tuple[Floats, Floats]:
    lower = matrices.lower.copy()
    upper = matrices.upper.copy()
    cells = matrices.rows.tocoo()
    row, column = cells.coords
    for _ in range(_ROUNDS):
        for entries, sides in ((cells.data, matrices.row_upper), (-cells.data, -matrices.row_lower)):
            is_positive = entries > 0
            least = entries * np.where(is_positive, lower[column], upper[column])
            is_infinite = np.isinf(least)
            least[is_infinite] = 0.0
            others = np.bincount(row, least)[row] - least
            others_are_finite = np.bincount(row, is_infinite)[row] == is_infinite
            rounding = ROUNDING * np.bincount(row, np.abs(least))[row]
            with np.errstate(over="ignore", invalid="ignore"):
                limits = (sides[row] - others + rounding) / entries
            is_usable = others_are_finite & np.isfinite(limits)
            np.minimum.at(upper, column[is_usable & is_positive], limits[is_usable & is_positive])
            np.maximum.at(lower, column[is_usable & ~is_positive], limits[is_usable & ~is_positive])
    return lower, upper
