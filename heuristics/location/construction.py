"""A first good fleet, by the ADD heuristic of Kuehn and Hamburger (1963).

Each pass prices every addition once, and then makes all that still save a good share of what the best one saved.
The fleet is feasible after every step, so there is a plan at any moment.
"""

import numpy as np

from fireopt.core.arrays import Ints
from fireopt.core.budget import Budget
from fireopt.heuristics.location.data import Data
from fireopt.heuristics.location.fleet import TARGET, Fleet, apply_move, cost_of, new_fleet, no_moves
from fireopt.heuristics.location.moves import prices, prices_in_time

# A pass makes the additions that save, for each vehicle, at least this share of what the best one saved.
_SHARE_OF_BEST_SAVING = 0.5
# A saving below this share of the cost may be rounding error.
_LEAST_SAVING = 1e-9


def grown(data: Data, counts: Ints, budget: Budget) -> Ints:
    """The feasible fleet `counts`, with vehicles added singly or one of every type at once, while that saves."""
    fleet = new_fleet(data, counts)
    while _add_vehicles(data, fleet, budget):
        pass
    return fleet.counts[:-1]


def _add_vehicles(data: Data, fleet: Fleet, budget: Budget) -> bool:
    """Make one pass, and return whether it lowered the cost."""
    cost = first_cost = cost_of(data, fleet)
    moves = _additions(data, fleet)
    costs = prices_in_time(data, fleet, moves, cost, budget)
    if costs is None:
        return False
    nowhere = len(data.capacities)
    vehicles_added = (moves[:, :, TARGET] != nowhere).sum(axis=1)
    savings = (cost - costs) / np.maximum(vehicles_added, 1)
    least_saving = max(_SHARE_OF_BEST_SAVING * savings.max(), _LEAST_SAVING * cost)
    for move in np.argsort(-savings, kind="stable"):
        if savings[move] <= least_saving or budget.out_of_time():
            break
        limit = cost - least_saving * vehicles_added[move]
        if prices(data, fleet, moves[[move]], limit)[0] <= limit:
            apply_move(data, fleet, moves[move])
            cost = cost_of(data, fleet)
    return cost < first_cost


def _additions(data: Data, fleet: Fleet) -> Ints:
    """For each station, a move that adds each type, and a move that adds all the types that have room."""
    station_count, type_count = data.least.shape
    stations = np.arange(station_count)[:, None]
    kinds = np.arange(type_count)
    moves = no_moves(data, station_count * (type_count + 1)).reshape(station_count, -1, type_count, 2)
    moves[:, kinds, kinds, TARGET] = stations
    if type_count == 1:
        return moves[:, 0]
    has_room = (fleet.counts[:-1] < data.most) & (fleet.totals < data.fleet_limits)
    has_room &= has_room.cumsum(axis=1) <= (data.capacities - fleet.loads[:-1])[:, None]
    moves[:, -1, :, TARGET] = np.where(has_room, stations, station_count)
    return moves.reshape(-1, type_count, 2)
