"""The Lagrangian bound on the dispatches of exactly R engines from several depots, and the fixing that follows.

A column (i, n, k) sends all n engines of fire i from depot k, in the time t_ink = n v_f T_ik / (n v_f − φ v_si).
Once n is fixed, a fire's time is linear in its depots' engines y_ik. So a dispatch is a mix of columns with one n for
each fire, and with the weights y_ik / n. With multipliers π_k ≥ 0 on the depots' stocks m_k, and μ on the total, a
column's Lagrangian cost is t_ink + n (π_k + μ), and the fires separate:

    L(π, μ) = Σ_i min_{n, k} (t_ink + n (π_k + μ)) − Σ_k π_k m_k − μ R.

By weak duality L bounds every dispatch of R engines, for any multipliers. An LP only suggests them, so no solver's
tolerance enters a bound. With the minimum taken over some columns only, L bounds the dispatches that use no others.

A column's reduced cost is its Lagrangian cost less its fire's minimum. A dispatch's time is at least L plus the
weighted sum of its columns' reduced costs, and a column that it uses at all has a weight of at least 1/n. Each column
therefore has an *excess*: a dispatch that uses it takes at least L + excess. Reduced-cost fixing removes the columns
for which that is no faster than the incumbent.

Fisher (1981), The Lagrangian relaxation method for solving integer programming problems, Management Science 27(1), 1.
"""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.instances.engines import EnginesInstance
from fireopt.instances.engines.times import net_speeds
from fireopt.runtime.memory import require_memory

# A bound is lowered by this share of the size of its terms, for its own rounding error.
_ROUNDING = 1e-14
# The peak memory of `Relaxation.columns`: five arrays of floats.
_BYTES_PER_COLUMN = 40


class Multipliers(NamedTuple):
    """π by depot, never negative, and μ, of either sign."""

    depots: Floats
    total: float

    @classmethod
    def zero(cls, instance: EnginesInstance) -> "Multipliers":
        return cls(np.zeros(len(instance.depots)), 0.0)


class Columns(NamedTuple):
    """Columns (i, n, k) with their times t_ink, in the order of their fires."""

    fire: Ints
    engines: Ints
    depot: Ints
    time: Floats

    def where(self, kept: Flags) -> "Columns":
        return Columns(self.fire[kept], self.engines[kept], self.depot[kept], self.time[kept])

    def lagrangian_costs(self, multipliers: Multipliers) -> Floats:
        return self.time + self.engines * (multipliers.depots[self.depot] + multipliers.total)

    def can_beat(self, time: float) -> Flags:
        """Whether a dispatch faster than `time` can use each column: one engine of it alone takes t_ink / n."""
        return self.time < time * self.engines

    def by_fire(self, reduction: np.ufunc, values: np.ndarray) -> np.ndarray:
        """The minimum, say, of each fire's columns' values. Every fire must have a column."""
        firsts = np.searchsorted(self.fire, np.arange(self.fire[-1] + 1))
        reduced: np.ndarray = reduction.reduceat(values, firsts)
        return reduced


