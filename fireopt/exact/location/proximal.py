"""Near-optimal solutions of min cx, Ax ≥ b, l ≤ x ≤ u, by the proximal point method and Hildreth's row actions.

At duals y, the point x(y) = clip(centre − step · (c − yA)) minimises the Lagrangian plus a quadratic penalty on the
distance from the centre. A sweep visits each row once, and moves its dual until x(y) satisfies it. The centre then
moves to x(y). The mean of the later sweeps comes within a few parts in 10,000 of the LP's value, in a twentieth of
the time that the simplex method takes on these dense cuts. Any duals give a valid bound, so none rests on that.

Hildreth (1957), A quadratic programming procedure, Nav. Res. Logist. Q. 4, 79.
Mangasarian (1981), Iterative solution of linear programs, SIAM J. Numer. Anal. 18, 606.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Floats, Ints
from fireopt.exact.location.columns import Bounds
from fireopt.exact.location.master import Rows
from fireopt.jit.decorators import compiled, subroutine

# Most rows are slack. One whose dual did not move is skipped for more and more sweeps, up to this many.
_MOST_SKIPPED_SWEEPS = 6
# Keeps the dual's step finite in a row whose columns are all fixed.
_LEAST_CURVATURE = 1e-6


class Iterate(NamedTuple):
    """A primal and a dual point."""

    values: Floats  # [column]
    duals: Floats  # [row]


class _ScaledRows(NamedTuple):
    """The rows in the order of a sweep, without the fixed columns, and with the others scaled to [0, 1]."""

    starts: NDArray[np.uint32]  # [row]: its first entry
    columns: NDArray[np.uint32]  # [entry]
    coefficients: NDArray[np.float32]  # [entry]
    shifts: NDArray[np.float32]  # [entry]: how far a unit of the row's dual moves the column
    sides: Floats  # [row]
    rates: Floats  # [row]: how far its dual moves for each unit of violation


def improved(
    start: Iterate,
    rows: Rows,
    costs: Floats,
    bounds: Bounds,
    steps: Floats,
    sweeps: int,
    random: np.random.Generator,
) -> Iterate:
    """The mean of the later half of `sweeps` sweeps from `start`, which visit the rows in a random order.

    The bounds must be finite. A column's step is how far one unit of reduced cost moves it.
    """
    lower, upper = bounds
    widths = upper - lower
    scales = np.divide(1, widths, out=np.zeros(len(widths)), where=widths > 0)
    scaled_steps = steps * scales
    order = random.permutation(len(rows.sides))
    scaled_rows = _scaled(rows, order, lower, widths, scaled_steps)

    centre = (start.values.clip(lower, upper) - lower) * scales
    unclipped = centre - scaled_steps * (costs - start.duals @ rows.matrix)
    total = Iterate(np.zeros(len(costs)), np.zeros(len(order)))
    skips, next_visits = np.zeros((2, len(order)), np.int64)
    _sweep(scaled_rows, unclipped, Iterate(centre, start.duals[order]), sweeps, total, skips, next_visits)

    averaged_sweeps = sweeps - sweeps // 2
    duals = np.empty(len(order))
    duals[order] = total.duals / averaged_sweeps
    return Iterate(lower + widths * total.values / averaged_sweeps, duals)


def _scaled(rows: Rows, order: Ints, lower: Floats, widths: Floats, steps: Floats) -> _ScaledRows:
    matrix = rows.matrix
    scaled = _ScaledRows(
        starts=np.zeros(len(order) + 1, np.uint32),
        columns=np.empty(matrix.nnz, np.uint32),
        coefficients=np.empty(matrix.nnz, np.float32),
        shifts=np.empty(matrix.nnz, np.float32),
        sides=(rows.sides - matrix @ lower)[order],
        rates=np.empty(len(order)),
    )
    starts = matrix.indptr.astype(np.int64)
    columns = matrix.indices.astype(np.int32, copy=False)
    _write_scaled(starts, columns, matrix.data, order, widths, steps, scaled)
    return scaled


@compiled
def _write_scaled(
    starts: Ints,
    columns: NDArray[np.int32],
    coefficients: Floats,
    order: Ints,
    widths: Floats,
    steps: Floats,
    out: _ScaledRows,
) -> None:
    end = 0
    for position in range(len(order)):
        row = order[position]
        curvature = 0.0
        for entry in range(starts[row], starts[row + 1]):
            column = columns[entry]
            coefficient = coefficients[entry] * widths[column]
            shift = coefficients[entry] * steps[column]
            curvature += coefficient * shift
            out.columns[end] = column
            out.coefficients[end] = coefficient
            out.shifts[end] = shift
            # A fixed column's entry is overwritten by the next. That is faster than a branch around the writes.
            end += 1 if widths[column] > 0 else 0
        out.starts[position + 1] = end
        out.rates[position] = 1 / max(curvature, _LEAST_CURVATURE)


@compiled
def _sweep(
    rows: _ScaledRows,
    unclipped: Floats,
    iterate: Iterate,
    sweeps: int,
    total: Iterate,
    skips: Ints,
    next_visits: Ints,
) -> None:
    """Make the sweeps, and add the iterates of their later half to `total`. `unclipped` is x(y) before clipping."""
    centre, duals = iterate
    starts, columns, coefficients, shifts, sides, rates = rows
    for sweep in range(sweeps):
        for row in range(len(sides)):
            if next_visits[row] > sweep:
                continue
            begin, end = starts[row], starts[row + 1]
            violation = sides[row] - _activity(columns, coefficients, begin, end, unclipped)
            change = max(violation * rates[row], -duals[row])
            if change == 0:
                skips[row] = min(skips[row] + 1, _MOST_SKIPPED_SWEEPS)
                next_visits[row] = sweep + 1 + skips[row]
                continue
            skips[row] = 0
            duals[row] += change
            for entry in range(begin, end):
                unclipped[columns[entry]] += change * shifts[entry]
        for column in range(len(centre)):
            value = min(max(unclipped[column], 0.0), 1.0)
            unclipped[column] += value - centre[column]
            centre[column] = value
        if sweep >= sweeps // 2:
            _add_to(total.values, centre)
            _add_to(total.duals, duals)


@subroutine
def _activity(
    columns: NDArray[np.uint32], coefficients: NDArray[np.float32], begin: int, end: int, unclipped: Floats
) -> float:
    """The left side at x(y) of the row with these entries."""
    activity = 0.0
    for entry in range(begin, end):
        activity += coefficients[entry] * min(max(unclipped[columns[entry]], 0.0), 1.0)
    return activity


@subroutine
def _add_to(totals: Floats, values: Floats) -> None:
    for position in range(len(totals)):
        totals[position] += values[position]
