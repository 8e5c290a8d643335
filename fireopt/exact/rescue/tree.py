"""The tree of branch, cut and price, best bound first.

Each node is bounded by `column_generation.py` and split by `branching.py`. The queue keeps the bound of every node
that is open, active or closed, and of every part that fixing removes, and the least of these bounds all plans that
beat the incumbent. A node without children is closed at the bound that it has reached, whether it was pruned, had an
integer solution, ran out of time or lost its LP. No node is ever closed as infeasible: the bound of an empty node
rises until it is pruned.
"""

import math
import threading
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from fireopt.core.budget import Budget
from fireopt.exact.rescue.branching import INTEGRALITY, Brancher
from fireopt.exact.rescue.column_generation import ColumnGeneration
from fireopt.exact.rescue.columns import Columns
from fireopt.exact.rescue.cuts import Separator
from fireopt.exact.rescue.diving import dive, rounded
from fireopt.exact.rescue.graph import UnitType
from fireopt.exact.rescue.initial_duals import initial_duals
from fireopt.exact.rescue.master import MasterSolution, Snapshot
from fireopt.exact.rescue.node import Context, Node
from fireopt.exact.rescue.parameters import ExactParameters
from fireopt.exact.rescue.primal import Primal
from fireopt.exact.rescue.pruning import Pruning
from fireopt.exact.rescue.restrictions import Restrictions
from fireopt.exact.rescue.rows import Rows
from fireopt.exact.rescue.strong_branching import StrongBranching
from fireopt.exact.tree import ActiveNode, NodeQueue
from fireopt.heuristics.rescue.arrays import Arrays

# The tolerances follow the first plan's cost, so they are too coarse for plans under this share of it.
_OUTGROWN = 0.1
# With more open nodes than this the search goes depth first, which limits its memory.
_MOST_OPEN_NODES = 2000
# A rounded solution is annealed with so many moves for each incident: as a rule, and at nodes 1, 4, 16 and so on.
_ROUNDING_MOVES = 3
_POLISHING_MOVES = 60
_POLISHING_INTERVAL = 4
# At those nodes a master with so many rows also dives. Smaller ones are solved sooner without.
_ROWS_FOR_A_DIVE = 120


class Tree:
    """One tree, which starts from the incumbent's routes and from a `known_bound`.

    Attributes:
        nodes: How many nodes have been taken.
        size: The size of the root's master.
    """

    def __init__(
        self,
        data: Arrays,
        types: Sequence[UnitType],
        parameters: ExactParameters,
        budget: Budget,
        pruning: Pruning,
        primal: Primal,
        known_bound: float,
    ) -> None:
        duals, box_width = initial_duals(data, pruning.routes, pruning.cost)
        separator = Separator(data, types, parameters.zero_half_cuts)
        self._context = Context(
            data=data,
            types=types,
            parameters=parameters,
            budget=budget,
            pruning=pruning,
            primal=primal,
            separator=separator,
            brancher=Brancher(types, data.collaborative),
            reference_cost=pruning.cost,
            box_width=box_width,
        )
        needs = Rows.linear(data.need_owner, separator.meets, 1, equation=not data.collaborative)
        start = Snapshot(needs, _columns_of(types, pruning.routes))
        root = Node((), Restrictions.none(types, len(data.severity)), start, duals)
        self._queue = NodeQueue[Node](max_open=_MOST_OPEN_NODES)
        self._queue.push(root, known_bound)
        trials = parameters.strong_branching_candidates
        self._strong_branching = StrongBranching(trials, data.collaborative, budget)
        self.nodes = 0
        self.size: dict[str, int] = {}
        self._counting = threading.Lock()
        self._next_polishing = 1

    @property
    def bound(self) -> float:
        """A bound on every plan."""
        return self._context.pruning.global_bound(self._queue.bound)

    @property
    def outgrown(self) -> bool:
        """Whether a new tree is needed, for the much cheaper plan that has been found."""
        return self._context.pruning.cost < _OUTGROWN * self._context.reference_cost

    def search(self) -> None:
        """Take nodes on every thread, until none is left or the time is up. Idle threads price, dive and search."""
        budget = self._context.budget
        primal = self._context.primal
        node_limit = self._context.parameters.node_limit or math.inf

        def take_nodes(_thread: int) -> None:
            while not (budget.out_of_time() or self.outgrown or self.nodes >= node_limit):
                active = self._queue.take(self._context.pruning.prunes, primal.pool)
                if active is None:
                    break
                with active:
                    self._process(active)
                self._context.pruning.report(self._queue.bound)
            primal.search_budget.seconds = 0  # This ends the heuristics that still run on other threads.

        primal.search_budget = budget.part()
        primal.pool.run(take_nodes)
        primal.search_budget = budget

    def _process(self, active: ActiveNode[Node]) -> None:
        """Bound a node, and give it children if it has a fractional solution and is not pruned."""
        context = self._context
        node = active.node
        with self._counting:
            self.nodes += 1

        def report(bound: float, fixed_bound: float) -> None:
            self._queue.close(fixed_bound)
            active.tighten(bound)
            context.pruning.report(self._queue.bound)

        generation = ColumnGeneration(node, active.bound, context, report)
        solution = generation.solve(partial(self._heuristics, generation))
        master = generation.master
        self.size = self.size or master.size()
        if solution is None or generation.is_over:
            return
        candidates = dict(context.brancher.candidates(master, solution, node.decisions))
        parent = generation.child() if candidates else None
        if parent is None:
            return
        cutoff = context.pruning.cutoff
        chosen = self._strong_branching.choose(master, solution, candidates, cutoff, len(node.decisions))
        for decision in context.brancher.branches(chosen, node.decisions, parent.allowed):
            active.add_child(replace(parent, decisions=(*node.decisions, decision)))

    def _heuristics(self, generation: ColumnGeneration, solution: MasterSolution) -> None:
        """Round the solution, and at times dive. With the heuristics off, only integer visits are taken."""
        context = self._context
        primal = context.primal
        is_integer = bool((np.abs(solution.visits - solution.visits.round()) <= INTEGRALITY).all())
        if not (is_integer or context.parameters.heuristics):
            return
        routes = rounded(context.data, context.types, solution)
        primal.guide = routes
        if is_integer or self.nodes < self._next_polishing:
            primal.polish(routes, _ROUNDING_MOVES)
            return
        primal.polish(routes, _POLISHING_MOVES)
        self._next_polishing = _POLISHING_INTERVAL * self.nodes
        if (
            len(solution.duals) >= _ROWS_FOR_A_DIVE
            and not generation.is_over
            and (node := generation.child())
        ):
            primal.pool.submit_or_call(partial(dive, node, generation.bound, context))


def _columns_of(types: Sequence[UnitType], routes: Sequence[Sequence[int]]) -> Columns:
    """A plan's routes as columns."""
    parts = []
    for position, unit_type in enumerate(types):
        for unit in unit_type.units:
            if stops := unit_type.graph.stops_of(routes[unit]):
                parts.append((position, np.array([stops]), np.array([unit_type.cost_of(stops)])))
    return Columns.joined(parts)
