"""With each fire's number of engines fixed, choosing their depots is a transportation problem.

It is solved by cycle cancelling on a residual graph whose nodes are the depots alone. The arc from k to l hands one
of k's engines' fires to l, at the fire where that is cheapest. With no negative cycle left, the Bellman-Ford labels
are the depots' dual values. A `flows` array is a dispatch with a last column for the engines that stay idle.

Klein (1967), A primal method for minimal cost flows, Management Science 14(3), 205. doi:10.1287/mnsc.14.3.205
"""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.heuristics.compiled import compiled, subroutine

# A share of the total time that rounding error cannot reach. It ends searches, and no bound rests on it.
TOLERANCE = 1e-13
UNLABELLED = -1


class Network(NamedTuple):
    """An instance as arrays. `travel` has the idle column, of zeros, and is infinite for unreachable pairs."""

    travel: Floats
    least: Ints
    most: Ints
    least_net_speed: Floats
    fighting_speed: float


class Residual(NamedTuple):
    """The residual graph. Each thread needs its own."""

    time_per_travel: Floats  # by fire
    arc_cost: Floats
    arc_fire: Ints
    duals: Floats
    predecessor: Ints

    @classmethod
    def empty(cls, depots: int, fires: int) -> "Residual":
        arcs = (depots, depots)
        predecessor = np.zeros(depots, np.int64)
        return cls(
            np.ones(fires + 1), np.zeros(arcs), np.zeros(arcs, np.int64), np.zeros(depots), predecessor
        )


@compiled
def solve_transportation(network: Network, residual: Residual, flows: Ints) -> float:
    """Give each fire's engines their best depots, in place. Sets the duals, and returns the total time."""
    travel, time_per_travel = network.travel, residual.time_per_travel
    arc_cost, arc_fire = residual.arc_cost, residual.arc_fire
    depots, columns = flows.shape
    for fire in range(columns - 1):
        extra = -network.least[fire]
        for depot in range(depots):
            extra += flows[depot, fire]
        net_speed = network.least_net_speed[fire] + extra * network.fighting_speed
        time_per_travel[fire] = network.fighting_speed / net_speed
    while True:
        total = 0.0
        for depot in range(depots):
            for other in range(depots):
                arc_cost[depot, other] = np.inf
            for fire in range(columns):
                if flows[depot, fire] > 0:
                    total += flows[depot, fire] * time_per_travel[fire] * travel[depot, fire]
                    for other in range(depots):
                        cost = time_per_travel[fire] * (travel[other, fire] - travel[depot, fire])
                        if cost < arc_cost[depot, other]:
                            arc_cost[depot, other] = cost
                            arc_fire[depot, other] = fire
        on_cycle = _negative_cycle(arc_cost, residual.duals, residual.predecessor, TOLERANCE * total)
        if on_cycle == UNLABELLED or not _cancel(arc_cost, arc_fire, residual.predecessor, on_cycle, flows):
            return total


@subroutine
def _negative_cycle(arc_cost: Floats, duals: Floats, predecessor: Ints, tolerance: float) -> int:
    """Bellman-Ford: a depot on a cycle that saves time, or `UNLABELLED` if there is none."""
    depots = len(duals)
    for depot in range(depots):
        duals[depot] = 0.0
        predecessor[depot] = UNLABELLED
    relabelled = UNLABELLED
    for _ in range(depots):
        relabelled = UNLABELLED
        for depot in range(depots):
            for other in range(depots):
                if duals[depot] - arc_cost[depot, other] > duals[other] + tolerance:
                    duals[other] = duals[depot] - arc_cost[depot, other]
                    predecessor[other] = depot
                    relabelled = other
        if relabelled == UNLABELLED:
            break
    for _ in range(depots):
        if relabelled != UNLABELLED:
            relabelled = predecessor[relabelled]
    return relabelled


@subroutine
def _cancel(arc_cost: Floats, arc_fire: Ints, predecessor: Ints, first: int, flows: Ints) -> bool:
    """Push as many engines round a cycle as it can carry, unless only rounding made it look negative."""
    amount, cost, depot = 1 << 60, 0.0, first
    while True:
        giver = predecessor[depot]
        if flows[giver, arc_fire[giver, depot]] < amount:
            amount = flows[giver, arc_fire[giver, depot]]
        cost += arc_cost[giver, depot]
        depot = giver
        if depot == first:
            break
    while cost < 0:
        giver = predecessor[depot]
        flows[giver, arc_fire[giver, depot]] -= amount
        flows[depot, arc_fire[giver, depot]] += amount
        depot = giver
        if depot == first:
            break
    return bool(cost < 0)
