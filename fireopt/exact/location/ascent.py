"""Proximal steps that raise the bound L of `lagrangian`. The bound holds whatever multipliers they end at.

A step from the multipliers λ̄ maximises L(λ) − Σ_j (λ_j − λ̄_j)² / 2 s_j, for step lengths s. Its dual has one variable
y_i ∈ [0, 1] for each free station, which tends to the station's value in the LP. Station i *covers* incident j if
c_ij < λ_j, and for a given y the best multipliers are

    λ_j = min(u_j, λ̄_j + s_j (1 − Σ_{i covers j} y_i)).

One sweep of coordinate descent on y is enough for a step. It visits the stations in a random order, moves y_i by
Newton's step −ρ_i / Σ_{j covered} s_j, and updates λ at once. The limit's multiplier μ is treated like one more λ.

A plain subgradient step would have each y_i at 0 or 1. Where the LP opens many stations a little, that is mostly noise.

The sweeps use single precision, which is twice as fast. `lagrangian` then evaluates their result in double precision.
"""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from fireopt.core.arrays import Floats, Ints
from fireopt.exact.location.lagrangian import (
    FREE,
    Facilities,
    Lagrangian,
    apply_open_stations,
    evaluate,
    fix_stations,
    new_lagrangian,
)
from fireopt.jit.decorators import compiled, subroutine

Singles = NDArray[np.float32]
_ZERO = np.float32(0)
_ONE = np.float32(1)
_LARGEST = 2.0**100  # Sums of such costs still fit single precision.

# Step lengths are at most this share of the incidents' spreads. Beyond it, a step changes too much of what is covered.
_LONGEST_STEP = 0.5
# They also sum to at most this many times the gap, because a step's own error must be small beside the gap.
_STEPS_PER_GAP = 25.0
# Each step is shorter than the last by this factor, so that the multipliers settle.
_DECAY = 0.7
# With so few stations open, the LP may open just one in all.
_TINY_FLEET = 2
# A spread counts as at least this share of its multiplier.
_OWN_SIZE = 0.7
# The multipliers count as summing to at least this share of the gap, so that they can rise from 0.
_LEAST_TOTAL = 1e-3
# A multiplier at its ceiling may fall with the next change of y, so it counts with this share of its step length.
_CEILING_WEIGHT = 0.1
# After the first sweep, a station with y = 0 is skipped if its reduced cost is above this share of the gap.
_SKIPPING = 0.2
# An ascent takes at least this many steps. It then stops once its estimate of the LP's value is above the cutoff by
# this share of the gap, or is so far below that this many more steps like the last would not reach it.
_LEAST_STEPS = 3
_MARGIN = 0.2
_STEPS_AHEAD = 3


class Rescaled(NamedTuple):
    """A problem in single precision. Each incident's costs, and its λ, count from its cheapest station."""

    opening: Singles  # [station]
    serving: Singles  # [station][incident]
    floors: Floats  # [incident]: the cost from the cheapest station
    spreads: Singles  # [incident]: about how far λ must rise to be covered by one more open station
    highest: Singles  # [incident]: the largest λ that is worth trying


class Ascent(NamedTuple):
    """One node's relaxation, and the work space of one thread. y, λ and μ carry over between nodes."""

    node: Lagrangian
    shares: Singles  # [station]: y
    multipliers: Singles  # [incident]: λ
    limit_multiplier: Floats  # [0]: μ
    unclipped: Singles  # [incident]: λ before it is lowered to u
    ceilings: Singles  # [incident]: u, or the highest λ worth trying if that is less
    spreads: Singles  # [incident]: the problem's, fitted to the present λ
    step_lengths: Singles  # [incident]: s
    weights: Singles  # [incident]: s, reduced at a ceiling
    coverage: Singles  # [incident]: Σ y over the stations that cover it
    curvatures: Singles  # [station]: Σ weights over the incidents that it covers
    swept: Ints  # the stations that the sweeps visit
    draws: Floats  # [station]: uniform in [0, 1), by which each sweep shuffles `swept` again


class _Limit(NamedTuple):
    """The fleet limit's part in a sweep."""

    multiplier: float  # μ before it is raised to 0
    step_length: float


