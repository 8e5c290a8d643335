"""Branch and price, for a whole day or for one trajectory.

The relaxation lets each helicopter use any point that is still allowed. Branching restores the circuits: their
points, the times of their changes, and whether a change is made. Points come first. Then pseudo-costs choose between
the time of a change and the kinds of fractional numbers of stops.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from fireopt.core.arrays import Floats, Ints
from fireopt.core.budget import Budget
from fireopt.exact.helicopters.circuit_branching import best_cover, split_for_changes, split_on_uncovered
from fireopt.exact.helicopters.circuits import Domain
from fireopt.exact.helicopters.columns import Routes, columns_of
from fireopt.exact.helicopters.counts import CLEARLY_FRACTIONAL, COUNT_KINDS, expected_stops, most_fractional
from fireopt.exact.helicopters.cuts import most_drops
from fireopt.exact.helicopters.node import Node, NodeBound, Relaxation
from fireopt.exact.helicopters.primal import Rounding
from fireopt.exact.helicopters.probing import probe_fires
from fireopt.exact.helicopters.pseudocosts import Branch
from fireopt.exact.node_queue import NodeQueue

_STEPS_AT_THE_ROOT, _STEPS_AT_A_NODE = 60, 25
_CLEARLY_UNCOVERED, _WHOLE = 0.1, 1e-6
# A dive goes on while its bound keeps this share of the best open node's lead over the cutoff.
_DIVE = 0.7
# The kind of branch that splits the time of a change. The kinds of count follow it.
_TIMING = 0
_NODES_BETWEEN_ROUNDINGS = 8
# Open nodes hold multipliers and routes. Beyond this much, the tree only dives, which needs little more.
_MOST_BYTES = 2**28
_MOST_IN_PARTITION = 64


class Tree:
    """`bound` is valid at any moment, and can be read from any thread. `work` is about the seconds taken.

    So can `partition`: nodes near the top, open or closed, that together hold every plan. A tree at other charges
    can grow from them.
    """

    def __init__(
        self,
        relaxation: Relaxation,
        partition: list[Node],
        bound: float,
        cutoff: Callable[[], float],
        rounding: Rounding,
        trajectories: Ints,
    ) -> None:
        self._relaxation, self._day, self._cutoff = relaxation, relaxation.day, cutoff
        self._rounding, self._trajectories = rounding, trajectories
        self._queue = NodeQueue[Node](maximise=True, newest_first=True)
        self.partition = partition
        self.bound, self.nodes, self.work = bound, 0, 0.0
        self.best_leaf = -math.inf
        self._leaf: list[tuple[float, Routes]] = []
        self._open: dict[int, tuple[float, Node, Domain]] = {}

    def solutions(self, count: int) -> list[tuple[float, Routes]]:
        """The master's solutions that hold up the bound, with their values.

        They are the best leaf's, and those of open nodes' parents: the highest for each set of allowed points.
        """
        highest: dict[bytes, tuple[float, Routes]] = {}
        for bound, child, parent in sorted(self._open.copy().values(), key=lambda entry: -entry[0]):
            assert child.routes is not None
            highest.setdefault(parent.allowed.tobytes(), (bound, child.routes))
        return self._leaf + list(highest.values())[:count]

    def steps(self, budget: Budget) -> Iterator[None]:
        """The whole search, in small steps."""
        yield from self._probe(budget) if len(self.partition) == 1 else self._bound_partition()
        while self._queue:
            with self._queue.take() as (node, bound):
                if bound > self._cutoff():
                    self._process(node, bound, budget)
            self._open.pop(id(node), None)
            self.bound = min(self.bound, self._queue.bound)
            yield

    def _probe(self, budget: Budget) -> Iterator[None]:
        parameters, (root,) = self._relaxation.parameters, self.partition
        probes = probe_fires(self._relaxation, root, self._cutoff, budget) if parameters.probing else ()
        for rest, split_off, bound, work in probes:
            if split_off:
                self._refine(root, [split_off, rest])
                self._queue.push(split_off, min(bound, self.bound))
            root, self.work = rest, self.work + work
            yield
        probed = root
        if parameters.drop_cuts:
            root = replace(root, most_drops=most_drops(self._day, root.domain.openings(self._day).is_open))
        self._refine(probed, [root])
        self._queue.push(root, self.bound)

    def _bound_partition(self) -> Iterator[None]:
        for node in self.partition:
            bounder = NodeBound(self._relaxation, node)
            bounder.price_once()
            self.work += bounder.bundle.work
            self._queue.push(node, min(bounder.bound, self.bound))
            yield

    def _refine(self, node: Node, parts: list[Node]) -> None:
        """The list is replaced at a stroke, so that no other thread sees it with a hole."""
        others = [other for other in self.partition if other is not node]
        if len(others) < len(self.partition) and len(others) + len(parts) <= _MOST_IN_PARTITION:
            self.partition = others + parts

    def _process(self, node: Node, bound: float, budget: Budget) -> None:
        self.nodes += 1
        bounder, cutoff = NodeBound(self._relaxation, node), self._cutoff()
        bounder.descend(cutoff, _STEPS_AT_A_NODE if self.nodes > 1 else _STEPS_AT_THE_ROOT, budget)
        children: list[Node] = []
        if bounder.bound > cutoff and not budget.expired():
            children = self._children(bounder.node(), bounder.bound, is_exact=False)
            if not children and (solution := bounder.solve_exactly(self._cutoff(), budget)):
                children = self._children(bounder.node(solution), bounder.bound, is_exact=True)
        self.work += bounder.bundle.work
        if node.branch and 0 < (gap := bound - cutoff) < math.inf:
            self._relaxation.pseudocosts.record(node.branch, min(max(bound - bounder.bound, 0), gap) / gap)
        bound = min(bound, bounder.bound)
        self._refine(node, children if children and not children[0].counts else [bounder.node()])
        if not children:
            # Nearly always pruned. A node that ran out of time or of accuracy keeps its bound in the result.
            self._queue.close(bound)
            if bound > self._cutoff():
                self.best_leaf = max(self.best_leaf, bound)
            return
        routes = children[0].routes
        assert routes is not None
        size = children[0].prices.nbytes + routes.stops.nbytes
        is_full = len(self._queue) * size > _MOST_BYTES
        dives = bound - cutoff >= _DIVE * (self._queue.open_bound - cutoff)
        for number, child in reversed(list(enumerate(children))):
            self._queue.push(child, bound, dive=is_full or (dives and number == 0))
            self._open[id(child)] = bound, child, node.domain

    def _children(self, node: Node, bound: float, is_exact: bool) -> list[Node]:
        """None if the weights show nothing to branch on. Inexact weights must show it clearly."""
        day, domain, routes = self._day, node.domain, node.routes
        assert routes is not None
        begun, work = expected_stops(day, routes)
        schedule = best_cover(day, domain, work)
        tolerance = 0.0 if is_exact else _CLEARLY_UNCOVERED
        domains = split_on_uncovered(day, domain, schedule, work, tolerance)
        if domains is None or (domains and domains[0].has_same_points(domain)):
            children = self._by_pseudocosts(node, domains, begun, _WHOLE if is_exact else CLEARLY_FRACTIONAL)
        else:
            children = [replace(node, domain=child) for child in domains]
        is_whole = domains is None and not children
        is_due = self.nodes % _NODES_BETWEEN_ROUNDINGS == 1 and self._rounding.is_affordable(self.work)
        if (is_whole or is_due) and self._rounding.offer(self._trajectories, schedule, routes) and is_exact:
            return [node]
        unpaid = domain.unpaid_changes(schedule)
        if is_whole and is_exact and not unpaid and self._is_best_leaf(routes, node):
            return [node]
        # Paying for changes comes first where that alone may close the node.
        is_decisive = bound - self._cutoff() <= 2 * day.weights.change * len(unpaid)
        if unpaid and day.weights.change > 0 and (is_decisive or is_whole):
            domains = split_for_changes(day, domain, schedule, work, tolerance)
            return [replace(node, domain=child) for child in domains]
        return children

    def _by_pseudocosts(
        self, node: Node, times: list[Domain] | None, begun: Floats, tolerance: float
    ) -> list[Node]:
        """The kind that has gained most, of those that clearly cut off the weights; or else the most fractional."""
        children: list[Node] = []
        for kind in sorted(range(1 + len(COUNT_KINDS)), key=self._relaxation.pseudocosts.score, reverse=True):
            if kind == _TIMING:
                if times:
                    return [
                        replace(node, domain=half, branch=Branch(kind, side))
                        for side, half in enumerate(times)
                    ]
                continue
            fractionality, rows = most_fractional(self._day, begun, COUNT_KINDS[kind - 1])
            # Inexact weights can break a constraint that the node has already.
            if fractionality > tolerance and not set(rows) & set(node.counts):
                tolerance = fractionality
                children = [
                    replace(node, counts=(*node.counts, row), branch=Branch(kind, int(row.sign < 0)))
                    for row in rows
                ]
                if fractionality > CLEARLY_FRACTIONAL:
                    break
        return children

    def _is_best_leaf(self, routes: Routes, node: Node) -> bool:
        """Record the value of an integer solution, at which a trajectory's tree may stop."""
        day, domain = self._day, node.domain
        values = columns_of(day, self._relaxation.rows, domain.openings(day), routes).value
        value = float(values @ routes.weight) - day.weights.change * domain.changes_paid
        is_best, self.best_leaf = value > self.best_leaf, max(value, self.best_leaf)
        if is_best:
            self._leaf = [(value, routes)]
        return is_best
