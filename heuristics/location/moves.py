"""Whether a move is legal, and what the fleet costs after it under the optimal assignment.

From the fleet's order statistics, a move's effect on one incident's least travel and least damage takes constant
time. That is the whole cost unless travel conflicts with damage, and then a lower bound, which spares most searches
over the radii. Blocks of incidents for which the move's stations rank too late are skipped.
"""

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.heuristics.compiled import compiled, subroutine, vectorised
from fireopt.heuristics.location.data import Data
from fireopt.heuristics.location.fleet import (
    BEFORE,
    LAST,
    LOSS,
    SOURCE,
    SPARE,
    SUM,
    TARGET,
    TRAVEL,
    Fleet,
    rows_of_worst,
    shift,
)
from fireopt.heuristics.location.response import best_response


def prices(data: Data, fleet: Fleet, moves: Ints, limit: float) -> Floats:
    """The `price` of each move, which is infinite for an illegal one."""
    costs = np.full(len(moves), np.inf)
    _price_all(data, fleet, np.ascontiguousarray(moves), float(limit), costs)
    return costs


@compiled
def _price_all(data: Data, fleet: Fleet, moves: Ints, limit: float, costs: Floats) -> None:
    for position in range(len(moves)):
        if is_legal(data, fleet, moves[position]):
            costs[position] = price(data, fleet, moves[position], limit)


@subroutine
def price(data: Data, fleet: Fleet, move: Ints, limit: float) -> float:
    """The total cost after a move or, if that is above `limit`, any number above `limit`.

    The fleet must serve every incident. The cost is infinite if it then no longer does.
    """
    cost = _installation_after(data, fleet, move)
    for block in range(fleet.depth.shape[1]):
        concerned = data.has_conflicts
        for kind in range(len(move)):
            ranks = data.least_rank[kind % len(data.travel)]
            rank = min(ranks[move[kind, SOURCE], block], ranks[move[kind, TARGET], block])
            concerned |= rank <= fleet.depth[kind, block]
        cost += _block_after(data, fleet, move, block) if concerned else fleet.block_costs[block]
    if data.has_conflicts and cost <= limit and cost < np.inf:
        cost += _cost_of_conflicts(data, fleet, move, limit - cost)
    return cost


@subroutine
def is_legal(data: Data, fleet: Fleet, move: Ints) -> bool:
    """Whether a move breaks no bound, capacity or limit that held before it."""
    nowhere = len(data.capacities)
    for kind in range(len(move)):
        source, target = move[kind, SOURCE], move[kind, TARGET]
        if source == target:
            continue
        if source == nowhere and fleet.totals[kind] >= data.fleet_limits[kind]:
            return False
        if target == nowhere and fleet.totals[kind] <= data.fleet_needs[kind]:
            return False
        if source != nowhere and fleet.counts[source, kind] <= data.least[source, kind]:
            return False
        if target != nowhere:
            load = fleet.loads[target]
            for other in range(len(move)):
                load += (move[other, TARGET] == target) - (move[other, SOURCE] == target)
            if load > data.capacities[target] or fleet.counts[target, kind] >= data.most[target, kind]:
                return False
    return True


@subroutine
def _installation_after(data: Data, fleet: Fleet, move: Ints) -> float:
    cost = fleet.block_costs[-1]
    for kind in range(len(move)):
        for end in range(2 if move[kind, SOURCE] != move[kind, TARGET] else 0):
            station, step = move[kind, end], 1 if end == TARGET else -1
            if station < len(data.install):
                count = fleet.counts[station, kind]
                cost += data.install[station, kind, count + step] - data.install[station, kind, count]
    return float(cost)


@vectorised
def _block_after(data: Data, fleet: Fleet, move: Ints, block: int) -> float:
    """A block's least travel and least damage after a move. Each incident's damage is left in `worst[0]`."""
    ranked, worst, travel_cost, damage = fleet.ranked, fleet.worst, fleet.block_travel[block], 0.0
    # Unsigned positions need no test for counting from the end, which would keep the loops from being vectorised.
    begin = np.uint64(block * data.block_size)
    end = np.uint64(min((block + 1) * data.block_size, worst.shape[1]))
    damaged_end = end if data.has_damage else begin
    for kind in range(len(move)):
        source, target, travel = move[kind, SOURCE], move[kind, TARGET], data.travel[kind % len(data.travel)]
        (so_far, now), damage = rows_of_worst(kind, len(move)), 0.0
        if source == target:
            for j in range(begin, damaged_end):
                worst[now, j] = loss = max(worst[so_far, j], ranked[LOSS, kind, LAST, j])
                damage += loss
            continue
        for j in range(begin, end):
            travel_cost += _travel_change(ranked, kind, j, travel[source, j], travel[target, j])
        for j in range(begin, damaged_end):
            before, last = ranked[LOSS, kind, BEFORE, j], ranked[LOSS, kind, LAST, j]
            spare, left = ranked[LOSS, kind, SPARE, j], data.losses[source, j]
            before, last = (last if left <= before else before), (spare if left <= last else last)
            worst[now, j] = loss = max(worst[so_far, j], min(last, max(before, data.losses[target, j])))
            damage += loss
    return float(travel_cost + damage)


@subroutine
def _travel_change(ranked: Floats, kind: int, j: int, leaving: float, coming: float) -> float:
    """Either the spare stands in for the vehicle that left, or the last one stays, unless the new one is cheaper."""
    last, spare = ranked[TRAVEL, kind, LAST, j], ranked[TRAVEL, kind, SPARE, j]
    stand_in = spare if leaving <= last else last
    return min(stand_in, coming) - min(leaving, last)


@subroutine
def _cost_of_conflicts(data: Data, fleet: Fleet, move: Ints, limit: float) -> float:
    """What the conflicted incidents pay after a move, beyond their least travel and least damage."""
    shift(fleet.counts, move, 1)
    excess = 0.0
    for j in range(len(data.conflicted)):
        if not data.conflicted[j]:
            continue
        least_travel, arrived, left = 0.0, np.inf, np.inf
        for kind in range(len(move)):
            source, target, layer = move[kind, SOURCE], move[kind, TARGET], kind % len(data.travel)
            leaving, coming = data.travel[layer, source, j], data.travel[layer, target, j]
            least_travel += fleet.ranked[TRAVEL, kind, SUM, j]
            least_travel += _travel_change(fleet.ranked, kind, j, leaving, coming)
            left, arrived = min(left, data.losses[source, j]), min(arrived, data.losses[target, j])
        travel, loss = fleet.served[TRAVEL, j], fleet.served[LOSS, j]
        if left <= loss or arrived + least_travel < travel + loss:
            travel, loss = best_response(data, fleet.counts, j, least_travel, fleet.chosen)
        excess += travel + loss - least_travel - fleet.worst[0, j]
        if excess > limit:
            break
    shift(fleet.counts, move, -1)
    return excess
