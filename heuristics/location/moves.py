"""Whether a move is feasible, and its price: what the fleet costs after it, under the best assignment.

From the fleet's order statistics, a move's effect on one incident's least travel and least damage takes constant
time. That is the incident's exact cost unless it has a conflict. With a conflict it is a lower bound, which rejects
most moves before `best_response` is needed. That is skipped too where the vehicles that move are dominated, as are the
blocks of incidents that the move cannot affect.
"""

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.core.budget import Budget
from fireopt.heuristics.location.data import Data, layer_of, move_effort, origin_of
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
    affects_block,
    block_range,
    is_dominated,
    raise_to_last_losses,
    shift_counts,
)
from fireopt.heuristics.location.response import best_response
from fireopt.heuristics.location.summation import fixed_order_sum
from fireopt.jit.decorators import compiled, inlined, subroutine

# This many steps of `move_effort` take a few hundredths of a second.
_STEPS_BETWEEN_CLOCK_READINGS = 30_000_000


def prices(data: Data, fleet: Fleet, moves: Ints, limit: float) -> Floats:
    """The `price` of each move, which is infinite for an infeasible one."""
    costs = np.full(len(moves), np.inf)
    _price_all(data, fleet, np.ascontiguousarray(moves), float(limit), costs)
    return costs


def prices_in_time(data: Data, fleet: Fleet, moves: Ints, limit: float, budget: Budget) -> Floats | None:
    """The `prices` of the moves, or None if the time runs out first."""
    costs = np.empty(len(moves))
    batch_size = 1 + _STEPS_BETWEEN_CLOCK_READINGS // move_effort(data)
    for start in range(0, len(moves), batch_size):
        if budget.out_of_time():
            return None
        batch = slice(start, start + batch_size)
        costs[batch] = prices(data, fleet, moves[batch], limit)
    return costs


@compiled
def _price_all(data: Data, fleet: Fleet, moves: Ints, limit: float, costs: Floats) -> None:
    for position in range(len(moves)):
        if is_feasible(data, fleet, moves[position]):
            costs[position] = price(data, fleet, moves[position], limit)


@subroutine
def is_feasible(data: Data, fleet: Fleet, move: Ints) -> bool:
    """Whether a move breaks no bound, capacity or fleet limit that held before it."""
    nowhere = len(data.capacities)
    for kind in range(len(move)):
        source, target = move[kind, SOURCE], move[kind, TARGET]
        if source == target:
            continue
        if source == nowhere:
            if fleet.totals[kind] >= data.fleet_limits[kind]:
                return False
        elif fleet.counts[source, kind] <= data.least[source, kind]:
            return False
        if target == nowhere:
            if fleet.totals[kind] <= data.fleet_needs[kind]:
                return False
        elif (
            fleet.counts[target, kind] >= data.most[target, kind]
            or _load_after(fleet, move, target) > data.capacities[target]
        ):
            return False
    return True


@subroutine
def _load_after(fleet: Fleet, move: Ints, station: int) -> int:
    load: int = fleet.loads[station]
    for kind in range(len(move)):
        if move[kind, TARGET] == station:
            load += 1
        if move[kind, SOURCE] == station:
            load -= 1
    return load


@inlined
def price(data: Data, fleet: Fleet, move: Ints, limit: float) -> float:
    """The total cost after a move or, if that is above `limit`, any number above `limit`.

    The fleet must serve every incident. The cost is infinite if after the move it no longer does.
    """
    cost = _installation_after(data, fleet, move)
    if data.has_opening_costs:
        cost += _opening_change(data.opening, fleet.loads, move)
    for block in range(len(fleet.block_travel)):
        is_affected = data.has_conflicts
        for kind in range(len(move)):
            is_affected |= affects_block(data, fleet, move, kind, block)
        cost += _block_cost_after(data, fleet, move, block) if is_affected else fleet.block_costs[block]
    if data.has_conflicts and cost <= limit and cost < np.inf:
        cost += _cost_of_conflicts(data, fleet, move, limit - cost)
    return cost


@subroutine
def _installation_after(data: Data, fleet: Fleet, move: Ints) -> float:
    nowhere = len(data.capacities)
    cost = fleet.block_costs[-1]
    for kind in range(len(move)):
        source, target = move[kind, SOURCE], move[kind, TARGET]
        if source == target:
            continue
        if source != nowhere:
            count = fleet.counts[source, kind]
            cost += data.install[source, kind, count - 1] - data.install[source, kind, count]
        if target != nowhere:
            count = fleet.counts[target, kind]
            cost += data.install[target, kind, count + 1] - data.install[target, kind, count]
    return float(cost)


@subroutine
def _opening_change(opening: Floats, loads: Ints, move: Ints) -> float:
    """The opening costs that a move adds, less those that it saves. `loads` is changed, and then restored."""
    change = 0.0
    for kind in range(len(move)):
        source, target = move[kind, SOURCE], move[kind, TARGET]
        if source != target:
            loads[source] -= 1
            change -= opening[source] if loads[source] == 0 else 0.0
            change += opening[target] if loads[target] == 0 else 0.0
            loads[target] += 1
    for kind in range(len(move)):
        loads[move[kind, SOURCE]] += 1
        loads[move[kind, TARGET]] -= 1
    return change


