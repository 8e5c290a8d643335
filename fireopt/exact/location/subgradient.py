"""Deflected subgradient steps that raise the bound L of `lagrangian`. The bound holds whatever steps are taken.

The subgradient for incident j is 1, less the number of stations that the relaxation opens with c_ij < λ_j. The
direction is that plus a share of the last direction. The step is Polyak's, aimed at the cutoff:

    λ ← clip(λ + step size · (cutoff − L) · direction / ‖direction‖², 0, u).
"""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Flags, Floats
from fireopt.exact.location.lagrangian import (
    OPEN,
    Facilities,
    Lagrangian,
    apply_open_stations,
    evaluate,
    fix_stations,
    lower_to,
    new_lagrangian,
)
from fireopt.jit.decorators import compiled, subroutine

# The share of the last direction that is kept, which damps zigzagging.
_DEFLECTION = 0.7
# The weight of the latest step in the moving average of the stations opened, which estimates the LP's solution.
_AVERAGING = 0.15
# Smaller steps no longer move the bound.
_LEAST_STEP_SIZE = 1e-4


class Ascent(NamedTuple):
    """One node's relaxation, and the work space of one thread."""

    node: Lagrangian
    best_multipliers: Floats  # [incident]: the λ to start from, and afterwards that of the best bound
    open_shares: Floats  # [station]: how often the relaxation has lately opened it
    best_fleet: Flags  # [station]: the cheapest set of stations that the relaxation opened
    direction: Floats  # [incident]
    scratch: Floats  # [incident]


class StepRule(NamedTuple):
    """How long an ascent goes on."""

    steps: int
    patience: int  # the step size is halved after this many steps without a better bound
    step_size: float  # the first


class AscentResult(NamedTuple):
    """What an ascent proved and found."""

    bound: float  # on the fleets that obey the node's states after fixing
    given_up_bound: float  # on the fleets that fixing gave up
    fleet_cost: float  # of `best_fleet`
    step_size: float  # the last


def new_ascent(problem: Facilities) -> Ascent:
    stations, incidents = problem.serving.shape
    return Ascent(
        node=new_lagrangian(problem),
        best_multipliers=np.zeros(incidents),
        open_shares=np.zeros(stations),
        best_fleet=np.zeros(stations, np.bool_),
        direction=np.zeros(incidents),
        scratch=np.zeros(incidents),
    )


def ascend(problem: Facilities, ascent: Ascent, rule: StepRule, cutoff: float, fixing: bool) -> AscentResult:
    """Take steps from `best_multipliers`. With `fixing`, each better bound fixes stations in the node's states."""
    ascent.node.multipliers[:] = ascent.best_multipliers
    ascent.direction[:] = 0.0
    return AscentResult(*_ascend(problem, ascent, *rule, cutoff, fixing))


@compiled
def _ascend(
    problem: Facilities,
    ascent: Ascent,
    steps: int,
    patience: int,
    step_size: float,
    cutoff: float,
    fixing: bool,
) -> tuple[float, float, float, float]:
    node = ascent.node
    bound = -np.inf
    given_up_bound = np.inf
    fleet_cost = np.inf
    stalled_steps = 0
    open_cost, room = apply_open_stations(problem, node)
    for step in range(steps):
        value, chosen_count = evaluate(problem, node, open_cost, room)
        _update_open_shares(ascent, chosen_count, max(_AVERAGING, 1 / (step + 1)))
        squared_norm = _update_direction(problem, ascent, chosen_count)
        is_optimal = squared_norm == 0
        stalled_steps += 1
        if value > bound or is_optimal:
            bound = max(bound, value)
            stalled_steps = 0
            for j in range(len(node.multipliers)):
                ascent.best_multipliers[j] = node.multipliers[j]
            if bound >= cutoff:
                break
            fleet_cost = _keep_fleet_if_cheaper(problem, ascent, chosen_count, open_cost, fleet_cost)
            if fixing:
                given_up_bound = min(given_up_bound, fix_stations(node, value, cutoff))
                open_cost, room = apply_open_stations(problem, node)
        if stalled_steps >= patience:
            step_size /= 2
            stalled_steps = 0
        if is_optimal or step_size < _LEAST_STEP_SIZE:
            break
        step_length = step_size * (cutoff - value) / squared_norm
        for j in range(len(node.multipliers)):
            moved = node.multipliers[j] + step_length * ascent.direction[j]
            node.multipliers[j] = min(max(moved, 0.0), node.ceilings[j])
    return bound, given_up_bound, fleet_cost, step_size


@subroutine
def _update_open_shares(ascent: Ascent, chosen_count: int, weight: float) -> None:
    for station in range(len(ascent.open_shares)):
        ascent.open_shares[station] *= 1 - weight
    for position in range(chosen_count):
        ascent.open_shares[ascent.node.chosen[position]] += weight


@subroutine
def _update_direction(problem: Facilities, ascent: Ascent, chosen_count: int) -> float:
    """Bring the subgradient into the direction. Returns its squared norm, at least 1, or 0 if λ is optimal."""
    multipliers = ascent.node.multipliers
    subgradient = ascent.scratch
    for j in range(len(multipliers)):
        subgradient[j] = 1.0
    for position in range(chosen_count):
        costs = problem.serving[ascent.node.chosen[position]]
        for j in range(len(multipliers)):
            subgradient[j] -= 1.0 if costs[j] < multipliers[j] else 0.0
    squared_norm = 0.0
    subgradient_size = 0.0
    for j in range(len(multipliers)):
        # A multiplier at its ceiling cannot rise.
        most = 0.0 if multipliers[j] >= ascent.node.ceilings[j] else np.inf
        direction = min(subgradient[j] + _DEFLECTION * ascent.direction[j], most)
        ascent.direction[j] = direction
        squared_norm += direction * direction
        subgradient_size += abs(min(subgradient[j], most))
    return max(squared_norm, 1.0) if subgradient_size > 0 else 0.0


@subroutine
def _keep_fleet_if_cheaper(
    problem: Facilities, ascent: Ascent, chosen_count: int, open_cost: float, best_cost: float
) -> float:
    """Make the stations fixed open and those chosen the `best_fleet`, if they cost less. Returns the lower cost."""
    node = ascent.node
    serving_costs = ascent.scratch
    for j in range(len(serving_costs)):
        serving_costs[j] = node.ceilings[j]
    cost = open_cost
    for position in range(chosen_count):
        cost += problem.opening[node.chosen[position]]
        lower_to(serving_costs, problem.serving[node.chosen[position]])
    for j in range(len(serving_costs)):
        cost += serving_costs[j]
    if cost >= best_cost:
        return best_cost
    for station in range(len(node.states)):
        ascent.best_fleet[station] = node.states[station] == OPEN
    for position in range(chosen_count):
        ascent.best_fleet[node.chosen[position]] = True
    return cost
