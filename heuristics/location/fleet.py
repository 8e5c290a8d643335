"""A fleet under local search, with each move priced under the optimal assignment.

A move is `[type][SOURCE or TARGET]`: for each type, a station that loses a vehicle and one that gains one.
Either may be "nowhere", the position after the last station.

An incident that needs r vehicles of a type pays the r least travel costs, and suffers at least the r-th least
loss. Knowing the values ranked r − 1, r and r + 1, a move's effect on both takes constant time. That is the whole
cost unless travel conflicts with damage, and then a lower bound, which spares most searches over the radii.
"""

from typing import NamedTuple

import numpy as np

from fireopt.heuristics.compiled import compiled
from fireopt.heuristics.location.data import Data, Orders
from fireopt.instances.matrix import Floats, Ints

SOURCE, TARGET = 0, 1
_BEFORE, _LAST, _SPARE, _SUM = 0, 1, 2, 3
_TRAVEL, _LOSS = 0, 1


class Fleet(NamedTuple):
    counts: Ints  # [station][type], with a last row for "nowhere"
    loads: Ints  # [station]
    totals: Ints  # [type]
    ranked: Floats  # [_TRAVEL or _LOSS][type][_BEFORE, _LAST, _SPARE or _SUM][incident]
    served: Floats  # [_TRAVEL or _LOSS][incident]: what each conflicted incident pays
    installation: Floats  # one number
    trial: Floats  # scratch, as `served`
    chosen: Floats  # scratch: [type][rank], the least travel costs inside a radius


def new_fleet(data: Data, counts: Ints) -> Fleet:
    types, incidents = data.needs.shape
    padded = np.zeros((len(counts) + 1, types), dtype=np.int64)
    padded[:-1] = counts
    fleet = Fleet(
        counts=padded,
        loads=padded.sum(axis=1),
        totals=padded.sum(axis=0),
        ranked=np.full((2, types, 4, incidents), np.inf),
        served=np.zeros((2, incidents)),
        installation=np.array([np.take_along_axis(data.install, padded[:-1, :, None], axis=2).sum()]),
        trial=np.zeros((2, incidents)),
        chosen=np.zeros((types, data.fleet_needs.max() + 1)),
    )
    # Every value ranks below infinity, so a move from a station to itself refreshes all.
    make(data, fleet, np.zeros((types, 2), dtype=np.int64))
    return fleet


def no_move(data: Data) -> Ints:
    return np.full((len(data.needs), 2), len(data.capacities), dtype=np.int64)


def cost_of(data: Data, fleet: Fleet) -> float:
    return price(data, fleet, no_move(data), np.inf)


@compiled
def is_legal(data: Data, fleet: Fleet, move: Ints) -> bool:
    """Whether a move keeps a legal fleet legal."""
    nowhere = len(data.capacities)
    for kind in range(len(move)):
        source, target = move[kind, SOURCE], move[kind, TARGET]
        if source == target:
            continue
        total = fleet.totals[kind] + (source == nowhere) - (target == nowhere)
        if not data.fleet_needs[kind] <= total <= data.fleet_limits[kind]:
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


@compiled
def price(data: Data, fleet: Fleet, move: Ints, limit: float) -> float:
    """The total cost after a move or, if that is above `limit`, any number above `limit`."""
    ranked, trial, travel, losses = fleet.ranked, fleet.trial, data.travel, data.losses
    incidents = trial.shape[1]
    trial[:] = 0.0
    for kind in range(len(move)):
        source, target, layer = move[kind, SOURCE], move[kind, TARGET], kind % len(travel)
        if source == target:
            for j in range(incidents):
                trial[_TRAVEL, j] += ranked[_TRAVEL, kind, _SUM, j]
            for j in range(incidents):
                trial[_LOSS, j] = max(trial[_LOSS, j], ranked[_LOSS, kind, _LAST, j])
            continue
        for j in range(incidents):
            last, spare = ranked[_TRAVEL, kind, _LAST, j], ranked[_TRAVEL, kind, _SPARE, j]
            # Either the spare stands in for the vehicle that left, or the last one stays.
            freed = min(travel[layer, source, j], last)
            stand_in = spare if travel[layer, source, j] <= last else last
            trial[_TRAVEL, j] += (
                ranked[_TRAVEL, kind, _SUM, j] - freed + min(stand_in, travel[layer, target, j])
            )
        for j in range(incidents):
            before, last = ranked[_LOSS, kind, _BEFORE, j], ranked[_LOSS, kind, _LAST, j]
            spare, left = ranked[_LOSS, kind, _SPARE, j], losses[source, j]
            before, last = (last if left <= before else before), (spare if left <= last else last)
            trial[_LOSS, j] = max(trial[_LOSS, j], min(last, max(before, losses[target, j])))
    cost = fleet.installation[0] + _installation_change(data.install, fleet.counts, move)
    for j in range(incidents):
        cost += trial[_TRAVEL, j] + trial[_LOSS, j]
    if len(data.conflicted) and cost <= limit:
        cost += _cost_of_conflicts(data, fleet, move, limit - cost)
    return float(cost)