@subroutine
def _block_cost_after(data: Data, fleet: Fleet, move: Ints, block: int) -> float:
    """A block's least travel and least damage after a move.

    Each incident's term is its damage, the largest loss over the types, plus its change in travel.
    """
    terms = fleet.terms
    begin, end = block_range(data, block)
    for j in range(begin, end):
        terms[j] = 0.0
    if data.has_damage:
        _raise_to_losses_after(data, fleet, move, begin, end)
    for kind in range(len(move)):
        source, target = move[kind, SOURCE], move[kind, TARGET]
        if source != target:
            travel = data.travel[layer_of(data, kind)]
            for j in range(begin, end):
                terms[j] += _travel_change(fleet.ranked, kind, j, travel[source, j], travel[target, j])
    return float(fleet.block_travel[block] + fixed_order_sum(terms[begin:end]))


@subroutine
def _raise_to_losses_after(data: Data, fleet: Fleet, move: Ints, begin: int, end: int) -> None:
    """Raise each incident's entry of `terms` to its least damage after the move."""
    for kind in range(len(move)):
        source, target = move[kind, SOURCE], move[kind, TARGET]
        if source == target:
            raise_to_last_losses(fleet, kind, begin, end)
            continue
        leaving = data.losses[origin_of(data, source, kind)]
        arriving = data.losses[origin_of(data, target, kind)]
        for j in range(begin, end):
            loss = _loss_after(fleet.ranked, kind, j, leaving[j], arriving[j])
            fleet.terms[j] = max(fleet.terms[j], loss) + 0.0


@subroutine
def _loss_after(ranked: Floats, kind: int, j: int, leaving: float, arriving: float) -> float:
    """The r-th least loss of a type, once a vehicle with the loss `leaving` gives way to one with `arriving`."""
    before = ranked[LOSS, kind, BEFORE, j]
    last = ranked[LOSS, kind, LAST, j]
    spare = ranked[LOSS, kind, SPARE, j]
    # The vehicles behind the one that leaves move up by one rank.
    new_before: float = last if leaving <= before else before
    new_last: float = spare if leaving <= last else last
    return min(new_last, max(new_before, arriving))


@subroutine
def _travel_change(ranked: Floats, kind: int, j: int, leaving: float, arriving: float) -> float:
    """The change in a type's r least travel costs, once one of `leaving` gives way to one of `arriving`.

    One vehicle drops out: the one that leaves if it was sent, and else the r-th. The cheapest of the rest replaces it.
    """
    last: float = ranked[TRAVEL, kind, LAST, j]
    spare: float = ranked[TRAVEL, kind, SPARE, j]
    substitute = spare if leaving <= last else last
    return min(substitute, arriving) - min(leaving, last)


@subroutine
def _cost_of_conflicts(data: Data, fleet: Fleet, move: Ints, limit: float) -> float:
    """What the incidents with a conflict pay after a move, beyond their least travel and least damage.

    The sum stops once it is above `limit`.
    """
    _mark_touched(data, fleet, move)
    for j in range(len(fleet.terms)):
        fleet.terms[j] = 0.0 if fleet.touched[j] else fleet.excess[j]
    excess: float = fixed_order_sum(fleet.terms)
    shift_counts(fleet.counts, move, 1)
    for j in range(len(fleet.touched)):
        if excess > limit:
            break
        if fleet.touched[j]:
            excess += _cost_of_conflict(data, fleet, move, j)
    shift_counts(fleet.counts, move, -1)
    return excess


@subroutine
def _mark_touched(data: Data, fleet: Fleet, move: Ints) -> None:
    """Mark the incidents with a conflict, unless each vehicle that leaves or arrives is dominated there."""
    touched = fleet.touched
    for j in range(len(touched)):
        touched[j] = False
    for kind in range(len(move)):
        if move[kind, SOURCE] == move[kind, TARGET]:
            continue
        for end in range(2):
            travel = data.travel[layer_of(data, kind), move[kind, end]]
            losses = data.losses[origin_of(data, move[kind, end], kind)]
            for j in range(len(touched)):
                touched[j] |= data.conflicted[j] & (
                    not is_dominated(fleet.ranked, kind, LAST, j, travel[j], losses[j])
                )


@inlined
def _cost_of_conflict(data: Data, fleet: Fleet, move: Ints, j: int) -> float:
    """One incident's part of `_cost_of_conflicts`. The counts already show the move, and the statistics do not."""
    least_travel = least_damage = 0.0
    nearest_leaving = nearest_arriving = np.inf
    for kind in range(len(move)):
        source, target = move[kind, SOURCE], move[kind, TARGET]
        costs = data.travel[layer_of(data, kind)]
        least_travel += fleet.ranked[TRAVEL, kind, SUM, j]
        loss = fleet.ranked[LOSS, kind, LAST, j]
        if source != target:
            least_travel += _travel_change(fleet.ranked, kind, j, costs[source, j], costs[target, j])
            leaving = data.losses[origin_of(data, source, kind), j]
            arriving = data.losses[origin_of(data, target, kind), j]
            loss = _loss_after(fleet.ranked, kind, j, leaving, arriving)
            nearest_leaving = min(nearest_leaving, leaving)
            nearest_arriving = min(nearest_arriving, arriving)
        least_damage = max(least_damage, loss)
    travel, damage = fleet.served[TRAVEL, j], fleet.served[LOSS, j]
    # The old response stays best if it used no vehicle that leaves, and no response with a new vehicle can beat it.
    if nearest_leaving <= damage or nearest_arriving + least_travel < travel + damage:
        travel, damage = best_response(data, fleet.counts, j, least_travel, least_damage)
    return float(travel + damage - least_travel - least_damage)
