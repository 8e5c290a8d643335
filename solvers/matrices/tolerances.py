"""By how much a row may be violated.

A solver's tolerance is absolute (HiGHS), so that it swallows a row in small units, or relative (SCIP), so that it
lets a budget of ten million be overspent by nine. Ours is the stricter of the two, with room for rounding. With S the
sum of the row's absolute terms, and C that of its continuous terms, it is

    clip(1e-6 · S, floor, ceiling) + 1e-13 · S + 1e-9 · C.

The floor and the ceiling are both 1e-6 for a row of ordinary numbers, and lower where the numbers are small.
"""

from typing import Any

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.solvers.matrices.matrices import TOLERANCE, Matrices

# The relative error of a sum of exact numbers.
ROUNDING = 1e-13
# The relative error of a continuous value that a solver has computed.
SOLVING_ERROR = 1e-9
# Below this, a number beside ordinary ones is taken for the residue of a subtraction.
RESIDUE = 1e-14
# The ceiling is this share of the row's smallest coefficient, so that no variable moves by a unit unnoticed.
_CEILING_SHARE = 1e-2
# The floor is this share of the smallest value that the model can ask for, so that it is not taken for zero.
_FLOOR_SHARE = 1e-3


def allowance(size: Any, floor: Any = TOLERANCE, continuous_size: Any = 0.0, ceiling: Any = TOLERANCE) -> Any:
    """The formula above, with S = `size` and C = `continuous_size`."""
    return np.clip(TOLERANCE * size, floor, ceiling) + ROUNDING * size + SOLVING_ERROR * continuous_size


def by_row(reduce: np.ufunc, rows: Any, entries: Floats, empty: float) -> Floats:
    """The least or greatest, for each of a CSR array's rows, of `entries`, which stand in place of its data."""
    result = np.full(rows.shape[0], empty)
    filled = np.diff(rows.indptr) > 0
    result[filled] = reduce.reduceat(entries, rows.indptr[:-1][filled])
    return result


def resolution(matrices: Matrices) -> float:
    """The smallest value, if below 1, that a bound or a single row can ask of a continuous variable."""
    rows = matrices.rows
    continuous = ~matrices.integer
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
    return float(values[values > RESIDUE].min(initial=1.0))


class RowTolerances:
    """The tolerance of each linear row, which is finer where its own numbers or the model's are small."""

    def __init__(self, matrices: Matrices) -> None:
        self._matrices = matrices
        self._absolute = absolute = abs(matrices.rows)
        unit = np.minimum(by_row(np.maximum, absolute, absolute.data, 0.0), 1.0)
        smallest = by_row(np.minimum, absolute, absolute.data, 0.0)
        self._ceilings = np.clip(_CEILING_SHARE * smallest, SOLVING_ERROR * unit, TOLERANCE)
        self._floors = np.clip(_FLOOR_SHARE * resolution(matrices), ROUNDING, TOLERANCE) * unit

    def excess(self, values: Floats) -> Floats:
        """By how much each row is violated, or 0 where that is within its tolerance."""
        matrices = self._matrices
        sizes = np.abs(values)
        activity = matrices.rows @ values
        excess = np.maximum(np.maximum(matrices.row_lower - activity, activity - matrices.row_upper), 0.0)
        continuous = self._absolute @ np.where(matrices.integer, 0.0, sizes)
        allowed = allowance(self._absolute @ sizes + excess, self._floors, continuous, self._ceilings)
        return np.where(excess > allowed, excess, 0.0)
