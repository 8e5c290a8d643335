"""The rows of an LP whose cuts come and go, kept in step with the method that solves it.

This is bookkeeping. Dropping a cut can weaken a bound, but cannot make it invalid.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from fireopt.core.arrays import Flags, Floats
from fireopt.core.budget import Budget
from fireopt.exact.location.columns import Bounds
from fireopt.exact.location.master import Rows
from fireopt.exact.location.proximal import Iterate, improved
from fireopt.solvers.incremental_lp import Basis, IncrementalLP, LPSolution

# Ten times the LP solver's feasibility tolerance. A cut that is violated by less may not move the LP's point.
LEAST_VIOLATION = 1e-6
# The master is scaled already.
_LP_OPTIONS = {"simplex_scale_strategy": 0}


class Snapshot(NamedTuple):
    """The rows of a solved LP, and where its method stood."""

    rows: Rows
    idle_solves: Floats
    start: Basis | Iterate


class CutRows:
    """The `permanent` rows, and then the cuts. The proximal method solves it until the simplex method is first used."""

    def __init__(self, costs: Floats, permanent: Rows, budget: Budget) -> None:
        self._costs = costs
        self._budget = budget
        self._permanent_count = len(permanent.sides)
        # Stacking sparse matrices is slow, so new rows wait in blocks until the matrix is read.
        self._blocks = [_widened(permanent.matrix, len(costs))]
        self._sides = permanent.sides
        self._idle_solves = np.zeros(self._permanent_count)
        self._is_new = np.zeros(self._permanent_count, dtype=np.bool_)
        self._method: IncrementalLP | Iterate = Iterate(np.zeros(len(costs)), np.zeros(self._permanent_count))
        self._simplex_bounds = Bounds(np.zeros(len(costs)), np.zeros(len(costs)))

    @property
    def rows(self) -> Rows:
        if len(self._blocks) > 1:
            self._blocks = [sparse.vstack(self._blocks, format="csr")]
        return Rows(self._blocks[0], self._sides)

    @property
    def is_rough(self) -> bool:
        return isinstance(self._method, Iterate)

    def solve_roughly(
        self, bounds: Bounds, steps: Floats, sweeps: int, random: np.random.Generator
    ) -> Iterate:
        assert isinstance(self._method, Iterate)
        self._method = improved(self._method, self.rows, self._costs, bounds, steps, sweeps, random)
        return self._method

    def solve_with_simplex(self, bounds: Bounds) -> LPSolution:
        lp = self._simplex()
        held = self._simplex_bounds
        changed = np.flatnonzero((held.lower != bounds.lower) | (held.upper != bounds.upper))
        if len(changed):
            lp.set_column_bounds(changed, bounds.lower[changed], bounds.upper[changed])
            self._simplex_bounds = Bounds(bounds.lower.copy(), bounds.upper.copy())
        return lp.solve(self._budget.remaining())

    def _simplex(self) -> IncrementalLP:
        """The simplex method's LP, which is built at the first call."""
        if isinstance(self._method, Iterate):
            # Asking at each pivot takes Python's lock, for which several threads would queue.
            should_stop = self._budget.stop.is_set if self._budget.threads == 1 else None
            lp = IncrementalLP([], [], _LP_OPTIONS, should_stop)
            lp.add_columns(self._costs, np.zeros(len(self._costs) + 1), [], [], *self._simplex_bounds)
            _add_rows(lp, self.rows)
            self._method = lp
        return self._method

    def add(self, rows: Rows, is_new: bool = True) -> None:
        """Add cuts, whose matrix may lack the last columns. Those from a pool are not new."""
        matrix = _widened(rows.matrix, len(self._costs))
        zeros = np.zeros(len(rows.sides))
        if isinstance(self._method, Iterate):
            self._method = Iterate(self._method.values, np.append(self._method.duals, zeros))
        else:
            _add_rows(self._method, Rows(matrix, rows.sides))
        self._blocks.append(matrix)
        self._sides = np.append(self._sides, rows.sides)
        self._idle_solves = np.append(self._idle_solves, zeros)
        self._is_new = np.append(self._is_new, np.full(len(rows.sides), is_new))

    def snapshot(self) -> Snapshot:
        start = self._method if isinstance(self._method, Iterate) else self._method.basis()
        return Snapshot(self.rows, self._idle_solves, start)

    def restore(self, snapshot: Snapshot) -> None:
        """Go back to a snapshot, which may be of another thread's LP."""
        matrix, sides = snapshot.rows
        has_other_rows = self.rows.matrix is not matrix
        self._blocks = [matrix]
        self._sides = sides
        self._idle_solves = snapshot.idle_solves
        self._is_new = np.zeros(len(sides), dtype=np.bool_)
        if isinstance(snapshot.start, Iterate):
            self._method = snapshot.start
            return
        if isinstance(self._method, IncrementalLP) and has_other_rows:
            first_cut = self._permanent_count
            self._method.delete_rows(np.arange(first_cut, self._method.rows))
            _add_rows(self._method, Rows(matrix[first_cut:], sides[first_cut:]))
        self._simplex().set_basis(snapshot.start)

    def binding(self, values: Floats) -> Flags:
        """By row, whether it has no slack at `values`."""
        return np.asarray(self.rows.matrix @ values < self._sides + LEAST_VIOLATION)

    def age(self, in_use: Flags) -> None:
        """Count one more idle solve for each row that the last solve did not use."""
        self._idle_solves = np.where(in_use, 0, self._idle_solves + 1)

    def take_new(self) -> Rows:
        """The new cuts that the last solve used. From now on, none is new."""
        used = self._is_new & (self._idle_solves == 0)
        self._is_new = np.zeros_like(self._is_new)
        return Rows(self.rows.matrix[used], self._sides[used])

    def drop_idle(self, solves: int) -> None:
        """Drop the cuts that have been idle for so many solves."""
        kept = self._idle_solves < solves
        kept[: self._permanent_count] = True
        if kept.all():
            return
        if isinstance(self._method, Iterate):
            self._method = Iterate(self._method.values, self._method.duals[kept])
        else:
            self._method.delete_rows(np.flatnonzero(~kept))
        self._blocks = [self.rows.matrix[kept]]
        self._sides = self._sides[kept]
        self._idle_solves = self._idle_solves[kept]
        self._is_new = self._is_new[kept]


def _add_rows(lp: IncrementalLP, rows: Rows) -> None:
    lp.add_rows(rows.sides, np.inf, rows.matrix.indptr, rows.matrix.indices, rows.matrix.data)


def _widened(matrix: sparse.csr_array, width: int) -> sparse.csr_array:
    """The matrix with `width` columns, and with 32-bit indices, because reading rows takes most of a rough solve."""
    indices = matrix.indices.astype(np.int32, copy=False)
    starts = matrix.indptr.astype(np.int32, copy=False)
    return sparse.csr_array((matrix.data, indices, starts), shape=(matrix.shape[0], width))
