"""Two short cuts in pricing, neither of which changes its value.

Shared tables. Helicopters are of one kind if they have the same trajectory, capacity, limits, service times and legs,
except the legs from the start. If their own rows also have the same multipliers, their rewards are equal. The tables
of `pricing` do not depend on the start, so one filling serves them all.

Twin dominance. Two points are twins for a kind if they have the same service time and the same legs to and from every
node, the start of each helicopter of the kind included. A stop at one can then be moved to the other without changing
any time. So in each interval a point can be closed if a twin has at least its reward, and the circuit-order rule allows
the twin every leg that it allows the point: moving the stop gives a route that is feasible and no worse.

`reward[node, interval]` is what `pricing` earns for a stop that begins then. `first_circuit` and `last_circuit` are F
and G of "The circuit-order rule" in docs/exact/helicopters.md. A helicopter's own rows are `daily`, `drops`, and the
branching constraints that count its stops alone. Its coefficients in all other rows depend only on its kind.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Floats, Ints
from fireopt.exact.helicopters.pricing import full_runs
from fireopt.exact.helicopters.rows import HELICOPTER, RowNumbers
from fireopt.heuristics.helicopters.lns.day import Day
from fireopt.jit.decorators import subroutine


class Symmetry(NamedTuple):
    """Classes of helicopters and of points, each named by its first member."""

    kind: Ints  # [helicopter]
    twin: Ints  # [helicopter, point]


def symmetry_of(day: Day) -> Symmetry:
    fleet = len(day.capacity)
    legs_between_places = day.leg[:, : day.start].reshape(fleet, -1)
    limits = (day.max_flight, full_runs(day), day.min_rest)
    kind = _first_equal(day.trajectory, day.capacity, *limits, day.service, legs_between_places)
    points = slice(day.first_base)
    is_fire = np.arange(day.first_base) >= day.first_fire
    twin = np.empty((fleet, day.first_base), dtype=np.int64)
    for h in np.unique(kind):
        is_of_kind = kind == h
        outward = day.leg[h, points]
        inward = day.leg[h, : day.start, points].T
        from_starts = day.leg[is_of_kind, day.start, points].T
        twin[is_of_kind] = _first_equal(is_fire, day.service[h, points], outward, inward, from_starts)
    return Symmetry(kind, twin)


def _first_equal(*traits: NDArray[Any]) -> Ints:
    """For each item, the first item with the same traits. A trait has a number or a row for each item."""
    first: dict[bytes, int] = {}
    items = enumerate(np.column_stack(traits))
    return np.array([first.setdefault(row.tobytes(), item) for item, row in items], dtype=np.int64)


@subroutine
def can_share_tables(rows: RowNumbers, multipliers: Floats, kind: Ints, h: int, other: int) -> bool:
    """Whether two helicopters are of one kind, and their own rows cost them the same."""
    for count in range(len(rows.counts)):
        if rows.counts[count, HELICOPTER] in (h, other) and multipliers[rows.first_count + count] != 0:
            return False
    return bool(
        kind[h] == kind[other]
        and multipliers[rows.daily[h]] == multipliers[rows.daily[other]]
        and multipliers[rows.drops[h]] == multipliers[rows.drops[other]]
    )


@subroutine
def close_dominated_twins(
    reward: Floats,
    service: Ints,
    first_circuit: NDArray[np.int16],
    last_circuit: NDArray[np.int16],
    twin: Ints,
    leader: Ints,
) -> None:
    """Set the reward of dominated stops to -inf. `leader` is working space, for each class's best point so far."""
    horizon = last_circuit.shape[1]
    for t in range(horizon):
        for point in range(len(twin)):
            group = twin[point]
            if group == point:
                leader[group] = point
                continue
            if reward[point, t] > reward[leader[group], t]:
                worse = leader[group]
                leader[group] = point
            else:
                worse = point
            better = leader[group]
            last = min(t + service[point], horizon) - 1
            allows_every_arrival = last_circuit[better, t] >= last_circuit[worse, t]
            allows_every_departure = first_circuit[better, last] <= first_circuit[worse, last]
            if allows_every_arrival and allows_every_departure:
                reward[worse, t] = -np.inf
