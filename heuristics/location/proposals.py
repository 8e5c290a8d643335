"""The random moves that simulated annealing tries.

One vehicle is relocated, added, removed, or replaced by one of another type. Other types may then join in:

- In a convoy, a vehicle of every type makes about the same move. Damage waits for the last type to arrive, so it
  often falls only then.
- In an exchange, a vehicle of another type leaves the target station to make room.

Stations have no distances between them, so each uses those of its nearest incident.
"""

import math

import numpy as np

from fireopt.core.arrays import Ints
from fireopt.heuristics.drawing import below
from fireopt.heuristics.location.data import Data
from fireopt.heuristics.location.fleet import SOURCE, TARGET, Fleet
from fireopt.jit.decorators import inlined, subroutine

# The shares of moves that add, remove or retype a vehicle. They are small, because a good fleet's size is soon found.
_ADDING = 0.1
_REMOVING = 0.08
_RETYPING = 0.07
# The share of retyped vehicles that stay at their station.
_RETYPED_IN_PLACE = 0.5
# The shares of moves that become convoys and exchanges. A move to a full station always becomes one of the two.
_CONVOYS = 0.2
_EXCHANGES = 0.3
# The chance that a type stays out of a convoy, since not every type is late.
_STAYING_BEHIND = 0.2
# The chance that a joining vehicle goes to the obvious station. Otherwise it goes near the target, which may be full.
_OBVIOUS_STATION = 0.7
# A convoy spreads over at most this many stations around its target.
_CONVOY_SPREAD = 12


@subroutine
def list_movable(least: Ints, counts: Ints, movable: Ints) -> int:
    """List each station and type with a vehicle that may leave, as station × types + type. Returns how many."""
    stations, types = least.shape
    found = 0
    for station in range(stations):
        for kind in range(types):
            # Writing first and counting afterwards avoids a branch that the processor cannot predict.
            movable[found] = station * types + kind
            found += 1 if counts[station, kind] > least[station, kind] else 0
    return found


@inlined
def propose(
    data: Data, fleet: Fleet, movable: Ints, may_resize: bool, move: Ints, random: np.random.Generator
) -> bool:
    """Fill `move` with a random move, which may be infeasible. Returns False if it drew a move that changes nothing."""
    nowhere, types = data.least.shape
    for kind in range(types):
        move[kind, SOURCE] = move[kind, TARGET] = nowhere
    action = random.random() if may_resize else 1.0
    company = random.random()
    if action < _ADDING or len(movable) == 0:
        source = nowhere
        target = below(random, nowhere)
        kind = below(random, types)
    else:
        source, kind = divmod(movable[below(random, len(movable))], types)
        target = _station_near(data, source, nowhere, random)
        if action < _ADDING + _REMOVING:
            target = nowhere
        elif action < _ADDING + _REMOVING + _RETYPING:
            new_kind = (kind + 1 + below(random, types - 1)) % types
            move[kind, SOURCE] = source
            move[new_kind, TARGET] = source if company < _RETYPED_IN_PLACE else target
            return True
    if source == target:
        return False
    move[kind, SOURCE] = source
    move[kind, TARGET] = target
    if company < _CONVOYS:
        _add_convoy(data, fleet.counts, move, kind, random)
    elif target != nowhere:
        is_full = fleet.loads[target] >= data.capacities[target]
        if is_full or company < _CONVOYS + _EXCHANGES:
            _add_exchange(data, fleet.counts, move, kind, random)
    return True


@subroutine
def _add_convoy(data: Data, counts: Ints, move: Ints, leader: int, random: np.random.Generator) -> None:
    """Let the other types follow the move of the type `leader`."""
    nowhere = len(data.capacities)
    source, target = move[leader, SOURCE], move[leader, TARGET]
    for kind in range(len(move)):
        if kind == leader or random.random() < _STAYING_BEHIND:
            continue
        if source != nowhere:
            move[kind, SOURCE] = _nearest_movable(data, counts, source, kind)
        if target != nowhere:
            beside = _station_near(data, target, min(nowhere, _CONVOY_SPREAD), random)
            move[kind, TARGET] = target if random.random() < _OBVIOUS_STATION else beside


@subroutine
def _add_exchange(data: Data, counts: Ints, move: Ints, leader: int, random: np.random.Generator) -> None:
    """Let a vehicle of another type leave the target of the type `leader`, for its source or a station nearby."""
    source, target = move[leader, SOURCE], move[leader, TARGET]
    first = below(random, len(move))
    for step in range(len(move)):
        kind = (first + step) % len(move)
        if kind != leader and counts[target, kind] > data.least[target, kind]:
            beside = _station_near(data, target, len(data.capacities), random)
            move[kind, SOURCE] = target
            move[kind, TARGET] = source if random.random() < _OBVIOUS_STATION else beside
            return


@subroutine
def _nearest_movable(data: Data, counts: Ints, station: int, kind: int) -> int:
    """The station itself, or else the nearest, from which a vehicle of the type may leave. "Nowhere" if none."""
    if counts[station, kind] > data.least[station, kind]:
        return station
    nowhere = len(data.capacities)
    for rank in range(nowhere):
        other: int = data.orders[-1, data.nearest_incident[station], rank]
        if counts[other, kind] > data.least[other, kind]:
            return other
    return nowhere


@subroutine
def _station_near(data: Data, station: int, among: int, random: np.random.Generator) -> int:
    """One of the `among` stations nearest to `station`. Rank r has a chance in proportion to about 1 / (r + 2)."""
    rank = min(int(2 * math.pow(1 + among / 2, random.random())) - 2, among - 1)
    return int(np.int64(data.orders[-1, data.nearest_incident[station], rank]))
