"""A fleet under local search, with the order statistics from which a move is priced.

An incident that needs r vehicles of a type pays the r least travel costs, and suffers at least the r-th least
loss. The fleet keeps the values ranked r − 1, r and r + 1, as the fast interchange of Whitaker (1983) keeps the
first and the second for the p-median problem. A value is infinite where no such vehicle can come.

A move is `[type][SOURCE or TARGET]`: for each type, a station that loses a vehicle and one that gains one.
Either may be "nowhere", the position after the last station.
"""

from typing import Any, NamedTuple

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.heuristics.compiled import compiled, subroutine, vectorised
from fireopt.heuristics.location.data import Data, Orders
from fireopt.heuristics.location.response import best_response, new_scratch

SOURCE, TARGET = 0, 1
TRAVEL, LOSS = 0, 1
# The vehicles ranked r − 1, r and r + 1, and the first r together.
BEFORE, LAST, SPARE, SUM = 0, 1, 2, 3


class Fleet(NamedTuple):
    counts: Ints  # [station][type], with a last row for "nowhere"
    loads: Ints  # [station]
    totals: Ints  # [type]
    ranked: Floats  # [TRAVEL or LOSS][type][BEFORE, LAST, SPARE or SUM][incident]
    spare_rank: Orders  # [type][incident]: the rank of the spare vehicle's station
    depth: Orders  # [type][block]: the largest `spare_rank`. Stations of later rank do not concern the block
    block_costs: Floats  # [block]: its least travel and least damage; and last, the installation
    block_travel: Floats  # [block]: its least travel
    served: Floats  # [TRAVEL or LOSS][incident]: what each conflicted incident pays
    worst: Floats  # scratch, by [row of `rows_of_worst`][incident]: the damage due to the types so far
    chosen: Floats  # scratch for `best_response`


def new_fleet(data: Data, counts: Ints) -> Fleet:
    (types, incidents), blocks = data.needs.shape, data.least_rank.shape[2]
    padded = np.zeros((len(counts) + 1, types), dtype=np.int64)
    padded[:-1] = counts
    fleet = Fleet(
        counts=padded,
        loads=padded.sum(axis=1),
        totals=padded.sum(axis=0),
        ranked=np.full((2, types, 4, incidents), np.inf),
        spare_rank=np.zeros((types, incidents), dtype=np.int32),
        depth=np.full((types, blocks), len(counts), dtype=np.int32),
        block_costs=np.zeros(blocks + 1),
        block_travel=np.zeros(blocks),
        served=np.zeros((2, incidents)),
        worst=np.zeros((3, incidents)),
        chosen=new_scratch(data),
    )
    # No value ranks after infinity, so a move from a station to itself ranks all anew.
    make(data, fleet, np.zeros((types, 2), dtype=np.int64))
    return fleet


def no_moves(data: Data, count: int = 1) -> Ints:
    return np.full((count, len(data.needs), 2), len(data.capacities), dtype=np.int64)


def cost_without_conflicts(fleet: Fleet) -> float:
    """The cost if each incident could have both its least travel and its least damage."""
    return float(fleet.block_costs.sum())


def service_costs(fleet: Fleet) -> Floats:
    """By incident, its least travel and its least damage together."""
    return np.asarray(fleet.ranked[TRAVEL, :, SUM].sum(axis=0) + fleet.ranked[LOSS, :, LAST].max(axis=0))


def cost_of(data: Data, fleet: Fleet) -> float:
    """Infinite if too few vehicles can reach some incident."""
    cost = cost_without_conflicts(fleet)
    if data.has_conflicts and cost < np.inf:
        cost += float((fleet.served.sum(axis=0) - service_costs(fleet))[data.conflicted].sum())
    return cost


@compiled
def make(data: Data, fleet: Fleet, move: Ints) -> None:
    """Change the fleet by a move."""
    shift(fleet.counts, move, 1)
    nowhere, incidents = len(data.capacities), data.needs.shape[1]
    for kind in range(len(move)):
        source, target = move[kind, SOURCE], move[kind, TARGET]
        fleet.loads[source] -= 1
        fleet.loads[target] += 1
        fleet.totals[kind] += (source == nowhere) - (target == nowhere)
    for block in range(fleet.depth.shape[1]):
        begin, concerned = block * data.block_size, False
        end = min(begin + data.block_size, incidents)
        for kind in range(len(move)):
            source, target, layer = move[kind, SOURCE], move[kind, TARGET], kind % len(data.travel)
            rank = min(data.least_rank[layer, source, block], data.least_rank[layer, target, block])
            if min(source, target) < nowhere and rank <= fleet.depth[kind, block]:
                fleet.depth[kind, block], concerned = (
                    _rank(data, fleet, kind, source, target, begin, end),
                    True,
                )
        if concerned:
            _value_block(data, fleet, block, begin, end)
    installation = 0.0
    for station in range(nowhere):
        for kind in range(len(move)):
            installation += data.install[station, kind, fleet.counts[station, kind]]
    fleet.block_costs[-1] = installation


