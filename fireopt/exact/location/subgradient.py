"""The Lagrangian relaxation of a facility location problem, maximised by deflected subgradient steps.

Station i costs f_i to open, serves incident j at c_ij, and at most p of the free stations open. With multipliers λ
on "each incident is served once" and μ ≥ 0 on the limit, station i's reduced cost is

    ρ_i = f_i + μ + Σ_j min(0, c_ij − λ_j),   and   L = Σ_j λ_j − μ p + Σ_i min(0, ρ_i)

is a lower bound, provided that λ_j is at most j's cost from the stations already fixed open. That holds for any such
λ and μ, however they were found. Forcing station i against the sign of ρ_i adds |ρ_i|, which fixes it if that reaches
the cutoff. See Beasley (1993), "Lagrangean heuristics for location problems", Eur. J. Oper. Res. 65, 383.
"""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from fireopt.core.arrays import Floats, Ints
from fireopt.heuristics.compiled import compiled, subroutine

FREE, OPEN, CLOSED = 0, 1, 2
_DEFLECTION, _AVERAGING = 0.7, 0.15
# L is a difference of large sums, and is lowered by this share of them to allow for rounding.
_ROUNDING = 1e-13


class Facilities(NamedTuple):
    opening: Floats  # [station]: f
    serving: Floats  # [station][incident]: c, infinite where unreachable
    limit: int  # the most stations open, those fixed open included


class Ascent(NamedTuple):
    """One node's state, and the work space of one thread."""

    states: NDArray[np.int8]  # [station]: FREE, OPEN or CLOSED
    multipliers: Floats  # [incident]: λ, and at the end the best λ
    average: Floats  # [station]: how often the relaxation has lately opened it
    best_fleet: Ints  # [station]: the cheapest set of stations that the relaxation opened
    trial: Floats  # [incident]
    ceilings: Floats  # [incident]: its least cost from the stations fixed open
    direction: Floats  # [incident]
    subgradient: Floats  # [incident]
    reduced_costs: Floats  # [station]
    selection: Floats  # [station]
    chosen: Ints  # the free stations that the relaxation opens


def new_ascent(problem: Facilities) -> Ascent:
    stations, incidents = problem.serving.shape
    return Ascent(
        states=np.zeros(stations, np.int8),
        multipliers=np.zeros(incidents),
        average=np.zeros(stations),
        best_fleet=np.zeros(stations, np.int64),
        trial=np.zeros(incidents),
        ceilings=np.zeros(incidents),
        direction=np.zeros(incidents),
        subgradient=np.zeros(incidents),
        reduced_costs=np.zeros(stations),
        selection=np.zeros(stations),
        chosen=np.zeros(stations, np.int64),
    )


@compiled
def ascend(
    problem: Facilities,
    ascent: Ascent,
    cutoff: float,
    fixing: bool,
    steps: int,
    patience: int,
    step_size: float,
) -> tuple[float, float, float, float]:
    """Returns the bound, the least bound of what fixing gave up, the cost of `best_fleet`, and the step size.

    The step size is halved after `patience` steps without a better bound.
    """
    bound, given_up, best_cost, stalled = -np.inf, np.inf, np.inf, 0
    for j in range(len(ascent.trial)):
        ascent.trial[j], ascent.direction[j] = ascent.multipliers[j], 0.0
    fixed_cost, room = _apply_open(problem, ascent)
    for step in range(steps):
        value, opened = _relax(problem, ascent, room)
        value, stalled = value + fixed_cost, stalled + 1
        norm = _steer(problem, ascent, opened, max(_AVERAGING, 1 / (step + 1)))
        if value > bound or norm == 0:
            bound, stalled = max(bound, value), 0
            for j in range(len(ascent.trial)):
                ascent.multipliers[j] = ascent.trial[j]
            if bound >= cutoff:
                break
            best_cost = _keep_if_cheaper(problem, ascent, opened, fixed_cost, best_cost)
            if fixing:
                given_up = min(given_up, _fix(ascent, value, cutoff))
                fixed_cost, room = _apply_open(problem, ascent)
        if stalled >= patience:
            step_size, stalled = step_size / 2, 0
        if norm == 0 or step_size < 1e-4:
            break
        for j in range(len(ascent.trial)):
            moved = ascent.trial[j] + step_size * (cutoff - value) / norm * ascent.direction[j]
            ascent.trial[j] = min(max(moved, 0.0), ascent.ceilings[j])
    return bound, given_up, best_cost, step_size


@subroutine
def _apply_open(problem: Facilities, ascent: Ascent) -> tuple[float, int]:
    """Hold λ under the costs from the stations fixed open. Returns their cost, and how many more may open."""
    cost, room, ceilings = 0.0, problem.limit, ascent.ceilings
    for j in range(len(ceilings)):
        ceilings[j] = np.inf
    for station in range(len(ascent.states)):
        if ascent.states[station] == OPEN:
            cost, room = cost + problem.opening[station], room - 1
            _lower_to(ceilings, problem.serving[station])
    _lower_to(ascent.trial, ceilings)
    return cost, room


