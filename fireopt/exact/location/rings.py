"""Rings: an incident and a radius, with an LP column that is 1 if the incident is not served inside the radius."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from fireopt.core.arrays import Floats, Ints
from fireopt.heuristics.compiled import compiled
from fireopt.heuristics.location.data import Data, Orders, ranks_in

NO_RING = -1
_LEAST_VIOLATION = 1e-3


class Rings(NamedTuple):
    """A rank is a position in an incident's `nearest_first`. Rings are in order of incident and rank."""

    extent: Ints  # [incident]: the rises in damage after the ranks below this one have rings
    at: Ints  # [incident][rank]: the ring whose last station has that rank, or NO_RING
    rank_of: Orders  # [incident][station]
    incidents: Ints  # [ring]
    ranks: Ints  # [ring]
    rises: Floats  # [ring]: the damage that being late for it adds


def rings_within(data: Data, extent: Ints) -> Rings:
    """`data` must have no infinite losses."""
    rises = np.diff(losses_in_order(data))
    chosen = (rises > 0) & (np.arange(rises.shape[1]) < extent[:, None])
    incidents, ranks = (np.ascontiguousarray(axis) for axis in np.nonzero(chosen))
    at = np.ascontiguousarray(np.where(chosen, np.cumsum(chosen).reshape(chosen.shape) - 1, NO_RING))
    return Rings(extent, at, ranks_in(data.nearest_first), incidents, ranks, rises[chosen])


def no_rings(data: Data) -> Rings:
    none, table = np.zeros(0, dtype=np.int64), np.zeros((0, 0), dtype=np.int64)
    return Rings(np.zeros_like(data.needs[0]), table, table.astype(np.int32), none, none, np.zeros(0))


def branching_scores(rings: Rings, late: Floats) -> Floats:
    """By ring, a guess at what branching on it gains. Being late for a ring means being late for those inside it."""
    unpaid = np.cumsum(rings.rises * (1 - late))
    before = np.append(0.0, unpaid)[np.searchsorted(rings.incidents, rings.incidents)]
    return np.asarray((unpaid - before) * late * (1 - late))


def losses_in_order(data: Data) -> Floats:
    return np.take_along_axis(data.losses.T, data.nearest_first, axis=1)


def implications(data: Data, rings: Rings, late: Floats, first_column: int = 0) -> sparse.csr_array:
    """Violated rows `late[harder] − late[easier] ≥ 0`. The easier ring has every station, and no greater need."""
    easier = np.arange(len(late))
    _find_latest_easier_rings(
        data.needs, data.nearest_first, rings, np.flatnonzero(rings.extent), late, easier
    )
    harder = np.flatnonzero(late[easier] - late > _LEAST_VIOLATION)
    cells = (
        np.tile([1.0, -1.0], len(harder)),
        first_column + np.column_stack([harder, easier[harder]]).ravel(),
    )
    return sparse.csr_array(
        (*cells, 2 * np.arange(len(harder) + 1)), shape=(len(harder), first_column + len(late))
    )


@compiled
def _find_latest_easier_rings(
    needs: Ints, order: Orders, rings: Rings, ringed: Ints, late: Floats, easier: Ints
) -> None:
    extent, at, rank_of = rings.extent, rings.at, rings.rank_of
    for j in ringed:
        for other in ringed:
            needs_more = False
            for kind in range(len(needs)):
                needs_more |= needs[kind, other] > needs[kind, j]
            furthest = 0
            for rank in range(0 if needs_more else extent[j]):
                furthest = max(furthest, rank_of[other, order[j, rank]], rank + (other == j))
                while furthest < extent[other] and at[other, furthest] == NO_RING:
                    furthest += 1
                if furthest >= extent[other]:
                    break
                ring = at[j, rank]
                if ring != NO_RING and late[at[other, furthest]] > late[easier[ring]]:
                    easier[ring] = at[other, furthest]
