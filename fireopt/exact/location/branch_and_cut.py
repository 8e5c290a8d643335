"""Branch and Benders cut on the `MasterProblem`, with best-bound search, short dives and reduced-cost fixing.

A node is the set of fleets whose natural points lie within some bounds on the integer columns. Each feasible fleet

- lies in an open or active node of the `NodeQueue`, whose bound is the dual bound of that node or of an ancestor;
- or was pruned or removed by `fixing`, and the queue remembers its bound;
- or was the only fleet in its node, and has been offered to the incumbent at its true cost.

Branching splits a column's range into two that cover it. A node is dropped without a bound only if its bounds cross,
or its LP has a checked certificate of infeasibility. If the LP fails, the node stays open at the bound that it had.

The master's bounds hold only for fleets that cost at most its reference cost. The incumbent never costs more than
that, so the least of the queue's bound and the incumbent's cost is a bound on every fleet.
"""

import math
import threading
from collections.abc import Callable

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.core.budget import Budget
from fireopt.exact.location.branching import fractional_column, fullest_free_column
from fireopt.exact.location.columns import Bounds
from fireopt.exact.location.cut_rounds import node_rounds, root_rounds
from fireopt.exact.location.cut_rows import Snapshot
from fireopt.exact.location.fixing import fixed_by_reduced_costs
from fireopt.exact.location.master import MasterProblem, Relaxation
from fireopt.exact.location.master_lp import MasterLP
from fireopt.exact.location.nodes import Node
from fireopt.exact.location.parameters import ExactParameters
from fireopt.exact.location.separation import new_pool
from fireopt.exact.tree import DOWN, UP, ActiveNode, Branch, NodeQueue, Pseudocosts
from fireopt.heuristics.location.memetic import Searcher

# A dive ends once its node's bound has closed this share of the tree's gap. Other nodes are then more urgent.
_DIVE_DEPTH = 0.5


