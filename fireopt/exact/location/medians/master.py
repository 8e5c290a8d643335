"""One thread's LP, which finds the multipliers for `bound` and the point to branch on.

    minimise    Σ_i f_i y_i + Σ_j (b_j − Σ_i max(0, b_j − c_ij) y_i + s_j)
    subject to  Σ_i y_i ≤ p                  the fleet limit, with the dual −μ
                Σ_{i ∈ S} y_i ≥ 1            for each ring S that the node requires, with the dual σ_S
                the rows of `cuts`           for an incident j and a price D, with the dual π_jD
                0 ≤ y ≤ 1 within the node's fixings, and s ≥ 0.

Incident j's multiplier is the mean of its prices, λ_j = b_j + Σ_D π_jD (D − b_j). Since max(0, λ − c) is convex in λ,
the bound at these multipliers is at least the LP's value.

The one thing taken from the solver is "infeasible", which `IncrementalLP` says only after checking a Farkas
certificate. A large s satisfies any cut, so that verdict rests only on the fleet limit, the rings and the fixings.
"""

import math
from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.core.budget import Budget
from fireopt.exact.location.lagrangian import CLOSED, FREE, OPEN
from fireopt.exact.location.medians.bound import Multipliers, Node, savings
from fireopt.exact.location.medians.cuts import cut_rows, deepest_cuts
from fireopt.exact.location.medians.reduced import Reduced, Stations
from fireopt.solvers.incremental_lp import IncrementalLP, Status

# The solver's tolerances are absolute, so the LP's costs are scaled to make the cap this much for each incident.
_CAP_PER_INCIDENT = 200.0
# A cut is added if it is violated by this much, in those units: ten times the solver's tolerance.
_LEAST_VIOLATION = 1e-6
# A round adds at most so many cuts for each station with y > 0, and some more. About one for each such station binds in
# the end, and the others only slow the LP.
_CUTS_PER_STATION = 4
_SPARE_CUTS = 50
# A cut is idle once it has had no dual value at so many nodes in a row.
_IDLE_NODES = 3
# Deleting rows makes the solver factorise again, so it waits until this share of them is idle.
_IDLE_SHARE = 0.1
# The dual simplex method, with steepest-edge pricing. These LPs are so degenerate that cheaper pricing stalls.
_OPTIONS = {"simplex_strategy": 1, "simplex_dual_edge_weight_strategy": 2}
# What a row is, if it is not an incident's cut.
_LIMIT = -1
_RING = -2
# Of each row we keep its incident or kind, for a cut D − b, and the nodes since it last had a dual value.
_ROW = np.dtype([("owner", np.int64), ("price_change", np.float64), ("age", np.int64)])


class Point(NamedTuple):
    """The LP's solution."""

    shares: Floats  # [station]: y
    excesses: Floats  # [incident]: s, in the LP's units
    multipliers: Multipliers


