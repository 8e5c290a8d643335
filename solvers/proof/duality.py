"""An LP's duals, accepted only if they prove its optimum.

A dual y_i is the rate at which the objective changes with its row's binding side, and a reduced cost is
d_j = c_j − y · A_j, whether the objective is minimised or maximised. These are Pyomo's signs. The sign of each y_i or
d_j says which of its two limits binds. The duals prove a solution optimal if those limits are finite, and

    the duality gap  =  Σ |y_i| · (row i's distance from its limit) + Σ |d_j| · (x_j's distance from its limit)

is zero, within the tolerance. Whatever it is, the optimum is within that gap of the solution's objective.
"""

import math
from dataclasses import replace

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.solvers.backends.by_name import HIGHS
from fireopt.solvers.matrices.matrices import TOLERANCE, Matrices
from fireopt.solvers.proof.calling import Caller

# Relative to the size of the objective's terms. Both the values and the duals are only as exact as `TOLERANCE`.
_DUALITY_GAP = 10 * TOLERANCE


def reduced_costs(matrices: Matrices, duals: Floats) -> Floats:
    costs: Floats = matrices.costs - matrices.rows.T @ duals
    return costs


def dual_bound(matrices: Matrices, duals: Floats | None, values: Floats | None) -> float:
    """The bound, as minimised, that the duals prove, given a solution's `values`."""
    if duals is None or values is None:
        return -math.inf
    return matrices.sign * matrices.linear_objective(values) - _duality_gap(matrices, duals, values)


def checked_duals(caller: Caller, duals: Floats | None, values: Floats) -> Floats | None:
    """The solver's `duals` if they fit the optimal `values`, or else HiGHS's."""
    state = caller.state
    if duals is not None:
        duals = _with_singleton_rows(state.matrices, duals, values)
        if _are_optimal(state.matrices, duals, values):
            return duals
    helper = replace(caller.helped_by(HIGHS, caller.remaining()), wants_duals=True)
    duals = helper.call(state.matrices, careful=True).duals
    if duals is None or not _are_optimal(state.matrices, duals, values):
        state.note("No duals are given: none were found that prove the optimum.")
        return None
    if caller.backend is not HIGHS:
        state.note(f"The duals come from HiGHS, because {caller.backend} gave none that prove the optimum.")
    return duals


def _with_singleton_rows(matrices: Matrices, duals: Floats, values: Floats) -> Floats:
    """SCIP takes a row with one free variable for a bound, and leaves its dual in the reduced cost. Move it back."""
    free = np.flatnonzero(matrices.lower < matrices.upper)
    rows = matrices.rows[:, free]
    activity = matrices.rows @ values
    costs = reduced_costs(matrices, duals)
    duals = duals.copy()
    for row in np.flatnonzero(np.diff(rows.indptr) == 1):
        column = free[rows.indices[rows.indptr[row]]]
        entry = rows.data[rows.indptr[row]]
        slope = matrices.sign * costs[column]
        bound = matrices.lower[column] if slope > 0 else matrices.upper[column]
        side = matrices.row_lower[row] if slope * entry > 0 else matrices.row_upper[row]
        from_side = abs((activity[row] - side) / entry)
        if from_side < min(abs(values[column] - bound), TOLERANCE * (1 + abs(values[column]))):
            duals[row] += costs[column] / entry
            costs[column] = 0.0
    return duals


def _are_optimal(matrices: Matrices, duals: Floats, values: Floats) -> bool:
    size = _term_sizes(matrices, duals) @ np.abs(values) + _negligible_cost(matrices)
    return bool(_duality_gap(matrices, duals, values) <= _DUALITY_GAP * size)


def _duality_gap(matrices: Matrices, duals: Floats, values: Floats) -> float:
    """It is infinite if a multiplier that is not negligible belongs to an infinite limit."""
    costs = reduced_costs(matrices, duals)
    costs[np.abs(costs) <= TOLERANCE * _term_sizes(matrices, duals)] = 0.0
    multipliers = matrices.sign * np.append(duals, costs)
    lower = np.append(matrices.row_lower, matrices.lower)
    upper = np.append(matrices.row_upper, matrices.upper)
    distances = np.abs(np.append(matrices.rows @ values, values) - np.where(multipliers > 0, lower, upper))
    has_limit = np.isfinite(distances)
    if (np.abs(multipliers[~has_limit]) > _negligible_cost(matrices)).any():
        return math.inf
    return float(np.abs(multipliers[has_limit]) @ distances[has_limit])


def _term_sizes(matrices: Matrices, duals: Floats) -> Floats:
    """For each reduced cost, the sum of its absolute terms."""
    sizes: Floats = np.abs(matrices.costs) + abs(matrices.rows).T @ np.abs(duals)
    return sizes


def _negligible_cost(matrices: Matrices) -> float:
    return TOLERANCE * float(np.abs(matrices.costs).max(initial=0.0))
