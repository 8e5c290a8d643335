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


def is_fractional(shares: Floats) -> bool:
    return len(_fractional(shares)) > 0


def best_split(problem: Reduced, shares: Floats, pseudocosts: Pseudocosts, gap: float) -> Split:
    """Of one ring around each fractional station, that with the largest product of estimated gains."""
    incidents, sizes, ranks = np.zeros((3, len(shares)), np.int64)
    ring_shares = shares.copy()
    _find_rings(problem, shares, incidents, sizes, ranks, ring_shares)
    centres = _fractional(shares)
    distances = np.array([ring_shares[centres], 1 - ring_shares[centres]])
    gains = pseudocosts.estimates(pseudocosts.average(gap))[:, centres] * distances
    centre = int(centres[gains.prod(axis=0).argmax()])
    # A station that is no incident's cheapest with y > 0 forms a ring alone.
    ring = (
        problem.ranked[incidents[centre], : sizes[centre]] if sizes[centre] else np.array([centre], np.int32)
    )
    return Split(centre, ring, float(ring_shares[centre]))


def _fractional(shares: Floats) -> Ints:
    return np.flatnonzero((shares > TOLERANCE) & (shares < 1 - TOLERANCE))


@compiled
def _find_rings(
    problem: Reduced, shares: Floats, incidents: Ints, sizes: Ints, ranks: Ints, ring_shares: Floats
) -> None:
    """Fill in by centre its ring's incident and size, the centre's rank in it, and its Σ y. A size of 0 means none.

    Where several incidents have the same centre, the best rank of the centre decides, and then the largest ring.
    """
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
        if sizes[centre] == 0 or rank < ranks[centre] or (rank == ranks[centre] and size > sizes[centre]):
            incidents[centre] = j
            sizes[centre] = size
            ranks[centre] = rank
            ring_shares[centre] = total
