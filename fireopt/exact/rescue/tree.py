"""Branch, cut and price on the set-covering formulation, best bound first.

A column is one unit's route (`master.py`). Routes are priced over ng-routes by labelling (`labelling.py`), and
every bound is a Lagrangian bound computed afresh from the duals (`pricing.py`), so none rests on the LP solver's
tolerances. Whatever is pruned, fixed or given up leaves its own bound in the queue.
"""

import threading
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import replace
from functools import partial

import numpy as np

from fireopt.exact.node_queue import Loan, NodeQueue
from fireopt.exact.rescue.branching import WHOLE, Brancher
from fireopt.exact.rescue.column_generation import ColumnGeneration, Node, Tools
from fireopt.exact.rescue.columns import Columns
from fireopt.exact.rescue.cuts import Separator
from fireopt.exact.rescue.diving import dive, rounded
from fireopt.exact.rescue.graph import UnitType
from fireopt.exact.rescue.initial_duals import initial_duals
from fireopt.exact.rescue.master import MasterSolution, Snapshot
from fireopt.exact.rescue.primal import Primal
from fireopt.exact.rescue.restrictions import Restrictions
from fireopt.exact.rescue.rows import Rows

# The tolerances follow the first plan's cost, so they are too coarse for plans under this share of it.
_OUTGROWN = 0.1
# Moves for each incident: after rounding a solution, and at nodes 1, 4, 16 and so on, where larger masters also dive.
_ROUNDING_MOVES, _POLISHING_MOVES, _ROWS_FOR_A_DIVE = 3, 60, 120
# With more open nodes than this the search goes depth first, which bounds its memory.
_MOST_OPEN_NODES = 2000


class Tree:
    """`floor` is a bound that is already known."""

    def __init__(self, types: Sequence[UnitType], primal: Primal, floor: float) -> None:
        data, parameters, routes = primal.data, primal.parameters, primal.incumbent.solution
        assert routes is not None
        self._types, self._primal, self._ceiling = types, primal, primal.cost
        separator = Separator(data, types, parameters.zero_half_cuts)
        duals, box_width = initial_duals(data, routes)
        brancher = Brancher(types, data.collaborative)
        self._tools = Tools(types, primal.cost, primal, separator, brancher, box_width, map)
        needs = Rows.linear(data.need_owner, separator.meets, 1, equation=not data.collaborative)
        root = Node(
            (),
            Restrictions.none(types, len(data.severity)),
            Snapshot(needs, _columns_of(types, routes)),
            duals,
        )
        self._queue: NodeQueue[Node] = NodeQueue()
        self._queue.push(root, floor)
        self._lock = threading.Lock()
        self.nodes, self._next_dive = 0, 1
        self.size: dict[str, int] = {}

    @property
    def bound(self) -> float:
        return self._primal.rounded_up(self._queue.bound)

    @property
    def outgrown(self) -> bool:
        """Whether a new tree is needed, for the much cheaper plan that has been found."""
        return self._primal.cost < _OUTGROWN * self._ceiling

    def search(self) -> None:
        """While there are fewer nodes than threads, the others price types, dive and search."""
        primal, queue = self._primal, self._queue
        with primal.with_crew() as crew:
            tools, running = replace(self._tools, each=crew.map), set[Future[None]]()
            while running or self._can_go_on:
                while self._can_go_on and len(running) < primal.budget.threads:
                    with self._lock:
                        loan = queue.lend()
                        if primal.prunes(loan.bound):
                            queue.close(loan.bound)
                            queue.settle(loan)
                            continue
                    self.nodes += 1
                    running.add(crew.start(partial(self._process, loan, tools)))
                running = wait(running, return_when=FIRST_COMPLETED).not_done

    @property
    def _can_go_on(self) -> bool:
        primal, queue = self._primal, self._queue
        with self._lock:
            is_open = bool(queue) and not primal.prunes(queue.open_bound)
        return is_open and not (primal.budget.expired() or self.outgrown)

    def _process(self, loan: Loan[Node], tools: Tools) -> None:
        def report(bound: float) -> None:
            with self._lock:
                loan.bound = bound
                self._primal.report_bound(self.bound)

        node, brancher = loan.node, tools.brancher
        generation = ColumnGeneration(node, loan.bound, tools, report)
        solution, master = generation.solve(partial(self._heuristics, generation, tools)), generation.master
        self.size = self.size or master.size()
        candidates = dict(brancher.candidates(master, solution, node.decisions)) if solution else {}
        parent = generation.child() if candidates and not generation.is_over else None
        children = []
        if solution and parent:
            trials = self._primal.parameters.strong_branching_candidates
            chosen = brancher.choose(master, solution, candidates, self._primal.cutoff, trials)
            branches = brancher.branches(chosen, node.decisions, parent.allowed)
            children = [replace(parent, decisions=(*node.decisions, decision)) for decision in branches]
        with self._lock:
            self._queue.close(generation.fixed_bound)
            for child in children:
                self._queue.push(child, generation.bound, dive=len(self._queue) > _MOST_OPEN_NODES)
            if not children:
                self._queue.close(generation.bound)
            self._queue.settle(loan)
            self._primal.report_bound(self.bound)

    def _heuristics(self, generation: ColumnGeneration, tools: Tools, solution: MasterSolution) -> None:
        """Round the solution, and at times dive. With the heuristics off, only whole visits are taken."""
        primal, whole = self._primal, bool((np.abs(solution.visits - solution.visits.round()) <= WHOLE).all())
        if not (whole or primal.parameters.heuristics):
            return
        is_due = self.nodes >= self._next_dive and not whole
        primal.guide = rounded(primal.data, self._types, solution)
        primal.polish(primal.guide, _POLISHING_MOVES if is_due else _ROUNDING_MOVES)
        if is_due:
            self._next_dive = 4 * self.nodes
            if (
                len(solution.duals) >= _ROWS_FOR_A_DIVE
                and not generation.is_over
                and (node := generation.child())
            ):
                primal.beside(partial(dive, node, generation.bound, tools))


def _columns_of(types: Sequence[UnitType], routes: Sequence[Sequence[int]]) -> Columns:
    """A plan's routes, without the visits and the orders that the graphs rule out."""
    parts = []
    for at, unit_type in enumerate(types):
        graph = unit_type.graph
        stop_of = {incident: stop for stop, incident in enumerate(graph.incidents.tolist())}
        for unit in unit_type.units:
            if stops := [stop_of[incident] for incident in routes[unit] if incident in stop_of]:
                stops = sorted(stops) if graph.ordered else stops
                cost = graph.severity[stops] @ np.cumsum(graph.leg[stops, [-1, *stops[:-1]]])
                parts.append((at, np.array([stops]), np.array([cost])))
    return Columns.joined(parts)