@subroutine
def _lower_to(values: Floats, limits: Floats) -> None:
    for j in range(len(values)):
        # Adding 0 keeps the store unconditional, which is several times faster.
        values[j] = min(values[j], limits[j]) + 0.0


@register_jitable(_nrt=False, no_cfunc_wrapper=True, fastmath={"reassoc", "nsz"})
def _saving(costs: Floats, multipliers: Floats) -> float:
    """Σ_j max(0, λ_j − c_j). The sum may be reordered, so that it can use vector instructions."""
    total = 0.0
    for j in range(len(costs)):
        total += max(multipliers[j] - costs[j], 0.0)
    return total


@subroutine
def _relax(problem: Facilities, ascent: Ascent, room: int) -> tuple[float, int]:
    """L at the trial λ and the best μ, and how many stations it lists in `chosen`."""
    reduced, states, paying = ascent.reduced_costs, ascent.states, 0
    for station in range(len(states)):
        if states[station] == FREE:
            reduced[station] = problem.opening[station] - _saving(problem.serving[station], ascent.trial)
            ascent.selection[paying] = reduced[station]
            paying += reduced[station] < 0
    price = -_smallest(ascent.selection, paying, room) if paying > room else 0.0
    gained, lost, opened = 0.0, price * room, 0
    for j in range(len(ascent.trial)):
        gained += ascent.trial[j]
    for station in range(len(states)):
        if states[station] == FREE:
            reduced[station] += price
            if reduced[station] < 0:
                lost, ascent.chosen[opened] = lost - reduced[station], station
                opened += 1
    for station in range(len(states) if price else 0):
        if states[station] == FREE and reduced[station] == 0 and opened < room:
            ascent.chosen[opened] = station
            opened += 1
    return gained - lost - _ROUNDING * (gained + lost), opened


@subroutine
def _smallest(values: Floats, count: int, rank: int) -> float:
    """The value of that rank, from 0, among the first `count`. Hoare's selection, which reorders them."""
    low, high = 0, count - 1
    while low < high:
        pivot, left, right = values[rank], low, high
        while left <= right:
            while values[left] < pivot:
                left += 1
            while pivot < values[right]:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left, right = left + 1, right - 1
        low, high = left if right < rank else low, right if rank < left else high
    return float(values[rank])


@subroutine
def _steer(problem: Facilities, ascent: Ascent, opened: int, weight: float) -> float:
    """Bring the subgradient into the direction, and the stations opened into the average. Returns a squared norm."""
    subgradient, direction, trial = ascent.subgradient, ascent.direction, ascent.trial
    for j in range(len(trial)):
        subgradient[j] = 1.0
    for station in range(len(ascent.average)):
        ascent.average[station] *= 1 - weight
    for position in range(opened):
        ascent.average[ascent.chosen[position]] += weight
        costs = problem.serving[ascent.chosen[position]]
        for j in range(len(trial)):
            subgradient[j] -= 1.0 if costs[j] < trial[j] else 0.0
    norm, plain_norm = 0.0, 0.0
    for j in range(len(trial)):
        most = 0.0 if trial[j] >= ascent.ceilings[j] else np.inf
        direction[j] = min(subgradient[j] + _DEFLECTION * direction[j], most)
        norm, plain_norm = norm + direction[j] * direction[j], plain_norm + abs(min(subgradient[j], most))
    return max(norm, 1.0) if plain_norm else 0.0


@subroutine
def _keep_if_cheaper(
    problem: Facilities, ascent: Ascent, opened: int, cost: float, best_cost: float
) -> float:
    """Value the stations fixed open, which cost `cost`, and those chosen."""
    least = ascent.subgradient
    for j in range(len(least)):
        least[j] = ascent.ceilings[j]
    for position in range(opened):
        cost += problem.opening[ascent.chosen[position]]
        _lower_to(least, problem.serving[ascent.chosen[position]])
    for j in range(len(least)):
        cost += least[j]
    if cost < best_cost:
        for station in range(len(ascent.states)):
            ascent.best_fleet[station] = ascent.states[station] == OPEN
        for position in range(opened):
            ascent.best_fleet[ascent.chosen[position]] = 1
    return min(cost, best_cost)


@subroutine
def _fix(ascent: Ascent, value: float, cutoff: float) -> float:
    """Reduced-cost fixing. Returns the least bound of what it gives up."""
    given_up = np.inf
    for station in range(len(ascent.states)):
        forced = value + abs(ascent.reduced_costs[station]) * (1 - _ROUNDING)
        if ascent.states[station] == FREE and forced >= cutoff:
            ascent.states[station] = OPEN if ascent.reduced_costs[station] < 0 else CLOSED
            given_up = min(given_up, forced)
    return given_up