class BranchAndCut:
    """A tree that proves that no fleet beats the searcher's best by more than the gap, and offers it those it meets.

    Call `solve_root` once, and then `dive` until `finished` or `has_failed`. Threads may dive at the same time, each
    with an LP of its own. Incident j has rings at the ranks below `extent[j]`.
    """

    def __init__(
        self, searcher: Searcher, budget: Budget, parameters: ExactParameters, extent: Ints | None = None
    ) -> None:
        self._searcher = searcher
        self._incumbent = searcher.incumbent
        self._budget = budget
        self._parameters = parameters
        self.problem = MasterProblem(searcher.data, searcher.cost, parameters.most_groups, extent)
        # The fleets outside these bounds have been given up for good, and `closed_bound` holds for them.
        self.global_bounds = self.problem.bounds
        self._fixing_lock = threading.Lock()
        self._queue = NodeQueue[Node]()
        self._queue.push(Node.of(self.problem.layout, self.global_bounds), 0.0)
        self.lps = {0: self._new_lp(0)}
        self._pool = new_pool(self.problem)
        self._pseudocosts = Pseudocosts(self.problem.layout.integers.stop)
        # The root's last relaxation, the bounds within which it was solved, and its LP.
        self.root: Relaxation | None = None
        self._root_bounds = self.global_bounds
        self._root_lp: Snapshot | None = None
        # The latest relaxation whose bound was below the cutoff.
        self.latest: Relaxation | None = None
        # Whether an LP could not be solved, because it failed or the time ran out.
        self.has_failed = False
        self.nodes = 0
        # The nodes whose LP point was integer, and yet could not be closed.
        self.unclosed_integer_nodes = 0
        # The nonzeros of the parents' LPs that open nodes keep.
        self.kept_nonzeros = 0

    @property
    def bound(self) -> float:
        """A lower bound on every fleet."""
        return self._queue.global_bound(self._incumbent)

    @property
    def closed_bound(self) -> float:
        """A lower bound on the fleets that were pruned or fixed away, which include those outside `global_bounds`."""
        return self._queue.closed_bound

    @property
    def finished(self) -> bool:
        return self._incumbent.prunes(self._queue.unexplored_bound)

    @property
    def effort(self) -> int:
        return sum(lp.effort for lp in list(self.lps.values()))

    def solve_root(self, inner: Floats | None = None, after_round: Callable[[], None] = lambda: None) -> None:
        """Raise the root's bound by rounds of cuts. `inner` may be the point of another tree's root."""
        lp = self.lps[0]
        active = self._queue.take()
        assert active is not None
        with active:
            for relaxation in root_rounds(lp, self._searcher, inner):
                if relaxation is None:
                    self.has_failed = True
                    break
                self.root = self.latest = relaxation
                self._root_bounds = lp.global_bounds
                active.tighten(relaxation.bound)
                after_round()
                if self.finished:
                    break
                # Fixing early pays, because later cuts leave out the columns fixed at 0.
                self.fix_at_root()
                lp.tighten(self.global_bounds)
                if lp.global_bounds.is_empty:
                    break
            if not self.has_failed:
                self._root_lp = lp.cuts.snapshot()
            active.add_child(Node.of(self.problem.layout, self.global_bounds))

    def fix_at_root(self) -> None:
        """Fix for good the columns that the root's reduced costs rule out. A better incumbent may rule out more."""
        if self.root is not None and not self.finished:
            fixed = self._fixed(self.root, self._root_bounds)
            with self._fixing_lock:
                self.global_bounds = self.global_bounds.intersection(fixed)

    def dive(self, thread: int = 0) -> int:
        """Take the weakest node, and follow its upward branches while they stay weak. Returns the effort spent."""
        lp = self._lp_of(thread)
        effort_before = lp.effort
        if (active := self._queue.take(self._incumbent.prunes)) is not None:
            with active:
                self._dive(lp, active)
        return lp.effort - effort_before

    def _dive(self, lp: MasterLP, active: ActiveNode[Node]) -> None:
        """Each downward branch becomes an open node. `bounds` and `bound` describe the rest, which `active` holds."""
        layout = self.problem.layout
        bounds = self._load(lp, active.node)
        bound = active.bound
        branch = active.node.branch
        while not bounds.is_empty:
            relaxation = node_rounds(lp, self._pool, self._searcher, bounds, bound)
            if relaxation is None:
                self.has_failed = True
                active.tighten(bound)
                active.add_child(Node.of(layout, bounds, branch))
                return
            self.nodes += 1
            self._pseudocosts.record(branch, relaxation.bound - bound)
            bound = max(bound, relaxation.bound)
            if self._incumbent.prunes(bound):
                active.tighten(bound)
                return
            self.latest = relaxation
            bounds = self._fixed(relaxation, bounds)
            if (bounds.lower[layout.fleet] == bounds.upper[layout.fleet]).all():
                if (fleet := self.problem.fleet.rounded(bounds.lower)) is not None:
                    self._searcher.offer(fleet)
                break

            (down_bounds, down_branch), (bounds, branch) = self._children(relaxation.values, bounds)
            parent_lp = self._snapshot_for_children(lp)
            self._queue.push(self._node(down_bounds, down_branch, parent_lp), bound)
            # A ring's upward branch is by far the more expensive, so it is no place to dive.
            is_on_ring = branch is None
            if is_on_ring or bound > self.bound + _DIVE_DEPTH * (self._incumbent.cutoff - self.bound):
                active.tighten(bound)
                active.add_child(self._node(bounds, branch, parent_lp))
                return
        # What is left holds no fleet, or only the one that has just been offered.
        active.mark_infeasible()

    def _fixed(self, relaxation: Relaxation, bounds: Bounds) -> Bounds:
        """The bounds after reduced-cost fixing. The queue remembers the bound of what is given up."""
        if not self._parameters.reduced_cost_fixing:
            return bounds
        fixed, given_up_bound = fixed_by_reduced_costs(relaxation, bounds, self._incumbent.cutoff)
        self._queue.close(given_up_bound)
        return fixed

    def _children(self, values: Floats, bounds: Bounds) -> list[tuple[Bounds, Branch | None]]:
        """The downward and the upward child. Some column of the fleet must be free. Rings have no pseudocosts."""
        column = fractional_column(self.problem, self._pseudocosts, values, bounds)
        if column is None:
            # The LP values this fleet below its true cost, so only branching down to the fleet itself can close it.
            self.unclosed_integer_nodes += 1
            column = fullest_free_column(self.problem, values, bounds)
        split = min(max(math.floor(values[column]), bounds.lower[column]), bounds.upper[column] - 1)
        down = Bounds(bounds.lower, bounds.upper.copy())
        down.upper[column] = split
        up = Bounds(bounds.lower.copy(), bounds.upper)
        up.lower[column] = split + 1
        if column >= self.problem.layout.rings.start:
            return [(down, None), (up, None)]
        return [
            (down, Branch(column, DOWN, values[column] - split)),
            (up, Branch(column, UP, split + 1 - values[column])),
        ]

    # The rest gives each thread its LP, and starts a node from its parent's. It bears only on speed.

    def _new_lp(self, thread: int) -> MasterLP:
        random = np.random.default_rng([self._budget.seed, thread])
        return MasterLP(self.problem, self._budget, self._parameters, random)

    def _lp_of(self, thread: int) -> MasterLP:
        if thread not in self.lps:
            self.lps[thread] = self._new_lp(thread)
            if self._root_lp is not None:
                self.lps[thread].cuts.restore(self._root_lp)
        return self.lps[thread]

    def _load(self, lp: MasterLP, node: Node) -> Bounds:
        """Prepare the LP for a node, and return the node's bounds within the global ones."""
        if not self.global_bounds.contains(lp.global_bounds):
            lp.tighten(self.global_bounds)
        if node.parent_lp is not None:
            self.kept_nonzeros -= node.parent_lp.rows.matrix.nnz
            lp.cuts.restore(node.parent_lp)
        return node.bounds(self.problem.layout).intersection(lp.global_bounds)

    def _snapshot_for_children(self, lp: MasterLP) -> Snapshot | None:
        """With rings, the cuts that served a node take long to find again, so its children start from them."""
        has_room = self.kept_nonzeros < self._parameters.most_kept_nonzeros
        return lp.cuts.snapshot() if self.problem.has_rings and has_room else None

    def _node(self, bounds: Bounds, branch: Branch | None, parent_lp: Snapshot | None) -> Node:
        if parent_lp is not None:
            self.kept_nonzeros += parent_lp.rows.matrix.nnz
        return Node.of(self.problem.layout, bounds, branch, parent_lp)
