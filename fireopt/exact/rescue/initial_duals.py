"""A first guess at the duals, read from a good plan. It only saves iterations."""

from collections.abc import Sequence

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.exact.rescue.timing import Timing, timing_of
from fireopt.heuristics.rescue.arrays import Arrays

# A box's width is a share of severity × leg, which is about how far a dual can be wrong, and at least a share of the
# mean dual.
_SHARE_OF_LEG = 0.2
_SHARE_OF_MEAN = 2e-4


def worth_of_visits(severity: Floats, legs: Floats, available_at: float = 0.0) -> Floats:
    """For each visit of a route, a dual at which the route would neither drop it nor make it twice.

    Dropping a visit saves its own cost and the delay to those after it. A second one would cost that and
    severity × leg on top, so the dual is put half of this above the saving.
    """
    completion = available_at + np.cumsum(legs)
    severity_after = severity.sum() - np.cumsum(severity)
    worth: Floats = severity * (completion + legs / 2) + severity_after * legs
    return worth


def timed_worth(timing: Timing, stops: list[int]) -> Floats:
    """For each visit of a route with time windows, what dropping it would save, or 0."""
    without = np.array([timing.cost_of(stops[:place] + stops[place + 1 :]) for place in range(len(stops))])
    worth: Floats = np.maximum(timing.cost_of(stops) - without, 0.0)
    return worth


def initial_duals(data: Arrays, routes: Sequence[Sequence[int]], cost: float) -> tuple[Floats, Floats]:
    """The duals by need, and the width of their box by incident, from a plan and its cost.

    A visit's worth is divided among the needs that it meets. A need that several visits meet gets their mean.
    """
    shape = (len(data.severity), len(routes))  # [incident][unit]
    worth = np.zeros(shape)
    visited = np.zeros(shape, dtype=np.bool_)
    own_cost = np.zeros(len(data.severity))
    for unit, route in enumerate(routes):
        stops = list(route)
        legs = data.legs_along(unit, stops)
        if data.windows is None:
            worth[stops, unit] = worth_of_visits(data.severity[stops], legs, data.available_at[unit])
        elif stops:
            timing = timing_of(data, data.windows, unit, np.array(stops))
            worth[stops, unit] = timed_worth(timing, list(range(len(stops))))
        visited[stops, unit] = True
        own_cost[stops] = np.maximum(own_cost[stops], data.severity[stops] * legs)
    met = data.meets & visited[data.need_owner]  # [need][unit]
    needs_met = np.zeros(shape)
    np.add.at(needs_met, data.need_owner, met)
    worth_per_need = worth / np.maximum(needs_met, 1)
    duals = (met * worth_per_need[data.need_owner]).sum(axis=1) / met.sum(axis=1)
    mean = duals.mean() or cost / len(duals)
    return duals, np.maximum(_SHARE_OF_LEG * own_cost, _SHARE_OF_MEAN * mean)
