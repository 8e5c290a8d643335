"""Column and cut generation at one node.

    repeat
        repeat: solve the master; price; add the routes found, and violated robust cuts; until none is left
        forbid the cycles of the solution's routes by larger ng-route neighbourhoods; if they were many, start over
        round the solution; fix by reduced cost
        add subset-row cuts, or end

Two numbers come out, and only two methods change them.

- `bound` is the best Lagrangian bound L(π) of any pricing so far (`_price_at`). It holds for the node's plans that
  are still allowed, since every row is valid for them and the restrictions only grow.
- `fixed_bound` is the least cutoff against which anything was fixed (`_fix`). It holds for the plans that fixing has
  removed.

Both hold at every moment, so the loops may end at any point: at the time limit, at a failed LP, or when more work would
not pay. Where to price is decided in `stabilisation.py`, and how long to go on in `effort.py`.
"""

import math
from collections.abc import Callable

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.exact.rescue.effort import Effort, iteration_work
from fireopt.exact.rescue.fixing import Fixing
from fireopt.exact.rescue.master import Master, MasterSolution
from fireopt.exact.rescue.ng_routes import forbid_for_kind
from fireopt.exact.rescue.node import Context, Node
from fireopt.exact.rescue.pricing import Priced, price
from fireopt.exact.rescue.restrictions import Restrictions
from fireopt.exact.rescue.stabilisation import DualBox


