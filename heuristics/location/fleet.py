"""A fleet under local search, with the order statistics from which a move is priced.

An incident that needs r vehicles of a type pays at least the r least travel costs. Its damage is at least the r-th
least loss of each type. Unless it has a conflict, the same vehicles attain both. The fleet keeps the values ranked
r − 1, r and r + 1, as the fast interchange of Whitaker (1983) keeps the first and the second for the p-median
problem. A value is infinite where no such vehicle can come.

For an incident with a conflict, the fleet also keeps the largest travel cost among the r nearest vehicles, and among
the r + 1 nearest. A vehicle that costs more than that, and has no less loss than the last of them, is dominated by
them all. It is neither among the cheapest nor in a best response, so its coming or going changes nothing.

A move is an array by [type][SOURCE or TARGET]: for each type, a station that loses a vehicle and one that gains one.
Either may be "nowhere", the position after the last station.
"""

from typing import Any, NamedTuple

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.heuristics.location.data import Data, Orders, layer_of, nearest_layer_of, origin_of
from fireopt.heuristics.location.response import best_response
from fireopt.heuristics.location.summation import fixed_order_sum
from fireopt.jit.decorators import compiled, inlined, subroutine

SOURCE, TARGET = 0, 1
# What is ranked: travel costs, losses, and the largest travel cost so far in the order of the losses.
TRAVEL, LOSS, TRAVEL_OF_NEAREST = 0, 1, 2
# The vehicles ranked r − 1, r and r + 1, and the first r together.
BEFORE, LAST, SPARE, SUM = 0, 1, 2, 3


class Fleet(NamedTuple):
    """The counts of vehicles, and all that follows from them. `apply_move` keeps the arrays in step."""

    counts: Ints  # [station][type], with a last row for "nowhere"
    loads: Ints  # [station]: its vehicles of all types
    totals: Ints  # [type]
    ranked: Floats  # [what is ranked][type][BEFORE, LAST, SPARE or SUM][incident]
    spare_rank: Orders  # [type][incident]: the rank of the spare vehicle's station
    depth: Orders  # [type][block]: the largest `spare_rank`. Stations of later rank do not affect the block
    block_costs: Floats  # [block]: its least travel and least damage; and last, opening and installation
    block_travel: Floats  # [block]: its least travel
    served: Floats  # [TRAVEL or LOSS][incident]: what each incident with a conflict really pays
    excess: Floats  # [incident]: how far that is above its least travel and least damage
    terms: Floats  # [incident]: scratch for the terms of a sum
    touched: Flags  # [incident]: scratch that marks those with a conflict whose response a move may change


def new_fleet(data: Data, counts: Ints) -> Fleet:
    """The `Fleet` with these vehicles by [station][type]."""
    types, incidents = data.needs.shape
    blocks = data.least_rank.shape[2]
    padded = np.zeros((len(counts) + 1, types), dtype=np.int64)
    padded[:-1] = counts
    fleet = Fleet(
        counts=padded,
        loads=padded.sum(axis=1),
        totals=padded.sum(axis=0),
        ranked=np.full((3, types, 4, incidents), np.inf),
        spare_rank=np.zeros((types, incidents), dtype=np.int32),
        depth=np.full((types, blocks), len(counts), dtype=np.int32),
        block_costs=np.zeros(blocks + 1),
        block_travel=np.zeros(blocks),
        served=np.zeros((2, incidents)),
        excess=np.zeros(incidents),
        terms=np.zeros(incidents),
        touched=np.zeros(incidents, dtype=np.bool_),
    )
    # No value ranks after infinity, so a move from the first station to itself ranks everything.
    apply_move(data, fleet, np.zeros((types, 2), dtype=np.int64))
    return fleet


def no_moves(data: Data, count: int = 1) -> Ints:
    """That many moves from nowhere to nowhere, to be filled in."""
    return np.full((count, len(data.needs), 2), len(data.capacities), dtype=np.int64)


def cost_without_conflicts(fleet: Fleet) -> float:
    """The cost if each incident could have both its least travel and its least damage."""
    return float(fleet.block_costs.sum())


def service_costs(fleet: Fleet) -> Floats:
    """By incident, its least travel and its least damage together."""
    return np.asarray(fleet.ranked[TRAVEL, :, SUM].sum(axis=0) + fleet.ranked[LOSS, :, LAST].max(axis=0))


def cost_of(data: Data, fleet: Fleet) -> float:
    """The fleet's cost under its best assignment. It is infinite if too few vehicles can reach some incident."""
    cost = cost_without_conflicts(fleet)
    if data.has_conflicts and cost < np.inf:
        cost += float(fleet.excess.sum())
    return cost