def rescaled(problem: Facilities, fleet_size: int) -> Rescaled:
    """The problem in single precision, with the spreads that suit a fleet of that size."""
    stations = len(problem.opening)
    floors = problem.serving.min(axis=0)
    serving = np.minimum(problem.serving - floors, _LARGEST).astype(np.float32)
    # If the open stations are evenly spaced, two of them are among an incident's `rank` cheapest stations. Where
    # those all cost the same, the next higher cost takes their place.
    rank = min(stations - 1, 2 * stations // fleet_size)
    next_costs = serving.min(axis=0, where=serving > 0, initial=_LARGEST)
    spreads = np.maximum(np.partition(serving, rank, axis=0)[rank], next_costs) / 2
    # Above its largest cost, an incident is covered by every station. That is too many, unless the fleet is tiny.
    highest = serving.max(axis=0) if fleet_size > _TINY_FLEET else np.full(len(floors), np.float32(_LARGEST))
    opening = np.minimum(problem.opening, _LARGEST).astype(np.float32)
    return Rescaled(opening, serving, floors, spreads, highest)


def new_ascent(problem: Facilities, seed: int) -> Ascent:
    stations, incidents = problem.serving.shape
    return Ascent(
        node=new_lagrangian(problem),
        shares=np.zeros(stations, np.float32),
        multipliers=np.zeros(incidents, np.float32),
        limit_multiplier=np.zeros(1),
        unclipped=np.zeros(incidents, np.float32),
        ceilings=np.zeros(incidents, np.float32),
        spreads=np.zeros(incidents, np.float32),
        step_lengths=np.zeros(incidents, np.float32),
        weights=np.zeros(incidents, np.float32),
        coverage=np.zeros(incidents, np.float32),
        curvatures=np.zeros(stations, np.float32),
        swept=np.zeros(stations, np.int64),
        draws=np.random.default_rng(seed).random(size=(stations,)),
    )


@compiled
def ascend(
    problem: Facilities,
    singles: Rescaled,
    ascent: Ascent,
    steps: int,
    gap: float,
    cutoff: float,
    fixing: bool,
) -> tuple[float, float]:
    """Take steps that suit a bound `gap` below the cutoff, and evaluate L. With `fixing`, then fix stations by it.

    Returns a bound on the fleets that obey the node's states after fixing, and one on those that fixing gave up.
    """
    node = ascent.node
    open_cost, room = apply_open_stations(problem, node)
    constant = open_cost
    for j in range(len(singles.floors)):
        constant += singles.floors[j]
        ascent.ceilings[j] = min(node.ceilings[j] - singles.floors[j], singles.highest[j])
    _take_steps(singles, ascent, room, steps, gap, cutoff - constant)
    for j in range(len(singles.floors)):
        node.multipliers[j] = singles.floors[j] + ascent.multipliers[j]
    bound = evaluate(problem, node, open_cost, room)
    if fixing and bound < cutoff:
        return bound, fix_stations(node, bound, cutoff)
    return bound, np.inf


@subroutine
def _take_steps(
    singles: Rescaled,
    ascent: Ascent,
    room: int,
    steps: int,
    gap: float,
    target: float,
) -> None:
    """`target` is the cutoff, less the part of L that the steps cannot change."""
    count = _start(singles, ascent)
    total_spread = _fit_spreads(singles, ascent, gap)
    scale = min(_LONGEST_STEP, _STEPS_PER_GAP * max(gap, 0.0) / total_spread)
    limit = _Limit(ascent.limit_multiplier[0], 0.0)
    previous = -np.inf
    for step in range(steps):
        _recentre(ascent, scale)
        excess = _total_share(ascent, count) - room
        # μ is about one station's share of Σ λ. Its step is shorter still, since every station's y moves it.
        step_length = scale * total_spread / max(room, 1) ** 1.5
        limit = _Limit(max(limit.multiplier, 0.0) + step_length * excess, step_length)
        estimate, limit = _sweep(singles, ascent, count, limit, False)
        estimate -= max(limit.multiplier, 0.0) * room
        if step == 0:
            count = _skip_expensive_stations(ascent, count, _SKIPPING * gap)
        will_prune = estimate > target + _MARGIN * gap
        will_branch = target - estimate > max(_MARGIN * gap, _STEPS_AHEAD * abs(estimate - previous))
        if step + 1 >= _LEAST_STEPS and (will_prune or will_branch):
            break
        previous = estimate
        scale *= _DECAY
    # L pays each negative reduced cost in full, so a last sweep only raises y, to remove them.
    _, limit = _sweep(singles, ascent, count, limit, True)
    ascent.limit_multiplier[0] = max(limit.multiplier, 0.0)


@subroutine
def _start(singles: Rescaled, ascent: Ascent) -> int:
    """List the free stations in `swept`, and find the coverage. Returns their number."""
    for j in range(len(ascent.coverage)):
        ascent.multipliers[j] = min(ascent.multipliers[j], ascent.ceilings[j])
        ascent.unclipped[j] = ascent.multipliers[j]
        ascent.coverage[j] = 0
    count = 0
    for station in range(len(ascent.shares)):
        if ascent.node.states[station] != FREE:
            ascent.shares[station] = 0
            continue
        ascent.swept[count] = station
        count += 1
        if ascent.shares[station] > 0:
            _apply(singles.serving[station], ascent, _ZERO, ascent.shares[station])
    return count


@subroutine
def _fit_spreads(singles: Rescaled, ascent: Ascent, gap: float) -> float:
    """Keep each spread near the size of the multipliers, and return their sum.

    A spread is far too large where costs jump, as to 999999 for a missing road. It is too small where λ pays mostly
    for opening a station.
    """
    total = 0.0
    for j in range(len(ascent.multipliers)):
        total += max(float(ascent.multipliers[j]), 0.0)
    mean = max(total, _LEAST_TOTAL * gap) / len(ascent.multipliers)
    total_spread = 1 / _LARGEST
    for j in range(len(ascent.multipliers)):
        multiplier = max(float(ascent.multipliers[j]), 0.0)
        ascent.spreads[j] = max(min(singles.spreads[j], multiplier + mean), _OWN_SIZE * multiplier)
        total_spread += ascent.spreads[j]
    return total_spread


@subroutine
def _recentre(ascent: Ascent, scale: float) -> None:
    """Begin a step: λ̄ becomes the present λ."""
    for j in range(len(ascent.multipliers)):
        length = np.float32(scale) * ascent.spreads[j]
        moved = ascent.multipliers[j] + length * (_ONE - ascent.coverage[j])
        ascent.step_lengths[j] = length
        ascent.weights[j] = length if moved < ascent.ceilings[j] else np.float32(_CEILING_WEIGHT) * length
        ascent.unclipped[j] = moved
        ascent.multipliers[j] = min(moved, ascent.ceilings[j])


@subroutine
def _sweep(
    singles: Rescaled,
    ascent: Ascent,
    count: int,
    limit: _Limit,
    only_raises: bool,
) -> tuple[float, _Limit]:
    """One Newton step for each swept station. Returns Σ λ_j + Σ y_i ρ_i, which estimates the LP's value, and μ."""
    swept = ascent.swept
    for j in range(len(ascent.coverage)):
        ascent.coverage[j] = 0
    limit_multiplier = limit.multiplier
    estimate = 0.0
    for position in range(count):
        other = position + int(ascent.draws[position] * (count - position))
        swept[position], swept[other] = swept[other], swept[position]
        station = swept[position]
        costs = singles.serving[station]
        saving, curvature = _saving_and_curvature(costs, ascent.multipliers, ascent.weights)
        ascent.curvatures[station] = curvature
        reduced_cost = singles.opening[station] + max(limit_multiplier, 0.0) - saving
        ascent.node.reduced_costs[station] = reduced_cost
        slope = curvature + (limit.step_length if limit_multiplier > 0 else 0.0)
        old_share = ascent.shares[station]
        least_share = old_share if only_raises else 0.0
        share = np.float32(min(max(old_share - reduced_cost / (slope + 1 / _LARGEST), least_share), 1.0))
        if share > 0 or old_share > 0:
            change = share - old_share
            ascent.shares[station] = share
            _apply(costs, ascent, change, share)
            limit_multiplier += limit.step_length * change
            reduced_cost_after = reduced_cost + change * slope
            estimate += share * reduced_cost_after
    for j in range(len(ascent.multipliers)):
        estimate += ascent.multipliers[j]
    return estimate, _Limit(limit_multiplier, limit.step_length)


@register_jitable(_nrt=False, no_cfunc_wrapper=True, forceinline=True, fastmath={"reassoc", "nsz", "nnan"})
def _saving_and_curvature(costs: Singles, multipliers: Singles, weights: Singles) -> tuple[float, float]:
    """Σ (λ_j − c_j) and Σ weights, over the incidents that one station covers. The sums may be reordered."""
    saving = curvature = _ZERO
    for j in range(len(costs)):
        difference = multipliers[j] - costs[j]
        weight = weights[j]
        saving += difference if difference > 0 else _ZERO
        curvature += weight if difference > 0 else _ZERO
    return float(saving), float(curvature)


@register_jitable(_nrt=False, no_cfunc_wrapper=True, forceinline=True, fastmath={"nsz", "nnan"})
def _apply(costs: Singles, ascent: Ascent, change: np.float32, share: np.float32) -> None:
    """Move λ for a change of one station's y, and add its new y to the coverage."""
    for j in range(len(costs)):
        covers = _ONE if costs[j] < ascent.multipliers[j] else _ZERO
        moved = ascent.unclipped[j] - covers * change * ascent.step_lengths[j]
        ascent.unclipped[j] = moved
        ascent.multipliers[j] = min(moved, ascent.ceilings[j])
        ascent.coverage[j] += covers * share


@subroutine
def _total_share(ascent: Ascent, count: int) -> float:
    total = 0.0
    for position in range(count):
        total += ascent.shares[ascent.swept[position]]
    return total


@subroutine
def _skip_expensive_stations(ascent: Ascent, count: int, most_reduced_cost: float) -> int:
    """Shorten `swept`, and return its new length."""
    kept = 0
    for position in range(count):
        station = ascent.swept[position]
        if ascent.shares[station] > 0 or ascent.node.reduced_costs[station] < most_reduced_cost:
            ascent.swept[kept] = station
            kept += 1
    return kept
