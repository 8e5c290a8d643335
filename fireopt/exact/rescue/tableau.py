"""The trials of strong branching: dual simplex pivots on the restricted master's optimal tableau.

A trial never copies the tableau T. After k pivots it is T − Σ_j c_j r_jᵀ, with the pivots' columns c_j and rows r_j,
so a pivot costs k × (rows + columns). The rise in cost only ranks the candidates: it is no bound.
"""

import math
from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.jit.decorators import compiled, subroutine

# A trial ends after so many pivots. The first few dozen say little about the final rise.
_PIVOTS = 170
# Beside the basic columns, so many for each row take part: those of least reduced cost.
_COLUMNS_PER_ROW = 2
# A smaller violation is taken for feasible, and a smaller element is no pivot.
_INFEASIBLE = 1e-6
_LEAST_PIVOT = 1e-6
# This share of the rise that is enough is added to each reduced cost, so that ties go to the largest pivot.
_TIE_BREAK = 1e-6


class _Trial(NamedTuple):
    """The state of the dual simplex method in one trial."""

    table: Floats  # T
    values: Floats  # by row: of its basic variable
    basic: Ints  # by row
    weights: Floats  # by row: of dual steepest edge
    reduced_costs: Floats
    eligible: Flags  # the columns that may be positive
    pivot_rows: Floats  # r_j
    pivot_columns: Floats  # c_j


class Tableau:
    """The optimal tableau of min c·x, A x = b, x ≥ 0, in which only the `eligible` columns may be positive.

    A last row and column are kept for a branch's row a·x ≥ 1 and its surplus.
    """

    def __init__(self, matrix: Floats, demand: Floats, costs: Floats, basic: Ints, eligible: Flags) -> None:
        inverse = np.linalg.inv(matrix[:, basic])
        reduced_costs = np.maximum(costs - costs[basic] @ inverse @ matrix, 0)
        is_nonbasic = eligible.copy()
        is_nonbasic[basic] = False
        nonbasic = np.flatnonzero(is_nonbasic)
        cheapest = np.argsort(reduced_costs[nonbasic], kind="stable")[: _COLUMNS_PER_ROW * len(basic)]
        self._columns = np.sort(np.append(basic, nonbasic[cheapest]))
        table = np.pad(inverse @ matrix[:, self._columns], (0, 1))
        height, width = table.shape
        self._optimum = _Trial(
            table=table,
            values=np.append(inverse @ demand, 0),
            basic=np.append(np.searchsorted(self._columns, basic), len(self._columns)),
            weights=np.append((inverse**2).sum(axis=1), 1),
            reduced_costs=np.append(reduced_costs[self._columns], 0),
            eligible=np.append(eligible[self._columns], True),
            pivot_rows=np.empty((_PIVOTS, width)),
            pivot_columns=np.empty((_PIVOTS, height)),
        )

    def rise(self, barred: Flags, row: Floats | None, enough: float) -> float:
        """The rise in cost, up to `enough`, with some of the first columns `barred` and with `row` on those columns."""
        optimum = self._optimum
        trial = optimum._replace(
            values=optimum.values.copy(),
            basic=optimum.basic.copy(),
            weights=optimum.weights.copy(),
            reduced_costs=optimum.reduced_costs.copy(),
            eligible=optimum.eligible.copy(),
        )
        first = self._columns[self._columns < len(barred)]
        trial.eligible[: len(first)] &= ~barred[first]
        branch_row = trial.table[-1]
        branch_row[:] = 0
        if row is not None:
            # Write surplus − a·x = −1 in the nonbasic variables.
            branch_row[: len(first)] = -row[first]
            on_basic = -branch_row[trial.basic]
            rows = np.flatnonzero(on_basic)
            branch_row += on_basic[rows] @ trial.table[rows]
            trial.values[-1] = on_basic @ trial.values - 1
        branch_row[-1] = 1
        return _dual_simplex(trial, enough)


@compiled
def _dual_simplex(trial: _Trial, enough: float) -> float:
    """Pivot until the basis is feasible, the rise is `enough` or the pivots are used up, and return the rise."""
    rise = 0.0
    for pivot in range(_PIVOTS):
        leaving = _leaving_row(trial)
        if leaving < 0 or rise >= enough:
            break
        _compute_row(trial, pivot, leaving)
        entering = _entering_column(trial, pivot, leaving, _TIE_BREAK * enough)
        if entering < 0:  # The branch is infeasible without new columns.
            return enough
        _compute_column(trial, pivot, entering)
        rise += _exchange(trial, pivot, leaving, entering)
    return min(rise, enough)


@subroutine
def _leaving_row(trial: _Trial) -> int:
    """The row with the largest violation² ÷ weight, or -1. A barred variable is violated unless it is 0."""
    leaving = -1
    worst = 0.0
    for i in range(len(trial.values)):
        violation = -trial.values[i] if trial.eligible[trial.basic[i]] else abs(trial.values[i])
        if violation > _INFEASIBLE and violation * violation > worst * trial.weights[i]:
            leaving = i
            worst = violation * violation / trial.weights[i]
    return leaving


@subroutine
def _compute_row(trial: _Trial, pivot: int, leaving: int) -> None:
    """Store the present tableau's leaving row as the pivot's."""
    row = trial.pivot_rows[pivot]
    for j in range(len(row)):
        row[j] = trial.table[leaving, j]
    for earlier in range(pivot):
        factor = trial.pivot_columns[earlier, leaving]
        if factor != 0:
            for j in range(len(row)):
                row[j] -= factor * trial.pivot_rows[earlier, j]


@subroutine
def _entering_column(trial: _Trial, pivot: int, leaving: int, tie_break: float) -> int:
    """The column that the ratio test picks, or -1."""
    row = trial.pivot_rows[pivot]
    sign = math.copysign(1.0, trial.values[leaving])
    entering = -1
    least = np.inf
    for j in range(len(row)):
        if trial.eligible[j] and sign * row[j] > _LEAST_PIVOT:
            ratio = (trial.reduced_costs[j] + tie_break) / (sign * row[j])
            if ratio < least:
                entering = j
                least = ratio
    return entering


@subroutine
def _compute_column(trial: _Trial, pivot: int, entering: int) -> None:
    """Store the present tableau's entering column as the pivot's."""
    column = trial.pivot_columns[pivot]
    for i in range(len(column)):
        column[i] = trial.table[i, entering]
    for earlier in range(pivot):
        factor = trial.pivot_rows[earlier, entering]
        for i in range(len(column)):
            column[i] -= factor * trial.pivot_columns[earlier, i]


@subroutine
def _exchange(trial: _Trial, pivot: int, leaving: int, entering: int) -> float:
    """Change the basis, turn the pivot's row and column into r_j and c_j, and return the rise in cost."""
    row = trial.pivot_rows[pivot]
    column = trial.pivot_columns[pivot]
    element = row[entering]
    cost = trial.reduced_costs[entering]
    step = trial.values[leaving] / element
    for j in range(len(row)):
        row[j] /= element
        trial.reduced_costs[j] = max(trial.reduced_costs[j] - cost * row[j], 0.0)
    weight = trial.weights[leaving] / element**2
    for i in range(len(column)):
        trial.values[i] -= step * column[i]
        trial.weights[i] = max(trial.weights[i], column[i] ** 2 * weight)
    column[leaving] -= 1
    trial.values[leaving] = step
    trial.weights[leaving] = weight
    trial.basic[leaving] = entering
    return float(cost * step)
