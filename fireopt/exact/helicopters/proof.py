"""The global bound: an upper bound on the value of every plan of the day.

It is the least of the bounds below, each of which holds by itself. One that does not exist yet counts as infinite. The
sections named are in docs/exact/helicopters.md.

- `Root.bound` is the least of `first_bound` and of Lagrangian bounds of the whole day ("The relaxation"). `Root.node`
  always holds every plan. Only its warm start changes, and probing works on copies of it, within a tree.
- A `Tree` that begins with nodes that together hold every plan, and with a valid bound, keeps its `bound` valid ("The
  global bound"). The whole day's tree begins with the root's node and bound.
- `Round.bound` is π b plus the bound of one tree for each trajectory ("Decomposition by trajectory"). It holds on two
  conditions, which `begin_round` ensures. First, π must be 0 off the shared rows, which `shared_rows` marks in
  `can_bind`, and from 0 to `max_multiplier` on them. That is μ5 on the `blank` rows and infinite elsewhere. Second,
  each tree must begin with nodes that together hold every part of its trajectory. `own_root` is one node without any
  restriction. `Subproblem.partition` is a set of nodes from the top of a tree, pruned ones included, in which a node is
  only ever replaced by nodes that cover it. Nodes store no bounds: a `Subproblem` begins with an infinite bound, and
  prices each node anew at its own π. The bound of a round that was given up still holds.

The incumbent and the cutoff decide how far these bounds fall, but not whether they are valid, since a pruned node
leaves its bound behind. So `scheduling` may advance the parts in any order.

Any thread may read `bound` at any moment. A root or a tree publishes its bound by one assignment, after the step that
proves it, and a tree publishes its partition likewise. So whichever values a reader sees, old or new, are valid. Only
one thread at a time may call `begin_tree` or `begin_round`.
"""

import math
from collections.abc import Callable

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.core.budget import Budget
from fireopt.exact.helicopters.branching import new_pseudocosts
from fireopt.exact.helicopters.decomposition import Round, Subproblem, own_root, shared_rows
from fireopt.exact.helicopters.primal import Rounding
from fireopt.exact.helicopters.relaxation import Relaxation
from fireopt.exact.helicopters.root import Root
from fireopt.exact.helicopters.tree import Tree
from fireopt.heuristics.helicopters.lns.roster import Roster
from fireopt.runtime.incumbent import Incumbent


class Proof:
    """The root, the trees that grow from it, and the bound that they give together.

    Args:
        first_bound: Any valid bound, which stands until pricing gives a better one.
        cutoff: The value up to which a node of the whole day is not worth opening.
        new_rounding: Makes the primal heuristic of a tree over the given trajectories.
    """

    def __init__(
        self,
        relaxation: Relaxation,
        first_bound: float,
        incumbent: Incumbent[Roster],
        cutoff: Callable[[], float],
        new_rounding: Callable[[Ints], Rounding],
        budget: Budget,
    ) -> None:
        self.relaxation = relaxation
        self.incumbent = incumbent
        self.cutoff = cutoff
        self.root = Root(relaxation, first_bound, incumbent, cutoff)
        self.shared_rows = shared_rows(relaxation.rows)
        self.tree: Tree | None = None
        self.round: Round | None = None
        self._new_rounding = new_rounding
        self._budget = budget
        self._bound_of_earlier_rounds = math.inf
        self._nodes_of_earlier_rounds = 0
        # What a trajectory's tree has learnt about branching passes from round to round.
        self._pseudocosts = [new_pseudocosts() for _ in range(relaxation.day.trajectories)]

    @property
    def bound(self) -> float:
        """No plan is better."""
        return min(self.root.bound, self.tree.bound if self.tree else math.inf, self.bound_of_rounds)

    @property
    def bound_of_rounds(self) -> float:
        """The least bound of any round so far."""
        return min(self.round.bound if self.round else math.inf, self._bound_of_earlier_rounds)

    @property
    def nodes(self) -> int:
        """The nodes processed. While another thread replaces a round, that round may be counted twice."""
        present = sum(part.nodes for part in (self.tree, self.round) if part is not None)
        return self._nodes_of_earlier_rounds + present

    def begin_tree(self) -> Tree:
        """Begin the tree of the whole day. It is called once."""
        rounding = self._new_rounding(np.arange(self.relaxation.day.trajectories))
        self.tree = Tree(
            self.relaxation,
            [self.root.node],
            self.root.bound,
            self.cutoff,
            rounding,
            new_pseudocosts(),
            self._budget,
        )
        return self.tree

    def begin_round(self, multipliers: Floats) -> Round:
        """Begin a round at these multipliers for the shared rows. There must be an incumbent.

        Each tree begins with the partition of the same trajectory's tree in the last round, if there was one.
        """
        day = self.relaxation.day
        # The round's bound is valid only for multipliers in this range, whatever was proposed.
        multipliers = np.where(
            self.shared_rows.can_bind, multipliers.clip(0, self.shared_rows.max_multiplier), 0
        )
        if self.round is None:
            partitions = [[own_root(day, self.root.node, g)] for g in range(day.trajectories)]
        else:
            partitions = [subproblem.partition for subproblem in self.round.subproblems]
            self._bound_of_earlier_rounds = self.bound_of_rounds
            self._nodes_of_earlier_rounds += self.round.nodes
        subproblems = [
            Subproblem(
                self.relaxation,
                g,
                multipliers,
                partitions[g],
                self.incumbent,
                self._new_rounding,
                self._pseudocosts[g],
                self._budget,
            )
            for g in range(day.trajectories)
        ]
        self.round = Round(self.shared_rows, multipliers, subproblems)
        return self.round
