"""Branch and bound on the fires' numbers of engines, for one total R.

A node is a set of allowed columns (fire, count, depot), and stands for the dispatches of R engines that use no others.
Its bound is the Lagrangian bound of `relaxation` over those columns, which holds at any multipliers. The LP of
`master` suggests them, and where it fails, the root's are used. Dispatches leave a node in these ways only:

- Branching splits it into those with at most n engines at one fire and those with more.
- Fixing removes a column that is in no dispatch faster than the incumbent.
- The node is empty: a fire has no column, the counts cannot add up to R, or the LP has a Farkas certificate.
- The node is closed, and the queue keeps its bound.

An integer LP solution is offered to the incumbent, but closes its node only if the Lagrangian bound does. Otherwise
branching goes on until every count is fixed. What is left is a transportation problem, whose duals give an exact bound.
"""

import math

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.core.budget import Budget
from fireopt.exact.engines.master import Master
from fireopt.exact.engines.parameters import ExactParameters
from fireopt.exact.engines.relaxation import Columns, Multipliers, Relaxation
from fireopt.exact.tree import ActiveNode, NodeQueue
from fireopt.heuristics.engines.dispatches import Dispatches
from fireopt.heuristics.engines.neighbourhood import Neighbourhood, TimedDispatch
from fireopt.runtime.incumbent import Incumbent

# Once fixing leaves less than this share of the columns, a smaller LP repays its building.
_RESTART_SHARE = 0.5
_INTEGRALITY = 1e-6


