"""Branch and price. The relaxation lets each helicopter use any point still allowed; branching restores circuits."""

import heapq
import itertools
import math
from dataclasses import replace

import numpy as np

from fireopt.exact.helicopters.circuits import Choices, best_cover, split_on_uncovered
from fireopt.exact.helicopters.incumbent import Incumbent
from fireopt.exact.helicopters.master import Mix, Routes
from fireopt.exact.helicopters.node import Bounder, Node
from fireopt.exact.helicopters.relaxation import new_pricer
from fireopt.exact.helicopters.rows import new_rows
from fireopt.exact.helicopters.tallies import averages, split_on_count
from fireopt.exact.helicopters.volume import BOUND, STRIDE, descend, new_descent
from fireopt.heuristics.budget import Budget

_ROUTES_KEPT_PER_HELICOPTER = 10
_LEAST_STRIDE = 0.003
# Open nodes hold prices and routes. Beyond this much, the tree only dives, which needs little more.
_MOST_BYTES = 2**29


class Tree:
    def __init__(self, incumbent: Incumbent, bound: float) -> None:
        self._incumbent, self._day = incumbent, incumbent.day
        self._rows, self._pricer = new_rows(self._day), new_pricer(self._day)
        self._descent = new_descent(np.zeros(len(self._rows.limit)))
        no_routes = Routes.of_fleets(self._pricer.stops).take(np.zeros(0, dtype=np.int64))
        self._root = Node(Choices.every(self._day), (), bound, self._descent.prices, no_routes)
        self._dive = [self._root]
        self._waiting: list[tuple[float, int, Node]] = []
        self._order = itertools.count(step=-1)
        self._closed_bound = -math.inf
        self.nodes = 0

    @property
    def bound(self) -> float:
        waiting = [self._waiting[0][2]] if self._waiting else []
        return max([self._closed_bound, *(node.bound for node in self._dive + waiting)])

    @property
    def finished(self) -> bool:
        return not (self._dive or self._waiting)

    def advance(self, budget: Budget) -> None:
        """One step towards the root's bound or, once those steps have become short, one node."""
        if self._descent.state[STRIDE] > _LEAST_STRIDE and self._root.bound > self._incumbent.goal:
            self._step_at_root()
            return
        node = self._dive.pop() if self._dive else heapq.heappop(self._waiting)[2]
        children = self._children(node, budget) if node.bound > self._incumbent.goal else []
        if not children:
            # Nearly always pruned. A node that ran out of time or of accuracy keeps its bound in the result.
            self._closed_bound = max(self._closed_bound, node.bound)
        self._dive += children[:1]
        for child in children[1:]:
            if len(self._waiting) * (child.prices.nbytes + child.routes.stops.nbytes) > _MOST_BYTES:
                self._dive.append(child)
            else:
                heapq.heappush(self._waiting, (-child.bound, next(self._order), child))

    def _step_at_root(self) -> None:
        root, goal = self._root, self._incumbent.goal
        aim = max(self._incumbent.value, root.bound - 0.3 * abs(root.bound) - self._day.drop_value.mean())
        seen = np.zeros((1, *self._pricer.stops.shape), dtype=np.int32)
        descend(
            self._day,
            self._rows,
            root.choices.is_open(self._day),
            self._pricer,
            self._descent,
            goal,
            aim,
            seen,
        )
        self._descent.state[STRIDE] *= 0.999  # so that it ends even if every step gains a little
        root.bound = min(root.bound, self._descent.state[BOUND])

    def _children(self, node: Node, budget: Budget) -> list[Node]:
        self.nodes += 1
        found = Bounder(self._day, self._rows, self._pricer, node).tighten(self._incumbent.goal, budget)
        return self._branch(node, *found) if found else []

    def _branch(self, node: Node, routes: Routes, mix: Mix) -> list[Node]:
        day, choices = self._day, node.choices
        kept = np.argsort(mix.loss - mix.share)[
            : _ROUTES_KEPT_PER_HELICOPTER * len(day.capacity) + np.count_nonzero(mix.share)
        ]
        node.routes = routes.take(kept)
        begun, work = averages(day, routes, mix.share)
        schedule = best_cover(day, choices, work)
        splits = split_on_uncovered(day, choices, schedule, work)
        unpaid = choices.unpaid_changes(schedule)
        tallies = None if splits is not None else split_on_count(day, begun)
        if (
            splits is None
            and tallies is None
            and self._incumbent.offer(routes.take(mix.share > 0.5), schedule)
        ):
            return [node]
        # Paying for changes comes first where that alone may close the node.
        decisive = mix.value - self._incumbent.goal <= 2 * day.weights.change * len(unpaid)
        if unpaid and (decisive or (splits is None and tallies is None)):
            splits = choices.split_change(day, *unpaid[0])
        if splits is not None:
            return [replace(node, choices=split) for split in splits]
        return [replace(node, tallies=(*node.tallies, tally)) for tally in tallies or ()]
