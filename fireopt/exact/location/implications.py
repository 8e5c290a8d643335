"""Implications between rings: ℓ_harder ≥ ℓ_easier.

One ring is easier than another if it holds every origin of the other, and its incident needs no more of any type.

Proof. If a fleet is in time for the harder ring, the origins inside it meet the harder needs. The same origins lie
inside the easier ring and meet its needs too. So ℓ_harder = 0 implies ℓ_easier = 0.
"""

import numpy as np
from scipy import sparse

from fireopt.core.arrays import Floats, Ints
from fireopt.exact.location.master import Rows
from fireopt.exact.location.rings import NO_RING, Rings
from fireopt.heuristics.location.data import Data, Orders
from fireopt.jit.decorators import compiled, subroutine

# A smaller violation does not move the bound enough to pay for a row.
_LEAST_VIOLATION = 1e-3


def violated_implications(data: Data, rings: Rings, late: Floats, first_ring_column: int) -> Rows:
    """For each ring, the implication that the values `late` violate most, if any."""
    easier = np.arange(len(late))
    _find_latest_easier_rings(data.needs, data.origins, rings, np.flatnonzero(rings.extent), late, easier)
    harder = np.flatnonzero(late[easier] - late > _LEAST_VIOLATION)
    coefficients = np.tile([1.0, -1.0], len(harder))
    columns = first_ring_column + np.column_stack([harder, easier[harder]]).ravel()
    starts = 2 * np.arange(len(harder) + 1)
    shape = (len(harder), first_ring_column + len(late))
    return Rows(sparse.csr_array((coefficients, columns, starts), shape=shape), np.zeros(len(harder)))


@compiled
def _find_latest_easier_rings(
    needs: Ints, origins: Orders, rings: Rings, incidents: Ints, late: Floats, easier: Ints
) -> None:
    """Replace each ring's entry of `easier` by any easier ring that has a larger value in `late`."""
    for j in incidents:
        for other in incidents:
            if _needs_more(needs, other, j):
                continue
            # The rank of the other incident's smallest ring that holds all of j's origins so far.
            other_rank = 0
            for rank in range(rings.extent[j]):
                other_rank = max(other_rank, rings.rank_of[other, origins[j, rank]])
                if other == j:
                    other_rank = max(other_rank, rank + 1)
                while other_rank < rings.extent[other] and rings.at[other, other_rank] == NO_RING:
                    other_rank += 1
                if other_rank >= rings.extent[other]:
                    break
                ring = rings.at[j, rank]
                candidate = rings.at[other, other_rank]
                if ring != NO_RING and late[candidate] > late[easier[ring]]:
                    easier[ring] = candidate


@subroutine
def _needs_more(needs: Ints, incident: int, other: int) -> bool:
    """Whether `incident` needs more vehicles than `other` of some type."""
    needs_more = False
    for kind in range(len(needs)):
        needs_more |= needs[kind, incident] > needs[kind, other]
    return needs_more
