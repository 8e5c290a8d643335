"""Column generation on the restricted master, by the simplex method.

The bundle method is far quicker to come near the bound, but its weights are inexact. Where they show nothing to
branch on, this gives an exact vertex. Its duals are smoothed towards the bundle's centre (Wentges smoothing), and
only the Lagrangian bound at them is kept, so no proof rests on the LP solver's accuracy.
"""

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.core.budget import Budget
from fireopt.exact.helicopters.bundle import Bundle
from fireopt.exact.helicopters.columns import ABSENT, Routes, columns_of
from fireopt.solvers import ModelError
from fireopt.solvers.incremental import IncrementalLP

# The costs are scaled to make a typical drop worth this much, well clear of the solver's tolerances.
_DROP_COST = 1e3
_TRACE = 1e-7
_SMOOTHING = (0.9, 0.7, 0.4, 0.0)
# Column generation may stop once the master has this share of the bound's lead over the cutoff.
_ENOUGH = 0.7
_PENALTY_GROWTH, _PENALTY_TRIES = 300, 4


def solve_master(bundle: Bundle, cutoff: float, budget: Budget) -> Routes | None:
    """The master's solution. None if `bundle.bound` came down to `cutoff`, or if none was found in time."""
    try:
        return _generate_columns(bundle, cutoff, budget)
    except ModelError:
        return None


def _generate_columns(bundle: Bundle, cutoff: float, budget: Budget) -> Routes | None:
    routes, drop = bundle.routes, float(bundle.day.drop_value.max())
    penalty = 3 * (min(bundle.bound - cutoff, 10 * drop + abs(bundle.bound)) + drop)
    for _ in range(_PENALTY_TRIES):
        master = _Master(bundle, penalty, budget)
        master.add(routes)
        while True:
            if bundle.bound <= cutoff or budget.expired() or not master.solve():
                return None
            if master.is_feasible and master.value - cutoff > _ENOUGH * (bundle.bound - cutoff):
                break
            found = [
                bundle.price(share * bundle.centre + (1 - share) * master.prices)[1] for share in _SMOOTHING
            ]
            if not master.add(_joined(found)):
                break
        if bundle.bound <= cutoff:
            return None
        routes = master.routes
        if master.is_feasible:
            return routes
        penalty *= _PENALTY_GROWTH
    return None


def _joined(batches: list[Routes]) -> Routes:
    return Routes(*(np.concatenate(field) for field in zip(*batches, strict=True)))


class _Master:
    """Artificial columns, at a penalty, keep it solvable. It `is_feasible` if it uses none."""

    value: float
    is_feasible: bool
    prices: Floats

    def __init__(self, bundle: Bundle, penalty: float, budget: Budget) -> None:
        self._bundle, self._budget, rows = bundle, budget, bundle.rows
        self._scale = _DROP_COST / bundle.day.drop_value.mean()
        self._known: set[tuple[int, bytes]] = set()
        self._batches: list[Routes] = []
        self._number = np.cumsum(rows.can_bind) - 1
        fleet, limit = len(bundle.day.capacity), rows.limit[rows.can_bind]
        self._linking = len(limit)
        self._lp = IncrementalLP(
            np.append(np.full(len(limit), -np.inf), np.ones(fleet)), np.append(limit, np.ones(fleet))
        )
        # A row that doing nothing would break gets a slack: a blank interval, or else a penalty.
        needy = np.flatnonzero(limit < 0)
        costs = np.append(rows.most_price[rows.can_bind][needy], np.full(fleet, np.inf))
        self._is_artificial = np.isinf(costs)
        self._lp.add_columns(
            self._costs(np.where(self._is_artificial, penalty, costs)),
            np.arange(len(costs) + 1),
            np.append(needy, len(limit) + np.arange(fleet)),
            np.append(-np.ones(len(needy)), np.ones(fleet)),
        )

    @property
    def routes(self) -> Routes:
        return _joined(self._batches)._replace(weight=self._weight)

    def add(self, routes: Routes) -> int:
        """Add those routes that are new, and return their number."""
        is_new = np.zeros(len(routes.owner), dtype=np.bool_)
        for position, (h, stops) in enumerate(zip(routes.owner.tolist(), routes.stops, strict=True)):
            is_new[position] = (key := (h, stops.tobytes())) not in self._known
            self._known.add(key)
        if not is_new.any():
            return 0
        bundle, routes = self._bundle, routes.take(is_new)
        length, row, coefficient, value = columns_of(bundle.day, bundle.rows, bundle.openings, routes)
        assert (length != ABSENT).all()
        is_entry, ends = np.arange(row.shape[1]) < length[:, None], np.cumsum(length)
        self._lp.add_columns(
            self._costs(-value),
            np.append(0, np.cumsum(length + 1)),
            np.insert(self._number[row[is_entry]], ends, self._linking + routes.owner),
            np.insert(coefficient[is_entry], ends, 1.0),
        )
        self._batches.append(routes)
        return len(value)

    def solve(self) -> bool:
        solution = self._lp.solve(self._budget.remaining())
        if solution.status != "optimal":
            return False
        rows, (slacks, weight) = self._bundle.rows, np.split(solution.values, [len(self._is_artificial)])
        self.prices = np.zeros(len(rows.limit))
        self.prices[rows.can_bind] = -solution.duals[: self._linking] / self._scale
        self.prices = self.prices.clip(0, rows.most_price)
        self.value = -solution.objective / self._scale
        self.is_feasible = bool(slacks[self._is_artificial].max() < _TRACE)
        self._weight = np.where(weight > _TRACE, weight, 0)
        return True

    def _costs(self, values: Floats) -> Floats:
        return np.asarray(np.clip(self._scale * values, -1e14, 1e14))
