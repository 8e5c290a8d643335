"""By how much a row may be violated.

A solver's tolerance is absolute (HiGHS), so that it swallows a row in small units, or relative (SCIP), so that it
lets a budget of ten million be overspent by nine. Ours is the stricter of the two, with room for rounding.
"""

from typing import Any

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.solvers.matrices import TOLERANCE, Matrices

# The relative error of a sum of exact numbers, and of a continuous value that a solver has computed.
ROUNDING, SOLVING_ERROR = 1e-13, 1e-9
# Below this, a number beside ordinary ones is taken for the residue of a subtraction.
_RESIDUE = 1e-14


def allowance(size: Any, floor: Any = TOLERANCE, continuous_size: Any = 0.0, ceiling: Any = TOLERANCE) -> Any:
    """`size` is the sum of the absolute terms and side, and `continuous_size` the continuous terms' share."""
    return np.clip(TOLERANCE * size, floor, ceiling) + ROUNDING * size + SOLVING_ERROR * continuous_size


def by_row(reduce: np.ufunc, rows: Any, entries: Floats, empty: float) -> Floats:
    """The least or greatest, for each of a CSR array's rows, of `entries`, which stand in place of its data."""
    result = np.full(rows.shape[0], empty)
    filled = np.diff(rows.indptr) > 0
    result[filled] = reduce.reduceat(entries, rows.indptr[:-1][filled])
    return result


def resolution(matrices: Matrices) -> float:
    """The smallest value, if below 1, that a bound or a single row can ask of a continuous variable."""
    rows, continuous = matrices.rows, ~matrices.integer
    entries = np.abs(rows.data)
    steepest = by_row(np.maximum, rows, entries * continuous[rows.indices], 0.0)
    has_continuous = steepest > 0
    amounts = [by_row(np.minimum, rows, entries, np.inf), matrices.row_lower, matrices.row_upper]
    values = np.abs(
        np.concatenate(
            [amount[has_continuous] / steepest[has_continuous] for amount in amounts]
            + [matrices.lower[continuous], matrices.upper[continuous]]
        )
    )
    return float(values[values > _RESIDUE].min(initial=1.0))


class RowTolerances:
    """The tolerance of each linear row, which is finer where its own numbers or the model's are small."""

    def __init__(self, matrices: Matrices) -> None:
        self._matrices = matrices
        self.absolute = absolute = abs(matrices.rows)
        unit = np.minimum(by_row(np.maximum, absolute, absolute.data, 0.0), 1.0)
        smallest = by_row(np.minimum, absolute, absolute.data, 0.0)
        # No variable may move by a whole unit unnoticed, however small its coefficient is beside the others.
        self._ceilings = np.clip(smallest / 100, SOLVING_ERROR * unit, TOLERANCE)
        self._floors = np.clip(resolution(matrices) / 1000, ROUNDING, TOLERANCE) * unit

    def excess(self, values: Floats) -> Floats:
        """By how much each row is violated, or 0 where that is within its tolerance."""
        matrices, sizes = self._matrices, np.abs(values)
        activity = matrices.rows @ values
        excess = np.maximum(np.maximum(matrices.row_lower - activity, activity - matrices.row_upper), 0.0)
        continuous = self.absolute @ np.where(matrices.integer, 0.0, sizes)
        allowed = allowance(self.absolute @ sizes + excess, self._floors, continuous, self._ceilings)
        return np.where(excess > allowed, excess, 0.0)
