"""A pool of the cuts that have served some node. Nodes share many decisions, so they need much the same cuts."""

import threading
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fireopt.core.arrays import Floats, Ints

_BLOCK_NONZEROS, _MOST_BLOCKS = 200_000, 20
# A node gets at most so many cuts for each surrogate, of at least this depth.
_CUTS_EACH, _LEAST_DEPTH = 2, 0.01


class _Block(NamedTuple):
    rows: sparse.csr_array
    sides: Floats
    scales: Floats  # turn a violation into a depth
    owners: Ints  # the cut's dearest surrogate


class CutPool:
    """Several threads may use it at once. The oldest cuts leave first. Only surrogates have `prices` above 0."""

    def __init__(self, prices: Floats) -> None:
        self._prices, self._lock = prices, threading.Lock()
        none = np.zeros(0)
        self._blocks = [_Block(sparse.csr_array((0, len(prices))), none, none, none.astype(np.int64))]

    def add(self, rows: sparse.csr_array, sides: Floats) -> None:
        if not len(sides):
            return
        starts, worth = rows.indptr[:-1], self._prices[rows.indices] * (rows.data > 0)
        dearest = np.repeat(np.maximum.reduceat(worth, starts), np.diff(rows.indptr))
        owners = np.maximum.reduceat(rows.indices * (worth == dearest), starts)
        scales = np.add.reduceat(rows.data**2 * (worth > 0), starts).clip(1) ** -0.25
        block = _Block(rows, sides, scales, owners)
        with self._lock:
            blocks = self._blocks
            if blocks[-1].rows.nnz < _BLOCK_NONZEROS:
                blocks, block = blocks[:-1], _joined([blocks[-1], block])
            self._blocks = [*blocks, block][-_MOST_BLOCKS:]

    def violated(self, values: Floats) -> tuple[sparse.csr_array, Floats]:
        """For each surrogate, the deepest of its cuts."""
        blocks = self._blocks
        depths = np.concatenate([(block.sides - block.rows @ values) * block.scales for block in blocks])
        owners = np.concatenate([block.owners for block in blocks])
        deep = np.flatnonzero(depths > _LEAST_DEPTH)
        deep = deep[np.lexsort((-depths[deep], owners[deep]))]
        chosen = np.zeros(len(depths), dtype=np.bool_)
        chosen[deep] = np.arange(len(deep)) - np.searchsorted(owners[deep], owners[deep]) < _CUTS_EACH
        parts = np.split(chosen, np.cumsum([len(block.sides) for block in blocks[:-1]], dtype=np.int64))
        pairs = list(zip(blocks, parts, strict=True))
        rows = sparse.vstack([block.rows[part] for block, part in pairs], format="csr")
        return rows, np.concatenate([block.sides[part] for block, part in pairs])


def _joined(blocks: list[_Block]) -> _Block:
    rows, *others = zip(*blocks, strict=True)
    return _Block(sparse.vstack(rows, format="csr"), *map(np.concatenate, others))
