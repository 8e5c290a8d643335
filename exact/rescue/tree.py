"""Branch, cut and price. A branch decides whether a unit visits an incident; the pricing orders the visits."""

import heapq
import math

import numpy as np

from fireopt.exact.rescue.cuts import CoverCuts
from fireopt.exact.rescue.graph import graph_of
from fireopt.exact.rescue.incumbent import Incumbent
from fireopt.exact.rescue.master import Master
from fireopt.exact.rescue.node import Node, branching_pair, children
from fireopt.exact.rescue.pool import Column
from fireopt.exact.rescue.relaxation import Relaxation
from fireopt.heuristics.budget import Budget
from fireopt.instances.rescue import RescueInstance

# The tolerances follow the ceiling, so they are too coarse for plans that cost less than this share of it.
_OUTGROWN = 0.1


class Tree:
    """Best bound first. `ceiling` is the cost of some plan, and `floor` a bound on all."""

    def __init__(self, instance: RescueInstance, incumbent: Incumbent, floor: float, ceiling: float) -> None:
        self._incumbent = incumbent
        graphs = [graph_of(instance, unit) for unit in range(len(instance.units))]
        self.master, self._cuts = Master(incumbent.data, graphs, ceiling), CoverCuts(incumbent.data)
        if incumbent.routes is not None:
            routes = enumerate(incumbent.routes)
            self.master.add_columns([Column(k, np.searchsorted(graphs[k].incidents, r)) for k, r in routes])
        self._open = [Node(floor, np.zeros(0))]
        # Even a node that had to be given up keeps its bound here, so the tree's bound is always valid.
        self._least_leaf = math.inf
        self.nodes = 0

    @property
    def bound(self) -> float:
        return min(self._least_leaf, self._open[0].bound if self._open else math.inf)

    @property
    def outgrown(self) -> bool:
        """Whether a new tree is needed, with a lower ceiling."""
        return self._incumbent.cost < _OUTGROWN * self.master.ceiling

    def search(self, budget: Budget) -> None:
        incumbent, master = self._incumbent, self.master
        while self._open and not (
            budget.expired() or self.outgrown or incumbent.is_proven_by(self._open[0].bound)
        ):
            node = heapq.heappop(self._open)
            self.nodes += 1
            mix = Relaxation(node, master, self._cuts, incumbent, budget, elsewhere=self.bound).solve()
            pair = None
            if mix is not None:
                polish = self.nodes.bit_count() == 1 and bool(node.doubts(mix).any())
                incumbent.round(mix, master.graphs, polish=polish)
                if not incumbent.is_proven_by(node.bound):
                    pair = branching_pair(node, master, mix, incumbent.cost, budget)
            if pair is None:
                self._least_leaf = min(self._least_leaf, node.bound)
            else:
                for child in children(node, pair, incumbent.data, master.graphs):
                    heapq.heappush(self._open, child)
