"""An LP with the rows `rows @ columns ≥ sides`, of which the cuts leave once they are idle."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from fireopt.core.arrays import Floats
from fireopt.core.budget import Budget
from fireopt.exact.location.proximal import Iterate, improved
from fireopt.solvers.incremental import Basis, IncrementalLP, LPSolution

LEAST_VIOLATION = 1e-6
_LP_OPTIONS = {"simplex_scale_strategy": 0}


class Snapshot(NamedTuple):
    """The rows of a solved LP, and where its method stood."""

    rows: sparse.csr_array
    sides: Floats
    idle: Floats
    start: Basis | Iterate


class CutRows:
    """The `rules` stay for good. The proximal method solves it until the simplex method is first asked to."""

    def __init__(self, costs: Floats, rules: sparse.csr_array, sides: Floats, budget: Budget) -> None:
        self._costs, self._rules, self._budget = costs, len(sides), budget
        self._blocks, self.sides, self._idle = [_narrow(rules, len(costs))], sides, np.zeros(len(sides))
        self._method: IncrementalLP | Iterate = Iterate(np.zeros(len(costs)), np.zeros(len(sides)))
        self._is_new = np.zeros(len(sides), dtype=np.bool_)
        self._box = np.zeros((2, len(costs)))

    @property
    def rows(self) -> sparse.csr_array:
        if len(self._blocks) > 1:
            self._blocks = [sparse.vstack(self._blocks, format="csr")]
        return self._blocks[0]

    @property
    def is_rough(self) -> bool:
        return isinstance(self._method, Iterate)

    def solve_roughly(
        self, box: tuple[Floats, Floats], steps: Floats, sweeps: int, random: np.random.Generator
    ) -> Iterate:
        assert isinstance(self._method, Iterate)
        self._method = improved(self._method, self.rows, self.sides, self._costs, box, steps, sweeps, random)
        return self._method

    def solve(self, box: tuple[Floats, Floats]) -> LPSolution:
        lp = self._simplex()
        changed = np.flatnonzero((self._box != box).any(axis=0))
        if len(changed):
            self._box = np.array(box)
            lp.set_column_bounds(changed, *self._box[:, changed])
        return lp.solve(self._budget.remaining())

    def _simplex(self) -> IncrementalLP:
        if isinstance(self._method, Iterate):
            budget, rows = self._budget, self.rows
            # Asking at each pivot takes Python's lock, for which several threads would queue.
            lp = IncrementalLP([], [], _LP_OPTIONS, budget.stop.is_set if budget.threads == 1 else None)
            lp.add_columns(self._costs, np.zeros(len(self._costs) + 1), [], [], *self._box)
            lp.add_rows(self.sides, np.inf, rows.indptr, rows.indices, rows.data)
            self._method = lp
        return self._method

    def add(self, rows: sparse.csr_array, sides: Floats, is_new: bool = True) -> None:
        """`rows` may lack the last columns."""
        rows, zeros = _narrow(rows, len(self._costs)), np.zeros(len(sides))
        if isinstance(method := self._method, Iterate):
            self._method = Iterate(method.values, np.append(method.duals, zeros))
        else:
            method.add_rows(sides, np.inf, rows.indptr, rows.indices, rows.data)
        self._is_new = np.append(self._is_new, np.full(len(sides), is_new))
        self._blocks.append(rows)
        self.sides, self._idle = np.append(self.sides, sides), np.append(self._idle, zeros)

    def snapshot(self) -> Snapshot:
        method = self._method
        return Snapshot(
            self.rows, self.sides, self._idle, method if isinstance(method, Iterate) else method.basis()
        )

    def restore(self, snapshot: Snapshot) -> None:
        held, (rows, self.sides, self._idle, start) = self.rows, snapshot
        self._blocks = [rows]
        self._is_new = np.zeros(len(self.sides), dtype=np.bool_)
        if isinstance(start, Iterate):
            self._method = start
            return
        if isinstance(lp := self._method, IncrementalLP) and held is not rows:
            lp.delete_rows(np.arange(self._rules, lp.rows))
            cuts = rows[self._rules :]
            lp.add_rows(self.sides[self._rules :], np.inf, cuts.indptr, cuts.indices, cuts.data)
        self._simplex().set_basis(start)

    def binding(self, solution: Floats) -> NDArray[np.bool_]:
        return np.asarray(self.rows @ solution < self.sides + LEAST_VIOLATION)

    def age(self, in_use: NDArray[np.bool_]) -> None:
        self._idle = np.where(in_use, 0, self._idle + 1)

    def take_new(self) -> tuple[sparse.csr_array, Floats]:
        """The new cuts that the last solve used. From now on, none is new."""
        used, self._is_new = self._is_new & (self._idle == 0), np.zeros_like(self._is_new)
        return self.rows[used], self.sides[used]

    def drop_idle(self, patience: int) -> None:
        """Drop the cuts that have been idle for so many solves."""
        idle = self._idle >= patience
        idle[: self._rules] = False
        if not idle.any():
            return
        if isinstance(method := self._method, Iterate):
            self._method = Iterate(method.values, method.duals[~idle])
        else:
            method.delete_rows(np.flatnonzero(idle))
        self._is_new = self._is_new[~idle]
        self._blocks, self.sides, self._idle = [self.rows[~idle]], self.sides[~idle], self._idle[~idle]


def _narrow(rows: sparse.csr_array, width: int) -> sparse.csr_array:
    """With 32-bit positions, because reading the rows from memory takes most of a rough solve."""
    positions = (part.astype(np.int32, copy=False) for part in (rows.indices, rows.indptr))
    return sparse.csr_array((rows.data, *positions), shape=(rows.shape[0], width))