class ColumnGeneration:
    """The relaxation of one node, which starts from the `bound` that it inherits.

    `report(bound, fixed_bound)` is called whenever one of the two changes. Without it, this serves a dive.
    """

    def __init__(
        self, node: Node, bound: float, context: Context, report: Callable[[float, float], None] | None
    ) -> None:
        self.bound = bound
        self.fixed_bound = math.inf
        self.allowed = node.allowed
        incidents = len(context.data.severity)
        self.master = Master(context.types, incidents, context.reference_cost, node.start, context.budget)
        self._context = context
        self._pruning = context.pruning
        self._report = report
        self._decisions = node.decisions
        self._box = DualBox(self.master, node.duals, context.box_width)
        self._effort = Effort(context.parameters, node.fixed_at_gap, is_dive=report is None)
        self._best: Priced | None = None  # the pricing with the best bound, since rows were last dropped
        if node.decisions:
            self.allowed, row = context.brancher.apply(node.decisions[-1], node.allowed)
            if row:
                self.master.add_rows(row)
        self._close_columns()
        self._price_at(self._box.centre)

    @property
    def is_over(self) -> bool:
        """Whether the time is up or the node is pruned."""
        return self._context.budget.out_of_time() or self._pruning.prunes(self.bound)

    def solve(self, heuristics: Callable[[MasterSolution], None]) -> MasterSolution | None:
        """A solution to branch on. None if the node is pruned, the time is up or the LP failed."""
        cost_before_cuts = -math.inf
        while (solution := self.converge()) is not None:
            in_cycles = self.forbid_cycles(solution)
            if in_cycles > 0 and not (self._effort.few_cycles(in_cycles) and self._can_branch(solution)):
                continue
            heuristics(solution)
            if self.is_over:
                break
            self._fix(thorough=False)
            cuts_paid = self._effort.cuts_paid(cost_before_cuts, solution.cost, self._pruning.cutoff)
            if not (cuts_paid and self._add_subset_rows(solution)):
                if not self.allowed.is_enumerated:
                    self._fix(thorough=True)
                return solution
            cost_before_cuts = solution.cost
        return None

    def converge(self) -> MasterSolution | None:
        """Generate columns and robust cuts until the bound has converged. None as for `solve`."""
        while not self.is_over:
            self.master.drop_expensive_columns()
            best_before = self._best
            solution = self._box.solve_master()
            if solution is None:
                break
            priced = self._price_smoothed(solution.duals)
            if priced is None or self.is_over:
                break

            found_routes = len(priced.columns) > 0
            if cuts := self._context.separator.robust_cuts(self.master, solution):
                self.master.add_rows(cuts)
            elif not found_routes and not priced.complete and self._effort.can_raise_label_limit:
                self._effort.raise_label_limit()
            elif solution.at_box.any():
                raised_bound = self._best is not best_before
                self._box.widen(solution.at_box, found_routes=found_routes, raised_bound=raised_bound)
            elif not found_routes or self._may_branch_early(solution):
                return solution
        return None

    def child(self) -> Node | None:
        """This node as it now is, for its children to start from. None if the LP failed."""
        if self._box.solve_master() is None:
            return None
        snapshot = self.master.snapshot()
        return Node(self._decisions, self.allowed, snapshot, self._box.centre, self._effort.fixed_at_gap)

    def restrict(self, allowed: Restrictions) -> None:
        self.allowed = allowed
        self._close_columns()

    def forbid_cycles(self, solution: MasterSolution) -> float:
        """Forbid the cycles of the solution's routes, and return the share of its value that those routes have."""
        columns = solution.columns
        has_cycle = np.zeros(len(columns), np.bool_)
        for column, unit_type in enumerate(columns.types):
            has_cycle[column] = forbid_for_kind(self.master.types, unit_type, columns.route(column))
        if not has_cycle.any():
            return 0.0
        self._close_columns()
        return float(solution.values[has_cycle].sum() / solution.values.sum())

    def _price_smoothed(self, duals: Floats) -> Priced | None:
        """Price between the centre and the master's duals, and if that finds no route, at the duals themselves."""
        smoothing = self._context.parameters.smoothing
        if smoothing > 0 and not self.allowed.is_enumerated:
            priced = self._price_at(smoothing * self._box.centre + (1 - smoothing) * duals)
            if priced is None or priced.columns or self.is_over:
                return priced
        return self._price_at(duals)

    def _price_at(self, duals: Floats) -> Priced | None:
        """Add the routes that these duals favour, and take their bound if it is the best. None if the time is up."""
        master = self.master
        context = self._context
        priced = price(
            master, duals, self.allowed, self._effort.label_limit, context.budget, context.primal.pool
        )
        if priced is None:
            return None
        if priced.columns:
            master.add_columns(priced.columns)
        if self._best is None or priced.bound > self._best.bound:
            self._best = priced
            self._box.move_to(priced.duals)
        if priced.bound > self.bound:
            self.bound = priced.bound
            if self._report:
                self._report(self.bound, self.fixed_bound)
        context.primal.share_work(iteration_work(priced.work, len(master.rows), len(master.columns)))
        return priced

    def _fix(self, *, thorough: bool) -> None:
        """Remove routes, and if `thorough` arcs, that no plan under the cutoff uses."""
        context = self._context
        cutoff = self._pruning.cutoff
        if not context.parameters.reduced_cost_fixing or self._best is None or self._best.bound >= cutoff:
            return
        self.fixed_bound = min(self.fixed_bound, cutoff)
        if self._report:
            self._report(self.bound, self.fixed_bound)

        fixing = Fixing(self.master, self._best, cutoff, context.budget, context.primal.pool)
        is_due = self._effort.fixing_is_due(fixing.gap, cutoff, self.master.counts.sum())
        too_wide = context.experience.too_wide
        label_limit = self._effort.enumeration_limit(fixing.gap, too_wide, thorough=thorough) if is_due else 0
        self.allowed = fixing.routes(self.allowed, label_limit)
        if is_due and thorough:
            if label_limit == context.parameters.label_limit and not self.allowed.is_enumerated:
                context.experience.too_wide = min(too_wide, fixing.gap)
            self._effort.fixed_at_gap = fixing.gap
            self.allowed = fixing.arcs(self.allowed, context.parameters.arc_fixing_density)
        self._close_columns()

    def _add_subset_rows(self, solution: MasterSolution) -> bool:
        """Add violated subset-row cuts in place of those without a dual, and say whether there were any."""
        is_subset_row = self.master.rows.is_halved
        is_idle = is_subset_row & (solution.duals <= 0)
        if self._best is None or not self._effort.allows_subset_rows(int((is_subset_row & ~is_idle).sum())):
            return False
        cuts = self._context.separator.subset_row_cuts(self.master, solution)
        if not cuts:
            return False
        if is_idle.any():
            self._box.drop_rows(is_idle)
            self._best = None  # Its duals no longer match the rows.
        self.master.add_rows(cuts)
        if self._best is None:
            self._price_at(self._box.centre)
        return True

    def _may_branch_early(self, solution: MasterSolution) -> bool:
        """Whether the bound has nearly converged, and the solution is fractional."""
        tails_off = self._effort.tails_off(self.bound, solution.cost, self._pruning.cutoff)
        return tails_off and self._can_branch(solution)

    def _can_branch(self, solution: MasterSolution) -> bool:
        return any(self._context.brancher.candidates(self.master, solution, self._decisions))

    def _close_columns(self) -> None:
        self.master.open_only(self.allowed.allow(self.master.types, self.master.columns))
