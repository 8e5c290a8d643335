"""The Lagrangian bound of a facility location problem, and the reduced-cost fixing that follows from it.

Station i costs f_i to open, and serves incident j at c_ij. At a node, the stations O are fixed open, others are fixed
closed, and at most p of the free stations may open. Let u_j = min_{i ∈ O} c_ij. For any λ ≤ u and μ ≥ 0, define

    ρ_i = f_i + μ − Σ_j max(0, λ_j − c_ij)    for each free station,
    L = Σ_{i ∈ O} f_i + Σ_j λ_j − μ p + Σ_i min(0, ρ_i).

Proof that L is a bound. Let a fleet open the set F of free stations. Incident j's cost is at least
λ_j − Σ_{i ∈ F} max(0, λ_j − c_ij): if it is served from O, it costs u_j ≥ λ_j, and if from i ∈ F, that station's term
alone brings λ_j down to c_ij or less. Add the opening costs, and μ (|F| − p), which is at most 0. The fleet then costs
at least Σ_O f_i + Σ λ_j − μ p + Σ_{i ∈ F} ρ_i, which is at least L.

Fixing. That last sum exceeds L by at least |ρ_i| if F holds a station with ρ_i ≥ 0, or lacks one with ρ_i < 0. So
where L + |ρ_i| reaches the cutoff, the station is fixed, and the fleets given up keep that bound.

Beasley (1993), Lagrangean heuristics for location problems, Eur. J. Oper. Res. 65, 383.
"""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from fireopt.core.arrays import Floats
from fireopt.jit.decorators import subroutine

FREE, OPEN, CLOSED = 0, 1, 2
States = NDArray[np.int8]
# L is a difference of large sums, and each addition errs by up to about 1e-16 of its sum. So L is lowered by this share
# of the sums for each thousand terms.
_ROUNDING = 1e-13


class Facilities(NamedTuple):
    """A facility location problem."""

    opening: Floats  # [station]: f
    serving: Floats  # [station][incident]: c, infinite where unreachable
    limit: int  # the most stations open, those fixed open included


class Lagrangian(NamedTuple):
    """A node's relaxation at one λ."""

    states: States  # [station]: FREE, OPEN or CLOSED
    multipliers: Floats  # [incident]: λ
    ceilings: Floats  # [incident]: u
    reduced_costs: Floats  # [free station]: ρ
    scratch: Floats  # [station]


def new_lagrangian(problem: Facilities) -> Lagrangian:
    stations, incidents = problem.serving.shape
    return Lagrangian(
        states=np.zeros(stations, np.int8),
        multipliers=np.zeros(incidents),
        ceilings=np.zeros(incidents),
        reduced_costs=np.zeros(stations),
        scratch=np.zeros(stations),
    )


@subroutine
def apply_open_stations(problem: Facilities, node: Lagrangian) -> tuple[float, int]:
    """Set u from the stations fixed open. Returns their opening cost, and p."""
    for j in range(len(node.ceilings)):
        node.ceilings[j] = np.inf
    cost = 0.0
    room = problem.limit
    for station in range(len(node.states)):
        if node.states[station] == OPEN:
            cost += problem.opening[station]
            room -= 1
            lower_to(node.ceilings, problem.serving[station])
    return cost, room


@subroutine
def evaluate(problem: Facilities, node: Lagrangian, open_cost: float, room: int) -> float:
    """L at the best μ, once λ has been moved into [0, u]. The arguments are from `apply_open_stations`."""
    for j in range(len(node.multipliers)):
        node.multipliers[j] = min(max(node.multipliers[j], 0.0), node.ceilings[j])
    reduced_costs, states = node.reduced_costs, node.states
    for station in range(len(states)):
        if states[station] == FREE:
            reduced_costs[station] = problem.opening[station] - _saving(
                problem.serving[station], node.multipliers
            )
    limit_multiplier = _best_limit_multiplier(node, room)

    positive_terms = 0.0
    for j in range(len(node.multipliers)):
        positive_terms += node.multipliers[j]
    negative_terms = limit_multiplier * room
    for station in range(len(states)):
        if states[station] == FREE:
            reduced_costs[station] += limit_multiplier
            negative_terms -= min(reduced_costs[station], 0.0)
    thousands = 1 + (len(states) + len(node.multipliers)) // 1000
    allowance = _ROUNDING * thousands * (positive_terms + negative_terms + open_cost)
    return positive_terms - negative_terms - allowance + open_cost


@subroutine
def fix_stations(node: Lagrangian, value: float, cutoff: float) -> float:
    """Fix stations by the reduced costs of the `evaluate` that gave `value`. Returns a bound on the fleets given up."""
    given_up = np.inf
    for station in range(len(node.states)):
        reduced_cost = node.reduced_costs[station]
        bound_if_forced = value + abs(reduced_cost) * (1 - _ROUNDING)
        if node.states[station] == FREE and bound_if_forced >= cutoff:
            node.states[station] = OPEN if reduced_cost < 0 else CLOSED
            given_up = min(given_up, bound_if_forced)
    return given_up


@subroutine
def lower_to(values: Floats, limits: Floats) -> None:
    """Lower each value to its limit."""
    for j in range(len(values)):
        # Adding 0 keeps the store unconditional, which is several times faster.
        values[j] = min(values[j], limits[j]) + 0.0


@register_jitable(_nrt=False, no_cfunc_wrapper=True, fastmath={"reassoc", "nsz"})
def _saving(costs: Floats, multipliers: Floats) -> float:
    """Σ_j max(0, λ_j − c_j). The compiler may reorder the sum for vector instructions; the bound holds in any order."""
    total = 0.0
    for j in range(len(costs)):
        total += max(multipliers[j] - costs[j], 0.0)
    return total


@subroutine
def _best_limit_multiplier(node: Lagrangian, room: int) -> float:
    """The least μ that leaves at most `room` reduced costs below 0. They must not include a μ yet."""
    negative_count = 0
    for station in range(len(node.states)):
        if node.states[station] == FREE:
            node.scratch[negative_count] = node.reduced_costs[station]
            negative_count += 1 if node.reduced_costs[station] < 0 else 0
    if negative_count <= room:
        return 0.0
    return -_order_statistic(node.scratch[:negative_count], room)


@subroutine
def _order_statistic(values: Floats, rank: int) -> float:
    """The value of that rank, from 0, by Hoare's selection. It reorders `values`."""
    low, high = 0, len(values) - 1
    while low < high:
        pivot = values[rank]
        left, right = low, high
        while left <= right:
            while values[left] < pivot:
                left += 1
            while pivot < values[right]:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left += 1
                right -= 1
        if right < rank:
            low = left
        if rank < left:
            high = right
    return float(values[rank])