@compiled
def apply_move(data: Data, fleet: Fleet, move: Ints) -> None:
    """Change the fleet by a move."""
    nowhere = len(data.capacities)
    shift_counts(fleet.counts, move, 1)
    for kind in range(len(move)):
        fleet.loads[move[kind, SOURCE]] -= 1
        fleet.loads[move[kind, TARGET]] += 1
        if move[kind, SOURCE] == nowhere:
            fleet.totals[kind] += 1
        if move[kind, TARGET] == nowhere:
            fleet.totals[kind] -= 1
    for block in range(len(fleet.block_travel)):
        _update_block(data, fleet, move, block)
    installation = 0.0
    for station in range(nowhere):
        if fleet.loads[station] > 0:
            installation += data.opening[station]
        for kind in range(len(move)):
            installation += data.install[station, kind, fleet.counts[station, kind]]
    fleet.block_costs[-1] = installation


@subroutine
def shift_counts(counts: Ints, move: Ints, direction: int) -> None:
    """Apply a move to the counts alone, or with a direction of −1 undo it."""
    for kind in range(len(move)):
        counts[move[kind, SOURCE], kind] -= direction
        counts[move[kind, TARGET], kind] += direction


@subroutine
def block_range(data: Data, block: int) -> tuple[Any, Any]:
    """The block's first incident, and the one after its last.

    They are unsigned. A signed index may count from the end, and the test for that keeps a loop from being vectorised.
    """
    begin = block * data.block_size
    return np.uint64(begin), np.uint64(min(begin + data.block_size, len(data.conflicted)))


@subroutine
def affects_block(data: Data, fleet: Fleet, move: Ints, kind: int, block: int) -> bool:
    """Whether the type's source or target ranks no later than the spare vehicle of some incident in the block."""
    layer = layer_of(data, kind)
    source_rank = data.least_rank[layer, move[kind, SOURCE], block]
    target_rank = data.least_rank[layer, move[kind, TARGET], block]
    return bool(min(source_rank, target_rank) <= fleet.depth[kind, block])


@subroutine
def raise_to_last_losses(fleet: Fleet, kind: int, begin: int, end: int) -> None:
    """Raise each incident's entry of `terms` to the loss from its last vehicle of the type."""
    for j in range(begin, end):
        # Adding 0 keeps the store unconditional, which is several times faster.
        fleet.terms[j] = max(fleet.terms[j], fleet.ranked[LOSS, kind, LAST, j]) + 0.0


@subroutine
def is_dominated(ranked: Floats, kind: int, rank: int, j: int, travel: float, loss: float) -> bool:
    """Whether a vehicle of that travel cost and loss is dominated by j's nearest, up to the LAST or the SPARE one."""
    return bool((travel > ranked[TRAVEL_OF_NEAREST, kind, rank, j]) & (loss >= ranked[LOSS, kind, rank, j]))


@subroutine
def _update_block(data: Data, fleet: Fleet, move: Ints, block: int) -> None:
    """Bring a block's order statistics and costs up to date, after the counts have changed by `move`."""
    nowhere = len(data.capacities)
    begin, end = block_range(data, block)
    changed = False
    if data.has_conflicts:
        for j in range(begin, end):
            fleet.touched[j] = False
    for kind in range(len(move)):
        source, target = move[kind, SOURCE], move[kind, TARGET]
        if min(source, target) < nowhere and affects_block(data, fleet, move, kind, block):
            _update_type(data, fleet, kind, source, target, block)
            changed = True
    if changed:
        _sum_block(data, fleet, block)


@subroutine
def _update_type(data: Data, fleet: Fleet, kind: int, source: int, target: int, block: int) -> None:
    """Rank one type's vehicles again at each incident of a block, unless both stations are beyond its spare vehicle."""
    ranked = fleet.ranked
    travel = data.travel[layer_of(data, kind)]
    leaving = data.losses[origin_of(data, source, kind)]
    arriving = data.losses[origin_of(data, target, kind)]
    begin, end = block_range(data, block)
    depth = 0
    for j in range(begin, end):
        cost = min(travel[source, j], travel[target, j])
        if data.conflicted[j]:
            loss = min(leaving[j], arriving[j])
            fleet.touched[j] |= not is_dominated(ranked, kind, LAST, j, cost, loss)
            is_beyond = is_dominated(ranked, kind, SPARE, j, cost, loss)
        else:
            is_beyond = (
                cost > ranked[TRAVEL, kind, SPARE, j]
                or min(leaving[j], arriving[j]) > ranked[LOSS, kind, SPARE, j]
            )
        if not is_beyond:
            _update_statistics(data, fleet, kind, j)
        depth = max(depth, fleet.spare_rank[kind, j])
    fleet.depth[kind, block] = depth