class Master:
    """The LP, at one node at a time. Its cuts hold at every node.

    Args:
        prices: By incident, an estimate of its optimal multiplier.
    """

    def __init__(self, problem: Reduced, prices: Floats, budget: Budget) -> None:
        self._problem = problem
        stations, incidents = len(problem.opening), len(prices)
        self._scale = _CAP_PER_INCIDENT * incidents / problem.cap
        self._base_prices = _nearest_costs(problem, prices)
        self._states = np.full(stations, FREE, np.int8)
        self._required: tuple[Stations, ...] = ()
        self._rows = np.zeros(0, _ROW)
        self._duals = np.zeros(0)
        self._lp = IncrementalLP([], [], _OPTIONS, budget.out_of_time)
        net_costs = np.minimum(problem.opening, problem.cap) - savings(problem, self._base_prices)
        self._lp.add_columns(self._scale * net_costs, np.zeros(stations + 1), [], [], upper=1.0)
        self._lp.add_columns(np.ones(incidents), np.zeros(incidents + 1), [], [])
        self._lp.add_rows(-math.inf, problem.room, [0, stations], np.arange(stations), np.ones(stations))
        self._record_rows(np.array([_LIMIT]))

    def move_to(self, node: Node) -> None:
        """Take on a node's fixings and rings. Nodes share the rings of their common ancestor, whose rows stay."""
        changed = np.flatnonzero(node.states != self._states)
        self._lp.set_column_bounds(changed, node.states[changed] == OPEN, node.states[changed] != CLOSED)
        self._states[:] = node.states

        # Each branching makes a new ring object, so two nodes have the same ones exactly down to that ancestor.
        shared = sum(mine is other for mine, other in zip(self._required, node.required, strict=False))
        is_stale = np.zeros(len(self._rows), np.bool_)
        is_stale[np.flatnonzero(self._rows["owner"] == _RING)[shared:]] = True
        self._delete_rows(is_stale)
        for ring in node.required[shared:]:
            self._lp.add_rows(1.0, math.inf, [0, len(ring)], ring, np.ones(len(ring)))
            self._record_rows(np.array([_RING]))
        self._required = node.required

    def solve(self) -> Point | Status:
        """The optimal point, or else how the solve ended."""
        solution = self._lp.solve()
        if solution.status != "optimal":
            return solution.status
        self._duals = duals = solution.duals
        owners = self._rows["owner"]
        is_cut = owners >= 0
        moves = np.bincount(
            owners[is_cut], (duals * self._rows["price_change"])[is_cut], len(self._base_prices)
        )
        multipliers = Multipliers(
            self._base_prices + moves, -duals[0] / self._scale, duals[owners == _RING] / self._scale
        )
        shares, excesses = np.split(solution.values, [len(self._states)])
        return Point(shares, excesses, multipliers)

    def add_violated_cuts(self, point: Point) -> bool:
        """Add the deepest cut of the incidents whose cost the point understates most. Returns whether any was added."""
        prices, excesses = deepest_cuts(self._problem, self._base_prices, point.shares)
        violations = self._scale * excesses - point.excesses
        incidents = np.flatnonzero(violations > _LEAST_VIOLATION)
        if len(incidents) == 0:
            return False
        most_cuts = _SPARE_CUTS + _CUTS_PER_STATION * np.count_nonzero(point.shares > 0)
        incidents = incidents[np.argsort(-violations[incidents], kind="stable")[:most_cuts]]
        starts, columns, values = cut_rows(self._problem, self._base_prices, incidents, prices)
        values[columns < len(self._states)] *= self._scale
        price_changes = (prices - self._base_prices)[incidents]
        self._lp.add_rows(self._scale * price_changes, math.inf, starts, columns, values)
        self._record_rows(incidents, price_changes)
        return True

    def drop_idle_cuts(self) -> None:
        """Call this once at each node, after its last solve."""
        ages = self._rows["age"]
        ages[:] = np.where(self._duals == 0, ages + 1, 0)
        is_idle = (ages >= _IDLE_NODES) & (self._rows["owner"] >= 0)
        if is_idle.mean() > _IDLE_SHARE:
            self._delete_rows(is_idle)

    def _record_rows(self, owners: Ints, price_changes: Floats | float = 0.0) -> None:
        rows = np.zeros(len(owners), _ROW)
        rows["owner"] = owners
        rows["price_change"] = price_changes
        self._rows = np.concatenate([self._rows, rows])

    def _delete_rows(self, is_deleted: Flags) -> None:
        if is_deleted.any():
            self._lp.delete_rows(np.flatnonzero(is_deleted))
            self._rows = self._rows[~is_deleted]


def _nearest_costs(problem: Reduced, prices: Floats) -> Floats:
    """By incident, the station's cost that is nearest to the price.

    A base price between two costs would give rows with tiny coefficients, and many more rounds of cuts.
    """
    ranks = [np.abs(costs - price).argmin() for costs, price in zip(problem.costs, prices, strict=True)]
    return problem.costs[np.arange(len(prices)), ranks]
