"""Random moves of vehicles, and simulated annealing over them."""

import numpy as np

from fireopt.heuristics.compiled import compiled
from fireopt.heuristics.location.data import Data
from fireopt.heuristics.location.fleet import SOURCE, TARGET, Fleet, is_legal, make, price
from fireopt.instances.matrix import Floats, Ints

# The share of moves that add or remove vehicles, where the fleet's size may change.
_RESIZING = 0.15
# Damage waits for the last type, so it often falls only if the other types make the same move.
_CONVOYS = 0.15
_EXCHANGES = 0.3


@compiled
def anneal(
    data: Data,
    fleet: Fleet,
    temperatures: Floats,
    resizing: bool,
    best: Ints,
    best_cost: float,
    random: np.random.Generator,
) -> float:
    """Try one move at each temperature. A fleet below `best_cost` is copied to `best`; returns its cost."""
    move = np.full((len(data.needs), 2), len(data.capacities), dtype=np.int64)
    cost = price(data, fleet, move, np.inf)
    movable = _movable(data, fleet)
    for temperature in temperatures:
        if _propose(data, fleet, movable, resizing, move, random):
            limit = cost + temperature * random.standard_exponential()
            after = price(data, fleet, move, limit)
            if after <= limit:
                make(data, fleet, move)
                cost, movable = after, _movable(data, fleet)
                if cost < best_cost:
                    best_cost = cost
                    for station, kind in np.ndindex(best.shape):
                        best[station, kind] = fleet.counts[station, kind]
    return best_cost


@compiled
def sample_costs(data: Data, fleet: Fleet, samples: int, random: np.random.Generator) -> Floats:
    """The cost after each of some random moves, or NaN where the move was illegal."""
    move = np.empty((len(data.needs), 2), dtype=np.int64)
    movable = _movable(data, fleet)
    costs = np.full(samples, np.nan)
    for sample in range(samples):
        if _propose(data, fleet, movable, True, move, random):
            costs[sample] = price(data, fleet, move, np.inf)
    return costs


@compiled
def _movable(data: Data, fleet: Fleet) -> Ints:
    """Each station and type with a vehicle that may leave, as station × types + type."""
    stations, types = data.least.shape
    places, found = np.empty(stations * types, dtype=np.int64), 0
    for station in range(stations):
        for kind in range(types):
            places[found] = station * types + kind
            found += fleet.counts[station, kind] > data.least[station, kind]
    return places[:found]


@compiled
def _propose(
    data: Data, fleet: Fleet, movable: Ints, resizing: bool, move: Ints, random: np.random.Generator
) -> bool:
    """Fill `move` with a random move, and say whether it is legal."""
    nowhere, types = data.least.shape
    nearest_first, home, counts, least = data.nearest_first, data.nearest_incident, fleet.counts, data.least
    move[:] = nowhere
    change = random.random() if resizing else 1.0
    if change < _RESIZING / 2 or not len(movable):
        source, target, kind = nowhere, int(nowhere * random.random()), int(types * random.random())
    else:
        source, kind = divmod(movable[int(len(movable) * random.random())], types)
        target = (
            nowhere if change < _RESIZING else nearest_first[home[source], _rank(nowhere, random.random())]
        )
    if source == target:
        return False
    move[kind, SOURCE], move[kind, TARGET] = source, target

    style = random.random()
    if style < _CONVOYS:
        for other in range(types):
            if other == kind or random.random() < 0.15:
                continue
            if source != nowhere:
                for rank in range(nowhere):
                    station = source if counts[source, other] else nearest_first[home[source], rank]
                    if counts[station, other] > least[station, other]:
                        move[other, SOURCE] = station
                        break
            if target != nowhere:
                near = nearest_first[home[target], _rank(min(nowhere, 12), random.random())]
                move[other, TARGET] = target if random.random() < 0.6 else near
    elif target != nowhere and (
        style < _CONVOYS + _EXCHANGES or fleet.loads[target] >= data.capacities[target]
    ):
        # A vehicle of another type makes way: it takes the place left free, or one nearby.
        first = int(types * random.random())
        for step in range(types):
            other = (first + step) % types
            if other != kind and counts[target, other] > least[target, other]:
                near = nearest_first[home[target], _rank(nowhere, random.random())]
                move[other, SOURCE], move[other, TARGET] = target, source if random.random() < 0.7 else near
                break
    return is_legal(data, fleet, move)


@compiled
def _rank(stations: int, uniform: float) -> int:
    """A rank among the stations, with near ones far more likely than far ones."""
    return min(int((stations + 2.0) ** uniform * 2.0 ** (1 - uniform)) - 2, stations - 1)
