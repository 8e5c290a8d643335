"""Rings, which turn an incident's damage into a sum of binary decisions.

An origin is a station, or with times by type, one type at a station: vehicles that reach each incident together.
Rank incident j's origins by response time from 0, and let L_j0 ≤ L_j1 ≤ … be the damage if its last vehicle comes
from each. The ring (j, q) holds the origins of rank at most q. A fleet is late for it, ℓ_jq = 1, if those origins
together lack some vehicle that j needs. The last vehicle must then come from beyond rank q, so

    the least damage of j = L_j0 + Σ_q (L_j,q+1 − L_jq) ℓ_jq.

The difference L_j,q+1 − L_jq is the ring's rise. Only the rings with a positive rise, at ranks below the incident's
extent, get a column in the master. The rest of the sum is left to the damage column of the incident's group.
"""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.heuristics.location.data import Data, Orders, ranks_in

NO_RING = -1


class Rings(NamedTuple):
    """The rings that have a column, in order of incident and rank."""

    extent: Ints  # [incident]: its rings have ranks below this
    at: Ints  # [incident][rank]: the ring whose last origin has that rank, or NO_RING
    rank_of: Orders  # [incident][origin]
    incidents: Ints  # [ring]
    ranks: Ints  # [ring]: the rank of its last origin
    rises: Floats  # [ring]: the damage that being late for it adds


def rings_within(data: Data, extent: Ints) -> Rings:
    """The rings with a positive rise at the ranks below `extent`. `data` must have no infinite losses."""
    rises = np.diff(losses_in_order(data))
    has_ring = (rises > 0) & (np.arange(rises.shape[1]) < extent[:, None])
    incidents, ranks = (np.ascontiguousarray(axis) for axis in np.nonzero(has_ring))
    at = np.full(has_ring.shape, NO_RING)
    at[incidents, ranks] = np.arange(len(incidents))
    return Rings(extent, at, ranks_in(data.origins), incidents, ranks, rises[has_ring])


def no_rings(data: Data) -> Rings:
    return Rings(
        extent=np.zeros(data.needs.shape[1], dtype=np.int64),
        at=np.zeros((0, 0), dtype=np.int64),
        rank_of=np.zeros((0, 0), dtype=np.int32),
        incidents=np.zeros(0, dtype=np.int64),
        ranks=np.zeros(0, dtype=np.int64),
        rises=np.zeros(0),
    )


def losses_in_order(data: Data) -> Floats:
    """L by [incident][rank]."""
    return np.take_along_axis(data.losses.T, data.origins, axis=1)
