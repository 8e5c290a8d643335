"""The linear relaxation for one total R, over the columns (i, n, k) of `relaxation`, each with a weight w_ink ≥ 0.

    min  Σ t_ink w_ink
    Σ_{n, k} w_ink = 1            for each fire i       convexity rows
    Σ_{i, n} n w_ink ≤ m_k        for each depot k      stock rows, with the duals −π_k
    Σ n w_ink = R                                       total row, with the dual −μ

Every dispatch of R engines is a solution, with w_ink = y_ik / n at each fire's count n. So where the LP is infeasible,
which `IncrementalLP` reports only with a checked Farkas certificate, no dispatch uses just the allowed columns.
No bound is taken from the LP: its duals are multipliers for `relaxation`, and its weights guide the branching.
"""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Flags, Floats
from fireopt.exact.engines.relaxation import Columns, Multipliers
from fireopt.instances.engines import EnginesInstance
from fireopt.solvers.incremental_lp import IncrementalLP, Status

# The costs are scaled so that the incumbent's time is this, far above HiGHS's absolute tolerances.
_SCALED_TIME = 1e5
# The scale is too coarse once the incumbent has fallen to this share of the time that set it.
_OUT_OF_SCALE = 0.01
# The scale of a shorter time would overflow.
_LEAST_SCALED_TIME = 1e-300


class MasterSolution(NamedTuple):
    """How a solve ended. Only an `optimal` one has weights by column, and multipliers."""

    status: Status
    weights: Floats | None = None
    multipliers: Multipliers | None = None


class Master:
    """The LP, scaled to the incumbent's time. It uses only the columns that can beat that time."""

    def __init__(
        self, instance: EnginesInstance, columns: Columns, total: int, incumbent_time: float
    ) -> None:
        self.columns = columns
        self.can_improve = columns.can_beat(incumbent_time)
        self._first_time = incumbent_time
        self._scale = _SCALED_TIME / max(incumbent_time, _LEAST_SCALED_TIME)
        fires = len(instance.fires)
        depots = len(instance.depots)
        self._stock_rows = fires + np.arange(depots)
        self._total_row = fires + depots
        row_lower = np.concatenate([np.ones(fires), np.full(depots, -np.inf), [total]])
        row_upper = np.concatenate([np.ones(fires), instance.stock, [total]])
        self._lp = IncrementalLP(row_lower, row_upper)

        size = len(columns.fire)
        # The other columns are never allowed, and their times could be too large for the solver.
        costs = np.where(self.can_improve, columns.time, 0.0) * self._scale
        rows = np.column_stack(
            [columns.fire, self._stock_rows[columns.depot], np.full(size, self._total_row)]
        )
        values = np.column_stack([np.ones(size), columns.engines, columns.engines])
        starts = rows.shape[1] * np.arange(size + 1)
        self._lp.add_columns(costs, starts, rows.ravel(), values.ravel())
        self._allowed = np.ones(size, dtype=np.bool_)

    def is_out_of_scale(self, incumbent_time: float) -> bool:
        """Whether the solver's tolerances are too coarse for a much faster incumbent."""
        return 0 < incumbent_time < _OUT_OF_SCALE * self._first_time

    def solve(self, allowed: Flags, seconds: float) -> MasterSolution:
        """Solve over the allowed columns, which must be among those of `can_improve`."""
        changed = np.flatnonzero(allowed != self._allowed)
        self._lp.set_column_bounds(changed, 0.0, np.where(allowed[changed], np.inf, 0.0))
        self._allowed = allowed
        solution = self._lp.solve(seconds)
        if solution.status != "optimal":
            return MasterSolution(solution.status)
        duals = -solution.duals / self._scale
        multipliers = Multipliers(np.maximum(duals[self._stock_rows], 0.0), float(duals[self._total_row]))
        return MasterSolution(solution.status, solution.values, multipliers)
