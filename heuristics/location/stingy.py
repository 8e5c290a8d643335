"""The Stingy-Interchange algorithm of Liu, Soleimaniamiri, Li and Xie (2022), section 2.3."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from fireopt.core.arrays import Flags, Ints
from fireopt.core.budget import Budget
from fireopt.heuristics.location.covering import covering, greedy_fleet
from fireopt.heuristics.location.data import Data, data_in_time
from fireopt.heuristics.location.fleet import SOURCE, TARGET, Fleet, apply_move, cost_of, new_fleet, no_moves
from fireopt.heuristics.location.moves import prices_in_time
from fireopt.heuristics.location.parameters import SearchParameters
from fireopt.heuristics.location.search import budget_for_fleets
from fireopt.instances.location import LocationInstance, LocationPlan, assign_fleet

# A move must save this share of the cost, so that rounding error cannot make the search cycle.
_LEAST_SAVING = 1e-12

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
    fleet_budget = budget_for_fleets(instance, budget)
    counts = _fleet(instance, fleet_budget, neighbourhoods)
    budget.ran_out_of_time |= fleet_budget.ran_out_of_time
    return None if counts is None else assign_fleet(instance, counts)


def _fleet(
    instance: LocationInstance, budget: Budget, neighbourhoods: Iterable[Neighbourhood]
) -> Ints | None:
    """The fleet after a descent in each neighbourhood in turn, or None if no feasible fleet is found."""
    data = data_in_time(instance, budget)
    if data is None:
        return greedy_fleet(instance)
    counts = _first_feasible(instance, data, budget)
    if counts is None:
        return None
    for neighbourhood in neighbourhoods:
        counts = _descend(data, counts, neighbourhood, budget)
    return counts


def _first_feasible(instance: LocationInstance, data: Data, budget: Budget) -> Ints | None:
    """The fleet after steps 1 and 2, or any feasible fleet if the time runs out. None if none is found."""
    counts = _shed_excess(data, data.least, budget)
    if counts is not None:
        return counts
    # Where room is tight, step 2 can take a vehicle that it later needs. The paper does not say what then;
    # we start again, and leave one feasible fleet untouched.
    attempts = SearchParameters().covering_attempts
    kept = covering(data, instance.smallest_fleet, budget.random(), budget, attempts)
    if kept is None:
        return None
    counts = _shed_excess(data, kept, budget)
    return kept if counts is None else counts


def _shed_excess(data: Data, kept: Ints, budget: Budget) -> Ints | None:
    """Steps 1 and 2, without removing any vehicle of `kept`. None at a dead end, or if the time runs out.

    A type above its fleet limit is treated like a station above its capacity.
    """
    if budget.out_of_time():
        return None
    fleet = new_fleet(data, data.most)
    while True:
        in_excess = (fleet.loads[:-1] > data.capacities)[:, None] | (fleet.totals > data.fleet_limits)
        if not in_excess.any():
            return fleet.counts[:-1]
        removals = _removals_at(data, in_excess & (fleet.counts[:-1] > kept))
        move = _best_move(data, fleet, removals, np.inf, budget)
        if move is None:
            return None
        apply_move(data, fleet, move)


def _descend(data: Data, counts: Ints, neighbourhood: Neighbourhood, budget: Budget) -> Ints:
    """Steps 3 and 4: take the best neighbour for as long as it costs less."""
    fleet = new_fleet(data, counts)
    cost = cost_of(data, fleet)
    while True:
        budget.report(cost)
        move = _best_move(data, fleet, neighbourhood(data, fleet), cost * (1 - _LEAST_SAVING), budget)
        if move is None:
            break
        apply_move(data, fleet, move)
        cost_after = cost_of(data, fleet)
        if cost_after >= cost:
            break
        cost = cost_after
    return fleet.counts[:-1]


def _best_move(
    data: Data, fleet: Fleet, batches: Iterator[Ints], limit: float, budget: Budget
) -> Ints | None:
    """The cheapest feasible move below `limit`. None if there is none, or if the time runs out."""
    best = None
    for moves in batches:
        costs = prices_in_time(data, fleet, moves, limit, budget)
        if costs is None:
            return None
        if costs.min(initial=np.inf) < limit:
            best = moves[costs.argmin()]
            limit = costs.min()
    return best


def _removals(data: Data, fleet: Fleet) -> Iterator[Ints]:
    return _removals_at(data, fleet.counts[:-1] > data.least)


def _removals_at(data: Data, removable: Flags) -> Iterator[Ints]:
    stations, kinds = removable.nonzero()
    moves = no_moves(data, len(stations))
    moves[np.arange(len(stations)), kinds, SOURCE] = stations
    yield moves


def _interchanges(data: Data, fleet: Fleet) -> Iterator[Ints]:
    """One vehicle goes to another station: alone, or in exchange for one of a later type."""
    movable = fleet.counts[:-1] > data.least
    kinds = np.arange(len(data.needs))
    for station, kind in np.argwhere(movable).tolist():
        partners = (kinds == kind) | (movable & (kinds > kind))
        partners[station] = False
        targets, others = partners.nonzero()
        moves = no_moves(data, len(targets))
        each = np.arange(len(targets))
        moves[each, others, SOURCE] = targets
        moves[each, others, TARGET] = station
        # Where the partner's type is the same, this overwrites the way back, and the vehicle goes alone.
        moves[:, kind, SOURCE] = station
        moves[:, kind, TARGET] = targets
        yield moves