@compiled
def make(data: Data, fleet: Fleet, move: Ints) -> None:
    fleet.installation[0] += _installation_change(data.install, fleet.counts, move)
    _shift(fleet.counts, move, 1)
    nowhere = len(data.capacities)
    for kind in range(len(move)):
        source, target, layer = move[kind, SOURCE], move[kind, TARGET], kind % len(data.travel)
        if source == nowhere and target == nowhere:
            continue
        fleet.loads[source] -= 1
        fleet.loads[target] += 1
        fleet.totals[kind] += (source == nowhere) - (target == nowhere)
        stock, needs = fleet.counts[:, kind].copy(), data.needs[kind]
        _rank(
            fleet.ranked[_TRAVEL, kind],
            data.travel[layer],
            data.cheapest_first[layer],
            stock,
            needs,
            source,
            target,
        )
        _rank(fleet.ranked[_LOSS, kind], data.losses, data.nearest_first, stock, needs, source, target)
    for j in data.conflicted:
        fleet.served[_TRAVEL, j], fleet.served[_LOSS, j] = _best_response(data, fleet, j, 0.0)


@compiled
def _installation_change(install: Floats, counts: Ints, move: Ints) -> float:
    change = 0.0
    for kind in range(len(move)):
        for end, step in ((SOURCE, -1), (TARGET, 1)):
            station = move[kind, end]
            if station < len(install) and move[kind, SOURCE] != move[kind, TARGET]:
                count = counts[station, kind]
                change += install[station, kind, count + step] - install[station, kind, count]
    return change


@compiled
def _shift(counts: Ints, move: Ints, direction: int) -> None:
    for kind in range(len(move)):
        counts[move[kind, SOURCE], kind] -= direction
        counts[move[kind, TARGET], kind] += direction


@compiled
def _rank(
    ranked: Floats, values: Floats, orders: Orders, stock: Ints, needs: Ints, source: int, target: int
) -> None:
    """Rank one type's vehicles anew for the incidents that a move concerns."""
    for j in range(len(needs)):
        if min(values[source, j], values[target, j]) > ranked[_SPARE, j]:
            continue
        # Without a spare vehicle, none can leave unless another comes, and no other is worse than this.
        before, last, spare, total = 0.0, 0.0, values[orders[j, -1], j] if needs[j] else 0.0, 0.0
        missing = needs[j]
        for rank in range(orders.shape[1] if missing else 0):
            count = stock[orders[j, rank]]
            if count:
                value = values[orders[j, rank], j]
                before = value if missing > 1 else before
                last = value if missing > 0 else last
                total += value * min(count, missing)
                missing -= count
                if missing < 0:
                    spare = value
                    break
        ranked[_BEFORE, j], ranked[_LAST, j], ranked[_SPARE, j], ranked[_SUM, j] = before, last, spare, total


@compiled
def _cost_of_conflicts(data: Data, fleet: Fleet, move: Ints, limit: float) -> float:
    """What the conflicted incidents pay after a move, beyond their lower bounds in `trial`."""
    _shift(fleet.counts, move, 1)
    excess = 0.0
    for j in data.conflicted:
        travel, loss, least_travel = fleet.served[_TRAVEL, j], fleet.served[_LOSS, j], fleet.trial[_TRAVEL, j]
        concerned = False
        for kind in range(len(move)):
            concerned |= data.losses[move[kind, SOURCE], j] <= loss
            concerned |= data.losses[move[kind, TARGET], j] + least_travel < travel + loss
        if concerned:
            travel, loss = _best_response(data, fleet, j, least_travel)
        excess += travel + loss - least_travel - fleet.trial[_LOSS, j]
        if excess > limit:
            break
    _shift(fleet.counts, move, -1)
    return excess


@compiled
def _best_response(data: Data, fleet: Fleet, j: int, least_travel: float) -> tuple[float, float]:
    """Incident j's travel and damage: widen the radius, and keep the cheapest vehicles inside it."""
    chosen, counts, needs, losses = fleet.chosen, fleet.counts, data.needs, data.losses
    chosen[:] = np.inf
    best_travel, best_loss = np.inf, np.inf
    for rank in range(data.nearest_first.shape[1]):
        station, improved = data.nearest_first[j, rank], False
        for kind in range(len(needs)):
            for _ in range(min(counts[station, kind], needs[kind, j])):
                cost = data.travel[kind % len(data.travel), station, j]
                improved |= cost < chosen[kind, needs[kind, j] - 1]
                for place in range(needs[kind, j]):
                    chosen[kind, place], cost = min(chosen[kind, place], cost), max(chosen[kind, place], cost)
        if improved:
            if losses[station, j] + least_travel >= best_travel + best_loss:
                break
            travel = 0.0
            for kind in range(len(needs)):
                for place in range(needs[kind, j]):
                    travel += chosen[kind, place]
            if travel + losses[station, j] < best_travel + best_loss:
                best_travel, best_loss = travel, losses[station, j]
    return best_travel, best_loss
