"""The restricted master problem: choose routes, at most one for each unit, so that every need is met.

    minimise Σ c_r λ_r   subject to   Σ_{r of type t} λ_r ≤ units of t,   Σ a_ir λ_r ≥ b_i (see `rows.py`),   λ ≥ 0

Each row i has two artificial columns, a shortfall and a surplus. Their costs confine its dual to a box (box-step
stabilisation), and they keep the LP feasible. The LP only proposes duals: no bound is taken from its objective.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.core.budget import Budget
from fireopt.exact.rescue.columns import Columns
from fireopt.exact.rescue.graph import UnitType
from fireopt.exact.rescue.rows import Counts, Rows
from fireopt.exact.rescue.tableau import Tableau
from fireopt.solvers.incremental import Basis, IncrementalLP

# The solver sees the ceiling as this number, so that its absolute tolerances suit any unit of time.
_SCALED_CEILING = 1e4
# In ceilings. A whole unit of shortfall at this price costs more than a known plan.
_DEAREST_SHORTFALL = 2.0
_COLUMNS_PER_ROW = 4
_POSITIVE = 1e-7
_BASIC = 1  # as the solver numbers a basis status
# The coefficients need no scaling, and with Devex weights a basis is cheap to restore.
_LP_OPTIONS = {"simplex_scale_strategy": 0, "simplex_dual_edge_weight_strategy": 1}


class MasterSolution(NamedTuple):
    cost: float
    duals: Floats
    columns: Columns  # those with a positive value, the largest first
    values: Floats
    visits: Floats  # [type][incident]
    at_box: Flags  # the rows that are violated because their duals may move no further


class Snapshot(NamedTuple):
    """What a node hands on to its children."""

    rows: Rows
    columns: Columns
    basis: Basis | None = None


class Master:
    """`ceiling` is the cost of some plan."""

    def __init__(
        self, types: Sequence[UnitType], incidents: int, ceiling: float, start: Snapshot, budget: Budget
    ) -> None:
        self.types, self.incidents, self._budget = types, incidents, budget
        self.ceiling, self._scale = ceiling, _SCALED_CEILING / ceiling
        self.counts = np.array([len(unit_type.units) for unit_type in types], dtype=np.float64)
        # A padded stop, -1, reads the last entry: an incident beyond the real ones.
        self._incident_of = np.full((len(types), max(len(t.graph.incidents) for t in types) + 1), incidents)
        for own, unit_type in zip(self._incident_of, types, strict=True):
            own[: len(unit_type.graph.incidents)] = unit_type.graph.incidents
        self._lp = IncrementalLP(-math.inf, self.counts, _LP_OPTIONS)
        self.rows, self.columns = start.rows[:0], start.columns[:0]
        self.visits, self._entries = np.zeros((0, incidents), np.int16), np.zeros((0, 0), np.int16)
        self._is_artificial, self.is_open = np.zeros(0, np.bool_), np.zeros(0, np.bool_)
        self._reduced_costs, self._prices = np.zeros(0), np.zeros(0)
        self.add_rows(start.rows)
        self.add_columns(start.columns)
        if start.basis is not None:
            self._lp.set_basis(start.basis)

    def add_rows(self, rows: Rows) -> None:
        count, first = len(rows), self._lp.rows
        entries = rows.coefficients(self.columns.types, self.visits)
        starts, columns, values = _sparse(entries.T)
        upper = np.where(rows.is_equation, rows.demand, math.inf)
        self._lp.add_rows(rows.demand, upper, starts, self._positions[columns], values)
        own_rows, signs = first + np.arange(2 * count) // 2, np.tile([1, -1], count)
        costs = np.full(2 * count, _DEAREST_SHORTFALL * _SCALED_CEILING)
        self._lp.add_columns(costs, np.arange(2 * count + 1), own_rows, signs)
        self.rows, self._entries = self.rows + rows, np.hstack([self._entries, entries])
        self._is_artificial = np.append(self._is_artificial, np.ones(2 * count, np.bool_))

    def add_columns(self, columns: Columns) -> None:
        count, width = len(columns), self.incidents + 1
        cells = self.incidents_of(columns) + width * np.arange(count)[:, np.newaxis]
        visits = (
            np.bincount(cells.ravel(), minlength=count * width).reshape(count, width)[:, :-1].astype(np.int16)
        )
        entries = self.rows.coefficients(columns.types, visits)
        own_row = columns.types[:, np.newaxis] == np.arange(len(self.types))
        self._lp.add_columns(columns.cost * self._scale, *_sparse(np.hstack([own_row, entries])))
        self.columns += columns
        self.visits, self._entries = np.vstack([self.visits, visits]), np.vstack([self._entries, entries])
        self._is_artificial = np.append(self._is_artificial, np.zeros(count, np.bool_))
        self.is_open = np.append(self.is_open, np.ones(count, np.bool_))
        self._reduced_costs = np.append(self._reduced_costs, np.zeros(count))

    def incidents_of(self, columns: Columns) -> Ints:
        """[column][place], padded with the number of incidents."""
        return self._incident_of[columns.types[:, np.newaxis], columns.stops]

    @property
    def _positions(self) -> Ints:
        return np.flatnonzero(~self._is_artificial)

    def solve(self, centre: Floats, width: Floats) -> MasterSolution | None:
        """The best solution whose duals are within `width` of `centre`. None if the solver did not finish."""
        dearest, artificial = _DEAREST_SHORTFALL * self.ceiling, np.flatnonzero(self._is_artificial)
        prices = np.column_stack([centre + width, width - centre])
        prices[:, 0] = np.minimum(prices[:, 0], dearest)
        prices[:, 1] = np.clip(prices[:, 1], -prices[:, 0], dearest)
        self._prices = prices.ravel()
        self._lp.set_costs(artificial, self._prices * self._scale)
        solution = self._lp.solve(self._budget.remaining())
        if solution.status != "optimal":
            return None
        values, self._reduced_costs = (
            solution.values[self._positions],
            solution.reduced_costs[self._positions],
        )
        used = np.flatnonzero(values > _POSITIVE)
        used = used[np.argsort(-values[used], kind="stable")]
        visits = np.zeros((len(self.types), self.incidents))
        np.add.at(visits, self.columns.types[used], values[used, np.newaxis] * self.visits[used])
        at_box = (solution.values[artificial].reshape(-1, 2) > _POSITIVE) & (prices < dearest)
        duals = solution.duals[len(self.types) :] / self._scale
        return MasterSolution(
            solution.objective / self._scale,
            duals,
            self.columns[used],
            values[used],
            visits,
            at_box[:, 0] | at_box[:, 1],
        )

    def least_known(self, duals: Floats) -> Floats:
        """By type: the least reduced cost among its open columns and the empty route."""
        least, values = (
            np.zeros(len(self.types)),
            self.columns.cost - np.einsum("cr,r->c", self._entries, duals),
        )
        np.minimum.at(least, self.columns.types[self.is_open], values[self.is_open])
        return least

    def open_only(self, wanted: Flags) -> None:
        changed = np.flatnonzero(wanted != self.is_open)
        if changed.size:
            self._lp.set_column_bounds(
                self._positions[changed], 0.0, np.where(wanted[changed], math.inf, 0.0)
            )
        self.is_open = wanted

    def tableau(self) -> Tableau | None:
        """To be taken just after a solve. Its first columns are the routes. None if the basis is singular."""
        types, rows, basis = len(self.types), len(self.rows), self._lp.basis()
        own_row = self.columns.types == np.arange(types)[:, np.newaxis]
        artificial = np.pad(np.kron(np.eye(rows), [1, -1]), ((types, 0), (0, 0)))
        slack = np.diag(np.repeat([1.0, -1.0], [types, rows]))
        order = np.append(self._positions, np.flatnonzero(self._is_artificial))
        is_basic = np.array([status.value == _BASIC for status in (*basis.col_status, *basis.row_status)])
        try:
            return Tableau(
                np.hstack([np.vstack([own_row, self._entries.T]), artificial, slack]),
                np.append(self.counts, self.rows.demand),
                np.concatenate([self.columns.cost, self._prices, np.zeros(types + rows)]),
                np.flatnonzero(np.append(is_basic[order], is_basic[len(order) :])),
                np.concatenate([self.is_open, np.ones(2 * rows + types, np.bool_), ~self.rows.is_equation]),
            )
        except np.linalg.LinAlgError:
            return None

    def drop_rows(self, doomed: Flags) -> None:
        artificial = np.flatnonzero(self._is_artificial)[np.repeat(doomed, 2)]
        self._lp.delete_columns(artificial)
        self._lp.delete_rows(len(self.types) + np.flatnonzero(doomed))
        self._is_artificial = np.delete(self._is_artificial, artificial)
        self.rows, self._entries = self.rows[~doomed], self._entries[:, ~doomed]

    def drop_dear_columns(self) -> None:
        """Keep the LP small."""
        if len(self.columns) > 2 * _COLUMNS_PER_ROW * self._lp.rows:
            kept = self._worth_keeping()
            self._lp.delete_columns(self._positions[~kept])
            self._is_artificial = np.delete(self._is_artificial, self._positions[~kept])
            self.columns, self.visits, self._entries = (
                self.columns[kept],
                self.visits[kept],
                self._entries[kept],
            )
            self.is_open, self._reduced_costs = self.is_open[kept], self._reduced_costs[kept]

    def _worth_keeping(self) -> Flags:
        """The open columns of least reduced cost, and those at 0, which are new or may be basic."""
        kept: Flags = self._reduced_costs == 0
        cheapest = np.argsort(np.where(self.is_open, self._reduced_costs, math.inf), kind="stable")
        kept[cheapest[: min(_COLUMNS_PER_ROW * self._lp.rows, int(self.is_open.sum()))]] = True
        return kept

    def snapshot(self) -> Snapshot:
        """To be taken just after a solve."""
        kept, basis = self._worth_keeping(), self._lp.basis()
        statuses = basis.col_status
        order = np.append(np.flatnonzero(self._is_artificial), self._positions[kept])
        basis.col_status = [statuses[at] for at in order.tolist()]
        return Snapshot(self.rows, self.columns[kept], basis)

    def size(self) -> dict[str, int]:
        nonzeros = int(np.count_nonzero(self._entries)) + self._lp.columns
        return {"variables": self._lp.columns, "constraints": self._lp.rows, "nonzeros": nonzeros}


def _sparse(matrix: Counts) -> tuple[Ints, Ints, Counts]:
    """Where each line of a matrix starts, and its entries' positions and values."""
    lines, positions = np.nonzero(matrix)
    return np.searchsorted(lines, np.arange(len(matrix) + 1)), positions, matrix[lines, positions]
