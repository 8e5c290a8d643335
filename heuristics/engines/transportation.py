"""The best depots for given numbers of engines at the fires: a transportation problem.

With n_i engines at fire i, one of them from depot k adds c_ik = v_f T_ik / (n_i v_f − φ v_si) to the total time:

    min Σ c_ik y_ik     subject to     Σ_k y_ik = n_i,     Σ_i y_ik ≤ m_k,     y ≥ 0.

A `flows` array holds y by [depot][fire], with a last column, of cost 0, for the engines that stay idle.

The problem is solved by cycle cancelling, on a residual graph whose nodes are the depots alone. The arc from k to l
has l send an engine in place of one of k's, at the fire where that is cheapest, and costs c_il − c_ik. The flows are
optimal once no cycle has a negative cost. The Bellman-Ford labels are then the duals π_k ≥ 0 of the depots' stocks.

Klein (1967), A primal method for minimal cost flows, Management Science 14(3), 205. doi:10.1287/mnsc.14.3.205
"""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.jit.decorators import compiled, subroutine

# A share of the total time that rounding error cannot reach. It ends searches, and no bound rests on it.
TOLERANCE = 1e-13
NO_DEPOT = -1


class Network(NamedTuple):
    """An instance as arrays. `travel` has the idle column, of zeros, and is infinite for unreachable pairs."""

    travel: Floats
    least: Ints
    most: Ints
    least_net_speed: Floats
    fighting_speed: float


class Residual(NamedTuple):
    """The residual graph, with its arcs by [depot][depot]. Each thread needs its own."""

    time_per_travel: Floats  # by fire: c_ik / T_ik
    arc_cost: Floats
    arc_fire: Ints
    duals: Floats
    predecessor: Ints

    @classmethod
    def empty(cls, depots: int, fires: int) -> "Residual":
        return cls(
            time_per_travel=np.ones(fires + 1),
            arc_cost=np.zeros((depots, depots)),
            arc_fire=np.zeros((depots, depots), np.int64),
            duals=np.zeros(depots),
            predecessor=np.zeros(depots, np.int64),
        )


@compiled
def solve_transportation(network: Network, residual: Residual, flows: Ints) -> float:
    """Give each fire's engines their best depots, in place. Sets the duals, and returns the total time."""
    for fire in range(len(network.least)):
        residual.time_per_travel[fire] = time_per_travel(network, fire, engines_at(flows, fire))
    while True:
        total = _build_arcs(network.travel, residual, flows)
        on_cycle = _negative_cycle(residual, TOLERANCE * total)
        if on_cycle == NO_DEPOT or not _cancel(residual, on_cycle, flows):
            return total


@subroutine
def engines_at(flows: Ints, fire: int) -> int:
    count = 0
    for depot in range(len(flows)):
        count += flows[depot, fire]
    return count


@subroutine
def time_per_travel(network: Network, fire: int, count: int) -> float:
    """v_f / (n v_f − φ v_si): what each unit of an engine's travel adds to the time of a fire with `count` engines."""
    net_speed: float = network.least_net_speed[fire] + (count - network.least[fire]) * network.fighting_speed
    return network.fighting_speed / net_speed


@subroutine
def _build_arcs(travel: Floats, residual: Residual, flows: Ints) -> float:
    """Set each arc's cost and fire, and return the total time of the flows."""
    depots, columns = flows.shape
    total = 0.0
    for depot in range(depots):
        for other in range(depots):
            residual.arc_cost[depot, other] = np.inf
        for fire in range(columns):
            if flows[depot, fire] == 0:
                continue
            factor = residual.time_per_travel[fire]
            total += flows[depot, fire] * factor * travel[depot, fire]
            for other in range(depots):
                cost = factor * (travel[other, fire] - travel[depot, fire])
                if cost < residual.arc_cost[depot, other]:
                    residual.arc_cost[depot, other] = cost
                    residual.arc_fire[depot, other] = fire
    return total


@subroutine
def _negative_cycle(residual: Residual, tolerance: float) -> int:
    """Bellman-Ford, with the distances negated: a depot on a cycle that saves time, or `NO_DEPOT`."""
    duals = residual.duals
    depots = len(duals)
    for depot in range(depots):
        duals[depot] = 0.0
        residual.predecessor[depot] = NO_DEPOT
    relabelled = NO_DEPOT
    for _ in range(depots):
        relabelled = NO_DEPOT
        for depot in range(depots):
            for other in range(depots):
                label = duals[depot] - residual.arc_cost[depot, other]
                if label > duals[other] + tolerance:
                    duals[other] = label
                    residual.predecessor[other] = depot
                    relabelled = other
        if relabelled == NO_DEPOT:
            break
    # A label that still changes in the last pass lies behind a cycle. So many steps back lead onto that cycle.
    for _ in range(depots):
        if relabelled != NO_DEPOT:
            relabelled = residual.predecessor[relabelled]
    return relabelled


@subroutine
def _cancel(residual: Residual, first: int, flows: Ints) -> bool:
    """Push as many engines round a cycle as it can carry. False if only rounding made its cost look negative."""
    giver = residual.predecessor[first]
    capacity = flows[giver, residual.arc_fire[giver, first]]
    cost = 0.0
    depot = first
    while True:
        giver = residual.predecessor[depot]
        capacity = min(capacity, flows[giver, residual.arc_fire[giver, depot]])
        cost += residual.arc_cost[giver, depot]
        depot = giver
        if depot == first:
            break
    if cost >= 0:
        return False
    while True:
        giver = residual.predecessor[depot]
        fire = residual.arc_fire[giver, depot]
        flows[giver, fire] -= capacity
        flows[depot, fire] += capacity
        depot = giver
        if depot == first:
            return True
