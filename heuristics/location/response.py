"""The cheapest response to an incident whose travel conflicts with its damage.

Damage depends only on the radius: the largest loss of any vehicle sent. Within a given radius, the best response sends
the cheapest vehicles of each type. That choice changes only when the radius grows to take in a vehicle that was passed
over. So the best response of all is found by trying those radii in turn.
"""

import numpy as np

from fireopt.core.arrays import Ints
from fireopt.heuristics.location.data import Data, layer_of, origin_of
from fireopt.jit.decorators import inlined


@inlined
def best_response(
    data: Data, counts: Ints, j: int, least_travel: float, least_damage: float
) -> tuple[float, float]:
    """Incident j's travel and damage under its best response. Both are infinite if too few vehicles can come.

    `least_travel` and `least_damage` may be any lower bounds on the two. Tight ones save passes.
    """
    best_travel = best_damage = np.inf
    radius = least_damage
    # A response that has not been tried yet suffers at least `radius`.
    while radius + least_travel < best_travel + best_damage:
        travel, damage, radius = _cheapest_within(data, counts, j, radius)
        if travel + damage < best_travel + best_damage:
            best_travel = travel
            best_damage = damage
    return best_travel, best_damage


@inlined
def _cheapest_within(data: Data, counts: Ints, j: int, radius: float) -> tuple[float, float, float]:
    """The travel and damage of the cheapest vehicles within `radius`, and the least loss of a vehicle passed over."""
    travel = damage = 0.0
    next_radius = np.inf
    for kind in range(len(data.needs)):
        layer = layer_of(data, kind)
        missing = data.needs[kind, j]
        rank = 0
        while missing > 0 and rank < data.orders.shape[2]:
            station = data.orders[layer, j, rank]
            rank += 1
            if counts[station, kind] == 0:
                continue
            loss = data.losses[origin_of(data, station, kind), j]
            if loss > radius:
                next_radius = min(next_radius, loss)
                continue
            sent = min(missing, counts[station, kind])
            travel += sent * data.travel[layer, station, j]
            damage = max(damage, loss)
            missing -= sent
        if missing > 0:
            travel = np.inf
    return travel, damage, next_radius
