"""Where to branch: on a *ring*, which is a set of stations that are an incident's cheapest.

Closing a single station gains little where stations are close together, since the LP then opens its neighbour. So one
branch closes a whole ring, and the other requires an open station in it. Any set of stations would give a valid
branching, so no bound depends on this choice.
"""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.exact.location.medians.reduced import Reduced, Stations
from fireopt.exact.tree import Pseudocosts
from fireopt.jit.decorators import compiled

# A y this close to 0 or 1 counts as an integer.
TOLERANCE = 1e-6
# A ring grows while its y sums to at most this, so that both branches move the point about equally far.
_MOST_SHARE = 0.6


class Split(NamedTuple):
    """A ring to branch on."""

    centre: int  # its cheapest station with y > 0, under which its pseudocosts are kept
    ring: Stations
    share: float  # Σ y over the ring


class _Rings(NamedTuple):
    """By station, the ring that has it as its centre."""

    incidents: Ints  # the ring is the start of this incident's ranking
    sizes: Ints  # 0 if the station is no incident's cheapest with y > 0; it then forms a ring alone
    centre_ranks: Ints
    shares: Floats  # Σ y over the ring


def is_fractional(shares: Floats) -> bool:
    return len(_fractional(shares)) > 0


def best_split(problem: Reduced, shares: Floats, pseudocosts: Pseudocosts, gap: float) -> Split:
    """Of one ring around each fractional station, that with the largest product of estimated gains."""
    incidents, sizes, centre_ranks = np.zeros((3, len(shares)), np.int64)
    rings = _Rings(incidents, sizes, centre_ranks, shares.copy())
    _find_rings(problem, shares, rings)
    centres = _fractional(shares)
    distances = np.array([rings.shares[centres], 1 - rings.shares[centres]])
    gains = pseudocosts.estimates(pseudocosts.average(gap))[:, centres] * distances
    centre = int(centres[gains.prod(axis=0).argmax()])
    ring = problem.ranked[rings.incidents[centre], : rings.sizes[centre]]
    return Split(centre, ring if len(ring) else np.array([centre], np.int32), float(rings.shares[centre]))


def _fractional(shares: Floats) -> Ints:
    return np.flatnonzero((shares > TOLERANCE) & (shares < 1 - TOLERANCE))


@compiled
def _find_rings(problem: Reduced, shares: Floats, rings: _Rings) -> None:
    """Where several incidents have the same centre, the centre's best rank decides, and then the largest ring."""
    for j in range(len(problem.ranked)):
        centre = -1
        rank = size = 0
        total = 0.0
        while size < len(shares) and problem.costs[j, size] < problem.ceilings[j]:
            station = problem.ranked[j, size]
            if shares[station] > TOLERANCE:
                if centre < 0:
                    centre, rank = station, size
                elif total + shares[station] > _MOST_SHARE:
                    break
                total += shares[station]
            size += 1
        if centre < 0:
            continue
        best_rank, best_size = rings.centre_ranks[centre], rings.sizes[centre]
        if best_size == 0 or rank < best_rank or (rank == best_rank and size > best_size):
            rings.incidents[centre] = j
            rings.sizes[centre] = size
            rings.centre_ranks[centre] = rank
            rings.shares[centre] = total
