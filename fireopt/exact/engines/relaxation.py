"""The Lagrangian relaxation of the several-depot problem for one total R, and the columns of its LP.

A column (i, n, k) sends all n engines of fire i from depot k, in the time c_ink = n v_f T_ik / (n v_f − φ v_si). A
fire's time is linear in its depots once n is fixed, so any dispatch is a mix of columns with one n for each fire.
With multipliers π_k ≥ 0 on the depots' stocks m_k, and μ on the total, the fires separate:

    L(π, μ) = Σ_i min_{n, k} (c_ink + n (π_k + μ)) − Σ_k π_k m_k − μ R.

By weak duality this bounds every dispatch of R engines, for any multipliers. An LP only suggests them, so no
solver's tolerance enters a bound. Unreachable pairs have no column.

Fisher (1981), The Lagrangian relaxation method for solving integer programming problems, Management Science 27(1), 1.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Floats, Ints
from fireopt.exact.memory import require_memory
from fireopt.instances.engines import EnginesInstance
from fireopt.instances.engines.times import net_speeds

Mask = NDArray[np.bool_]
# A bound is lowered by this share of the size of its terms, for its own rounding error.
_ROUNDING = 1e-14


class Multipliers(NamedTuple):
    """π by depot, never negative, and μ, of either sign."""

    depots: Floats
    total: float


class Columns(NamedTuple):
    """Columns in the order of their fires."""

    fire: Ints
    engines: Ints
    depot: Ints
    time: Floats

    def where(self, kept: Mask) -> "Columns":
        return Columns(self.fire[kept], self.engines[kept], self.depot[kept], self.time[kept])

    def lagrangian_costs(self, multipliers: Multipliers) -> Floats:
        return self.time + self.engines * (multipliers.depots[self.depot] + multipliers.total)


class Relaxation:
    """Tables are by [extra engines][fire], above each fire's least. Threads may share one."""

    def __init__(self, instance: EnginesInstance, threads: int = 1) -> None:
        self.instance = instance
        widest = int((instance.most - instance.least).max()) + 1
        cells = widest * instance.travel_time.size
        require_memory(40 * cells * threads, f"the bound's table of {cells:,} columns", instead="search")
        self._counts = instance.least + np.arange(widest)[:, None]
        self._time_per_travel = instance.fighting_speed / net_speeds(instance, self._counts)
        self._too_many = self._counts > instance.most
        self._travel = np.where(instance.stock[:, None] > 0, instance.travel_time, np.inf)

    def bound(self, multipliers: Multipliers, total: int) -> float:
        """L(π, μ): no dispatch of exactly `total` engines is faster.

        For each depot the cost is convex in n, so its minimum is next to where the derivative vanishes.
        """
        instance = self.instance
        v_f, per_engine = instance.fighting_speed, multipliers.depots[:, None] + multipliers.total
        most_extra = np.minimum(instance.most - instance.least, total - instance.totals[0])
        slope = (
            v_f
            * instance.spread_factor
            * instance.speeds
            * np.where(instance.reachable, instance.travel_time, 0)
        )
        with np.errstate(over="ignore"):
            squared = np.divide(slope, per_engine, out=np.full_like(slope, np.inf), where=per_engine > 0)
            stationary = np.floor((np.sqrt(squared) - instance.least_net_speed) / v_f)
        counts = instance.least + np.clip([stationary, stationary + 1], 0, most_extra)
        costs = counts * (v_f / net_speeds(instance, counts) * self._travel + per_engine)
        return self.bound_from(costs.min(axis=(0, 1)), multipliers, total)

    def bound_from(self, cheapest: Floats, multipliers: Multipliers, total: int) -> float:
        """L(π, μ), from each fire's least Lagrangian cost."""
        stock = float(multipliers.depots @ self.instance.stock)
        size = float(np.abs(cheapest).sum()) + stock + abs(multipliers.total) * total
        return float(cheapest.sum()) - stock - multipliers.total * total - _ROUNDING * size

    def bound_at_counts(self, counts: Ints, depots: Floats) -> float:
        """The bound on the dispatches with `counts` engines by fire: the transportation problem's dual."""
        time_per_travel = self.instance.fighting_speed / net_speeds(self.instance, counts)
        cheapest = counts * (time_per_travel * self._travel + depots[:, None]).min(axis=0)
        return self.bound_from(cheapest, Multipliers(depots, 0.0), 0)

    def columns(self, multipliers: Multipliers, total: int, gap: float) -> Columns:
        """Reduced-cost fixing: the columns that a dispatch within `gap` of L(π, μ) can use."""
        by_count = self._cheapest_depots(multipliers, total)
        reduced = by_count - by_count.min(axis=0)
        fire, extra = np.nonzero(gap > reduced.T)
        counts = self._counts[extra, fire]
        each = self._time_per_travel[extra, fire, None] * self._travel.T[fire]
        priced = each + multipliers.depots
        # A dispatch may take just one of a fire's engines from a column's depot, and the rest from the best.
        one_engine = priced - priced.min(axis=1, keepdims=True)
        kept, depot = np.nonzero(reduced[extra, fire, None] + one_engine < gap)
        return Columns(fire[kept], counts[kept], depot, counts[kept] * each[kept, depot])

    def _cheapest_depots(self, multipliers: Multipliers, total: int) -> Floats:
        """The Lagrangian cost of each count that `total` allows, from its best depot."""
        extras = slice(total - self.instance.totals[0] + 1)
        time_per_travel = self._time_per_travel[extras]
        cheapest, cost = np.full_like(time_per_travel, np.inf), np.empty_like(time_per_travel)
        for travel, multiplier in zip(self._travel, multipliers.depots, strict=True):
            np.multiply(time_per_travel, travel, out=cost)
            cost += multiplier + multipliers.total
            np.minimum(cheapest, cost, out=cheapest)
        cheapest *= self._counts[extras]
        cheapest[self._too_many[extras]] = np.inf
        return cheapest
