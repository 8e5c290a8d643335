"""Rings of different incidents are the same if they have the same stations and needs. One column serves them all.

Where incidents far outnumber stations, most of the damage lies in a few hundred such rings.
"""

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.exact.location.rings import losses_in_order
from fireopt.heuristics.location.data import Data, ranks_in

# Each further ring beyond the best plan's radius is this much as likely to matter.
_DECAY = 0.5
# A city with too many rings gets this share of the most allowed, because its other cuts are slow to find too.
_CROWDED_SHARE = 0.1


def extent_around(data: Data, fleet: Ints, spare: int, most_rings: int) -> Ints:
    """For each incident, `spare` rings beyond the radius at which `fleet` serves it.

    If that is too many, only the incidents that stand for the dearest rings get any.
    """
    served = np.ones(data.nearest_first.shape, dtype=np.bool_)
    for kind, needs in enumerate(data.needs):
        served &= fleet[data.nearest_first, kind].cumsum(axis=1) >= needs[:, None]
    losses = losses_in_order(data)
    rising = (
        (losses[:, 1:] > losses[:, :-1]) & (losses[:, 1:] < np.inf) & data.needs.any(axis=0).reshape(-1, 1)
    )
    beyond = (rising & served[:, :-1]).cumsum(axis=1)
    chosen = rising & (beyond <= spare)
    if chosen.sum() > most_rings:
        stakes = (losses[:, 1:][chosen] - losses[:, :-1][chosen]) * _DECAY ** beyond[chosen]
        first, same = _distinct(data, chosen, stakes)
        dearest = first[
            np.argsort(-np.bincount(same, stakes), kind="stable")[: int(_CROWDED_SHARE * most_rings)]
        ]
        chosen[chosen] = np.isin(np.arange(len(stakes)), dearest)
    return np.asarray((chosen * np.arange(1, len(data.capacities))).max(axis=1, initial=0), dtype=np.int64)


def with_rises_gathered(data: Data, extent: Ints) -> Data:
    """Move each rise in damage to the dearest same ring within `extent`. Every fleet's damage stays as it was.

    `data` must have no infinite losses.
    """
    losses = losses_in_order(data)
    rises = np.diff(losses)
    within = np.arange(rises.shape[1]) < extent[:, None]
    rising = (rises > 0) & (np.arange(rises.shape[1]) < extent.max())
    (incidents, ranks), moved = np.nonzero(rising), rises[rising]
    first, same = _distinct(data, rising, moved * within[rising])
    to = first[same]
    pairs = np.flatnonzero(within[rising][to] & (to != np.arange(len(to))))
    pairs = pairs[_are_same(data, incidents[pairs], ranks[pairs], incidents[to[pairs]], ranks[to[pairs]])]
    np.add.at(moved, to[pairs], moved[pairs])
    moved[pairs] = 0
    rises[rising] = moved
    gathered = data.losses.copy()
    np.put_along_axis(
        gathered.T, data.nearest_first, np.hstack([losses[:, :1], rises]).cumsum(axis=1), axis=1
    )
    return data._replace(losses=gathered)


def _distinct(data: Data, rings: Flags, stakes: Floats) -> tuple[Ints, Ints]:
    """Sort `rings[incident][rank]` into classes by a hash. Returns each class's dearest ring, and each ring's class."""
    random = np.random.default_rng(0)
    of_station, of_need = np.split(random.integers(2**40, size=sum(data.least.shape)), [len(data.least)])
    keys = (of_station[data.nearest_first[:, :-1]].cumsum(axis=1) + np.dot(data.needs.T, of_need[:, None]))[
        rings
    ]
    order = np.argsort(-stakes, kind="stable")
    distinct, first = np.unique(keys[order], return_index=True)
    return order[first], np.searchsorted(distinct, keys)


def _are_same(data: Data, incidents: Ints, ranks: Ints, others: Ints, other_ranks: Ints) -> Flags:
    """No bound may rest on a hash."""
    rank_of = ranks_in(data.nearest_first)
    stations = (rank_of[incidents] <= ranks[:, None]) == (rank_of[others] <= other_ranks[:, None])
    return np.asarray(stations.all(axis=1) & (data.needs[:, incidents] == data.needs[:, others]).all(axis=0))
