"""Strong branching: a few dual simplex pivots on the restricted master's optimal tableau, for each branch.

A trial never copies the tableau T. After k pivots it is T − Σ_j c_j r_jᵀ, with the pivots' columns c_j and rows r_j,
so a pivot costs k × (rows + columns). The rise in cost only ranks the candidates: it is no bound.
"""

import math

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.heuristics.compiled import compiled

_PIVOTS = 60
_INFEASIBLE, _LEAST_PIVOT = 1e-6, 1e-6


class Tableau:
    """Of min c·x, A x = b, x ≥ 0, in which only the `eligible` columns may be positive.

    A last row and column are kept for a branch's row a·x ≥ 1 and its surplus.
    """

    def __init__(self, matrix: Floats, demand: Floats, costs: Floats, basic: Ints, eligible: Flags) -> None:
        inverse = np.linalg.inv(matrix[:, basic])
        self._table = np.pad(inverse @ matrix, (0, 1))
        self._values, self._basic = np.append(inverse @ demand, 0), np.append(basic, len(costs))
        self._reduced_costs = np.append(np.maximum(costs - costs[basic] @ self._table[:-1, :-1], 0), 0)
        self._weights = np.append((inverse**2).sum(axis=1), 1)  # of dual steepest edge
        self._eligible = np.append(eligible, True)
        self._rows, self._columns = (np.empty((_PIVOTS, size)) for size in self._table.shape[::-1])

    def rise(self, barred: Flags, row: Floats | None, enough: float) -> float:
        """With some of the first columns `barred`, and `row` on those columns. It stops at `enough`."""
        eligible, values, table = self._eligible.copy(), self._values.copy(), self._table
        eligible[: len(barred)] &= ~barred
        table[-1] = 0
        if row is not None:
            table[-1, : len(row)] = -row
            rows = np.flatnonzero(in_basis := -table[-1, self._basic])
            table[-1] += in_basis[rows] @ table[rows]
            values[-1] = in_basis @ values - 1
        table[-1, -1] = 1
        state = (self._reduced_costs.copy(), self._basic.copy(), self._weights.copy())
        return _dual_simplex(table, values, *state, eligible, self._rows, self._columns, enough)


@compiled
def _dual_simplex(
    table: Floats,
    values: Floats,
    reduced_costs: Floats,
    basic: Ints,
    weights: Floats,
    eligible: Flags,
    rows: Floats,
    columns: Floats,
    enough: float,
) -> float:
    rise, (height, width) = 0.0, table.shape
    for pivot in range(len(rows)):
        leaving, worst = -1, 0.0
        for i in range(height):
            violation = -values[i] if eligible[basic[i]] else abs(values[i])
            if violation > _INFEASIBLE and violation * violation > worst * weights[i]:
                leaving, worst = i, violation * violation / weights[i]
        if leaving < 0 or rise >= enough:
            break
        row, column, sign = rows[pivot], columns[pivot], math.copysign(1.0, values[leaving])
        for j in range(width):
            row[j] = table[leaving, j]
        for earlier in range(pivot):
            factor = columns[earlier, leaving]
            for j in range(width if factor else 0):
                row[j] -= factor * rows[earlier, j]
        entering, ratio = -1, np.inf
        for j in range(width):
            # The small cost on top breaks ties for the largest pivot.
            if eligible[j] and sign * row[j] > _LEAST_PIVOT:
                own = (reduced_costs[j] + 1e-6 * enough) / (sign * row[j])
                if own < ratio:
                    entering, ratio = j, own
        if entering < 0:
            return enough
        element, cost = row[entering], reduced_costs[entering]
        step = values[leaving] / element
        for i in range(height):
            column[i] = table[i, entering]
        for earlier in range(pivot):
            factor = rows[earlier, entering]
            for i in range(height):
                column[i] -= factor * columns[earlier, i]
        for j in range(width):
            row[j] /= element
            reduced_costs[j] = max(reduced_costs[j] - cost * row[j], 0.0)
        weight = weights[leaving] / element**2
        for i in range(height):
            values[i] -= step * column[i]
            weights[i] = max(weights[i], column[i] ** 2 * weight)
        column[leaving] -= 1
        values[leaving], weights[leaving], basic[leaving] = step, weight, entering
        rise += cost * step
    return min(rise, enough)
