"""A pool of the cuts that have served some node. Nodes share many decisions, so they need much the same cuts.

Every cut holds for all fleets within the tree's global bounds, whichever node found it, so any node may use it.
"""

import threading
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fireopt.core.arrays import Floats, Ints
from fireopt.exact.location.master import Rows

# The pool is scanned several times at each node, so it is kept to about this many nonzeros.
_MOST_NONZEROS = 4_000_000
# It is stored in this many blocks, so that adding cuts copies only the last block.
_BLOCKS = 20
# Cuts on one surrogate are nearly parallel, so a node gets only this many for each, of at least this depth.
_CUTS_PER_SURROGATE = 2
_LEAST_DEPTH = 0.01


class _Block(NamedTuple):
    """Cuts that were added at about the same time."""

    matrix: sparse.csr_array
    sides: Floats
    scales: Floats  # [cut]: turns a violation into a depth
    owners: Ints  # [cut]: the most expensive surrogate that it pushes up


class CutPool:
    """The pool, which several threads may use at once. The oldest cuts leave first.

    `surrogate_costs` has an entry for each column, which is 0 unless it is a surrogate.
    """

    def __init__(self, surrogate_costs: Floats, most_nonzeros: int = _MOST_NONZEROS) -> None:
        self._costs = surrogate_costs
        self._block_nonzeros = most_nonzeros / _BLOCKS
        self._lock = threading.Lock()
        no_rows = sparse.csr_array((0, len(surrogate_costs)))
        self._blocks = [_Block(no_rows, np.zeros(0), np.zeros(0), np.zeros(0, dtype=np.int64))]

    def add(self, cuts: Rows) -> None:
        if len(cuts.sides) == 0:
            return
        block = self._block_of(cuts)
        with self._lock:
            *older, last = self._blocks
            if last.matrix.nnz < self._block_nonzeros:
                self._blocks = [*older, _joined(last, block)]
            else:
                self._blocks = [*older, last, block][-_BLOCKS:]

    def violated(self, values: Floats) -> Rows:
        """For each surrogate, the deepest of its cuts at `values`."""
        blocks = self._blocks
        depths = np.concatenate([(block.sides - block.matrix @ values) * block.scales for block in blocks])
        owners = np.concatenate([block.owners for block in blocks])
        deep = np.flatnonzero(depths > _LEAST_DEPTH)
        deep = deep[np.lexsort((-depths[deep], owners[deep]))]
        rank_for_owner = np.arange(len(deep)) - np.searchsorted(owners[deep], owners[deep])
        is_chosen = np.zeros(len(depths), dtype=np.bool_)
        is_chosen[deep] = rank_for_owner < _CUTS_PER_SURROGATE
        block_ends = np.cumsum([len(block.sides) for block in blocks])
        parts = list(zip(blocks, np.split(is_chosen, block_ends[:-1]), strict=True))
        matrix = sparse.vstack([block.matrix[chosen] for block, chosen in parts], format="csr")
        return Rows(matrix, np.concatenate([block.sides[chosen] for block, chosen in parts]))

    def _block_of(self, cuts: Rows) -> _Block:
        """A cut's depth is its violation over the square root of the norm of its surrogates' coefficients."""
        matrix = cuts.matrix
        starts = matrix.indptr[:-1]
        entry_costs = np.where(matrix.data > 0, self._costs[matrix.indices], 0.0)
        highest_costs = np.repeat(np.maximum.reduceat(entry_costs, starts), np.diff(matrix.indptr))
        owners = np.maximum.reduceat(np.where(entry_costs == highest_costs, matrix.indices, 0), starts)
        squared_norms = np.add.reduceat(np.where(entry_costs > 0, matrix.data**2, 0.0), starts)
        return _Block(matrix, cuts.sides, np.maximum(squared_norms, 1.0) ** -0.25, owners)


def _joined(first: _Block, second: _Block) -> _Block:
    return _Block(
        sparse.vstack([first.matrix, second.matrix], format="csr"),
        np.append(first.sides, second.sides),
        np.append(first.scales, second.scales),
        np.append(first.owners, second.owners),
    )
