"""An approximate solve of the master LP by the `proximal` method, with step sizes that suit its columns.

Nothing here can make a bound invalid, because `MasterProblem.relaxation` accepts any duals.
"""

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.exact.location.columns import Bounds
from fireopt.exact.location.cut_rows import CutRows
from fireopt.exact.location.master import SCALED_REFERENCE, MasterProblem
from fireopt.exact.location.proximal import Iterate

# How far a column moves when its reduced cost equals its usual cost. A total sums many slots, so it moves further.
_SLOT_STEP = 8.0
_TOTAL_STEP = 80.0
_SURROGATE_STEP = 0.75
# A ring counts as costing at least this share of a vehicle, or a cheap ring's step would be huge.
_LEAST_RING_COST = 1e-3
# Keeps the steps finite and positive where vehicles are free, or a column has no cut.
_LEAST_SCALE = 1e-3
# The method's accuracy. A value this close to an integer is taken as that integer, and is not branched on.
_INTEGRALITY = 1e-3


def solve_roughly(
    problem: MasterProblem, cuts: CutRows, bounds: Bounds, sweeps: int, random: np.random.Generator
) -> Iterate:
    """Nearly optimal values and duals, after so many more sweeps from where the last solve ended."""
    group_rows, group_columns = _group_cuts(problem, cuts)
    steps = _steps(problem, cuts, group_rows, group_columns)
    values, duals = cuts.solve_roughly(problem.all_bounds(bounds, SCALED_REFERENCE), steps, sweeps, random)
    # If the duals of a group's cuts sum to more than its cost of 1, its reduced cost is negative, and its huge upper
    # bound ruins the dual bound. So they are scaled down.
    dual_sums = np.bincount(group_columns, duals[group_rows], len(problem.costs))
    duals = duals.copy()
    duals[group_rows] /= np.maximum(dual_sums[group_columns], 1.0)
    nearest = values.round()
    return Iterate(np.where(np.abs(values - nearest) < _INTEGRALITY, nearest, values), duals)


def _group_cuts(problem: MasterProblem, cuts: CutRows) -> tuple[Ints, Ints]:
    """The rows that bound a group's travel or damage, and that column, which is the last in its row."""
    matrix = cuts.rows.matrix
    last_columns = matrix.indices[matrix.indptr[1:] - 1]
    rows = np.flatnonzero(last_columns >= problem.layout.group_costs.start)
    return rows, last_columns[rows]


def _steps(problem: MasterProblem, cuts: CutRows, group_rows: Ints, group_columns: Ints) -> Floats:
    """By column, how far one unit of reduced cost moves it."""
    layout = problem.layout
    steps = np.empty(len(problem.costs))
    vehicle_cost = max(problem.costs[layout.slots].mean(), _LEAST_SCALE)
    steps[layout.slots] = _SLOT_STEP / vehicle_cost
    steps[layout.openings] = _SLOT_STEP / vehicle_cost
    steps[layout.totals] = _TOTAL_STEP / vehicle_cost
    steps[layout.rings] = _SURROGATE_STEP / np.maximum(problem.rings.rises, _LEAST_RING_COST * vehicle_cost)

    # A group's cost varies by about the mean norm of its cuts' other coefficients.
    matrix = cuts.rows.matrix
    squared_norms = np.add.reduceat(matrix.data**2, matrix.indptr[:-1])[group_rows]
    norms = np.sqrt(np.maximum(squared_norms - 1, 0))
    cut_counts = np.bincount(group_columns, minlength=len(steps))
    mean_norms = np.bincount(group_columns, norms, len(steps)) / np.maximum(cut_counts, 1)
    steps[layout.group_costs] = _SURROGATE_STEP * np.maximum(mean_norms[layout.group_costs], _LEAST_SCALE)
    return steps
