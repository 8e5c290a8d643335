"""LP-based branch and bound on the fires' numbers of engines, for one total R.

The LP has a convexity row for each fire over the columns of `relaxation`, a row for each depot's stock, and one for
the total. Where each fire's columns agree on their count, the rest is a transportation problem, and so integral.
Otherwise the fire whose counts are most spread is split into at most n and above n, as a special ordered set.

Every node's bound is the Lagrangian bound at the LP's duals, over the node's columns. An integral LP closes a node
only if that bound does. If not, branching goes on until the counts are fixed, where the transportation dual is exact.
A column that is fixed to zero is in no dispatch faster than the incumbent.
"""

import math

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.core.budget import Budget
from fireopt.core.incumbent import Incumbent
from fireopt.exact.engines.relaxation import Mask, Multipliers, Relaxation
from fireopt.exact.node_queue import NodeQueue
from fireopt.heuristics.engines.dispatches import Dispatches
from fireopt.heuristics.engines.neighbourhood import Neighbourhood, Timed
from fireopt.solvers.incremental import IncrementalLP

# The LP's costs are scaled so that the incumbent's time is this, far above HiGHS's absolute tolerances.
_SCALED_TIME = 1e5
# They are scaled afresh once the incumbent has fallen to this share of that.
_OUT_OF_SCALE = 0.01
# The LP is also rebuilt once fixing leaves less than this share of its columns.
_RESTART_SHARE = 0.5
_INTEGRALITY = 1e-6


