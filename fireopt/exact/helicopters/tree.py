"""Branch and price, for a whole day or for one trajectory. It maximises, and gives an upper bound at any moment.

The sections named here are in docs/exact/helicopters.md. In a trajectory's tree, "plan" means a part of that
trajectory, valued at the round's multipliers ("Decomposition by trajectory").

A tree begins with nodes that together hold every plan, and puts them all in a `NodeQueue`. From then on, every plan
lies in an open, active or closed node whose recorded bound is at least the plan's value. That is so because a node
leaves the queue in only two ways: it is replaced by nodes that together hold its plans and inherit its bound, or it is
closed and the queue remembers its bound. So no plan is better than the greatest recorded bound, the queue's `bound`.

The cutoff is the bound up to which a node is not worth more work. A node that it prunes is closed at its own bound, as
is one that runs out of time or whose LP fails, so none of these can make the tree's bound wrong.

This file relies on the following.

- A `Node` is the set of plans that obey its `domain`, which restricts the circuits, and its `counts`, which restrict
  numbers of stops. Its `drop_limits` are cuts that all those plans satisfy. The other fields only guide the work.
- `NodeBound.bound` is at least the value of every plan of its node, after any of its methods ("The relaxation"). They
  use the cutoff only to decide when to stop, and fix nothing. `NodeBound.node` returns a node with the same plans and
  a new warm start, and `MasterSolution.node` is the node that it was given.
- `MasterSolution.children` returns either no nodes, or every side of one branch, less any side that has no plan. All
  sides of a branch on a count have `counts` ("Branching and probing").
- Each probe of `probe_fires` splits the last remainder, at first the root, into `split_off`, for which `probe.bound`
  holds, and a new `remainder`. If `split_off` is None, `remainder` is the same object as before (same section).
- `drop_limits` holds for every plan that works only at the given open points ("The drop cut").
- `NodeQueue.take` gives an `ActiveNode`, whose bound counts until its `with` block ends. `tighten` keeps the lesser of
  its bound and the new one, and `add_child` queues a child at that bound. At the end of the block, a node that got no
  children, or met an exception, is closed at its bound ("The global bound").

`Rounding`, `TreeSolutions` and `Pseudocosts` only supply plans, cutoffs and preferences among branches.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from fireopt.core.budget import Budget
from fireopt.exact.helicopters.branching import MasterSolution
from fireopt.exact.helicopters.drop_limits import drop_limits
from fireopt.exact.helicopters.node import Node, NodeBound
from fireopt.exact.helicopters.primal import Rounding
from fireopt.exact.helicopters.probing import probe_fires
from fireopt.exact.helicopters.relaxation import Relaxation
from fireopt.exact.helicopters.tree_solutions import TreeSolutions
from fireopt.exact.tree import ActiveNode, NodeQueue, Pseudocosts

# Steps of the bundle method. The first node has the furthest to go from its warm start.
_STEPS_AT_THE_FIRST_NODE = 60
_STEPS_AT_A_NODE = 25
# A dive goes on while its bound keeps this share of the best open node's lead over the cutoff.
_DIVE_SHARE = 0.7
# Open nodes hold multipliers and routes. Beyond this much, the tree only dives, which needs little more.
_MAX_BYTES = 2**28
# A later tree prices each node of the partition before it has any bound.
_MAX_PARTITION = 64


class Tree:
    """One branch-and-price tree. One thread at a time may `step` it, and any thread may read its attributes.

    Args:
        partition: Nodes without `counts` that together hold every plan.
        bound: An upper bound on every plan, as this `relaxation` values them. It may be infinite.

    Attributes:
        bound: No plan is better. It begins as the bound given, and changes by single assignments of valid bounds.
        partition: Nodes near the top, open, closed or branched on counts, that together hold every plan at any moment.
            They carry no bounds, so a tree at other multipliers can begin with them.
        nodes: The number of nodes processed.
        work: The counted work so far, in about seconds.
    """

    def __init__(
        self,
        relaxation: Relaxation,
        partition: list[Node],
        bound: float,
        cutoff: Callable[[], float],
        rounding: Rounding,
        pseudocosts: Pseudocosts,
        budget: Budget,
    ) -> None:
        self.bound = bound
        self.partition = partition
        self.nodes = 0
        self.work = 0.0
        self.solutions = TreeSolutions(relaxation)
        self._relaxation = relaxation
        self._cutoff = cutoff
        self._rounding = rounding
        self._pseudocosts = pseudocosts
        self._budget = budget
        self._queue = NodeQueue[Node](maximise=True, newest_first=True)
        self._filling = self._queue_root(partition[0]) if len(partition) == 1 else self._queue_partition()

    def step(self) -> bool:
        """Do one probe or one node. Returns False if there is none left.

        It must not be called again after it has raised an exception, since the queue may then lack some plans.
        `Scheduler` never releases such a task. `bound` stays valid.
        """
        if next(self._filling, False):
            # Some plans are not in the queue yet, so its bound does not count.
            return True
        active = self._queue.take()
        if active is None:
            return False
        # Leaving the block replaces the node by its children, or closes it at its bound if it has none.
        with active:
            if active.bound > self._cutoff():
                self._process(active)
        self.solutions.forget(active.node)
        self.bound = min(self.bound, self._queue.bound)
        return True

    def _queue_root(self, root: Node) -> Iterator[bool]:
        """Queue what probing splits off the root, one probe at a time, and then the remainder."""
        day = self._relaxation.day
        if self._relaxation.parameters.probing:
            for probe in probe_fires(self._relaxation, root, self._cutoff, self._budget):
                if probe.split_off is not None:
                    self._queue.push(probe.split_off, min(probe.bound, self.bound))
                    self._refine_partition(root, [probe.split_off, probe.remainder])
                root = probe.remainder
                self.work += probe.work
                yield True
        remainder = root
        if self._relaxation.parameters.drop_cuts:
            remainder = replace(root, drop_limits=drop_limits(day, root.domain.openings(day).is_open))
        self._refine_partition(root, [remainder])
        self._queue.push(remainder, self.bound)

    def _queue_partition(self) -> Iterator[bool]:
        """Queue each node of the partition, with its bound at the multipliers that it has."""
        for node in self.partition:
            bounder = NodeBound(self._relaxation, node)
            bounder.price_once()
            self._queue.push(node, min(bounder.bound, self.bound))
            self.work += bounder.work
            yield True

    def _process(self, active: ActiveNode[Node]) -> None:
        """Bound a node and give it children. If it gets none, the queue closes it at its bound."""
        self.nodes += 1
        cutoff = self._cutoff()
        bounder = NodeBound(self._relaxation, active.node)
        bounder.descend(
            cutoff, _STEPS_AT_THE_FIRST_NODE if self.nodes == 1 else _STEPS_AT_A_NODE, self._budget
        )
        children: list[Node] = []
        if bounder.bound > cutoff and not self._budget.out_of_time():
            children = self._branch_on_bundle(bounder) or self._branch_on_vertex(bounder)
        self.work += bounder.work
        self._learn_gain(active, bounder.bound, cutoff)
        active.tighten(bounder.bound)
        # Counts would add rows, so the partition takes only branches on the circuits.
        splits_circuits = bool(children) and not children[0].counts
        self._refine_partition(active.node, children if splits_circuits else [bounder.node()])
        if children:
            self._open(active, children, cutoff)
        elif active.bound > self._cutoff():
            self.solutions.record_unresolved(active.bound)

    def _branch_on_bundle(self, bounder: NodeBound) -> list[Node]:
        """Children that cover the node, or none if the bundle method's inexact weights show no clear branch."""
        solution = MasterSolution(self._relaxation.day, bounder.node(), self._pseudocosts, is_vertex=False)
        self._round(solution)
        return solution.children(gap=bounder.bound - self._cutoff())

    def _branch_on_vertex(self, bounder: NodeBound) -> list[Node]:
        """Children that cover the node, or none if column generation prunes it, fails, or shows no branch."""
        routes = bounder.find_vertex(self._cutoff(), self._budget)
        if routes is None:
            return []
        solution = MasterSolution(
            self._relaxation.day, bounder.node(routes), self._pseudocosts, is_vertex=True
        )
        # The routes are then integer and keep to one schedule, all of whose changes the node's bound pays for.
        is_plan = solution.is_integer and not solution.has_uncounted_changes
        if self._round(solution) or (is_plan and self.solutions.record_integer(solution)):
            # Column generation stopped early, at a cutoff that has now risen. So the node is its own only child.
            # That follows only a strictly better incumbent or integer solution, so it cannot go on for ever.
            return [solution.node]
        return solution.children(gap=bounder.bound - self._cutoff())

    def _round(self, solution: MasterSolution) -> bool:
        """Try to make a plan of the solution, if that is worth the work. Returns whether the incumbent improved."""
        is_worthwhile = solution.is_integer or self._rounding.is_due(self.nodes, self.work)
        return is_worthwhile and self._rounding.offer(solution)

    def _open(self, active: ActiveNode[Node], children: list[Node], cutoff: float) -> None:
        """Queue the children, and perhaps dive into the first."""
        first = children[0]
        assert first.routes is not None
        is_full = len(self._queue) * (first.multipliers.nbytes + first.routes.stops.nbytes) > _MAX_BYTES
        is_promising = active.bound - cutoff >= _DIVE_SHARE * (self._queue.open_bound - cutoff)
        for child in reversed(children):
            active.add_child(child, dive=is_full or (is_promising and child is first))
            self.solutions.record_open(child, active.node, active.bound)

    def _learn_gain(self, active: ActiveNode[Node], bound: float, cutoff: float) -> None:
        """Credit the node's branch with the share of its parent's gap that it closed. A loss counts as 0."""
        gap = active.bound - cutoff
        if 0 < gap < math.inf:
            self._pseudocosts.record(active.node.branch, min(active.bound - bound, gap) / gap)

    def _refine_partition(self, node: Node, parts: list[Node]) -> None:
        """Replace a node of the partition by parts that cover it, if there is room. Other nodes are ignored."""
        others = [other for other in self.partition if other is not node]
        if len(others) < len(self.partition) and len(others) + len(parts) <= _MAX_PARTITION:
            # One assignment, so that no other thread sees the partition with a hole.
            self.partition = others + parts
