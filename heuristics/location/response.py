"""The cheapest response to an incident whose travel conflicts with its damage.

Damage depends only on the radius: the response time of the last vehicle. Within a given radius, the best response
sends the cheapest vehicles of each type. So the best response of all is found by trying each radius in turn.
"""

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.heuristics.location.data import Data, layer_of
from fireopt.jit.decorators import subroutine


def new_scratch(data: Data) -> Floats:
    """By [type][rank], room for the least travel costs inside a radius."""
    return np.zeros((len(data.needs), data.needs[:, data.conflicted].max(initial=0) + 1))


@subroutine
def best_response(
    data: Data, counts: Ints, j: int, least_travel: float, cheapest: Floats
) -> tuple[float, float]:
    """Incident j's travel and damage under its best response. Both are infinite if too few vehicles can come.

    `least_travel` is any lower bound on the travel, and `cheapest` comes from `new_scratch`.
    """
    needs = data.needs
    for kind in range(len(needs)):
        for position in range(needs[kind, j]):
            cheapest[kind, position] = np.inf
    best_travel = best_damage = np.inf
    for rank in range(data.orders.shape[2]):
        station = data.orders[-1, j, rank]
        if not _insert_vehicles(data, counts, j, station, cheapest):
            continue
        damage = data.losses[station, j]
        if damage + least_travel >= best_travel + best_damage:
            # Damage never falls as the radius grows, so no wider radius is better either.
            break
        travel = 0.0
        for kind in range(len(needs)):
            for position in range(needs[kind, j]):
                travel += cheapest[kind, position]
        if travel + damage < best_travel + best_damage:
            best_travel = travel
            best_damage = damage
    return best_travel, best_damage


@subroutine
def _insert_vehicles(data: Data, counts: Ints, j: int, station: int, cheapest: Floats) -> bool:
    """Insert the station's vehicles into each type's sorted list of least costs. Returns whether any list changed."""
    changed = False
    for kind in range(len(data.needs)):
        need = data.needs[kind, j]
        for _ in range(min(counts[station, kind], need)):
            cost = data.travel[layer_of(data, kind), station, j]
            changed |= cost < cheapest[kind, need - 1]
            for position in range(need):
                held = cheapest[kind, position]
                cheapest[kind, position] = min(held, cost)
                cost = max(held, cost)
    return changed