class Tree:
    """Finds the best dispatch of exactly `total` engines, if it beats `incumbent`, which may have fewer."""

    def __init__(
        self,
        relaxation: Relaxation,
        dispatches: Dispatches,
        total: int,
        incumbent: Incumbent[Timed],
        guesses: list[Multipliers],
        fixing: bool,
    ) -> None:
        self.total, self.incumbent, self.nodes = total, incumbent, 0
        self._relaxation, self._dispatches, self._fixing = relaxation, dispatches, fixing
        self._fires = len(relaxation.instance.fires)
        self._queue = NodeQueue[Mask]()
        bound = -math.inf
        for guess in guesses:
            if not incumbent.prunes(bound) and (guessed := relaxation.bound(guess, total)) > bound:
                bound, self.root_multipliers = guessed, guess
        if incumbent.prunes(max(bound, 0.0)):
            self._queue.close(max(bound, 0.0))
            return
        columns = relaxation.columns(self.root_multipliers, total, self._gap_above(bound))
        self._columns = columns.where(columns.time < incumbent.objective * columns.engines)
        self._neighbourhood = Neighbourhood(relaxation.instance)
        self._build_lp()
        self._push(self._affordable, max(bound, 0.0))

    @property
    def bound(self) -> float:
        """No dispatch of this total is faster."""
        return min(self.incumbent.objective, self._queue.bound)

    @property
    def finished(self) -> bool:
        return not self._queue

    def grow(self, nodes: int, budget: Budget) -> None:
        for _ in range(nodes):
            if self.finished or self._dispatches.out_of_time(budget):
                return
            if self._out_of_scale():
                self._build_lp()
            with self._queue.take() as (allowed, bound):
                if not self.incumbent.prunes(bound):
                    self._solve(allowed & self._affordable, bound, budget)

    def _gap_above(self, bound: float) -> float:
        return self.incumbent.objective - bound if self._fixing else math.inf

    def _out_of_scale(self) -> bool:
        return 0 < self.incumbent.objective * self._scale < _OUT_OF_SCALE * _SCALED_TIME

    def _build_lp(self) -> None:
        columns, fires, stock = self._columns, self._fires, self._relaxation.instance.stock
        lower = np.concatenate([np.ones(fires), np.full(len(stock), -np.inf), [self.total]])
        self._lp = IncrementalLP(lower, np.concatenate([np.ones(fires), stock, [self.total]]))
        self._scale = _SCALED_TIME / self.incumbent.objective
        # No single engine takes longer than a whole dispatch, which also keeps the LP's costs in scale.
        self._affordable = columns.time < self.incumbent.objective * columns.engines
        size = len(columns.fire)
        rows = np.column_stack([columns.fire, fires + columns.depot, np.full(size, fires + len(stock))])
        values = np.column_stack([np.ones(size), columns.engines, columns.engines])
        costs = np.where(self._affordable, columns.time, 0.0) * self._scale
        self._lp.add_columns(costs, 3 * np.arange(size + 1), rows.ravel(), values.ravel())
        self._allowed_in_lp = np.ones(size, dtype=np.bool_)

    def _push(self, allowed: Mask, bound: float) -> None:
        if np.bincount(self._columns.fire[allowed], minlength=self._fires).all():
            self._queue.push(allowed, bound)
        else:
            self._queue.close(math.inf)

    def _solve(self, allowed: Mask, bound: float, budget: Budget) -> None:
        """If the LP is stopped, the node is left to close at the bound that it came with."""
        changed = np.flatnonzero(allowed != self._allowed_in_lp)
        self._lp.set_column_bounds(changed, 0.0, np.where(allowed[changed], np.inf, 0.0))
        self._allowed_in_lp = allowed
        solution = self._lp.solve(budget.remaining())
        self.nodes += 1
        if solution.status == "infeasible":
            self._queue.close(math.inf)
        if solution.status != "optimal":
            return
        duals = -solution.duals[self._fires :] / self._scale
        multipliers = Multipliers(np.maximum(duals[:-1], 0.0), float(duals[-1]))
        if self.nodes == 1:
            self.root_multipliers = multipliers
        columns = self._columns
        costs = np.where(allowed, columns.lagrangian_costs(multipliers), np.inf)
        cheapest = self._by_fire(np.minimum, costs)
        own_bound = self._relaxation.bound_from(cheapest, multipliers, self.total)
        bound = max(bound, own_bound)
        if self.incumbent.prunes(bound):
            self._queue.close(bound)
            return
        # As at the root, a column may be used for just one of its engines.
        reduced = (costs - cheapest[columns.fire]) / columns.engines
        allowed, weights = allowed & (reduced < self._gap_above(own_bound)), solution.values
        kept = allowed | (weights > 0)
        if not self._queue and kept.mean() < _RESTART_SHARE:
            # No other node needs the fixed columns, and every later LP is quicker without them.
            self._columns, allowed, weights = columns.where(kept), allowed[kept], weights[kept]
            self._build_lp()
        self._branch(allowed, bound, weights)

    def _branch(self, allowed: Mask, bound: float, weights: Floats) -> None:
        columns = self._columns
        mean = np.bincount(columns.fire, weights * columns.engines)
        spread = np.bincount(columns.fire, weights * np.abs(columns.engines - mean[columns.fire]))
        fire = int(spread.argmax())
        if spread[fire] >= _INTEGRALITY:
            used = columns.engines[(columns.fire == fire) & (weights > 0)]
            self._split(allowed, bound, fire, np.clip(math.floor(mean[fire]), used.min(), used.max() - 1))
            return
        self._offer(np.rint(mean).astype(np.int64))
        if self.incumbent.prunes(bound):
            self._queue.close(bound)
        elif self._out_of_scale():
            self._push(allowed, bound)
        else:
            self._branch_without_lp(allowed, bound)

    def _branch_without_lp(self, allowed: Mask, bound: float) -> None:
        """The LP is integral, but its duals are too inexact to prove it. Halve the widest range of counts."""
        engines = self._columns.engines
        fewest = self._by_fire(np.minimum, np.where(allowed, engines, self.total))
        most = self._by_fire(np.maximum, np.where(allowed, engines, 0))
        fire = int((most - fewest).argmax())
        if most[fire] > fewest[fire]:
            self._split(allowed, bound, fire, (fewest[fire] + most[fire]) // 2)
        elif (most == fewest).all() and most.sum() == self.total and (best := self._offer(most)):
            self._queue.close(max(bound, self._relaxation.bound_at_counts(most, best.duals)))
        else:
            self._queue.close(math.inf)

    def _split(self, allowed: Mask, bound: float, fire: int, count: int) -> None:
        at_fire, above = self._columns.fire == fire, self._columns.engines > count
        self._push(allowed & ~(at_fire & above), bound)
        self._push(allowed & ~(at_fire & ~above), bound)

    def _offer(self, counts: Ints) -> Timed | None:
        if best := self._neighbourhood.with_counts(counts):
            self._dispatches.offer(best)
            if counts.sum() <= self.total:
                self.incumbent.offer(best, best.time)
        return best

    def _by_fire(self, reduction: np.ufunc, values: np.ndarray) -> np.ndarray:
        firsts = np.searchsorted(self._columns.fire, np.arange(self._fires))
        reduced: np.ndarray = reduction.reduceat(values, firsts)
        return reduced
