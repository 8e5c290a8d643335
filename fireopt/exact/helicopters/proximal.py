"""The quadratic master problem of a proximal bundle method, solved in its dual by pairwise Frank–Wolfe steps.

Given a centre π̂, a step size s for each row, and for each block (a helicopter) some columns (v_r, A_r), it seeks

    min over 0 ≤ π ≤ π_max of   π b + Σ_blocks max_r (v_r − π A_r) + Σ_rows (π − π̂)² / 2s.

The dual variables are weights x on each block's columns, which sum to 1. They give π = clip(π̂ + s · (A x − b)), and a
column's reduced value is v_r − π A_r. Moving weight from a column of low reduced value to one of high is an ascent
direction. The result only proposes multipliers, so it need not be accurate.

Swoboda and Kolmogorov (2019), MAP inference via block-coordinate Frank–Wolfe algorithm, CVPR.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Floats
from fireopt.exact.helicopters.columns import ABSENT, Columns
from fireopt.exact.helicopters.rows import Rows
from fireopt.jit.decorators import compiled, subroutine

# Computing a block's reduced values costs more than a move, so each computation serves several moves.
_PAIRS_PER_SWEEP = 4
# Most columns have no weight, so they are valued only once in this many sweeps.
_SWEEPS_BETWEEN_ENTRIES = 4


class _Workspace(NamedTuple):
    unclipped: Floats  # [row] π̂ + s · (A x − b)
    multipliers: Floats  # [row] π
    step: Floats  # [row] s
    max_multiplier: Floats  # [row]
    direction: Floats  # [row] the difference of two columns; 0 between moves
    touched: NDArray[np.uint32]  # the rows of those two columns
    reduced: Floats  # [column of a block] -inf for one that takes no part


def proximal_step(
    rows: Rows, columns: Columns, weight: Floats, centre: Floats, step: Floats, sweeps: int
) -> tuple[Floats, float]:
    """Improve `weight[block, column]` in place. Returns π, and the weighted sum of the reduced values there."""
    space = _Workspace(
        unclipped=centre - step * rows.limit,
        multipliers=np.empty(len(step)),
        step=step,
        max_multiplier=rows.max_multiplier,
        direction=np.zeros(len(step)),
        touched=np.empty(2 * columns.row.shape[1], dtype=np.uint32),
        reduced=np.empty(weight.shape[1]),
    )
    total = _ascend(columns, weight, space, sweeps)
    return space.multipliers, total


@compiled
def _ascend(columns: Columns, weight: Floats, space: _Workspace, sweeps: int) -> float:
    """The last sweep moves nothing, and only adds up the reduced values."""
    length, row, coefficient, value = columns
    blocks, block_size = weight.shape
    _set_multipliers(columns, weight, space)
    total = 0.0
    for sweep in range(sweeps + 1):
        total = 0.0
        may_enter = sweep < sweeps and sweep % _SWEEPS_BETWEEN_ENTRIES == 0
        for block in range(blocks):
            offset = block * block_size
            for place in range(block_size):
                column = offset + place
                reduced = -np.inf
                if weight[block, place] > 0 or (may_enter and length[column] != ABSENT):
                    reduced = value[column]
                    for entry in range(length[column]):
                        reduced -= space.multipliers[row[column, entry]] * coefficient[column, entry]
                    total += weight[block, place] * reduced
                space.reduced[place] = reduced
            if sweep == sweeps:
                continue
            for _ in range(_PAIRS_PER_SWEEP):
                worst, best = _extreme_pair(space.reduced, weight[block])
                if worst < 0 or worst == best:
                    break
                moved = _move_weight(columns, space, offset + worst, offset + best, weight[block, worst])
                weight[block, best] += moved
                weight[block, worst] -= moved
                space.reduced[best] = space.reduced[worst] = -np.inf
    return total


@subroutine
def _set_multipliers(columns: Columns, weight: Floats, space: _Workspace) -> None:
    """Add s · A x to `unclipped`, and clip it."""
    blocks, block_size = weight.shape
    for block in range(blocks):
        for place in range(block_size):
            if weight[block, place] > 0:
                column = block * block_size + place
                for entry in range(columns.length[column]):
                    row = columns.row[column, entry]
                    space.unclipped[row] += (
                        weight[block, place] * space.step[row] * columns.coefficient[column, entry]
                    )
    for row in range(len(space.multipliers)):
        space.multipliers[row] = min(max(space.unclipped[row], 0.0), space.max_multiplier[row])


@subroutine
def _extreme_pair(reduced: Floats, weight: Floats) -> tuple[int, int]:
    """A block's column of least reduced value among those with weight, and that of greatest. -1 if there is none."""
    worst = best = -1
    for place in range(len(reduced)):
        if reduced[place] > -np.inf:
            if best < 0 or reduced[place] > reduced[best]:
                best = place
            if weight[place] > 0 and (worst < 0 or reduced[place] < reduced[worst]):
                worst = place
    return worst, best


@subroutine
def _move_weight(columns: Columns, space: _Workspace, source: int, target: int, available: float) -> float:
    """Find how much weight to move between two columns, and update the multipliers for it.

    The dual is concave and piecewise quadratic along the move. A Newton step is taken, and cut back by a secant step
    if the slope has changed sign.
    """
    length, row, coefficient, value = columns
    unclipped, multipliers, step, max_multiplier, direction, touched, _ = space
    count = length[target]
    for entry in range(count):
        touched[entry] = row[target, entry]
        direction[row[target, entry]] = coefficient[target, entry]
    for entry in range(length[source]):
        if direction[row[source, entry]] == 0:
            touched[count] = row[source, entry]
            count += 1
        direction[row[source, entry]] -= coefficient[source, entry]

    slope = value[target] - value[source]
    curvature = 0.0
    for entry in range(count):
        i = touched[entry]
        slope -= multipliers[i] * direction[i]
        if 0 < unclipped[i] < max_multiplier[i]:
            curvature += step[i] * direction[i] * direction[i]

    moved = 0.0
    if slope > 0:
        moved = available if slope >= available * curvature else slope / curvature
        slope_lost = 0.0
        for entry in range(count):
            i = touched[entry]
            after = min(max(unclipped[i] + moved * step[i] * direction[i], 0.0), max_multiplier[i])
            slope_lost += (after - multipliers[i]) * direction[i]
        if slope_lost > slope:
            moved *= slope / slope_lost

    for entry in range(count):
        i = touched[entry]
        unclipped[i] += moved * step[i] * direction[i]
        multipliers[i] = min(max(unclipped[i], 0.0), max_multiplier[i])
        direction[i] = 0.0
    return moved
