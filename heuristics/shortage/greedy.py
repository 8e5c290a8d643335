"""The paper's heuristic: a greedy construction, Algorithm 1, and a first-improvement local search, Algorithm 2.

Algorithm 1 hands out one unit at a time. Algorithm 2 moves Δ_j units to a station j, equation (14), from one that has
as many, equation (15). Both value a change incrementally, and have no parameters.
"""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.core.budget import Budget
from fireopt.heuristics.shortage.allocation import (
    Allocation,
    add_units,
    next_level,
    penalty_change,
    row,
)
from fireopt.instances.shortage import ShortageInstance, ShortagePlan
from fireopt.instances.shortage.piecewise import Piecewise
from fireopt.jit.decorators import compiled, subroutine

# About how many table look-ups a compiled loop makes before it returns to look at the clock.
_EFFORT = 2_000_000
# Changes this close count as equal, so that rounding error neither breaks a tie nor makes a move.
_TIE = 1e-12
_NO_DONOR = -1


class _DontLook(NamedTuple):
    """Don't-look stamps: they skip the moves that failed and cannot have changed since. Time counts moves."""

    moves: Ints  # one entry
    touched_at: Ints  # by station: when a pool that it belongs to last changed
    failed_at: Ints  # by station: when no donor last suited it


def greedy(instance: ShortageInstance, budget: Budget) -> ShortagePlan:
    """Algorithm 1: each unit goes where it lowers the penalty most, the first such station in a tie."""
    allocation = _construct(instance, Piecewise.of(instance), budget)
    return ShortagePlan.from_counts(instance, allocation.counts)


def greedy_ls(instance: ShortageInstance, budget: Budget) -> ShortagePlan:
    """Algorithm 2 after Algorithm 1: a station takes from another just enough to cover one more event."""
    piecewise = Piecewise.of(instance)
    allocation = _construct(instance, piecewise, budget)
    stations = len(instance.stations)
    stamps = _DontLook(
        moves=np.ones(1, np.int64),
        touched_at=np.ones(stations, np.int64),
        failed_at=np.zeros(stations, np.int64),
    )
    # A visit values every donor's loss, with two look-ups for each of its borrowers.
    visits = 1 + _EFFORT // (2 * len(allocation.borrowers))
    station = 0
    while station < stations:
        station = _improve(piecewise, allocation, stamps, station, visits)
        budget.report(piecewise.total(allocation.counts, allocation.pooled))
        if budget.out_of_time():
            break
    return ShortagePlan.from_counts(instance, allocation.counts)


def _construct(instance: ShortageInstance, piecewise: Piecewise, budget: Budget) -> Allocation:
    """Algorithm 1, in batches of units between which it looks at the clock."""
    allocation = Allocation.empty(instance)
    batch = 1 + _EFFORT // len(allocation.borrowers)
    savings = np.zeros(len(instance.stations))
    outdated = np.ones(len(instance.stations), dtype=np.bool_)
    for handed_out in range(0, instance.available, batch):
        _hand_out(piecewise, allocation, min(instance.available - handed_out, batch), savings, outdated)
        penalty = piecewise.total(allocation.counts, allocation.pooled)
        budget.report(penalty)
        if penalty == 0 or budget.out_of_time():
            break
    return allocation


@compiled
def _hand_out(
    piecewise: Piecewise, allocation: Allocation, units: int, savings: Floats, outdated: Flags
) -> None:
    """Step 2 of Algorithm 1, `units` times or until no penalty is left.

    `savings` keeps what one more unit would save at each station. Only those marked `outdated` are computed again.
    """
    stations = len(allocation.counts)
    for _ in range(units):
        for station in range(stations):
            if outdated[station]:
                savings[station] = -penalty_change(piecewise, allocation, station, 1)
                outdated[station] = False
        best = _first_largest(savings)
        if savings[best] <= 0:
            return
        add_units(allocation, best, 1)
        outdated[best] = True
        for borrower in allocation.borrowers[row(allocation.borrower_starts, best)]:
            # A pool's slope changes only where it reaches a need.
            pooled = allocation.pooled[borrower]
            if piecewise.needs[next_level(piecewise, pooled - 1)] == pooled:
                for lender in allocation.pool_members[row(allocation.pool_starts, borrower)]:
                    outdated[lender] = True


@subroutine
def _first_largest(savings: Floats) -> int:
    best = 0
    for station in range(1, len(savings)):
        if savings[station] > savings[best] * (1 + _TIE):
            best = station
    return best


@compiled
def _improve(
    piecewise: Piecewise, allocation: Allocation, stamps: _DontLook, station: int, visits: int
) -> int:
    """Step 3 of Algorithm 2, from `station` on. Returns the station to resume at, past the last if done."""
    for _ in range(visits):
        if station == len(allocation.counts):
            break
        donor = _move_to(piecewise, allocation, stamps, station)
        if donor == _NO_DONOR:
            stamps.failed_at[station] = stamps.moves[0]
            station += 1
            continue
        stamps.moves[0] += 1
        for changed in (station, donor):
            for borrower in allocation.borrowers[row(allocation.borrower_starts, changed)]:
                for lender in allocation.pool_members[row(allocation.pool_starts, borrower)]:
                    stamps.touched_at[lender] = stamps.moves[0]
        station = 0
    return station


@subroutine
def _move_to(piecewise: Piecewise, allocation: Allocation, stamps: _DontLook, station: int) -> int:
    """Make the first move to `station` that lowers the penalty, and return its donor, or `_NO_DONOR`."""
    units = _units_to_next_cover(piecewise, station, allocation.counts[station])
    if units == 0:
        return _NO_DONOR
    saving = -penalty_change(piecewise, allocation, station, units)
    add_units(allocation, station, units)
    for donor in range(len(allocation.counts)):
        can_give = donor != station and allocation.counts[donor] >= units  # equation (15)
        untried = max(stamps.touched_at[station], stamps.touched_at[donor]) > stamps.failed_at[station]
        if not (can_give and untried):
            continue
        if penalty_change(piecewise, allocation, donor, -units) < saving * (1 - _TIE):
            add_units(allocation, donor, -units)
            return donor
    add_units(allocation, station, -units)
    return _NO_DONOR


@subroutine
def _units_to_next_cover(piecewise: Piecewise, station: int, count: int) -> int:
    """Δ_j, equation (14): the units that would cover the station's next event, or 0 if all are covered."""
    for level in range(next_level(piecewise, count), len(piecewise.needs)):
        if piecewise.possible[station, level]:
            return int(piecewise.needs[level] - count)
    return 0
