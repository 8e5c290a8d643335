"""The Stingy-Interchange algorithm of Liu, Soleimaniamiri, Li and Xie (2022), section 2.3."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Ints
from fireopt.core.budget import Budget
from fireopt.heuristics.location.construction import covering
from fireopt.heuristics.location.data import Data, data_of, move_effort
from fireopt.heuristics.location.fleet import SOURCE, TARGET, Fleet, cost_of, make, new_fleet, no_moves
from fireopt.heuristics.location.moves import prices
from fireopt.heuristics.location.parameters import SearchParameters
from fireopt.instances.location import LocationInstance, LocationPlan, assign_fleet

# A move must save this share of the cost, so that rounding error cannot make the search cycle.
_LEAST_SAVING = 1e-12
# The steps of one compiled call, between two looks at the clock.
_BATCH_EFFORT = 30_000_000

# Batches of moves, each by [move][type][SOURCE or TARGET].
Neighbourhood = Callable[[Data, Fleet], Iterator[Ints]]


def stingy(instance: LocationInstance, budget: Budget) -> LocationPlan | None:
    """Steps 1 to 3: fill every station with every type, then take away the vehicle that is missed least."""
    return _plan(instance, budget, _removals)


def stingy_interchange(instance: LocationInstance, budget: Budget) -> LocationPlan | None:
    """Steps 1 to 4: `stingy`, then the best move or switch of vehicles for as long as one helps."""
    return _plan(instance, budget, _removals, _interchanges)


def _plan(instance: LocationInstance, budget: Budget, *neighbourhoods: Neighbourhood) -> LocationPlan | None:
    instance.require_feasible()
    data = data_of(instance)
    if (counts := _shed_excess(data, instance.least, budget)) is None:
        # Where room is tight, step 2 can take a vehicle that it later needs. The paper does not say what then;
        # we start again, and leave one legal fleet untouched.
        attempts = SearchParameters().covering_attempts
        if (kept := covering(data, instance.smallest_fleet, budget.random(), budget, attempts)) is None:
            return None
        counts = kept if (shed := _shed_excess(data, kept, budget)) is None else shed
    for neighbourhood in neighbourhoods:
        counts = _descend(data, counts, neighbourhood, budget)
    return assign_fleet(instance, counts)


def _shed_excess(data: Data, kept: Ints, budget: Budget) -> Ints | None:
    """Steps 1 and 2. A type above its fleet limit is treated like a station above its capacity."""
    if budget.expired():
        return None
    fleet = new_fleet(data, data.most)
    while (
        excess := (fleet.loads[:-1] > data.capacities)[:, None] | (fleet.totals > data.fleet_limits)
    ).any():
        move = _best_move(
            data, fleet, _removals_at(data, excess & (fleet.counts[:-1] > kept)), np.inf, budget
        )
        if move is None:
            return None
        make(data, fleet, move)
    return fleet.counts[:-1]


def _descend(data: Data, counts: Ints, neighbourhood: Neighbourhood, budget: Budget) -> Ints:
    """Steps 3 and 4: take the best neighbour for as long as it costs less."""
    fleet = new_fleet(data, counts)
    cost = cost_of(data, fleet)
    while True:
        budget.report(cost)
        move = _best_move(data, fleet, neighbourhood(data, fleet), cost * (1 - _LEAST_SAVING), budget)
        if move is None:
            break
        make(data, fleet, move)
        before, cost = cost, cost_of(data, fleet)
        if cost >= before:
            break
    return fleet.counts[:-1]


def _best_move(
    data: Data, fleet: Fleet, batches: Iterator[Ints], limit: float, budget: Budget
) -> Ints | None:
    """The cheapest legal move below `limit`. None if there is none, or if the time runs out."""
    best, size = None, 1 + _BATCH_EFFORT // move_effort(data)
    for moves in batches:
        for start in range(0, len(moves), size):
            if budget.expired():
                return None
            costs = prices(data, fleet, moves[start : start + size], limit)
            if costs.min() < limit:
                best, limit = moves[start + costs.argmin()], costs.min()
    return best


def _removals(data: Data, fleet: Fleet) -> Iterator[Ints]:
    return _removals_at(data, fleet.counts[:-1] > data.least)


def _removals_at(data: Data, removable: NDArray[np.bool_]) -> Iterator[Ints]:
    stations, kinds = removable.nonzero()
    moves = no_moves(data, len(stations))
    moves[np.arange(len(stations)), kinds, SOURCE] = stations
    yield moves


def _interchanges(data: Data, fleet: Fleet) -> Iterator[Ints]:
    """One vehicle goes to another station: alone, or in exchange for one of a later type."""
    movable, kinds = fleet.counts[:-1] > data.least, np.arange(len(data.needs))
    for station, kind in np.argwhere(movable).tolist():
        partners = (kinds == kind) | (movable & (kinds > kind))
        partners[station] = False
        targets, others = partners.nonzero()
        moves, each = no_moves(data, len(targets)), np.arange(len(targets))
        moves[each, others, SOURCE], moves[each, others, TARGET] = targets, station
        moves[:, kind, SOURCE], moves[:, kind, TARGET] = station, targets
        yield moves
