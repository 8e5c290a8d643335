"""Column generation on the restricted master LP, by the simplex method:

    max Σ_r v_r x_r − Σ_t weight · blank_t   subject to   the rows A x ≤ b of `rows`,
                                                          Σ x_r = 1 over each helicopter's routes,   x, blank ≥ 0.

The bundle method is far quicker to come near the bound, but its weights are inexact. Where they show nothing to branch
on, this gives a vertex. The LP's duals are smoothed towards the bundle's centre (Wentges smoothing) and passed to
`Bundle.price`. So the only bounds are values of L, and neither the LP's objective nor its status closes a node. Even
an infeasible node is closed by L, which falls below the cutoff as the penalty on the artificial columns grows.
"""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.core.budget import Budget
from fireopt.exact.helicopters.bundle import Bundle
from fireopt.exact.helicopters.columns import Routes, columns_of
from fireopt.solvers import ModelError
from fireopt.solvers.incremental_lp import IncrementalLP

# The costs are scaled to make a typical drop worth this much, well clear of the solver's tolerances.
_DROP_COST = 1e3
# The solver takes larger costs for infinite.
_MAX_COST = 1e14
# The solver's feasibility tolerance.
_ZERO = 1e-7
# The centre's weights in the smoothed duals. The last gives the LP's own duals, so no improving route is missed.
_SMOOTHING = (0.9, 0.7, 0.4, 0.0)
# Once the LP has this share of the bound's lead over the cutoff, the node cannot be pruned, and is better branched on.
_ENOUGH = 0.7
# The first penalty is a few times the node's gap, taken to be at most some drops more than the bound.
_PENALTY_FACTOR = 3
_MAX_GAP_IN_DROPS = 10
_PENALTY_GROWTH = 300
_PENALTY_TRIES = 4


def solve_master(bundle: Bundle, cutoff: float, budget: Budget) -> Routes | None:
    """A feasible vertex of the master. None if `bundle.bound` came down to `cutoff`, time ran out or the LP failed."""
    drop = float(bundle.day.drop_value.max())
    gap = min(bundle.bound - cutoff, _MAX_GAP_IN_DROPS * drop + abs(bundle.bound))
    penalty = _PENALTY_FACTOR * (gap + drop)
    routes = bundle.routes
    for _ in range(_PENALTY_TRIES):
        try:
            solution = _generate_columns(_RestrictedMaster(bundle, routes, penalty), bundle, cutoff, budget)
        except ModelError:  # A coefficient is too large for the solver.
            return None
        if solution is None or bundle.bound <= cutoff:
            return None
        if solution.is_feasible:
            return solution.routes
        routes = solution.routes
        penalty *= _PENALTY_GROWTH
    return None


class _Solution(NamedTuple):
    value: float
    routes: Routes
    multipliers: Floats  # [row]
    is_feasible: bool  # whether it uses no artificial column


def _generate_columns(
    master: "_RestrictedMaster", bundle: Bundle, cutoff: float, budget: Budget
) -> _Solution | None:
    while bundle.bound > cutoff and not budget.out_of_time():
        solution = master.solve(budget.remaining())
        if solution is None:
            return None
        if solution.is_feasible and solution.value - cutoff > _ENOUGH * (bundle.bound - cutoff):
            return solution
        found = []
        for share in _SMOOTHING:
            _, routes = bundle.price(share * bundle.centre + (1 - share) * solution.multipliers)
            found.append(routes)
        if bundle.bound <= cutoff or master.add(_joined(found)) == 0:
            return solution
    return None


def _joined(batches: list[Routes]) -> Routes:
    return Routes(*(np.concatenate(field) for field in zip(*batches, strict=True)))


class _RestrictedMaster:
    """The LP over some routes, as a minimisation.

    Its rows are the linking rows that can bind, and then one convexity row for each helicopter. Its columns are the
    slacks, and then the routes.
    """

    def __init__(self, bundle: Bundle, routes: Routes, penalty: float) -> None:
        self._bundle = bundle
        self._scale = _DROP_COST / bundle.day.drop_value.mean()
        self._known: set[tuple[int, bytes]] = set()
        self._batches: list[Routes] = []
        can_bind = bundle.rows.can_bind
        limit = bundle.rows.limit[can_bind]
        ones = np.ones(len(bundle.day.capacity))
        self._lp_row = np.cumsum(can_bind) - 1
        self._linking_rows = np.arange(len(limit))
        self._convexity_rows = len(limit) + np.arange(len(ones))
        self._lp = IncrementalLP(np.append(np.full(len(limit), -np.inf), ones), np.append(limit, ones))
        self._add_slacks(penalty)
        self.add(routes)

    def _add_slacks(self, penalty: float) -> None:
        """Each row that x = 0 violates gets a slack. A blank row's is blank_t, and the others are artificial."""
        rows = self._bundle.rows
        violated = np.flatnonzero(rows.can_bind & (rows.limit < 0))
        fleet = len(self._convexity_rows)
        costs = np.append(rows.max_multiplier[violated], np.full(fleet, np.inf))
        self._is_artificial = np.isinf(costs)
        self._lp.add_columns(
            self._scaled(np.where(self._is_artificial, penalty, costs)),
            np.arange(len(costs) + 1),
            np.append(self._lp_row[violated], self._convexity_rows),
            np.append(-np.ones(len(violated)), np.ones(fleet)),
        )

    def add(self, routes: Routes) -> int:
        """Add those routes that are new, and return their number. The node must allow them."""
        is_new = np.zeros(len(routes.owner), dtype=np.bool_)
        for position, (h, stops) in enumerate(zip(routes.owner.tolist(), routes.stops, strict=True)):
            key = (h, stops.tobytes())
            is_new[position] = key not in self._known
            self._known.add(key)
        if not is_new.any():
            return 0
        routes = routes.take(is_new)
        columns = columns_of(self._bundle.day, self._bundle.rows, self._bundle.openings, routes)
        is_entry = columns.is_entry()
        # Each column ends with a 1 in its helicopter's convexity row.
        ends = np.cumsum(columns.length)
        self._lp.add_columns(
            self._scaled(-columns.value),
            np.append(0, np.cumsum(columns.length + 1)),
            np.insert(self._lp_row[columns.row[is_entry]], ends, self._convexity_rows[routes.owner]),
            np.insert(columns.coefficient[is_entry], ends, 1.0),
        )
        self._batches.append(routes)
        return len(routes.owner)

    def solve(self, seconds: float) -> _Solution | None:
        """None unless the solver reports an optimum."""
        result = self._lp.solve(seconds)
        if result.status != "optimal":
            return None
        rows = self._bundle.rows
        slacks, weight = np.split(result.values, [len(self._is_artificial)])
        multipliers = np.zeros(len(rows.limit))
        multipliers[rows.can_bind] = -result.duals[self._linking_rows] / self._scale
        return _Solution(
            value=-result.objective / self._scale,
            routes=_joined(self._batches)._replace(weight=np.where(weight > _ZERO, weight, 0)),
            multipliers=multipliers.clip(0, rows.max_multiplier),
            is_feasible=bool(slacks[self._is_artificial].max() < _ZERO),
        )

    def _scaled(self, costs: Floats) -> Floats:
        return np.asarray(np.clip(self._scale * costs, -_MAX_COST, _MAX_COST))
