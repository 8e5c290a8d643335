"""The two trees for facility location, and the choice between them. Both start from the Lagrangian root.

A node of the Lagrangian tree is far cheaper, but its multipliers are only approximate. That error hardly matters beside
a wide gap, whose proof needs very many nodes anyway. Beside a narrow gap, it keeps nodes open that the LP would prune.
So the tree with Benders cuts takes over where the root's gap is narrow. With a small fleet it waits for a while first:
each station then serves many incidents, so the cuts are dense, and one LP takes as long as many Lagrangian nodes.

Each tree bounds every fleet by itself, so no bound depends on the choice.
"""

from fireopt.core.budget import Budget
from fireopt.exact.location.facility_fleets import FacilityFleets
from fireopt.exact.location.lagrangian import FREE
from fireopt.exact.location.lagrangian_tree import LagrangianTree, Root
from fireopt.exact.location.medians.reduced import reduced
from fireopt.exact.location.medians.tree import BendersTree
from fireopt.exact.location.parameters import ExactParameters
from fireopt.heuristics.location.memetic import Searcher
from fireopt.runtime.threads import ThreadPool

# A better fleet narrows the root's gap, so the choice is made again after each so many Lagrangian nodes.
_NODES_BETWEEN_CHOICES = 500
# The multipliers' steps are fitted to the fleet that a tree starts from, and are too long for a far cheaper one. So a
# new tree starts once the avoidable cost has fallen below this share of what it was.
_FAR_BETTER = 0.5
# The LP's tolerances may leave this relative gap, even where none is asked for. Approximate multipliers do no better.
_PRECISION = 1e-7


class FacilityTrees:
    """One run of the trees, which leaves its best fleet in `searcher`."""

    def __init__(self, searcher: Searcher, budget: Budget, parameters: ExactParameters) -> None:
        self._fleets = FacilityFleets(searcher)
        self._budget = budget
        self._parameters = parameters
        self._trees: list[LagrangianTree | BendersTree] = []
        # No fleet serves an incident more cheaply than its cheapest station does.
        self._unavoidable_cost = float(self._fleets.problem.serving.min(axis=0).sum())

    @property
    def bound(self) -> float:
        """A lower bound on every fleet."""
        return max((tree.bound for tree in self._trees), default=0.0)

    @property
    def nodes(self) -> int:
        return sum(tree.nodes for tree in self._trees)

    def run(self) -> None:
        """Close the gap, if need be from several starts."""
        while True:
            far_better_cost = _FAR_BETTER * self._avoidable_cost
            self._run_until(far_better_cost)
            if self._is_over() or self._avoidable_cost >= far_better_cost:
                return

    @property
    def _avoidable_cost(self) -> float:
        """The best fleet's cost, less what the incidents would cost from their cheapest stations."""
        return max(self._fleets.searcher.cost - self._unavoidable_cost, 0.0)

    def _is_over(self) -> bool:
        return self._fleets.prunes(self.bound) or self._budget.out_of_time()

    def _run_until(self, far_better_cost: float) -> None:
        """Start from the best fleet, and branch until the gap closes or the avoidable cost is below `far_better_cost`.

        Should the Benders tree end with a gap, the Lagrangian tree goes on, which needs no solver.
        """
        tree = LagrangianTree(self._fleets, self._budget, self._parameters)
        self._trees.append(tree)
        root = tree.solve_root()
        has_tried_benders = False
        while self._parameters.branching and not self._is_over() and self._avoidable_cost >= far_better_cost:
            if not has_tried_benders and self._suits_benders(root, tree.nodes):
                has_tried_benders = True
                self._run_benders(root)
                if self.bound >= (1 - _PRECISION) * self._fleets.searcher.cost:
                    return
            else:
                most_nodes = tree.nodes + _NODES_BETWEEN_CHOICES
                self._run_lagrangian(tree, most_nodes)
                if tree.nodes < most_nodes:  # It has no open node left, or no time.
                    return

    def _suits_benders(self, root: Root, nodes: int) -> bool:
        searcher, parameters = self._fleets.searcher, self._parameters
        is_narrow = searcher.cost - root.bound <= parameters.narrow_gap * self._avoidable_cost
        is_large = searcher.best.sum() > parameters.large_fleet
        has_waited = nodes >= parameters.lagrangian_nodes
        return bool(is_narrow and (is_large or has_waited) and (root.states == FREE).any())

    def _run_lagrangian(self, tree: LagrangianTree, most_nodes: int) -> None:
        ThreadPool(self._budget).run(lambda _: tree.branch(most_nodes))

    def _run_benders(self, root: Root) -> None:
        problem = reduced(self._fleets.problem, root.states, self._fleets.cap, self._budget)
        if problem is not None:
            tree = BendersTree(self._fleets, root, problem, self._budget, self._parameters)
            self._trees.append(tree)
            ThreadPool(self._budget).run(tree.branch)
