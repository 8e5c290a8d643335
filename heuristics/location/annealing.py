"""Random moves of vehicles, and simulated annealing over them."""

import numpy as np

from fireopt.heuristics.compiled import compiled
from fireopt.heuristics.location.data import Data
from fireopt.heuristics.location.fleet import SOURCE, TARGET, Fleet, is_legal, make, price
from fireopt.instances.matrix import Floats, Ints

# The shares of moves that add a vehicle, remove one, or change one's type, where the fleet's size may change.
_ADDING, _REMOVING, _RETYPING = 0.1, 0.08, 0.07
# Damage waits for the last type, so it often falls only if the other types make the same move.
_CONVOYS = 0.2
_EXCHANGES = 0.3
# A type that joins a convoy goes to the same station, or to one of this many near it.
_NEARBY = 12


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
    # Stations have no distances of their own, so each borrows those of its nearest incident.
    neighbours, home, counts, least = data.nearest_first, data.nearest_incident, fleet.counts, data.least
    move[:] = nowhere
    change = random.random() if resizing else 1.0
    if change < _ADDING or not len(movable):
        source, target = nowhere, int(nowhere * random.random())
        kind = int(types * random.random())
    else:
        source, kind = divmod(movable[int(len(movable) * random.random())], types)
        target = neighbours[home[source], _rank(nowhere, random.random())]
        if change < _ADDING + _REMOVING:
            target = nowhere
        elif change < _ADDING + _REMOVING + _RETYPING:
            other = (kind + 1 + int((types - 1) * random.random())) % types
            move[kind, SOURCE], move[other, TARGET] = source, source if random.random() < 0.5 else target
            return is_legal(data, fleet, move)
    if source == target:
        return False
    move[kind, SOURCE], move[kind, TARGET] = source, target

    style = random.random()
    if style < _CONVOYS:
        for other in range(types):
            if other == kind or random.random() < 0.2:
                continue
            for rank in range(nowhere if source != nowhere else 0):
                station = (
                    source if counts[source, other] > least[source, other] else neighbours[home[source], rank]
                )
                if counts[station, other] > least[station, other]:
                    move[other, SOURCE] = station
                    break
            if target != nowhere:
                near = neighbours[home[target], _rank(min(nowhere, _NEARBY), random.random())]
                move[other, TARGET] = target if random.random() < 0.7 else near
    elif target != nowhere and (
        style < _CONVOYS + _EXCHANGES or fleet.loads[target] >= data.capacities[target]
    ):
        # A vehicle of another type makes way: it takes the place left free, or one nearby.
        first = int(types * random.random())
        for step in range(types):
            other = (first + step) % types
            if other != kind and counts[target, other] > least[target, other]:
                near = neighbours[home[target], _rank(nowhere, random.random())]
                move[other, SOURCE], move[other, TARGET] = target, source if random.random() < 0.7 else near
                break
    return is_legal(data, fleet, move)


@compiled
def _rank(stations: int, uniform: float) -> int:
    """A rank among the stations, with near ones far more likely than far ones."""
    return min(int(2 * (1 + stations / 2) ** uniform) - 2, stations - 1)