class Tree:
    """The search for a dispatch of exactly `total` engines that beats `incumbent`. One thread at a time may grow it.

    Args:
        relaxation: The instance's bounds.
        dispatches: It is offered every dispatch that the tree finds.
        total: R.
        incumbent: The best dispatch known with at most R engines.
        guesses: Multipliers to try before any LP. Good ones close most totals.
        parameters: The method's options.
    """

    def __init__(
        self,
        relaxation: Relaxation,
        dispatches: Dispatches,
        total: int,
        incumbent: Incumbent[TimedDispatch],
        guesses: list[Multipliers],
        parameters: ExactParameters,
    ) -> None:
        self.total = total
        self.incumbent = incumbent
        self.nodes = 0
        self._instance = relaxation.instance
        self._relaxation = relaxation
        self._dispatches = dispatches
        self._parameters = parameters
        self._queue = NodeQueue[Flags]()
        self.root_multipliers, lagrangian_bound = self._best_of(guesses)
        bound = max(lagrangian_bound, 0.0)  # No time is negative.
        if incumbent.prunes(bound):
            self._queue.close(bound)
            return
        columns = relaxation.columns(self.root_multipliers, total, self._fixing_gap(lagrangian_bound))
        self._master = self._new_master(columns.where(columns.can_beat(incumbent.objective)))
        self._neighbourhood = Neighbourhood(self._instance)
        if self._covers_every_fire(self._master.can_improve):
            self._queue.push(self._master.can_improve, bound)

    @property
    def bound(self) -> float:
        """No dispatch of this total is faster."""
        return self._queue.global_bound(self.incumbent)

    @property
    def finished(self) -> bool:
        return len(self._queue) == 0

    def grow(self, nodes: int, budget: Budget) -> None:
        """Process up to so many nodes."""
        for _ in range(nodes):
            if self.finished or self._dispatches.out_of_time(budget):
                return
            if self._master.is_out_of_scale(self.incumbent.objective):
                self._master = self._new_master(self._master.columns)
            active = self._queue.take()
            assert active is not None
            with active:
                if not self.incumbent.prunes(active.bound):
                    self._process(active, budget)

    def _best_of(self, guesses: list[Multipliers]) -> tuple[Multipliers, float]:
        """The guess with the highest bound, or the first whose bound closes the total, and that bound."""
        best = guesses[0]
        best_bound = -math.inf
        for guess in guesses:
            bound = self._relaxation.bound(guess, self.total)
            if bound > best_bound:
                best = guess
                best_bound = bound
            if self.incumbent.prunes(best_bound):
                break
        return best, best_bound

    def _process(self, active: ActiveNode[Flags], budget: Budget) -> None:
        """Bound a node, fix its columns and branch. A node that gets no children is closed at its bound."""
        allowed = active.node & self._master.can_improve
        if not self._covers_every_fire(allowed):
            active.mark_infeasible()
            return
        self.nodes += 1
        status, weights, multipliers = self._master.solve(allowed, budget.remaining())
        if status == "infeasible":
            active.mark_infeasible()
            return
        if multipliers is None:
            multipliers = self.root_multipliers
        elif self.nodes == 1:
            self.root_multipliers = multipliers
        bound, excess = self._relaxation.bound_over(self._master.columns, allowed, multipliers, self.total)
        active.tighten(bound)
        if self.incumbent.prunes(active.bound):
            return
        allowed = allowed & (excess < self._fixing_gap(bound))
        if weights is None:
            self._branch_on_widest_range(active, allowed)
            return
        if len(self._queue) == 0:
            allowed, weights = self._delete_fixed_columns(allowed, weights)
        self._branch_on_weights(active, allowed, weights)

    def _branch_on_weights(self, active: ActiveNode[Flags], allowed: Flags, weights: Floats) -> None:
        """Split the fire whose weights are spread most widely over its counts, at their mean."""
        columns = self._master.columns
        mean = np.bincount(columns.fire, weights * columns.engines)
        spread = np.bincount(columns.fire, weights * np.abs(columns.engines - mean[columns.fire]))
        fire = int(spread.argmax())
        if spread[fire] >= _INTEGRALITY:
            used = columns.engines[(columns.fire == fire) & (weights > 0)]
            count = np.clip(math.floor(mean[fire]), used.min(), used.max() - 1)
            self._split(active, allowed, fire, count)
            return
        self._offer(np.rint(mean).astype(np.int64))
        if self.incumbent.prunes(active.bound):
            return
        if self._master.is_out_of_scale(self.incumbent.objective):
            active.add_child(allowed)  # The same node again, for an LP that is scaled afresh.
        else:
            self._branch_on_widest_range(active, allowed)

    def _branch_on_widest_range(self, active: ActiveNode[Flags], allowed: Flags) -> None:
        """Halve the widest range of counts, or solve the node if all are fixed. This needs no LP."""
        columns = self._master.columns
        fewest = columns.by_fire(np.minimum, np.where(allowed, columns.engines, self.total))
        most = columns.by_fire(np.maximum, np.where(allowed, columns.engines, 0))
        fire = int((most - fewest).argmax())
        if not fewest.sum() <= self.total <= most.sum():
            active.mark_infeasible()
        elif fewest[fire] < most[fire]:
            self._split(active, allowed, fire, (fewest[fire] + most[fire]) // 2)
        elif best := self._offer(most):
            active.tighten(self._relaxation.bound_at_counts(most, best.duals))
        else:
            active.mark_infeasible()

    def _split(self, active: ActiveNode[Flags], allowed: Flags, fire: int, count: int) -> None:
        """Branch into at most `count` engines at a fire, and more. A child with no column there is empty."""
        if not self._parameters.branching:
            return
        at_fire = self._master.columns.fire == fire
        is_above = self._master.columns.engines > count
        for excluded in (at_fire & is_above, at_fire & ~is_above):
            child = allowed & ~excluded
            if self._covers_every_fire(child):
                active.add_child(child)

    def _offer(self, counts: Ints) -> TimedDispatch | None:
        """Offer the best dispatch with these counts, and return it. None if the depots cannot supply them."""
        best = self._neighbourhood.with_counts(counts)
        if best is not None:
            self._dispatches.offer(best)
            if best.engines <= self.total:
                self.incumbent.offer(best, best.time)
        return best

    def _fixing_gap(self, lagrangian_bound: float) -> float:
        """The excess over a bound from which on a column is in no dispatch faster than the incumbent."""
        if not self._parameters.reduced_cost_fixing:
            return math.inf
        return self.incumbent.objective - lagrangian_bound

    def _covers_every_fire(self, allowed: Flags) -> bool:
        fires = self._master.columns.fire[allowed]
        return bool(np.bincount(fires, minlength=len(self._instance.fires)).all())

    def _delete_fixed_columns(self, allowed: Flags, weights: Floats) -> tuple[Flags, Floats]:
        """Rebuild the LP without the fixed columns, if they are many. No open node may refer to the old ones."""
        kept = allowed | (weights > 0)
        if kept.mean() >= _RESTART_SHARE:
            return allowed, weights
        self._master = self._new_master(self._master.columns.where(kept))
        return allowed[kept], weights[kept]

    def _new_master(self, columns: Columns) -> Master:
        return Master(self._instance, columns, self.total, self.incumbent.objective)
