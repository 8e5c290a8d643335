"""The restricted master problem: choose routes, at most one for each unit, so that every need is met.

    minimise    Σ_r c_r λ_r + Σ_i (p⁺_i shortfall_i + p⁻_i surplus_i)
    subject to  Σ_{r of type t} λ_r ≤ units of t                          for each type t    (the type rows)
                Σ_r a_ir λ_r + shortfall_i − surplus_i ≥ b_i, or = b_i    for each row i of `rows.py`
                λ, shortfall, surplus ≥ 0

The two artificial columns of a row keep the LP feasible, and their prices confine its dual to the interval
[−p⁻_i, p⁺_i] (box-step stabilisation).

The LP only proposes duals and fractional solutions. No bound is taken from its objective and no node is closed on
its status (see `pricing.py`), so nothing in this file can make a bound invalid.

In the solver, the type rows come first. Routes and artificial columns are mixed in the order in which they were
added, and `_route_columns` and `_artificial_columns` give their positions.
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
from fireopt.solvers.incremental_lp import Basis, IncrementalLP

# The solver sees the reference cost as this number, so that its absolute tolerances suit any unit of time.
_SCALED_REFERENCE_COST = 1e4
# As a multiple of the reference cost. A shortfall of 1 at this price costs more than a known plan.
_HIGHEST_PRICE = 2.0
# The coefficients of a row's shortfall and surplus, whose columns are next to each other.
_ARTIFICIAL_SIGNS = (1, -1)
# So many routes are kept for each row, once there are twice as many.
_COLUMNS_PER_ROW = 4
# A smaller value is taken for 0.
_POSITIVE = 1e-7
_BASIC = 1  # as the solver numbers a basis status
# The coefficients need no scaling, and with Devex weights a basis is cheap to restore.
_LP_OPTIONS = {"simplex_scale_strategy": 0, "simplex_dual_edge_weight_strategy": 1}


class MasterSolution(NamedTuple):
    """An optimal solution of the restricted master."""

    cost: float
    duals: Floats  # of the rows but the type rows
    columns: Columns  # the routes with a positive value, the largest first
    values: Floats  # their values
    visits: Floats  # [type][incident]
    at_box: Flags  # the rows that are violated because their duals may move no further


class Snapshot(NamedTuple):
    """A master as a node hands it on to its children."""

    rows: Rows
    columns: Columns
    basis: Basis | None = None


class Master:
    """The LP of one node. `reference_cost` is the cost of some plan, and sets the scale.

    Attributes:
        counts: The number of units of each type.
        visits: By [route][incident], how often the route visits.
        is_open: By route, whether it may have a positive value.
    """

    def __init__(
        self,
        types: Sequence[UnitType],
        incidents: int,
        reference_cost: float,
        start: Snapshot,
        budget: Budget,
    ) -> None:
        self.types = types
        self.incidents = incidents
        self.reference_cost = reference_cost
        self.counts = np.array([len(unit_type.units) for unit_type in types], dtype=np.float64)
        self._budget = budget
        self._scale = _SCALED_REFERENCE_COST / reference_cost
        # By [type][stop]. The padding of a route, -1, reads the last entry: an incident beyond the real ones.
        self._incident_of = np.full((len(types), max(len(t.graph.incidents) for t in types) + 1), incidents)
        for own, unit_type in zip(self._incident_of, types, strict=True):
            own[: len(unit_type.graph.incidents)] = unit_type.graph.incidents

        self._lp = IncrementalLP(-math.inf, self.counts, _LP_OPTIONS)
        self.rows = start.rows[:0]
        self.columns = start.columns[:0]
        self.visits = np.zeros((0, incidents), np.int16)
        self.is_open = np.zeros(0, np.bool_)
        self._entries = np.zeros((0, 0), np.int16)  # a_ir, by [route][row]
        self._reduced_costs = np.zeros(0)  # by route, as of the last solve
        self._prices = np.zeros(0)  # by artificial column, as of the last solve
        self._is_artificial = np.zeros(0, np.bool_)  # by the solver's column
        self.add_rows(start.rows)
        self.add_columns(start.columns)
        if start.basis is not None:
            self._lp.set_basis(start.basis)

    @property
    def _route_columns(self) -> Ints:
        return np.flatnonzero(~self._is_artificial)

    @property
    def _artificial_columns(self) -> Ints:
        """Each row's shortfall and then its surplus, in the order of the rows."""
        return np.flatnonzero(self._is_artificial)

    def add_rows(self, rows: Rows) -> None:
        """Add rows, each with its two artificial columns."""
        positions = self._lp.rows + np.arange(len(rows))
        entries = rows.coefficients(self.columns.types, self.visits)
        starts, routes, values = _sparse(entries.T)
        upper = np.where(rows.is_equation, rows.demand, math.inf)
        self._lp.add_rows(rows.demand, upper, starts, self._route_columns[routes], values)
        self.rows += rows
        self._entries = np.hstack([self._entries, entries])

        signs = np.tile(_ARTIFICIAL_SIGNS, len(rows))
        costs = np.full(len(signs), _HIGHEST_PRICE * _SCALED_REFERENCE_COST)
        self._lp.add_columns(costs, np.arange(len(signs) + 1), np.repeat(positions, 2), signs)
        self._is_artificial = np.append(self._is_artificial, np.ones(len(signs), np.bool_))

    def add_columns(self, columns: Columns) -> None:
        """Add routes, which are open."""
        count = len(columns)
        visits = self._visits_of(columns)
        entries = self.rows.coefficients(columns.types, visits)
        in_type_rows = columns.types[:, np.newaxis] == np.arange(len(self.types))
        self._lp.add_columns(columns.cost * self._scale, *_sparse(np.hstack([in_type_rows, entries])))
        self.columns += columns
        self.visits = np.vstack([self.visits, visits])
        self.is_open = np.append(self.is_open, np.ones(count, np.bool_))
        self._entries = np.vstack([self._entries, entries])
        self._reduced_costs = np.append(self._reduced_costs, np.zeros(count))
        self._is_artificial = np.append(self._is_artificial, np.zeros(count, np.bool_))

    def incidents_of(self, columns: Columns) -> Ints:
        """The routes' incidents by [route][place], padded with the number of incidents."""
        return self._incident_of[columns.types[:, np.newaxis], columns.stops]

    def _visits_of(self, columns: Columns) -> Counts:
        width = self.incidents + 1  # with the padding
        cells = self.incidents_of(columns) + width * np.arange(len(columns))[:, np.newaxis]
        counts = np.bincount(cells.ravel(), minlength=len(columns) * width).reshape(len(columns), width)
        return counts[:, :-1].astype(np.int16)

    def solve(self, centre: Floats, width: Floats) -> MasterSolution | None:
        """The best solution whose duals are within `width` of `centre`. None if the solver failed or was stopped."""
        highest_price = _HIGHEST_PRICE * self.reference_cost
        shortfall_price = np.minimum(centre + width, highest_price)
        # If the two prices had a negative sum, the LP would be unbounded.
        surplus_price = np.clip(width - centre, -shortfall_price, highest_price)
        prices = np.column_stack([shortfall_price, surplus_price])
        self._prices = prices.ravel()
        self._lp.set_costs(self._artificial_columns, self._prices * self._scale)
        solution = self._lp.solve(self._budget.remaining())
        if solution.status != "optimal":
            return None

        self._reduced_costs = solution.reduced_costs[self._route_columns]
        values = solution.values[self._route_columns]
        used = np.flatnonzero(values > _POSITIVE)
        used = used[np.argsort(-values[used], kind="stable")]
        visits = np.zeros((len(self.types), self.incidents))
        np.add.at(visits, self.columns.types[used], values[used, np.newaxis] * self.visits[used])
        artificial_values = solution.values[self._artificial_columns].reshape(prices.shape)
        at_box: Flags = (artificial_values > _POSITIVE) & (prices < highest_price)
        return MasterSolution(
            cost=solution.objective / self._scale,
            duals=solution.duals[len(self.types) :] / self._scale,
            columns=self.columns[used],
            values=values[used],
            visits=visits,
            at_box=np.logical_or(*at_box.T),
        )

    def least_known(self, duals: Floats) -> Floats:
        """By type, the least reduced cost among its open routes and the empty route."""
        reduced_costs = self.columns.cost - np.einsum("cr,r->c", self._entries, duals)
        least = np.zeros(len(self.types))
        np.minimum.at(least, self.columns.types[self.is_open], reduced_costs[self.is_open])
        return least

    def open_only(self, wanted: Flags) -> None:
        """Fix all routes but the wanted ones at 0."""
        changed = np.flatnonzero(wanted != self.is_open)
        if changed.size:
            upper = np.where(wanted[changed], math.inf, 0.0)
            self._lp.set_column_bounds(self._route_columns[changed], 0.0, upper)
        self.is_open = wanted

    def tableau(self) -> Tableau | None:
        """The tableau of the last solve, over routes, artificial columns and slacks. None if the basis is singular."""
        types = len(self.types)
        rows = len(self.rows)
        in_type_rows = self.columns.types == np.arange(types)[:, np.newaxis]
        routes = np.vstack([in_type_rows, self._entries.T])
        artificials = np.pad(np.kron(np.eye(rows), _ARTIFICIAL_SIGNS), ((types, 0), (0, 0)))
        slacks = np.diag(np.repeat([1.0, -1.0], [types, rows]))

        basis = self._lp.basis()
        column_is_basic = np.array([status.value == _BASIC for status in basis.col_status])
        slack_is_basic = np.array([status.value == _BASIC for status in basis.row_status])
        is_basic = [
            column_is_basic[self._route_columns],
            column_is_basic[self._artificial_columns],
            slack_is_basic,
        ]
        slack_may_be_positive = np.append(np.ones(types, np.bool_), ~self.rows.is_equation)
        try:
            return Tableau(
                matrix=np.hstack([routes, artificials, slacks]),
                demand=np.append(self.counts, self.rows.demand),
                costs=np.concatenate([self.columns.cost, self._prices, np.zeros(types + rows)]),
                basic=np.flatnonzero(np.concatenate(is_basic)),
                eligible=np.concatenate([self.is_open, np.ones(2 * rows, np.bool_), slack_may_be_positive]),
            )
        except np.linalg.LinAlgError:
            return None

    def drop_rows(self, dropped: Flags) -> None:
        """Delete rows and their artificial columns."""
        artificial = self._artificial_columns[np.repeat(dropped, 2)]
        self._lp.delete_columns(artificial)
        self._lp.delete_rows(len(self.types) + np.flatnonzero(dropped))
        self._is_artificial = np.delete(self._is_artificial, artificial)
        self.rows = self.rows[~dropped]
        self._entries = self._entries[:, ~dropped]

    def drop_expensive_columns(self) -> None:
        """Keep the LP small. Pricing finds a deleted route again if it is needed."""
        if len(self.columns) <= 2 * _COLUMNS_PER_ROW * self._lp.rows:
            return
        kept = self._worth_keeping()
        dropped = self._route_columns[~kept]
        self._lp.delete_columns(dropped)
        self._is_artificial = np.delete(self._is_artificial, dropped)
        self.columns = self.columns[kept]
        self.visits = self.visits[kept]
        self.is_open = self.is_open[kept]
        self._entries = self._entries[kept]
        self._reduced_costs = self._reduced_costs[kept]

    def _worth_keeping(self) -> Flags:
        """The open routes of least reduced cost, and those at 0, which are new or may be basic."""
        kept: Flags = self._reduced_costs == 0
        cheapest = np.argsort(np.where(self.is_open, self._reduced_costs, math.inf), kind="stable")
        kept[cheapest[: min(_COLUMNS_PER_ROW * self._lp.rows, int(self.is_open.sum()))]] = True
        return kept

    def snapshot(self) -> Snapshot:
        """The rows, the routes worth keeping and the basis of the last solve."""
        kept = self._worth_keeping()
        basis = self._lp.basis()
        statuses = basis.col_status
        # A new master adds its artificial columns first.
        order = np.append(self._artificial_columns, self._route_columns[kept])
        basis.col_status = [statuses[column] for column in order.tolist()]
        return Snapshot(self.rows, self.columns[kept], basis)

    def size(self) -> dict[str, int]:
        nonzeros = int(np.count_nonzero(self._entries)) + self._lp.columns
        return {"variables": self._lp.columns, "constraints": self._lp.rows, "nonzeros": nonzeros}


def _sparse(matrix: Counts) -> tuple[Ints, Ints, Counts]:
    """A matrix in compressed sparse rows: where each row starts, and its entries' columns and values."""
    rows, columns = np.nonzero(matrix)
    return np.searchsorted(rows, np.arange(len(matrix) + 1)), columns, matrix[rows, columns]
