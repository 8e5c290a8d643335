"""A Lagrangian bound for routes that are too long to price. A step of its ascent is linear in the stops.

The *level* of a leg is the severity still to serve when it begins, and a route costs Σ time × level over its legs.
A visit with severity w takes the level from M + w/2 to M − w/2. Two kinds of multiplier let each visit choose its
M, its way in and its way out by itself. Both are functions of the level, linear between the points of a grid, and
constant above its top, which is W / m for a total severity W and m units.

1. The two ends of an edge {i, j} pay *shares* s_ij(L) + s_ji(L) ≤ min(t_ij, t_ji) L, with s(0) = 0. Only edges
   between near stops have multipliers. For any other, stop j pays d_j L / 2, where d_j is the shortest of them at j.
   It pays the same for a route's start or end. The end has level 0. The start is charged at least c × the route's
   severity too little, where c is the least available_at + t_0j − d_j / 2.
2. A visit earns the integral of a rising *price* φ over the levels that it passes. So a route with the severity x
   earns Φ(x) = ∫₀ˣ φ. As Φ is convex, all routes together earn at least m Φ(W / m).

With p_j the processing time, every plan therefore costs at least

    c W + m Φ(W / m) + Σ_j min [p_j (M + w_j/2) + s_ji(M + w_j/2) + s_jk(M − w_j/2) − ∫φ],

where the minimum is over M ≥ w_j/2 and two different edges. If φ's slope never rises by more than R from one level to
a higher one, then ∫φ ≤ w φ(M) + R w² / 8. With that, the bracket is piecewise linear in M and does not fall after its
last break. So its minimum is at M = w/2, or where M or M ± w/2 is a point of the grid.

Units that share a need form a *fleet*. Fleets are bounded one by one, each with the least times of its units. A
fleet visits an incident at least as often as that has needs of which no unit meets two. Further visits are counted
without severity, and only if they lower the bound.

With time windows, a visit costs at least u (completion − due) for any u from 0 to its severity, and releases and
deadlines only raise the cost. So u takes the severity's place, and Σ u due is subtracted.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from fireopt.core.arrays import Floats, Ints
from fireopt.core.budget import Budget
from fireopt.exact.rescue.fleet import Fleet, fleet_of
from fireopt.exact.rescue.level_ascent import Multipliers, ascend
from fireopt.heuristics.rescue.arrays import Arrays

# This share of the terms' size is taken off the bound. It is far above their rounding error.
_ROUNDING = 1e-10
# Shorter routes are soon priced. With a smaller share of travel in a route's time, the simple bound is about as good.
_LONG_ROUTE = 40
_LEAST_TRAVEL_SHARE = 0.05


def has_long_tours(data: Arrays, routes: Sequence[Sequence[int]]) -> bool:
    """Whether the bound is worth its time, to judge by the routes of a good plan."""
    return any(
        data.processing[unit, list(route)].sum()
        < (1 - _LEAST_TRAVEL_SHARE) * data.legs_along(unit, route).sum()
        for unit, route in enumerate(routes)
        if len(route) > _LONG_ROUTE
    )


def level_bound(data: Arrays, routes: Sequence[Sequence[int]], budget: Budget, seconds: float) -> float:
    """A lower bound on every plan, within about `seconds`. The routes of a good plan only guide the choice of u."""
    weight = data.severity * _is_late(data, routes)
    due = np.zeros_like(weight) if data.windows is None else data.windows.due
    bound = 0.0
    for units in _fleets(data):
        share = float(np.isin(data.helpers, units).mean())
        end = budget.elapsed() + share * seconds
        fleet = fleet_of(data, units, weight, budget)
        if fleet is None:
            continue
        credit = float(fleet.visits @ (weight * due)[fleet.incidents]) * (1 + _ROUNDING)
        trials = ascend(fleet, budget, end - budget.elapsed())
        bound += max(0.0, max((fleet_bound(fleet, trial) for trial in trials), default=0.0) - credit)
    return bound


def fleet_bound(fleet: Fleet, multipliers: Multipliers) -> float:
    """The formula above, for any multipliers."""
    levels = fleet.levels
    # Only the difference of the two ends' multipliers counts, so that the shares add up whatever they are.
    transfer = multipliers.transfer.astype(np.float64)
    shares = fleet.half_time[..., np.newaxis] * levels + (transfer - fleet.at_other_end(transfer)) / 2
    shares[..., 0] = 0.0
    price = np.maximum.accumulate(multipliers.price)
    price_slopes = np.diff(price) / np.diff(levels)
    rise = (price_slopes - np.minimum.accumulate(price_slopes)).max()

    weight = fleet.weight
    needed = _least_brackets(fleet, shares, price, weight) - rise * weight**2 / 8
    further = np.zeros_like(needed)
    if fleet.further_visits.any():
        further = np.minimum(0.0, _least_brackets(fleet, shares, price, np.zeros_like(weight)))
    terms = np.array(
        [
            fleet.start_time * (fleet.visits @ weight),
            fleet.units * ((price[1:] + price[:-1]) / 2 @ np.diff(levels)),
            *(fleet.visits * needed),
            *(fleet.further_visits * further),
        ]
    )
    return float(terms.sum() - _ROUNDING * np.abs(terms).sum())


def _least_brackets(fleet: Fleet, shares: Floats, price: Floats, weight: Floats) -> Floats:
    """By stop: the least value of the bracket, with w φ(M) for the integral."""
    half = weight[:, np.newaxis] / 2
    middle = np.maximum(half, np.hstack([fleet.levels + side * half for side in (-1, 0, 1)]))
    ways_in = _interpolated(shares, fleet.levels, middle + half)
    ways_out = _interpolated(shares, fleet.levels, middle - half)
    least_in = least_out = least_pair = np.full(middle.shape, np.inf)
    for way_in, way_out in zip(ways_in, ways_out, strict=True):
        least_pair = np.minimum(least_pair, np.minimum(least_in + way_out, way_in + least_out))
        least_in = np.minimum(least_in, way_in)
        least_out = np.minimum(least_out, way_out)
    earned = weight[:, np.newaxis] * np.interp(middle, fleet.levels, price)
    least: Floats = (fleet.processing[:, np.newaxis] * (middle + half) + least_pair - earned).min(axis=1)
    return least


def _interpolated(shares: Floats, grid: Floats, levels: Floats) -> Iterator[Floats]:
    """Each slot's shares at some levels, which are by [stop][any]."""
    position = np.interp(levels, grid, np.arange(len(grid)))
    below = np.minimum(position.astype(np.int64), len(grid) - 2)
    part = position - below
    stops = np.arange(len(levels))[:, np.newaxis]
    return ((1 - part) * slot[stops, below] + part * slot[stops, below + 1] for slot in shares)


def _fleets(data: Arrays) -> Iterator[Ints]:
    """The units of each fleet that meets some need."""
    meets = csr_array(data.meets, dtype=np.int64)
    _, fleet = connected_components(meets.T @ meets, directed=False)
    return (np.flatnonzero(fleet == number) for number in np.unique(fleet[data.meets.any(axis=0)]))


def _is_late(data: Arrays, routes: Sequence[Sequence[int]]) -> Floats:
    """By incident: 1 if the routes complete some visit there no earlier than it is due, and otherwise 0."""
    if data.windows is None:
        return np.ones_like(data.severity)
    is_late = np.zeros_like(data.severity)
    for unit, route in enumerate(routes):
        stops = np.array(route, dtype=np.int64)
        is_late[stops[data.completions(unit, route) >= data.windows.due[stops]]] = 1.0
    return is_late
