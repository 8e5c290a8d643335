"""Shortage as a choice of columns: each station's own count x_j is a group, and so is its pool's count p_j.

The rows are  Σ_{i in the pool of j} x_i − p_j ≥ 0  and  −Σ_j x_j ≥ −T. No penalty rises with its count, so a p_j
below its pool's true count only overstates a plan's losses, and counts above the largest need can be left out.
"""

import numpy as np
from scipy import sparse

from fireopt.core.arrays import Ints
from fireopt.core.limits import MAX_COUNT
from fireopt.exact.scenarios.column_choice import choose_columns
from fireopt.exact.scenarios.columns import MOST_LOSSES, Columns, Table
from fireopt.exact.scenarios.proof import Proof
from fireopt.heuristics.scenarios.shortage import OWN, POOLED, ShortageStack


def prove(proof: Proof) -> None:
    """Does nothing if the counts are too many to list."""
    stack = proof.best.stack
    assert isinstance(stack, ShortageStack)
    largest = min(int(stack.data.needs.max()), stack.base.available)
    if 2 * stack.size * (largest + 1) <= min(proof.parameters.most_columns, MOST_LOSSES // len(stack)):
        choose_columns(_Counts(stack, largest), proof)


class _Counts(Table):
    """The groups of the own counts come first. Each group has the counts from 0 to `largest`."""

    def __init__(self, stack: ShortageStack, largest: int) -> None:
        self._stack = stack
        self._largest = largest
        stations = stack.size
        groups, counts = np.divmod(np.arange(2 * stations * (largest + 1)), largest + 1)
        is_own = groups < stations
        # The other count of the station's row meets every need, and so adds no penalty.
        entries = np.column_stack([np.where(is_own, counts, MAX_COUNT), np.where(is_own, MAX_COUNT, counts)])
        blocks = [[stack.base.pooling.T, -np.ones((stations, 1))], [-sparse.eye_array(stations), None]]
        for_one_unit = sparse.block_array(blocks, format="csr")
        coefficients = sparse.csr_array(sparse.diags_array(counts.astype(float)) @ for_one_unit[groups])
        columns = Columns(groups, entries, stack.row_losses(groups % stations, entries), coefficients)
        super().__init__(columns, np.append(np.zeros(stations), -stack.base.available))

    def columns_of(self, decisions: Ints) -> Columns:
        counts = np.minimum(np.append(decisions[:-1, OWN], decisions[:-1, POOLED]), self._largest)
        return self.columns.at(np.arange(self.groups) * (self._largest + 1) + counts)

    def decisions_of(self, chosen: Columns) -> Ints:
        return self._stack.table(chosen.entries[: self._stack.size, OWN])
