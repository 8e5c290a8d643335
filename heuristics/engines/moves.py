"""Compiled moves on a several-depot dispatch.

With each fire's number of engines fixed, choosing their depots is a transportation problem. A `flows` array is
a dispatch with one more column, for the engines that stay idle.
"""

from typing import NamedTuple

import numpy as np

from fireopt.heuristics.compiled import compiled
from fireopt.instances.matrix import Floats, Ints

NO_FIRE = -1
_NOISE = 1e-13
_CANDIDATES = 24


class Data(NamedTuple):
    travel: Floats
    least: Ints
    most: Ints
    least_net_speed: Floats
    fighting_speed: float


@compiled
def time_per_travel(data: Data, fire: int, count: int) -> float:
    net = data.least_net_speed[fire] + (count - data.least[fire]) * data.fighting_speed
    return float(data.fighting_speed / net)


@compiled
def settle(data: Data, flows: Ints, prices: Floats) -> float:
    """Give each fire's engines their best depots, set each depot's shadow price, and return the total time."""
    depots, fires = data.travel.shape
    unit = np.zeros((depots, fires + 1))
    for fire in range(fires):
        weight = time_per_travel(data, fire, flows[:, fire].sum())
        for depot in range(depots):
            unit[depot, fire] = weight * data.travel[depot, fire]
    while True:
        total = 0.0
        # An arc gives one of a fire's engines to another depot, at the cheapest fire for that.
        arc_cost = np.full((depots, depots), np.inf)
        arc_fire = np.zeros((depots, depots), dtype=np.int64)
        for depot in range(depots):
            for fire in range(fires + 1):
                if flows[depot, fire]:
                    total += flows[depot, fire] * unit[depot, fire]
                    for other in range(depots):
                        if unit[other, fire] - unit[depot, fire] < arc_cost[depot, other]:
                            arc_cost[depot, other] = unit[other, fire] - unit[depot, fire]
                            arc_fire[depot, other] = fire
        if not _cancel_cycle(arc_cost, arc_fire, flows, prices, _NOISE * total):
            return total


@compiled
def _cancel_cycle(arc_cost: Floats, arc_fire: Ints, flows: Ints, prices: Floats, noise: float) -> bool:
    """Bellman-Ford: push engines round one cycle that saves time. Without one, the distances are the prices."""
    depots = len(prices)
    prices[:] = 0.0
    before = np.full(depots, -1)
    changed = -1
    for _ in range(depots):
        changed = -1
        for depot in range(depots):
            for other in range(depots):
                if other != depot and prices[depot] - arc_cost[depot, other] > prices[other] + noise:
                    prices[other] = prices[depot] - arc_cost[depot, other]
                    before[other] = depot
                    changed = other
        if changed < 0:
            return False
    for _ in range(depots):
        changed = before[changed]
        if changed < 0:
            return False
    amount, cost, depot = 1 << 60, 0.0, changed
    while True:
        amount = min(amount, flows[before[depot], arc_fire[before[depot], depot]])
        cost += arc_cost[before[depot], depot]
        depot = before[depot]
        if depot == changed:
            break
    while cost < 0:
        fire = arc_fire[before[depot], depot]
        flows[before[depot], fire] -= amount
        flows[depot, fire] += amount
        depot = before[depot]
        if depot == changed:
            break
    return bool(cost < 0)


@compiled
def priced_changes(data: Data, flows: Ints, prices: Floats, step: int) -> Floats:
    """A lower bound on what `step` more engines at each fire would add to the total time."""
    depots, fires = data.travel.shape
    changes = np.full(fires, np.inf)
    for fire in range(fires):
        count = flows[:, fire].sum()
        if data.least[fire] <= count + step <= data.most[fire]:
            weight, new_weight = time_per_travel(data, fire, count), time_per_travel(data, fire, count + step)
            now, then = np.inf, np.inf
            for depot in range(depots):
                now = min(now, weight * data.travel[depot, fire] + prices[depot])
                then = min(then, new_weight * data.travel[depot, fire] + prices[depot])
            changes[fire] = (count + step) * then - count * now
    return changes


@compiled
def _cheapest(changes: Floats) -> Ints:
    chosen = np.full(min(_CANDIDATES, len(changes)), NO_FIRE)
    left = changes.copy()
    for rank in range(len(chosen)):
        fire = left.argmin()
        if left[fire] == np.inf:
            return chosen[:rank]
        chosen[rank], left[fire] = fire, np.inf
    return chosen


@compiled
def _moved(flows: Ints, source: int, target: int) -> Ints:
    """A copy with one engine moved between two fires. `NO_FIRE` is the idle column."""
    moved = flows.copy()
    depot = moved[:, source].argmax()
    moved[depot, source] -= 1
    moved[depot, target] += 1
    return moved


@compiled
def resize(data: Data, flows: Ints, step: int) -> Ints:
    """The best dispatch with one engine more (`step` 1) or fewer (-1) at one fire."""
    prices = np.zeros(len(flows))
    time = settle(data, flows, prices)
    changes = priced_changes(data, flows, prices, step)
    best, best_time = flows, np.inf
    for fire in _cheapest(changes):
        if time + changes[fire] >= best_time:
            break
        trial = _moved(flows, NO_FIRE if step > 0 else fire, fire if step > 0 else NO_FIRE)
        trial_time = settle(data, trial, prices)
        if trial_time < best_time:
            best, best_time = trial, trial_time
    return best


@compiled
def descend(data: Data, flows: Ints) -> tuple[float, Ints]:
    """Move single engines between fires while that saves time."""
    prices = np.zeros(len(flows))
    while True:
        time = settle(data, flows, prices)
        gains, losses = priced_changes(data, flows, prices, 1), priced_changes(data, flows, prices, -1)
        best, best_time = flows, time * (1 - 10 * _NOISE)
        targets = _cheapest(gains)
        for source in _cheapest(losses):
            for target in targets:
                if time + losses[source] + gains[target] >= best_time:
                    break
                if source != target:
                    trial = _moved(flows, source, target)
                    trial_time = settle(data, trial, prices)
                    if trial_time < best_time:
                        best, best_time = trial, trial_time
        if best is flows:
            return time, flows
        flows = best
