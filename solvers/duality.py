"""An LP's duals, accepted only if they prove its optimum.

A dual is the rate at which the objective changes with its row's binding side, and a reduced cost is
cost − duals · column, whether the objective is minimised or maximised. These are Pyomo's signs.
"""

from dataclasses import replace

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.solvers.backends import HIGHS
from fireopt.solvers.calling import Caller
from fireopt.solvers.matrices import TOLERANCE, Matrices


def reduced_costs(matrices: Matrices, duals: Floats) -> Floats:
    costs: Floats = matrices.costs - matrices.rows.T @ duals
    return costs


def checked_duals(caller: Caller, duals: Floats | None, values: Floats) -> Floats | None:
    """The solver's `duals` if they fit the optimal `values`, or else HiGHS's."""
    ledger, matrices = caller.ledger, caller.ledger.matrices
    if duals is not None and _are_optimal(
        matrices, duals := _with_singleton_rows(matrices, duals, values), values
    ):
        return duals
    helper = replace(caller.helped_by(HIGHS, caller.remaining()), wants_duals=True)
    duals = helper.call(matrices, careful=True).duals
    if duals is None or not _are_optimal(matrices, duals, values):
        ledger.note("No duals are given: none were found that prove the optimum.")
        return None
    if caller.backend is not HIGHS:
        ledger.note(f"The duals come from HiGHS, because {caller.backend} gave none that prove the optimum.")
    return duals


def _with_singleton_rows(matrices: Matrices, duals: Floats, values: Floats) -> Floats:
    """SCIP takes a row with one free variable for a bound, and leaves its dual in the reduced cost."""
    free = np.flatnonzero(matrices.lower < matrices.upper)
    rows, activity = matrices.rows[:, free], matrices.rows @ values
    costs, duals = reduced_costs(matrices, duals), duals.copy()
    for row in np.flatnonzero(np.diff(rows.indptr) == 1):
        column, entry = free[rows.indices[rows.indptr[row]]], rows.data[rows.indptr[row]]
        pull = matrices.sign * costs[column]
        bound = matrices.lower[column] if pull > 0 else matrices.upper[column]
        side = matrices.row_lower[row] if pull * entry > 0 else matrices.row_upper[row]
        if abs((activity[row] - side) / entry) < min(
            abs(values[column] - bound), TOLERANCE * (1 + abs(values[column]))
        ):
            duals[row] += costs[column] / entry
            costs[column] = 0.0
    return duals


def _are_optimal(matrices: Matrices, duals: Floats, values: Floats) -> bool:
    """Dual feasibility and complementary slackness: whatever has a price is at the limit that the price pushes on."""
    sizes = np.abs(matrices.costs) + abs(matrices.rows).T @ np.abs(duals)
    typical = float(np.abs(matrices.costs).max(initial=0.0))
    costs = reduced_costs(matrices, duals)
    costs[np.abs(costs) <= TOLERANCE * sizes] = 0.0
    gap = 0.0
    for prices, levels, lower, upper in (
        (duals, matrices.rows @ values, matrices.row_lower, matrices.row_upper),
        (costs, values, matrices.lower, matrices.upper),
    ):
        slack = np.abs(levels - np.where(matrices.sign * prices > 0, lower, upper))
        if (np.abs(prices[np.isinf(slack)]) > TOLERANCE * typical).any():
            return False
        gap += float(np.abs(prices) @ np.where(np.isinf(slack), 0.0, slack))
    return gap <= 10 * TOLERANCE * (float(sizes @ np.abs(values)) + TOLERANCE * typical)
