"""Simulated annealing over random moves of vehicles: relocations, additions, removals, exchanges and convoys.

A convoy is the same move by one vehicle of every type. Damage waits for the last type, so it often falls only then.
"""

import math

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.core.budget import Budget
from fireopt.heuristics.compiled import compiled, subroutine
from fireopt.heuristics.location.data import Data, move_effort
from fireopt.heuristics.location.fleet import SOURCE, TARGET, Fleet, cost_of, make, new_fleet, no_moves
from fireopt.heuristics.location.moves import is_legal, price
from fireopt.heuristics.metropolis import acceptance_threshold

# The shares of moves that add a vehicle, remove one, or change one's type, where the fleet's size may change.
_ADDING, _REMOVING, _RETYPING = 0.1, 0.08, 0.07
_CONVOYS, _EXCHANGES = 0.2, 0.3
# A type that joins a convoy goes to the same station, or to one of this many near it.
_NEARBY = 12
# The steps of one compiled call, between two looks at the clock.
_BATCH_EFFORT = 10_000_000
_SAMPLED_MOVES = 200
_TIE = 1e-9


def annealed(
    data: Data,
    counts: Ints,
    moves: int,
    temperatures: tuple[float, float],
    random: np.random.Generator,
    budget: Budget,
    held_share: float = 0.0,
) -> Ints:
    """The best fleet met while cooling geometrically from a fleet that serves every incident.

    For the first `held_share` of the moves, the fleet keeps its size, so that the vehicles adapt to it.
    """
    fleet, best = new_fleet(data, counts), counts.copy()
    best_cost, (first, last) = cost_of(data, fleet), temperatures
    batch, released = 1 + _BATCH_EFFORT // move_effort(data), int(held_share * moves)
    for begin, end in ((0, released), (released, moves)):
        for start in range(begin, end, batch):
            if budget.expired():
                break
            progress = np.arange(start, min(start + batch, end)) / moves
            schedule = first * (last / first if first else 1.0) ** progress
            costs = np.array([cost_of(data, fleet), best_cost])
            _anneal(data, fleet, schedule, end == moves, best, costs, *_scratch(data), random)
            best_cost = costs[1]
    return best


def typical_change(data: Data, counts: Ints, random: np.random.Generator) -> float:
    """The lower quartile of what random moves change a fleet's cost by. It sets the scale of temperatures."""
    fleet = new_fleet(data, counts)
    cost, changes = cost_of(data, fleet), np.full(_SAMPLED_MOVES, -np.inf)
    _anneal(data, fleet, changes, True, counts.copy(), np.array([cost, cost]), *_scratch(data), random)
    changes = np.sort(np.abs(changes[np.isfinite(changes)]))
    changes = changes[changes > _TIE * cost]
    return float(changes[len(changes) // 4]) if len(changes) else 0.0


def _scratch(data: Data) -> tuple[Ints, Ints]:
    return no_moves(data)[0], np.empty(data.least.size, dtype=np.int64)


@compiled
def _anneal(
    data: Data,
    fleet: Fleet,
    schedule: Floats,
    resizing: bool,
    best: Ints,
    costs: Floats,
    move: Ints,
    movable: Ints,
    random: np.random.Generator,
) -> None:
    """Try one move at each temperature of `schedule`, and write its change in cost there. −inf accepts no move.

    `costs` holds the cost of `fleet` and that of `best`.
    """
    count = -1
    for step in range(len(schedule)):
        count = _list_movable(data.least, fleet.counts, movable) if count < 0 else count
        if not (
            _propose(data, fleet, movable, count, resizing, move, random) and is_legal(data, fleet, move)
        ):
            continue
        limit = costs[0] + acceptance_threshold(schedule[step], random.random())
        after = price(data, fleet, move, limit)
        schedule[step] = after - costs[0]
        if after <= limit:
            make(data, fleet, move)
            costs[0], count = after, -1
            if after < costs[1]:
                costs[1] = after
                for station in range(len(best)):
                    for kind in range(len(move)):
                        best[station, kind] = fleet.counts[station, kind]


@subroutine
def _list_movable(least: Ints, counts: Ints, movable: Ints) -> int:
    """List each station and type with a vehicle that may leave, as station × types + type. Returns how many."""
    (stations, types), found = least.shape, 0
    for station in range(stations):
        for kind in range(types):
            movable[found] = station * types + kind
            found += counts[station, kind] > least[station, kind]
    return found


@subroutine
def _propose(
    data: Data,
    fleet: Fleet,
    movable: Ints,
    count: int,
    resizing: bool,
    move: Ints,
    random: np.random.Generator,
) -> bool:
    """Fill `move` with a random move, which may be illegal. Returns whether it changes anything."""
    (nowhere, types), counts, least = data.least.shape, fleet.counts, data.least
    # Stations have no distances of their own, so each borrows those of its nearest incident.
    near, home = data.orders[-1], data.nearest_incident
    for kind in range(types):
        move[kind, SOURCE] = move[kind, TARGET] = nowhere
    change, style = random.random() if resizing else 1.0, random.random()
    if change < _ADDING or not count:
        source, target, kind = nowhere, int(nowhere * random.random()), int(types * random.random())
    else:
        place = movable[int(count * random.random())]
        source, kind = place // types, place % types
        target = near[home[source], _near_rank(nowhere, random.random())]
        if change < _ADDING + _REMOVING:
            target = nowhere
        elif change < _ADDING + _REMOVING + _RETYPING:
            other = (kind + 1 + int((types - 1) * random.random())) % types
            move[kind, SOURCE], move[other, TARGET] = source, source if style < 0.5 else target
            return True
    if source == target:
        return False
    move[kind, SOURCE], move[kind, TARGET] = source, target
    if style < _CONVOYS:
        for other in range(types):
            if other == kind or random.random() < 0.2:
                continue
            for rank in range(-1, nowhere if source != nowhere else -1):
                station = source if rank < 0 else near[home[source], rank]
                if counts[station, other] > least[station, other]:
                    move[other, SOURCE] = station
                    break
            if target != nowhere:
                beside = near[home[target], _near_rank(min(nowhere, _NEARBY), random.random())]
                move[other, TARGET] = target if random.random() < 0.7 else beside
    elif target != nowhere and (
        style < _CONVOYS + _EXCHANGES or fleet.loads[target] >= data.capacities[target]
    ):
        # A vehicle of another type makes way: it takes the place left free, or one nearby.
        first = int(types * random.random())
        for step in range(types):
            other = (first + step) % types
            if other != kind and counts[target, other] > least[target, other]:
                beside = near[home[target], _near_rank(nowhere, random.random())]
                move[other, SOURCE], move[other, TARGET] = target, source if random.random() < 0.7 else beside
                break
    return True


@subroutine
def _near_rank(stations: int, uniform: float) -> int:
    """A rank among the stations, with near ones far more likely than far ones."""
    return min(int(2 * math.pow(1 + stations / 2, uniform)) - 2, stations - 1)
