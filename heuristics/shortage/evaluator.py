"""The penalty of the stations' counts, at the speed that a user's heuristic needs."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.heuristics.evaluating import count_evaluator
from fireopt.heuristics.shortage.allocation import Allocation, own_penalty, shortfall
from fireopt.instances.fields import names_of
from fireopt.instances.shortage import ShortageInstance
from fireopt.instances.shortage.piecewise import Piecewise
from fireopt.jit.decorators import compiled, subroutine


def evaluator(instance: ShortageInstance) -> Callable[[Any], Any]:
    """`value(counts)` for units by station, or `value(population)` for an array of them. Infeasible is inf."""
    empty = Allocation.empty(instance)
    kernel = partial(
        _evaluate, Piecewise.of(instance), empty.pool_starts, empty.pool_members, instance.available
    )
    return count_evaluator("counts", [("station", names_of(instance.stations))], kernel)


@compiled
def _evaluate(
    piecewise: Piecewise,
    pool_starts: Ints,
    pool_members: Ints,
    available: int,
    counts: Ints,
    penalties: Floats,
) -> None:
    """Set each member's penalty, Σ_j g_j(x_j) + h_j(p_j)."""
    members, stations = counts.shape
    for member in range(members):
        if not _is_within_stock(available, counts, member):
            penalties[member] = np.inf
            continue
        penalty = 0.0
        for station in range(stations):
            pooled = 0
            for place in range(pool_starts[station], pool_starts[station + 1]):
                pooled += counts[member, pool_members[place]]
            penalty += own_penalty(piecewise, station, counts[member, station])
            penalty += shortfall(piecewise, station, pooled)
        penalties[member] = penalty


@subroutine
def _is_within_stock(available: int, counts: Ints, member: int) -> bool:
    """Whether no count is negative, and their sum is at most the stock. Counting down cannot overflow."""
    left = available
    for station in range(counts.shape[1]):
        if not 0 <= counts[member, station] <= left:
            return False
        left -= counts[member, station]
    return True
