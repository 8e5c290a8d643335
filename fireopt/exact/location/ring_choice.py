"""Which rings get a column in the master: those near the radii of a good fleet. Any choice is valid."""

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.exact.location.rings import losses_in_order
from fireopt.exact.location.same_rings import ring_classes
from fireopt.heuristics.location.data import Data, by_origin

# Each further ring beyond the fleet's radius is taken to be this much as likely to matter.
_DECAY = 0.5
# A city with too many rings gets this share of the most allowed, because its other cuts are slow to find too.
_CROWDED_SHARE = 0.1


def extent_around(data: Data, fleet: Ints, spare_rings: int, most_rings: int) -> Ints:
    """By incident, the extent that gives it `spare_rings` rings beyond the radius at which `fleet` serves it.

    If that makes more than `most_rings`, only the incidents that stand for the most expensive rings get any.
    """
    losses = losses_in_order(data)
    is_ring = (losses[:, 1:] > losses[:, :-1]) & (losses[:, 1:] < np.inf)
    is_ring[~data.needs.any(axis=0)] = False
    rings_beyond = (is_ring & _is_in_time(data, fleet)[:, :-1]).cumsum(axis=1)
    chosen = is_ring & (rings_beyond <= spare_rings)
    if chosen.sum() > most_rings:
        rises = losses[:, 1:][chosen] - losses[:, :-1][chosen]
        weights = rises * _DECAY ** rings_beyond[chosen]
        chosen[chosen] = _leads_a_heavy_class(data, chosen, weights, int(_CROWDED_SHARE * most_rings))
    extents = np.where(chosen, np.arange(1, losses.shape[1]), 0)
    return np.asarray(extents.max(axis=1, initial=0), dtype=np.int64)


def _is_in_time(data: Data, fleet: Ints) -> Flags:
    """By [incident][rank], whether the origins up to that rank have all that the incident needs."""
    in_time = np.ones(data.origins.shape, dtype=np.bool_)
    vehicles = by_origin(data, fleet)
    for kind, needs in enumerate(data.needs):
        in_time &= vehicles[data.origins, kind].cumsum(axis=1) >= needs[:, None]
    return in_time


def _leads_a_heavy_class(data: Data, is_ring: Flags, weights: Floats, count: int) -> Flags:
    """By ring, whether it leads one of the `count` classes of same rings that have the greatest total weight."""
    leaders, classes = ring_classes(data, is_ring, weights)
    heaviest = np.argsort(-np.bincount(classes, weights), kind="stable")[:count]
    return np.isin(np.arange(len(weights)), leaders[heaviest])
