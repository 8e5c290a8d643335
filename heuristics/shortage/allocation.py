"""An allocation being changed, valued as in the paper's Note 3: only a station and its borrowers are touched."""

from typing import NamedTuple

import numpy as np
import scipy.sparse  # noqa: F401  # `ShortageInstance.pooling` would import it on the clock.

from fireopt.heuristics.compiled import compiled
from fireopt.instances.matrix import Ints
from fireopt.instances.shortage import ShortageInstance
from fireopt.instances.shortage.ladder import Ladder


class Allocation(NamedTuple):
    """Each station's own and pooled units, and who shares with whom, as rows of flat arrays."""

    counts: Ints
    pooled: Ints
    pool_starts: Ints
    pool_members: Ints
    borrower_starts: Ints
    borrowers: Ints

    @classmethod
    def empty(cls, instance: ShortageInstance) -> "Allocation":
        pools, lent = instance.pooling, instance.pooling.tocsc()
        rows = (part.astype(np.int64) for part in (pools.indptr, pools.indices, lent.indptr, lent.indices))
        counts = np.zeros(len(instance.stations), dtype=np.int64)
        return cls(counts, counts.copy(), *rows)


@compiled
def pool_of(allocation: Allocation, station: int) -> Ints:
    """The station and those from which it borrows."""
    return allocation.pool_members[allocation.pool_starts[station] : allocation.pool_starts[station + 1]]


@compiled
def borrowers_of(allocation: Allocation, station: int) -> Ints:
    """The station and those that borrow from it. Neighbours need not be mutual."""
    return allocation.borrowers[allocation.borrower_starts[station] : allocation.borrower_starts[station + 1]]


@compiled
def next_rung(ladder: Ladder, units: int) -> int:
    """The first rung whose need is above `units`."""
    return int(np.searchsorted(ladder.needs, units, side="right"))


@compiled
def add_units(allocation: Allocation, station: int, units: int) -> None:
    allocation.counts[station] += units
    for borrower in borrowers_of(allocation, station):
        allocation.pooled[borrower] += units


@compiled
def penalty_change(ladder: Ladder, allocation: Allocation, station: int, units: int) -> float:
    """What `add_units` would add to the objective. `units` may be negative."""
    count = allocation.counts[station]
    change = _penalty(ladder, station, count + units, True) - _penalty(ladder, station, count, True)
    for borrower in borrowers_of(allocation, station):
        pooled = allocation.pooled[borrower]
        change += _penalty(ladder, borrower, pooled + units, False) - _penalty(
            ladder, borrower, pooled, False
        )
    return change


@compiled
def _penalty(ladder: Ladder, station: int, units: int, own: bool) -> float:
    """`Ladder.own` or `Ladder.shortfall`, for compiled code."""
    rung = next_rung(ladder, units)
    uncovered = ladder.weight_from[station, rung]
    shortfall = ladder.shortfall_at[station, rung] + uncovered * (ladder.needs[rung] - units)
    return float(shortfall + uncovered if own else shortfall)