@inlined
def _update_statistics(data: Data, fleet: Fleet, kind: int, j: int) -> None:
    """Rank incident j's vehicles of one type. Where it needs none, every vehicle counts as dominated."""
    ranked = fleet.ranked
    need = data.needs[kind, j]
    if need == 0:
        for statistic in range(ranked.shape[2]):
            ranked[TRAVEL, kind, statistic, j] = 0.0
            ranked[LOSS, kind, statistic, j] = 0.0
            ranked[TRAVEL_OF_NEAREST, kind, statistic, j] = -np.inf
        return
    layer = layer_of(data, kind)
    travel = data.travel[layer]
    losses = data.losses
    before, last, spare, total, rank = _walk(data.orders[layer, j], fleet.counts, kind, need, travel, j)
    ranked[TRAVEL, kind, LAST, j] = travel[last, j]
    ranked[TRAVEL, kind, SPARE, j] = travel[spare, j]
    ranked[TRAVEL, kind, SUM, j] = total
    fleet.spare_rank[kind, j] = rank
    if data.conflicted[j]:
        nearest_first = data.orders[nearest_layer_of(data, kind), j]
        before, last, spare, largest = _walk_nearest(nearest_first, fleet.counts, kind, need, travel, j)
        ranked[TRAVEL_OF_NEAREST, kind, LAST, j] = largest
        ranked[TRAVEL_OF_NEAREST, kind, SPARE, j] = max(largest, travel[spare, j])
    ranked[LOSS, kind, BEFORE, j] = losses[origin_of(data, before, kind), j] if need > 1 else 0.0
    ranked[LOSS, kind, LAST, j] = losses[origin_of(data, last, kind), j]
    ranked[LOSS, kind, SPARE, j] = losses[origin_of(data, spare, kind), j]


@subroutine
def _walk(
    order: Orders, counts: Ints, kind: int, need: int, travel: Floats, j: int
) -> tuple[int, int, int, float, int]:
    """Along `order`, the stations of vehicles r − 1, r and r + 1, the first r's travel, and the last rank read."""
    nowhere = len(order)
    before = last = nowhere
    missing = need
    total = 0.0
    for rank in range(nowhere):
        station: Any = np.int64(order[rank])
        count = counts[station, kind]
        if count == 0:
            continue
        if missing > 1:
            before = station
        if missing > 0:
            last = station
            total += travel[station, j] * min(count, missing)
        missing -= count
        if missing < 0:
            return before, last, station, total, rank
    if missing > 0:
        total = np.inf
    return before, last, nowhere, total, nowhere - 1


@subroutine
def _walk_nearest(
    order: Orders, counts: Ints, kind: int, need: int, travel: Floats, j: int
) -> tuple[int, int, int, float]:
    """As `_walk`, the stations of vehicles r − 1, r and r + 1; and then the largest travel cost of the first r."""
    nowhere = len(order)
    before = last = nowhere
    missing = need
    largest = 0.0
    for rank in range(nowhere):
        station: Any = np.int64(order[rank])
        count = counts[station, kind]
        if count == 0:
            continue
        if missing > 1:
            before = station
        if missing > 0:
            last = station
            largest = max(largest, travel[station, j])
        missing -= count
        if missing < 0:
            return before, last, station, largest
    return before, last, nowhere, np.inf if missing > 0 else largest


@subroutine
def _sum_block(data: Data, fleet: Fleet, block: int) -> None:
    """Set the block's costs from its order statistics, and what its incidents with a conflict really pay."""
    begin, end = block_range(data, block)
    for j in range(begin, end):
        fleet.terms[j] = 0.0
    travel = 0.0
    for kind in range(len(data.needs)):
        travel += fixed_order_sum(fleet.ranked[TRAVEL, kind, SUM, begin:end])
        raise_to_last_losses(fleet, kind, begin, end)
    fleet.block_travel[block] = travel
    fleet.block_costs[block] = travel + fixed_order_sum(fleet.terms[begin:end])
    if not data.has_conflicts:
        return
    for j in range(np.int64(begin), np.int64(end)):
        if fleet.touched[j]:
            least_travel = 0.0
            for kind in range(len(data.needs)):
                least_travel += fleet.ranked[TRAVEL, kind, SUM, j]
            least_damage = fleet.terms[j]
            travel, damage = best_response(data, fleet.counts, j, least_travel, least_damage)
            fleet.served[TRAVEL, j] = travel
            fleet.served[LOSS, j] = damage
            fleet.excess[j] = travel + damage - least_travel - least_damage
