"""Rings of different incidents are the same if they have the same origins and needs. One column serves them all.

Every fleet is late for all of them or for none. So moving their rises to one of them leaves each fleet's total
damage as it was. Where incidents far outnumber origins, most of the damage lies in a few hundred such classes.
"""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.exact.location.rings import losses_in_order
from fireopt.heuristics.location.data import Data, ranks_in

# Sums of this range's numbers cannot overflow, and rarely collide.
HASH_RANGE = 2**40
# Rings are compared in batches of about this many origins in all, to limit the memory.
_ORIGINS_PER_BATCH = 4_000_000


class RingClasses(NamedTuple):
    """Rings, sorted into classes by a hash of their origins and needs. A class may hold a ring that differs."""

    leaders: Ints  # [class]: its ring of greatest weight
    classes: Ints  # [ring]


def with_rises_gathered(data: Data, extent: Ints, hash_range: int = HASH_RANGE) -> Data:
    """`data` with each rise moved to the same ring that has the largest rise of those within `extent`.

    `data` must have no infinite losses.
    """
    losses = losses_in_order(data)
    rises = np.diff(losses)
    is_ring = (rises > 0) & (np.arange(rises.shape[1]) < extent.max())
    incidents, ranks = np.nonzero(is_ring)
    ring_rises = rises[is_ring]
    has_column = ranks < extent[incidents]
    leaders, classes = ring_classes(data, is_ring, np.where(has_column, ring_rises, 0.0), hash_range)
    leader_of = leaders[classes]

    moving = np.flatnonzero(has_column[leader_of] & (leader_of != np.arange(len(leader_of))))
    moving = moving[_are_same(data, incidents, ranks, moving, leader_of[moving])]
    np.add.at(ring_rises, leader_of[moving], ring_rises[moving])
    ring_rises[moving] = 0.0

    rises[is_ring] = ring_rises
    gathered = data.losses.copy()
    gathered_in_order = np.hstack([losses[:, :1], rises]).cumsum(axis=1)
    np.put_along_axis(gathered.T, data.origins, gathered_in_order, axis=1)
    return data._replace(losses=gathered)


def ring_classes(data: Data, is_ring: Flags, weights: Floats, hash_range: int = HASH_RANGE) -> RingClasses:
    """The classes of the rings that `is_ring` marks by [incident][rank]. Rings are numbered in that order."""
    random = np.random.default_rng(0)
    origin_hashes = random.integers(hash_range, size=len(data.origins.T))
    type_hashes = random.integers(hash_range, size=len(data.needs))
    hashes = origin_hashes[data.origins[:, :-1]].cumsum(axis=1) + (type_hashes @ data.needs)[:, None]
    ring_hashes = hashes[is_ring]
    heaviest_first = np.argsort(-weights, kind="stable")
    class_hashes, first = np.unique(ring_hashes[heaviest_first], return_index=True)
    return RingClasses(heaviest_first[first], np.searchsorted(class_hashes, ring_hashes))


def _are_same(data: Data, incidents: Ints, ranks: Ints, rings: Ints, others: Ints) -> Flags:
    """Whether each of `rings` really is the same as its entry of `others`, since no bound may rest on a hash."""
    rank_of = ranks_in(data.origins)

    def origins_inside(chosen: Ints) -> Flags:
        return np.asarray(rank_of[incidents[chosen]] <= ranks[chosen, None])

    same = np.asarray((data.needs[:, incidents[rings]] == data.needs[:, incidents[others]]).all(axis=0))
    batch_size = 1 + _ORIGINS_PER_BATCH // data.origins.shape[1]
    for start in range(0, len(rings), batch_size):
        batch = slice(start, start + batch_size)
        same[batch] &= (origins_inside(rings[batch]) == origins_inside(others[batch])).all(axis=1)
    return same