class Relaxation:
    """The bounds of one instance, for any total. Threads may share it."""

    def __init__(self, instance: EnginesInstance, threads: int = 1) -> None:
        self.instance = instance
        widest = int((instance.most - instance.least).max()) + 1
        cells = widest * instance.travel_time.size
        what = f"the bound's table of {cells:,} columns"
        require_memory(_BYTES_PER_COLUMN * cells * threads, what, instead="search")
        # These two are by [engines above the fire's least][fire].
        self._counts = instance.least + np.arange(widest)[:, None]
        self._time_per_travel = instance.common_speed / net_speeds(instance, self._counts)
        # An empty depot reaches no fire. Columns of infinite time are never the cheapest, and never listed.
        self._travel = np.where(instance.stock[:, None] > 0, instance.travel_time, np.inf)

    def bound(self, multipliers: Multipliers, total: int) -> float:
        """L(π, μ) over all columns: no dispatch of exactly `total` engines is faster.

        For each depot, the Lagrangian cost is convex in n. Its derivative vanishes at the net speed
        √(v_f φ v_si T_ik / (π_k + μ)), so its minimum is at one of the two counts beside that, or at a limit.
        """
        instance = self.instance
        per_engine = multipliers.depots[:, None] + multipliers.total
        travel = np.where(instance.reachable, instance.travel_time, 0)
        numerator = instance.common_speed * instance.spread_factor * instance.speeds * travel
        with np.errstate(over="ignore"):
            # Where π_k + μ ≤ 0 the cost only falls with n, so the best net speed is infinite.
            squared = np.divide(numerator, per_engine, out=np.full_like(travel, np.inf), where=per_engine > 0)
            extra = np.floor((np.sqrt(squared) - instance.least_net_speed) / instance.common_speed)
        most_extra = np.minimum(instance.most - instance.least, total - instance.totals[0])
        counts = instance.least + np.clip([extra, extra + 1], 0, most_extra)
        time_per_travel = instance.common_speed / net_speeds(instance, counts)
        costs = counts * (time_per_travel * self._travel + per_engine)
        return self._bound_from(costs.min(axis=(0, 1)), multipliers, total)

    def bounds_up_to(self, multipliers: Multipliers, total: int) -> Floats:
        """A bound for each of the instance's totals up to `total`, from one evaluation of L.

        A smaller total R has no more columns, so its own L is at least L(π, μ) + μ (`total` − R).
        """
        fewer = total - np.arange(self.instance.totals[0], total + 1)
        bounds: Floats = self.bound(multipliers, total) + multipliers.total * fewer
        return bounds

    def bound_over(
        self, columns: Columns, allowed: Flags, multipliers: Multipliers, total: int
    ) -> tuple[float, Floats]:
        """L(π, μ) over the allowed columns, of which each fire must have one, and each column's excess."""
        costs = np.where(allowed, columns.lagrangian_costs(multipliers), np.inf)
        cheapest = columns.by_fire(np.minimum, costs)
        excess = (costs - cheapest[columns.fire]) / columns.engines
        return self._bound_from(cheapest, multipliers, total), excess

    def bound_at_counts(self, counts: Ints, depot_duals: Floats) -> float:
        """L(π, 0) over the columns with `counts` engines by fire. At the transportation duals, it is exact."""
        time_per_travel = self.instance.common_speed / net_speeds(self.instance, counts)
        cheapest = counts * (time_per_travel * self._travel + depot_duals[:, None]).min(axis=0)
        return self._bound_from(cheapest, Multipliers(depot_duals, 0.0), int(counts.sum()))

    def columns(self, multipliers: Multipliers, total: int, gap: float) -> Columns:
        """The columns whose excess over `bound` is below `gap`.

        The excess is stronger here than in `bound_over`. A dispatch that uses (i, n, k) pays the whole reduced cost
        of the count n from its best depot, and on top of that what one engine from k costs more than from there.
        """
        count_costs = self._count_costs(multipliers, total)
        count_excess = count_costs - count_costs.min(axis=0)
        fire, extra = np.nonzero(gap > count_excess.T)
        counts = self._counts[extra, fire]
        # From here on, rows are the counts that are left, and columns are depots.
        engine_time = self._time_per_travel[extra, fire, None] * self._travel.T[fire]
        engine_cost = engine_time + multipliers.depots
        depot_excess = engine_cost - engine_cost.min(axis=1, keepdims=True)
        kept, depot = np.nonzero(count_excess[extra, fire, None] + depot_excess < gap)
        return Columns(fire[kept], counts[kept], depot, counts[kept] * engine_time[kept, depot])

    def _bound_from(self, cheapest: Floats, multipliers: Multipliers, total: int) -> float:
        """L(π, μ), from each fire's least Lagrangian cost."""
        stock_value = float(multipliers.depots @ self.instance.stock)
        size = float(np.abs(cheapest).sum()) + stock_value + abs(multipliers.total) * total
        return float(cheapest.sum()) - stock_value - multipliers.total * total - _ROUNDING * size

    def _count_costs(self, multipliers: Multipliers, total: int) -> Floats:
        """By [extra engines][fire], the Lagrangian cost of each count that `total` allows, from its best depot."""
        extras = slice(total - self.instance.totals[0] + 1)
        counts = self._counts[extras]
        time_per_travel = self._time_per_travel[extras]
        cheapest = np.full_like(time_per_travel, np.inf)
        cost = np.empty_like(time_per_travel)
        for travel, multiplier in zip(self._travel, multipliers.depots, strict=True):
            np.multiply(time_per_travel, travel, out=cost)
            cost += multiplier + multipliers.total
            np.minimum(cheapest, cost, out=cheapest)
        cheapest *= counts
        cheapest[counts > self.instance.most] = np.inf
        return cheapest
