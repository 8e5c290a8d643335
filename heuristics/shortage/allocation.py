"""An allocation being changed, and the value of a change, as in the paper's Note 3.

The penalty is Σ_j g_j(x_j) + h_j(p_j), for station j's own count x_j and its pool's p_j. Changing x_j changes g_j,
and the h_i of the stations i that borrow from j, and nothing else.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse  # noqa: F401  # `ShortageInstance.pooling` would import it on the clock.

from fireopt.core.arrays import Ints
from fireopt.instances.shortage import ShortageInstance
from fireopt.instances.shortage.piecewise import Piecewise
from fireopt.jit.decorators import subroutine


class Allocation(NamedTuple):
    """Each station's own and pooled units, and who shares with whom, as rows of flat arrays.

    A station's pool is itself and those from which it borrows. Its borrowers are those whose pools it is in.
    """

    counts: Ints
    pooled: Ints
    pool_starts: Ints
    pool_members: Ints
    borrower_starts: Ints
    borrowers: Ints

    @classmethod
    def empty(cls, instance: ShortageInstance) -> "Allocation":
        by_pool = instance.pooling
        by_lender = instance.pooling.tocsc()
        return cls(
            counts=np.zeros(len(instance.stations), dtype=np.int64),
            pooled=np.zeros(len(instance.stations), dtype=np.int64),
            pool_starts=by_pool.indptr.astype(np.int64),
            pool_members=by_pool.indices.astype(np.int64),
            borrower_starts=by_lender.indptr.astype(np.int64),
            borrowers=by_lender.indices.astype(np.int64),
        )


@subroutine
def row(starts: Ints, station: int) -> slice:
    """Where a station's entries are in a flat array."""
    return slice(starts[station], starts[station + 1])


@subroutine
def next_level(piecewise: Piecewise, units: int) -> int:
    """The first level whose need is above `units`."""
    low = 0
    high = len(piecewise.needs) - 1
    while low < high:
        middle = (low + high) // 2
        if piecewise.needs[middle] > units:
            high = middle
        else:
            low = middle + 1
    return low


@subroutine
def add_units(allocation: Allocation, station: int, units: int) -> None:
    allocation.counts[station] += units
    for borrower in allocation.borrowers[row(allocation.borrower_starts, station)]:
        allocation.pooled[borrower] += units


@subroutine
def penalty_change(piecewise: Piecewise, allocation: Allocation, station: int, units: int) -> float:
    """What `add_units` would add to the objective. `units` may be negative."""
    count = allocation.counts[station]
    change = own_penalty(piecewise, station, count + units) - own_penalty(piecewise, station, count)
    for borrower in allocation.borrowers[row(allocation.borrower_starts, station)]:
        pooled = allocation.pooled[borrower]
        change += shortfall(piecewise, borrower, pooled + units) - shortfall(piecewise, borrower, pooled)
    return change


@subroutine
def shortfall(piecewise: Piecewise, station: int, units: int) -> float:
    """h_j: `Piecewise.shortfall`, for compiled code."""
    level = next_level(piecewise, units)
    slope = piecewise.weight_from[station, level]
    penalty: float = piecewise.shortfall_at[station, level] + slope * (piecewise.needs[level] - units)
    return penalty


@subroutine
def own_penalty(piecewise: Piecewise, station: int, units: int) -> float:
    """g_j: `Piecewise.own`, for compiled code."""
    level = next_level(piecewise, units)
    slope = piecewise.weight_from[station, level]
    missing = piecewise.shortfall_at[station, level] + slope * (piecewise.needs[level] - units)
    # The uncovered events' penalty equals the slope: each costs as much as one missing unit.
    penalty: float = missing + slope
    return penalty
