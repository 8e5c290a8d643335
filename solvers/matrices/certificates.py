"""Certificates for the rows  row_lower ≤ A x ≤ row_upper  and the variable bounds  lower ≤ x ≤ upper.

Infeasibility (Farkas). For any multipliers y, every solution has y · (A x) = (yᵀA) · x. The rows' sides give a lower
limit for the left of this equation, and the variable bounds an upper limit for the right. If the first exceeds the
second, there is no solution.

Unboundedness. A ray is a direction d along which no row or variable moves towards a finite limit, and the objective
improves. A model with a solution and a ray is unbounded.
"""

import numpy as np
import scipy.sparse

from fireopt.core.arrays import Floats
from fireopt.solvers.matrices.matrices import Matrices
from fireopt.solvers.matrices.propagation import implied_bounds
from fireopt.solvers.matrices.tolerances import ROUNDING, SOLVING_ERROR


def proves_infeasible(matrices: Matrices, multipliers: Floats) -> bool:
    """Whether the rows' multipliers are a Farkas certificate. A positive one goes with its row's lower side."""
    sides = np.where(multipliers > 0, matrices.row_lower, matrices.row_upper)
    # Any multipliers are valid, so one that belongs to an infinite side may be replaced by 0.
    multipliers = np.where(np.isfinite(sides), multipliers, 0.0)
    sides = np.where(np.isfinite(sides), sides, 0.0)
    combined = multipliers @ matrices.rows
    term_sizes = np.abs(multipliers) @ abs(matrices.rows)
    limits = np.where(combined > 0, matrices.upper, matrices.lower)
    # A coefficient that cancels to within rounding is zero. That matters where its variable is unbounded.
    limits[np.isinf(limits) & (np.abs(combined) <= ROUNDING * term_sizes)] = 0.0
    if np.isinf(limits).any():
        lower, upper = implied_bounds(matrices)
        limits = np.where(np.isinf(limits), np.where(combined > 0, upper, lower), limits)
    if np.isinf(limits).any():
        return False
    rounding = ROUNDING * (np.abs(multipliers) @ np.abs(sides) + term_sizes @ np.abs(limits))
    return bool(multipliers @ sides - combined @ limits > rounding)


def cone(matrices: Matrices) -> Matrices:
    """An LP whose solutions are the improving rays that leave the nonlinear columns alone."""

    def at_zero(limits: Floats) -> Floats:
        return np.where(np.isfinite(limits), 0.0, limits)

    gain = scipy.sparse.csr_array(-matrices.sign * matrices.costs[np.newaxis])
    return Matrices(
        np.zeros_like(matrices.costs),
        scipy.sparse.vstack([matrices.rows, gain], format="csr"),
        np.append(at_zero(matrices.row_lower), 1.0),
        np.append(at_zero(matrices.row_upper), np.inf),
        at_zero(matrices.lower),
        at_zero(matrices.upper),
        np.zeros_like(matrices.integer),
        variables=matrices.variables,
        row_name=lambda row: matrices.row_name(row) if row < matrices.rows.shape[0] else "the objective",
    ).within(matrices.nonlinear_columns, 0.0, 0.0)


def improves(matrices: Matrices, ray: Floats) -> bool:
    """Whether a direction is a ray. It has no scale, so only a relative tolerance applies to it."""
    change = matrices.rows @ ray
    noise = SOLVING_ERROR * (abs(matrices.rows) @ np.abs(ray))
    nears_upper = (change > noise) & np.isfinite(matrices.row_upper)
    nears_lower = (change < -noise) & np.isfinite(matrices.row_lower)
    gain = -matrices.sign * matrices.costs @ ray
    return not (nears_upper | nears_lower).any() and bool(
        gain > SOLVING_ERROR * np.abs(matrices.costs) @ np.abs(ray)
    )


def has_unbounded_nonlinear_column(matrices: Matrices) -> bool:
    """If so, the model may be unbounded along a curve, and the lack of a ray shows nothing."""
    if matrices.is_linear:
        return False
    lower, upper = implied_bounds(matrices)
    return not np.isfinite(upper - lower)[matrices.nonlinear_columns].all()
