"""The cheapest response to an incident whose travel conflicts with its damage."""

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.heuristics.compiled import subroutine
from fireopt.heuristics.location.data import Data


def new_scratch(data: Data) -> Floats:
    """By [type][rank], room for the least travel costs inside a radius."""
    return np.zeros((len(data.needs), data.needs[:, data.conflicted].max(initial=0) + 1))


@subroutine
def best_response(
    data: Data, counts: Ints, j: int, least_travel: float, chosen: Floats
) -> tuple[float, float]:
    """Incident j's travel and damage: widen the radius, and keep the cheapest vehicles inside it.

    `least_travel` is any lower bound on the travel. Both are infinite if too few vehicles can come.
    """
    needs, losses = data.needs, data.losses
    for kind in range(len(needs)):
        for position in range(needs[kind, j]):
            chosen[kind, position] = np.inf
    best_travel, best_loss = np.inf, np.inf
    for rank in range(data.orders.shape[2]):
        station, improved = data.orders[-1, j, rank], False
        for kind in range(len(needs)):
            for _ in range(min(counts[station, kind], needs[kind, j])):
                cost = data.travel[kind % len(data.travel), station, j]
                improved |= cost < chosen[kind, needs[kind, j] - 1]
                for position in range(needs[kind, j]):
                    held = chosen[kind, position]
                    chosen[kind, position], cost = min(held, cost), max(held, cost)
        if improved:
            if losses[station, j] + least_travel >= best_travel + best_loss:
                break
            travel = 0.0
            for kind in range(len(needs)):
                for position in range(needs[kind, j]):
                    travel += chosen[kind, position]
            if travel + losses[station, j] < best_travel + best_loss:
                best_travel, best_loss = travel, losses[station, j]
    return best_travel, best_loss
