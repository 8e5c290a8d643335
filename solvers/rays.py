"""Certificates of unboundedness: directions in which a model goes on improving for ever."""

import numpy as np
import scipy.sparse

from fireopt.core.arrays import Floats
from fireopt.solvers.matrices import Matrices
from fireopt.solvers.propagation import implied_bounds
from fireopt.solvers.tolerances import SOLVING_ERROR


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
    """A ray has no scale, so no absolute tolerance applies to it."""
    change, noise = matrices.rows @ ray, SOLVING_ERROR * (abs(matrices.rows) @ np.abs(ray))
    leaves = (change > noise) & np.isfinite(matrices.row_upper) | (change < -noise) & np.isfinite(
        matrices.row_lower
    )
    gain = -matrices.sign * matrices.costs @ ray
    return not leaves.any() and bool(gain > SOLVING_ERROR * np.abs(matrices.costs) @ np.abs(ray))


def may_curve_away(matrices: Matrices) -> bool:
    """Whether a nonlinear column is unbounded. No ray can then contradict a solver that says the model is."""
    if matrices.is_linear:
        return False
    lower, upper = implied_bounds(matrices)
    return not np.isfinite(upper - lower)[matrices.nonlinear_columns].all()
