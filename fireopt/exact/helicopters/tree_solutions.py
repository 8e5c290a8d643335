"""The master's solutions that hold up a tree's bound. They set cutoffs and suggest multipliers, but prove nothing."""

import math
from typing import NamedTuple

from fireopt.exact.helicopters.branching import MasterSolution
from fireopt.exact.helicopters.circuits import Domain
from fireopt.exact.helicopters.columns import Routes, columns_of
from fireopt.exact.helicopters.node import Node
from fireopt.exact.helicopters.relaxation import Relaxation


class ValuedRoutes(NamedTuple):
    value: float
    routes: Routes


class TreeSolutions:
    """A tree's best integer solution, and the solution of each open node's parent.

    Attributes:
        floor: The tree's bound cannot end below this, so nodes with no higher bound are not worth opening.
    """

    def __init__(self, relaxation: Relaxation) -> None:
        self.floor = -math.inf
        self._relaxation = relaxation
        self._best_integer: ValuedRoutes | None = None
        self._of_open_nodes: dict[int, tuple[ValuedRoutes, Domain]] = {}

    def record_integer(self, solution: MasterSolution) -> bool:
        """Keep an integer solution if it raises the floor, and return whether it does."""
        day = self._relaxation.day
        domain = solution.node.domain
        columns = columns_of(day, self._relaxation.rows, self._relaxation.openings(domain), solution.routes)
        value = float(columns.value @ solution.routes.weight) - day.weights.change * domain.required_changes
        if value <= self.floor:
            return False
        self.floor = value
        self._best_integer = ValuedRoutes(value, solution.routes)
        return True

    def record_unresolved(self, bound: float) -> None:
        """Note a node that was closed above the cutoff, for lack of time or of accuracy."""
        self.floor = max(self.floor, bound)

    def record_open(self, child: Node, parent: Node, bound: float) -> None:
        assert child.routes is not None
        self._of_open_nodes[id(child)] = (ValuedRoutes(bound, child.routes), parent.domain)

    def forget(self, node: Node) -> None:
        """Note that a node is no longer open."""
        self._of_open_nodes.pop(id(node), None)

    def highest(self, count: int) -> list[ValuedRoutes]:
        """The best integer solution, and up to `count` of the highest others, one for each set of allowed points."""
        # Another thread may be growing the tree.
        entries = self._of_open_nodes.copy().values()
        by_points: dict[bytes, ValuedRoutes] = {}
        for solution, domain in sorted(entries, key=lambda entry: -entry[0].value):
            by_points.setdefault(domain.allowed.tobytes(), solution)
        integer = [] if self._best_integer is None else [self._best_integer]
        return integer + list(by_points.values())[:count]
