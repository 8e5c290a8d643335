"""The Lagrangian bound for at most ε engines, where the depots differ in speed.

A dispatch gives each fire i one column y_i (see `pricing`), of the time t_i(y_i), within each depot's stock,
Σ_i y_ik ≤ m_k, and the limit, Σ_ik y_ik ≤ ε.

Take any multipliers π_k ≥ 0 and μ ≥ 0 on these rows, and the prices p_k = π_k + μ. Let c_i be the
least cost t_i(y) + p·y of any column of fire i, and let a column's *reduced cost* r_i(y) ≥ 0 be its cost less c_i. Then

    L = Σ_i c_i − π·m − μ ε,
    Σ_i t_i(y_i) = L + Σ_i r_i(y_i) + Σ_k π_k (m_k − Σ_i y_ik) + μ (ε − Σ_ik y_ik).                              (1)

(1) is an identity. For a feasible dispatch no term after L is negative, so L is a lower bound (Fisher, 1981).

The same holds with all times set to 0. Every dispatch then has the time 0, so L > 0 proves that there is none.
"""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.core.budget import Budget
from fireopt.exact.engines.mixed.pricing import TooLargeError, cheapest_column
from fireopt.heuristics.engines.mixed_data import mixed_data
from fireopt.instances.engines import EnginesInstance
from fireopt.instances.engines.times import column_times

# L is lowered by this share of the size of its terms. That covers the rounding of L, of `pricing`, and of (1).
_ROUNDING = 1e-12


class Multipliers(NamedTuple):
    """π by depot, and μ. None is negative."""

    depots: Floats
    total: float

    @property
    def prices(self) -> Floats:
        return self.depots + self.total


class Lagrangian(NamedTuple):
    """The relaxation's solution at some multipliers."""

    multipliers: Multipliers
    limit: int  # ε
    columns: Ints  # by [fire][depot], a column of cost c_i
    costs: Floats  # c_i
    bound: float  # L, lowered for rounding


class Relaxation:
    """Computes L for one instance. Both methods raise `TooLargeError` if they cannot finish within the budget.

    Both take `known`, any one column of each fire by [fire][depot]. It only speeds up the search for the cheapest.
    """

    def __init__(self, instance: EnginesInstance, budget: Budget) -> None:
        self.instance = instance
        self.data = mixed_data(instance)
        self._budget = budget

    def solve(self, multipliers: Multipliers, limit: int, known: Ints) -> Lagrangian:
        """L for at most `limit` engines."""
        return self._solve(multipliers, limit, known, with_times=True)

    def proves_infeasible(self, multipliers: Multipliers, limit: int, known: Ints) -> bool:
        """Whether the multipliers show that no dispatch has at most `limit` engines."""
        return self._solve(multipliers, limit, known, with_times=False).bound > 0

    def _solve(self, multipliers: Multipliers, limit: int, known: Ints, *, with_times: bool) -> Lagrangian:
        prices = multipliers.prices
        data = self.data
        if not with_times:
            data = data._replace(travel=np.where(np.isfinite(data.travel), 0.0, np.inf))

        def costs_of(columns: Ints) -> Floats:
            paid: Floats = columns @ prices
            return paid + column_times(self.instance, columns) if with_times else paid

        columns = known.copy()
        for fire, cost in enumerate(costs_of(known).tolist()):
            if self._budget.out_of_time():
                raise TooLargeError
            cheaper = cheapest_column(data, fire, prices, cost)
            if cheaper is not None:
                columns[fire] = cheaper
        costs = costs_of(columns)
        total_cost = float(costs.sum())
        stock_value = float(multipliers.depots @ data.stock) + multipliers.total * limit
        bound = total_cost - stock_value - _ROUNDING * (total_cost + stock_value)
        return Lagrangian(multipliers, limit, columns, costs, bound)
