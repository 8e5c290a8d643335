"""The global bound.

Each of the following bounds every plan of the day by itself, at any moment:

- the `Root`;
- the `Tree` of the whole day, which begins with the root node;
- each `Round` of the trajectories' trees, whether it is the present one or was given up.

So their least is a bound too. None of them depends on the incumbent, since pruned nodes leave their bounds behind, and
each only falls. It therefore does not matter in which order `scheduling` advances them, or when a thread reads them.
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
        return min(self.round.bound if self.round else math.inf, self._bound_of_earlier_rounds)

    @property
    def nodes(self) -> int:
        present = sum(part.nodes for part in (self.tree, self.round) if part is not None)
        return self._nodes_of_earlier_rounds + present

    def begin_tree(self) -> Tree:
        """Begin the tree of the whole day."""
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
        """Begin a round at these multipliers for the shared rows. Its trees grow from the tops of the last round's."""
        day = self.relaxation.day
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
