"""A first guess at the duals, read from a good plan."""

from collections.abc import Sequence

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.heuristics.rescue.arrays import Arrays

# A box's width is a share of severity × leg, which is about how far a dual can be wrong, and of the mean dual.
_SHARE_OF_LEG, _SHARE_OF_MEAN = 0.2, 2e-4


def initial_duals(data: Arrays, routes: Sequence[Sequence[int]]) -> tuple[Floats, Floats]:
    """By need, duals at which the routes would neither drop a visit nor make it twice; by incident, a box's width.

    Dropping a visit saves its own cost and the delay to those after it. A second one would cost that and
    severity × leg on top, so the visit is worth half of this more. Its needs share that worth.
    """
    worth, own_cost = np.zeros(data.processing.shape), np.zeros(len(data.severity))
    visited = np.zeros(data.processing.shape, dtype=np.bool_)
    for unit, route in enumerate(routes):
        if route:
            stops = np.array(route)
            legs = data.travel_of(unit)[np.append(0, stops[:-1] + 1), stops] + data.processing[unit, stops]
            severity, done_at = data.severity[stops], data.available_at[unit] + np.cumsum(legs)
            worth[unit, stops] = (
                severity * (done_at + legs / 2) + (severity.sum() - np.cumsum(severity)) * legs
            )
            own_cost[stops] = np.maximum(own_cost[stops], severity * legs)
            visited[unit, stops] = True
    met = data.meets & visited.T[data.need_owner]
    needs_met = np.zeros(worth.T.shape)
    np.add.at(needs_met, data.need_owner, met)
    duals = (met * (worth.T / np.maximum(needs_met, 1))[data.need_owner]).sum(axis=1) / met.sum(axis=1)
    return duals, np.maximum(_SHARE_OF_LEG * own_cost, _SHARE_OF_MEAN * duals.mean())
