"""Near-optimal solutions of min c x, A x ≥ b within a box, by the proximal point method and Hildreth's row actions.

At duals y, the point x(y) = clip(centre − step · (c − y A)) minimises the Lagrangian plus a quadratic penalty on the
distance from the centre. A sweep visits each row once, and moves its dual until x(y) satisfies it. The centre then
moves to x(y). The mean of the later sweeps comes within a few parts in 10,000 of the LP's value, in a twentieth of
the time that the simplex method takes on these dense cuts. Any duals give a valid bound, so none rests on that.

Hildreth (1957), A quadratic programming procedure, Nav. Res. Logist. Q. 4, 79.
Mangasarian (1981), Iterative solution of linear programs, SIAM J. Numer. Anal. 18, 606.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from fireopt.core.arrays import Floats
from fireopt.heuristics.compiled import compiled, subroutine

# A row whose dual did not move sits out more and more sweeps, up to this many.
_LONGEST_REST = 6


class Iterate(NamedTuple):
    values: Floats  # [column]
    duals: Floats  # [row]


class _Rows(NamedTuple):
    """The rows in the order of a sweep, without the fixed columns, and with the others scaled to [0, 1]."""

    starts: NDArray[np.uint32]
    columns: NDArray[np.uint32]
    entries: NDArray[np.float32]
    shifts: NDArray[np.float32]  # how far the row's dual moves the column
    sides: Floats
    rates: Floats  # how far the dual moves for each unit of violation


def improved(
    start: Iterate,
    rows: sparse.csr_array,
    sides: Floats,
    costs: Floats,
    box: tuple[Floats, Floats],
    steps: Floats,
    sweeps: int,
    random: np.random.Generator,
) -> Iterate:
    """The box must be finite. A column's step is how far one unit of reduced cost moves it."""
    (lower, upper), order = box, random.permutation(len(sides))
    width = upper - lower
    scale = np.divide(1, width, out=np.zeros(len(width)), where=width > 0)
    scaled = _Rows(
        np.zeros(len(sides) + 1, np.uint32),
        np.empty(rows.nnz, np.uint32),
        np.empty(rows.nnz, np.float32),
        np.empty(rows.nnz, np.float32),
        (sides - rows @ lower)[order],
        np.empty(len(sides)),
    )
    positions = rows.indptr.astype(np.int64), rows.indices.astype(np.int32, copy=False)
    _write_scaled(*positions, rows.data, order, width, steps * scale, scaled)
    centre, duals = (start.values.clip(lower, upper) - lower) * scale, start.duals[order]
    unclipped = centre - steps * scale * (costs - start.duals @ rows)
    total = Iterate(np.zeros(len(costs)), np.zeros(len(sides)))
    _sweep(scaled, unclipped, Iterate(centre, duals), sweeps, total, *np.zeros((2, len(sides)), np.int64))
    counted = sweeps - sweeps // 2
    duals[order] = total.duals / counted
    return Iterate(lower + width * total.values / counted, duals)


@compiled
def _write_scaled(
    starts: NDArray[np.int64],
    columns: NDArray[np.int32],
    entries: Floats,
    order: NDArray[np.int64],
    width: Floats,
    steps: Floats,
    out: _Rows,
) -> None:
    end = 0
    for position in range(len(order)):
        curvature = 0.0
        for entry in range(starts[order[position]], starts[order[position] + 1]):
            column = columns[entry]
            scaled, shift = entries[entry] * width[column], entries[entry] * steps[column]
            out.columns[end], out.entries[end], out.shifts[end] = column, scaled, shift
            curvature += scaled * shift
            end += width[column] > 0
        out.starts[position + 1], out.rates[position] = end, 1 / max(curvature, 1e-6)


@compiled
def _sweep(
    rows: _Rows,
    unclipped: Floats,
    iterate: Iterate,
    sweeps: int,
    total: Iterate,
    rest: NDArray[np.int64],
    next_visit: NDArray[np.int64],
) -> None:
    """Add the iterates of the later half of the sweeps to `total`."""
    (centre, duals), (starts, columns, entries, shifts, sides, rates) = iterate, rows
    for sweep in range(sweeps):
        counts = sweep >= sweeps // 2
        for row in range(len(sides)):
            if next_visit[row] > sweep:
                continue
            begin, end = starts[row], starts[row + 1]
            violation = sides[row] - _activity(columns, entries, begin, end, unclipped)
            change = max(violation * rates[row], -duals[row])
            rest[row] = 0 if change else min(rest[row] + 1, _LONGEST_REST)
            next_visit[row] = sweep + 1 + rest[row]
            duals[row] += change
            for entry in range(begin, end if change else begin):
                unclipped[columns[entry]] += change * shifts[entry]
        for column in range(len(centre)):
            value = min(max(unclipped[column], 0.0), 1.0)
            unclipped[column] += value - centre[column]
            centre[column] = value
            total.values[column] += counts * value
        for row in range(len(sides) * counts):
            total.duals[row] += duals[row]


@subroutine
def _activity(
    columns: NDArray[np.uint32], entries: NDArray[np.float32], begin: int, end: int, unclipped: Floats
) -> float:
    activity = 0.0
    for entry in range(begin, end):
        activity += entries[entry] * min(max(unclipped[columns[entry]], 0.0), 1.0)
    return activity