@subroutine
def shift(counts: Ints, move: Ints, direction: int) -> None:
    for kind in range(len(move)):
        counts[move[kind, SOURCE], kind] -= direction
        counts[move[kind, TARGET], kind] += direction


@subroutine
def rows_of_worst(kind: int, types: int) -> tuple[int, int]:
    """The rows that hold the damage before a type is counted, and after. The last type writes row 0; row 2 is all 0.

    Two rows take turns. A maximum kept in place compiles to slow stores. With a row for each type, the compiler
    tests once whether any rows overlap, finds that they do, and runs the loops without vector instructions.
    """
    return (types - kind) % 2 if kind else 2, (types - kind - 1) % 2


@subroutine
def _rank(data: Data, fleet: Fleet, kind: int, source: int, target: int, begin: int, end: int) -> int:
    """Rank one type's vehicles anew for the incidents that a move concerns. Returns the block's depth."""
    layer, depth = kind % len(data.travel), 0
    travel, losses, trips, waits = (
        data.travel[layer],
        data.losses,
        fleet.ranked[TRAVEL, kind],
        fleet.ranked[LOSS, kind],
    )
    for j in range(begin, end):
        need, conflicted = data.needs[kind, j], data.conflicted[j]
        if not need:
            for position in range(4):
                trips[position, j], waits[position, j] = 0.0, 0.0
        elif conflicted or (
            min(travel[source, j], travel[target, j]) <= trips[SPARE, j]
            and min(losses[source, j], losses[target, j]) <= waits[SPARE, j]
        ):
            before, last, spare, total, rank = _walk(
                data.orders[layer, j], fleet.counts, kind, need, travel, j
            )
            trips[LAST, j], trips[SPARE, j], trips[SUM, j] = travel[last, j], travel[spare, j], total
            fleet.spare_rank[kind, j] = rank
            if conflicted:
                before, last, spare, total, rank = _walk(
                    data.orders[-1, j], fleet.counts, kind, need, travel, j
                )
            waits[BEFORE, j] = losses[before, j] if need > 1 else 0.0
            waits[LAST, j], waits[SPARE, j] = losses[last, j], losses[spare, j]
        depth = max(depth, fleet.spare_rank[kind, j])
    return depth


@subroutine
def _walk(
    order: Orders, counts: Ints, kind: int, need: int, travel: Floats, j: int
) -> tuple[int, int, int, float, int]:
    """Along `order`, the stations of vehicles r − 1, r and r + 1, the first r's travel, and the last rank read."""
    nowhere = len(order)
    before, last, missing, total = nowhere, nowhere, need, 0.0
    for rank in range(nowhere):
        station: Any = np.int64(order[rank])
        count = counts[station, kind]
        if count:
            if missing > 1:
                before = station
            if missing > 0:
                last = station
                total += travel[station, j] * min(count, missing)
            missing -= count
            if missing < 0:
                return before, last, station, total, rank
    return before, last, nowhere, np.inf if missing else total, nowhere - 1


@vectorised
def _value_block(data: Data, fleet: Fleet, block: int, begin: int, end: int) -> None:
    ranked, worst, travel, damage = fleet.ranked, fleet.worst, 0.0, 0.0
    for kind in range(len(data.needs)):
        (so_far, now), damage = rows_of_worst(kind, len(data.needs)), 0.0
        for j in range(np.uint64(begin), np.uint64(end)):
            travel += ranked[TRAVEL, kind, SUM, j]
            worst[now, j] = loss = max(worst[so_far, j], ranked[LOSS, kind, LAST, j])
            damage += loss
    fleet.block_travel[block], fleet.block_costs[block] = travel, travel + damage
    for j in range(begin, end if data.has_conflicts else begin):
        if data.conflicted[j]:
            travel = 0.0
            for kind in range(len(data.needs)):
                travel += ranked[TRAVEL, kind, SUM, j]
            fleet.served[TRAVEL, j], fleet.served[LOSS, j] = best_response(
                data, fleet.counts, j, travel, fleet.chosen
            )
