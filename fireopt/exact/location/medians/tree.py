"""Branch and cut on the stations that the Lagrangian root has left free.

At a node, the LP of `master` is solved and its violated cuts are added. Its duals give the `bound`, which prunes the
node or fixes stations. The node then branches on a ring: either all its stations are closed, or one at least is open.

Every fleet lies in a node of the `NodeQueue`, or was given up at a bound that the queue remembers. A node whose LP
fails, or whose point is an integer, is closed at the bound that it has, so the tree may end with a gap.
"""

import math

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.core.budget import Budget
from fireopt.exact.location.facility_fleets import FacilityFleets
from fireopt.exact.location.lagrangian import CLOSED, FREE, OPEN
from fireopt.exact.location.lagrangian_tree import Root
from fireopt.exact.location.medians.bound import Bound, Node, bound_of
from fireopt.exact.location.medians.branching import TOLERANCE, best_split, is_fractional
from fireopt.exact.location.medians.master import Master, Point
from fireopt.exact.location.medians.reduced import Reduced
from fireopt.exact.location.parameters import ExactParameters
from fireopt.exact.tree import DOWN, UP, ActiveNode, Branch, NodeQueue, Pseudocosts

# Once the open nodes take this much memory, the search is depth-first. Each has this overhead in Python.
_MOST_NODE_BYTES = 4e8
_OVERHEAD_BYTES = 1000
# A few rounds of cuts settle an integer point. After so many, the solver's rounding error is taken to be the cause.
_MOST_ROUNDS = 500

# A node, and how it came from its parent. The root has no branch.
_Child = tuple[Node, Branch | None]


class BendersTree:
    """A tree that proves that no fleet beats the searcher's best by more than the gap, and offers it those it meets."""

    def __init__(
        self,
        fleets: FacilityFleets,
        root: Root,
        problem: Reduced,
        budget: Budget,
        parameters: ExactParameters,
    ) -> None:
        self._fleets = fleets
        self._root = root
        self._problem = problem
        self._budget = budget
        self._parameters = parameters
        stations = len(problem.opening)
        self._pseudocosts = Pseudocosts(stations)
        self._queue = NodeQueue[_Child](max_open=_MOST_NODE_BYTES / (_OVERHEAD_BYTES + stations))
        self._queue.close(root.given_up_bound)
        self._queue.push((Node(np.full(stations, FREE, np.int8)), None), root.bound)
        self.nodes = 0

    @property
    def bound(self) -> float:
        """A lower bound on every fleet."""
        return self._queue.global_bound(self._fleets.searcher.incumbent)

    def branch(self, thread: int) -> None:
        """Dive from one node after another, with an LP of this thread's own. Several threads may call this at once."""
        master = Master(self._problem, self._root.multipliers, self._budget)
        random = np.random.default_rng([self._budget.seed, thread])
        while not self._budget.out_of_time():
            active = self._queue.take(self._fleets.prunes)
            if active is None:
                return
            with active:
                self._dive(active, master, random)
            self._budget.report(bound=self.bound)

    def _dive(self, active: ActiveNode[_Child], master: Master, random: np.random.Generator) -> None:
        """Require one ring after another. Each branch that closes the ring becomes an open node."""
        node, branch = active.node
        parent_bound = active.bound
        while not self._budget.out_of_time():
            self.nodes += 1
            rounds = self._parameters.root_rounds if branch is None else self._parameters.node_rounds
            solved = self._solve(active, node, master, rounds)
            self._pseudocosts.record(branch, min(active.bound, self._fleets.cutoff) - parent_bound)
            if solved is None:
                return
            shares, bound = solved
            self._offer_rounded_fleet(shares, random)
            if self._fleets.prunes(active.bound) or not is_fractional(shares):
                return
            if self._parameters.reduced_cost_fixing:
                self._fix_stations(node, bound)
            parent_bound = active.bound
            split = best_split(self._problem, shares, self._pseudocosts, self._fleets.cutoff - active.bound)
            # If fixing has just opened a station of the ring, no fleet is left that closes them all.
            if (node.states[split.ring] != OPEN).all():
                without_ring = node.states.copy()
                without_ring[split.ring] = CLOSED
                down = Branch(split.centre, DOWN, split.share)
                self._queue.push((Node(without_ring, node.required), down), active.bound)
            node = Node(node.states, (*node.required, split.ring))
            branch = Branch(split.centre, UP, 1 - split.share)
            self._budget.report(bound=self.bound)

    def _solve(
        self, active: ActiveNode[_Child], node: Node, master: Master, rounds: int
    ) -> tuple[Floats, Bound] | None:
        """The node's y and bound, or None if it is pruned or infeasible, or its LP has failed or run out of time.

        A fractional point gets at most so many rounds of cuts. An integer point gets more, as it allows no branching.
        """
        master.move_to(node)
        round_number = 0
        while True:
            round_number += 1
            point = master.solve()
            if not isinstance(point, Point):
                if point == "infeasible":
                    active.mark_infeasible()
                return None
            bound = bound_of(self._problem, node, point.multipliers)
            active.tighten(self._fleets.rounded_up(bound.value))
            if self._fleets.prunes(active.bound):
                return None
            is_last = round_number >= (rounds if is_fractional(point.shares) else _MOST_ROUNDS)
            if is_last or not master.add_violated_cuts(point):
                master.drop_idle_cuts()
                return point.shares, bound

    def _fix_stations(self, node: Node, bound: Bound) -> None:
        """Fix each free station whose other value would bring the bound to the cutoff."""
        if_forced = bound.if_forced()
        is_fixed = (node.states == FREE) & (if_forced >= self._fleets.cutoff)
        self._queue.close(self._fleets.rounded_up(if_forced[is_fixed].min(initial=math.inf)))
        node.states[is_fixed] = np.where(bound.reduced_costs[is_fixed] < 0, OPEN, CLOSED)

    def _offer_rounded_fleet(self, shares: Floats, random: np.random.Generator) -> None:
        """As many stations as y sums to, the largest first, and then swaps among all those with y > 0."""
        original = self._problem.original
        is_open = self._root.states == OPEN
        is_open[original[np.argsort(-shares, kind="stable")[: round(shares.sum())]]] = True
        if self._parameters.search_share > 0 and is_fractional(shares):
            self._fleets.offer_with_swaps(is_open, random.permutation(original[shares > TOLERANCE]))
        else:
            self._fleets.offer(is_open)
