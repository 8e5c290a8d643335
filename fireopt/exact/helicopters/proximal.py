"""The quadratic master problem of the bundle method, solved in its dual by pairwise Frank–Wolfe steps.

The variables are weights x on each helicopter's routes, which sum to 1. They give the multipliers
π = clip(centre + step · (A x − b), 0, most), and a route's reduced value is its value less π times its column.
Moving weight from a route of low reduced value to one of high is an ascent direction.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Floats
from fireopt.exact.helicopters.columns import ABSENT, Columns
from fireopt.heuristics.compiled import compiled, subroutine

_PAIRS_A_SWEEP, _SWEEPS_BETWEEN_ENTRIES = 4, 4


class Multipliers(NamedTuple):
    """All by row."""

    unclipped: Floats
    price: Floats
    step: Floats
    most: Floats
    direction: Floats  # working space, which is left at 0


@compiled
def ascend(
    columns: Columns,
    weight: Floats,
    multipliers: Multipliers,
    sweeps: int,
    reduced: Floats,
    touched: NDArray[np.uint32],
) -> float:
    """Improve `weight[helicopter, slot]`, and return the weighted sum of the reduced values.

    `multipliers.unclipped` must come as centre − step · b. `reduced` and `touched` are working space.
    """
    length, row, coefficient, value = columns
    unclipped, price, step, most, _ = multipliers
    fleet, slots = weight.shape
    for h in range(fleet):
        for slot in range(slots):
            route = h * slots + slot
            for entry in range(length[route] if weight[h, slot] > 0 else 0):
                unclipped[row[route, entry]] += (
                    weight[h, slot] * step[row[route, entry]] * coefficient[route, entry]
                )
    for number in range(len(price)):
        price[number] = min(max(unclipped[number], 0.0), most[number])
    total = 0.0
    for sweep in range(sweeps + 1):
        total = 0.0
        for h in range(fleet):
            for slot in range(slots):
                route, worth = h * slots + slot, -np.inf
                may_enter = (
                    sweep % _SWEEPS_BETWEEN_ENTRIES == 0 and sweep < sweeps and length[route] != ABSENT
                )
                if weight[h, slot] > 0 or may_enter:
                    worth = value[route]
                    for entry in range(length[route]):
                        worth -= price[row[route, entry]] * coefficient[route, entry]
                    total += weight[h, slot] * worth
                reduced[slot] = worth
            for _pair in range(_PAIRS_A_SWEEP if sweep < sweeps else 0):
                best = worst = -1
                for slot in range(slots):
                    if reduced[slot] > -np.inf:
                        if best < 0 or reduced[slot] > reduced[best]:
                            best = slot
                        if weight[h, slot] > 0 and (worst < 0 or reduced[slot] < reduced[worst]):
                            worst = slot
                if worst < 0 or worst == best:
                    break
                moved = _shift(
                    columns, multipliers, h * slots + worst, h * slots + best, weight[h, worst], touched
                )
                weight[h, best] += moved
                weight[h, worst] -= moved
                reduced[best] = reduced[worst] = -np.inf
    return total


@subroutine
def _shift(
    columns: Columns,
    multipliers: Multipliers,
    source: int,
    target: int,
    available: float,
    touched: NDArray[np.uint32],
) -> float:
    """The weight to move, by a Newton step that a secant step cuts back. The multipliers follow it."""
    length, row, coefficient, value = columns
    unclipped, price, step, most, direction = multipliers
    count = length[target]
    for entry in range(count):
        touched[entry], direction[row[target, entry]] = row[target, entry], coefficient[target, entry]
    for entry in range(length[source]):
        if direction[row[source, entry]] == 0:
            touched[count] = row[source, entry]
            count += 1
        direction[row[source, entry]] -= coefficient[source, entry]
    slope, curvature = value[target] - value[source], 0.0
    for entry in range(count):
        number = touched[entry]
        slope -= price[number] * direction[number]
        if 0 < unclipped[number] < most[number]:
            curvature += step[number] * direction[number] * direction[number]
    moved = 0.0
    if slope > 0:
        moved, fall = available if slope >= available * curvature else slope / curvature, 0.0
        for entry in range(count):
            number = touched[entry]
            after = min(max(unclipped[number] + moved * step[number] * direction[number], 0.0), most[number])
            fall += (after - price[number]) * direction[number]
        if fall > slope:
            moved *= slope / fall
    for entry in range(count):
        number = touched[entry]
        unclipped[number] += moved * step[number] * direction[number]
        price[number], direction[number] = min(max(unclipped[number], 0.0), most[number]), 0.0
    return moved
