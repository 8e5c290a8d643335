"""A lower bound that needs no LP, so that even a run with no time has one.

It is the sum of three terms, each of which is a lower bound on that part of any fleet's cost:

- Travel: as if every station held its most vehicles of every type. More vehicles never make travel more expensive.
- Damage: the same, or, if that is more, the loss at the first radius whose stations can hold all that is needed.
- Installation: the fewest vehicles of each type, each at the lowest mean price that any station offers. Opening
  costs are not negative, and are left out.
"""

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.heuristics.location.data import Data, by_origin
from fireopt.heuristics.location.fleet import LAST, LOSS, SUM, TRAVEL, new_fleet


def simple_bound(data: Data) -> float:
    fullest = new_fleet(data, data.most)
    travel = fullest.ranked[TRAVEL, :, SUM].sum()
    damage = np.maximum(fullest.ranked[LOSS, :, LAST].max(axis=0), _damage_by_capacity(data)).sum()
    mean_prices = data.install[:, :, 1:] / np.arange(1, data.install.shape[2])
    fewest_vehicles = np.maximum(data.fleet_needs, data.least.sum(axis=0))
    return float(travel + damage + mean_prices.min(axis=(0, 2)) @ fewest_vehicles)


def _damage_by_capacity(data: Data) -> Floats:
    """By incident, the loss at the first radius whose origins have room for all its vehicles."""
    needs = data.needs.sum(axis=0)
    incidents = np.arange(len(needs))
    room = np.minimum(data.capacities.repeat(data.time_layers), by_origin(data, data.most).sum(axis=1))
    room_inside = room[data.origins].cumsum(axis=1)
    ranks = (room_inside < needs[:, None]).sum(axis=1)
    losses = data.losses[data.origins[incidents, ranks], incidents]
    return np.where(needs > 0, losses, 0.0)
