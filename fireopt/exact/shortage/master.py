"""Column generation on the linear relaxation of `tight`, which finds the best multipliers for `lagrangian`.

The master writes station j's own count x_j as a convex combination of breakpoints b, with weights u_jb ≥ 0, and its
pool's count likewise, with weights w_jb ≥ 0:

    min  Σ g_j(b) u_jb + Σ h_j(b) w_jb
    Σ_b u_jb = 1                                 own convexity
    Σ_b b u_jb − x_j = 0                         own count
    Σ_b w_jb = 1                                 pool convexity
    Σ_b b w_jb − Σ_{i ∈ pool j} x_i ≤ 0          pool count, with the dual −π_j
    Σ_j x_j ≤ T                                  stock, with the dual −λ

Pricing is the Lagrangian subproblem: at the master's duals, each count's breakpoint of least reduced cost is a new
column. No bound is taken from the LP itself, so a failed solve only ends the rounds early.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.core.budget import Budget
from fireopt.exact.shortage.lagrangian import Lagrangian, PenaltyTables
from fireopt.solvers.incremental_lp import IncrementalLP

# The first columns are spread evenly. They include the count 0, so the master is feasible from the start.
_FIRST_BREAKPOINTS = 6
# The largest count and the mean cost are scaled to these, where the solver's absolute tolerances suit them.
_SCALED_COUNT = 16
_SCALED_COST = 1024


def generate_columns(tables: PenaltyTables, budget: Budget) -> Iterator[tuple[Lagrangian, Floats]]:
    """Each round's Lagrangian and fractional counts, until the relaxation is solved or the time is up."""
    master = _Master(tables)
    stations, breakpoints = tables.own.shape
    spread = np.linspace(0, breakpoints - 1, _FIRST_BREAKPOINTS).round().astype(np.int64)
    for point in np.unique(spread):
        master.add_columns(np.full(stations, point), np.full(stations, point))
    while not budget.out_of_time() and (solved := master.solve(budget)):
        lagrangian, counts = solved
        yield lagrangian, counts
        own = lagrangian.own_reduced.argmin(axis=1)
        pooled = lagrangian.pooled_reduced.argmin(axis=1)
        if not master.add_columns(own, pooled):
            return


class _Weights(NamedTuple):
    """The columns u or the columns w. The tables are by [station][breakpoint], and the rows by station."""

    penalty: Floats
    in_master: Flags
    convexity_rows: Ints
    count_rows: Ints


class _Master:
    """The restricted master. Its first columns are the counts x."""

    def __init__(self, tables: PenaltyTables) -> None:
        self._tables = tables
        self._stations = stations = len(tables.own)
        self._unit = max(1.0, tables.breakpoints[-1] / _SCALED_COUNT)
        self._cost_unit = float(tables.own[:, 0].mean()) / _SCALED_COST or 1.0

        own_convexity, own_count, pool_convexity, pool_count = np.arange(4 * stations).reshape(4, stations)
        self._stock_row = 4 * stations
        self._own = _Weights(tables.own, np.zeros(tables.own.shape, np.bool_), own_convexity, own_count)
        self._pooled = _Weights(
            tables.pooled, np.zeros(tables.own.shape, np.bool_), pool_convexity, pool_count
        )
        lower = np.zeros(self._stock_row + 1)
        upper = np.zeros(self._stock_row + 1)
        for rows in (own_convexity, pool_convexity):
            lower[rows] = upper[rows] = 1
        lower[pool_count] = lower[self._stock_row] = -np.inf
        upper[self._stock_row] = tables.instance.available / self._unit
        self._lp = IncrementalLP(lower, upper)

        nothing = scipy.sparse.csr_array((stations, stations))
        blocks = [
            nothing,  # own convexity
            -scipy.sparse.eye_array(stations),  # own count
            nothing,  # pool convexity
            -tables.instance.pooling,  # pool count
            np.ones((1, stations)),  # stock
        ]
        counts = scipy.sparse.vstack(blocks, format="csc")
        self._lp.add_columns(np.zeros(stations), counts.indptr, counts.indices, counts.data, lower=-np.inf)

    def add_columns(self, own: Ints, pooled: Ints) -> bool:
        """Add each station's two breakpoints as columns, and say whether any was new."""
        before = self._lp.columns
        self._add_weights(self._own, own)
        self._add_weights(self._pooled, pooled)
        return self._lp.columns > before

    def solve(self, budget: Budget) -> tuple[Lagrangian, Floats] | None:
        """The Lagrangian at the master's duals, and its counts. None if the LP stopped or failed."""
        solution = self._lp.solve(budget.remaining())
        if solution.status != "optimal":
            return None
        multipliers = np.maximum(-solution.duals, 0) * self._cost_unit / self._unit
        lagrangian = Lagrangian(
            self._tables, multipliers[self._stock_row], multipliers[self._pooled.count_rows]
        )
        return lagrangian, solution.values[: self._stations] * self._unit

    def _add_weights(self, weights: _Weights, chosen: Ints) -> None:
        station = np.flatnonzero(~weights.in_master[np.arange(self._stations), chosen])
        point = chosen[station]
        weights.in_master[station, point] = True
        rows = np.column_stack([weights.convexity_rows[station], weights.count_rows[station]])
        values = np.column_stack([np.ones(len(station)), self._tables.breakpoints[point] / self._unit])
        starts = rows.shape[1] * np.arange(len(station) + 1)
        costs = weights.penalty[station, point] / self._cost_unit
        self._lp.add_columns(costs, starts, rows.ravel(), values.ravel())
