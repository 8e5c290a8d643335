"""Branch and bound on the Lagrangian relaxation, where each incident needs one vehicle of the only type.

That is the uncapacitated facility location problem, or with a fleet limit the p-median problem: travel and damage
add up to one cost for each pair. A node's bound is that of `subgradient`, started from its parent's multipliers. It
is a little weaker than the LP's and far cheaper, because these LPs are dense.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Ints
from fireopt.core.budget import Budget
from fireopt.exact.location.frontier import Expansion, Frontier
from fireopt.exact.location.parameters import ExactParameters
from fireopt.exact.location.subgradient import CLOSED, FREE, OPEN, Ascent, Facilities, ascend, new_ascent
from fireopt.heuristics.location.data import Data
from fireopt.heuristics.location.memetic import Searcher

_ROOT_PATIENCE, _NODE_PATIENCE = 25, 4
_ROOT_STEPS, _BATCH_CELLS = 3000, 50_000_000
_FIRST_STEP_SIZE, _LEAST_STEP_SIZE = 1.5, 2e-3
_MOST_NODE_BYTES = 4e8


class Node(NamedTuple):
    states: NDArray[np.int8]
    multipliers: NDArray[np.float32]


def is_facility_location(data: Data) -> bool:
    """A second vehicle at a station is then useless, unless it lowers the price."""
    return len(data.needs) == 1 and data.needs.max() == 1 and bool((np.diff(data.install) >= 0).all())


class LagrangianTree:
    """Proves that no fleet beats the searcher's best by more than the gap, and offers it those that it meets."""

    def __init__(self, searcher: Searcher, budget: Budget, parameters: ExactParameters) -> None:
        self.nodes = 0
        self._searcher, self._budget, self._parameters = searcher, budget, parameters
        data = searcher.data
        least, stations = data.least[:, 0], np.arange(len(data.least))
        serving = (data.travel[0] + data.losses)[:-1].compress(data.needs[0], axis=1)
        opening = data.install[stations, 0, np.maximum(least, 1)]
        self._problem = Facilities(
            opening, serving, int(data.fleet_limits[0] - np.maximum(least - 1, 0).sum())
        )
        self._whole_costs = all(bool((costs == costs.round()).all()) for costs in (opening, serving))
        self.root_states = np.select([least > 0, data.most[:, 0] == 0], [OPEN, CLOSED], FREE).astype(np.int8)
        self._frontier = Frontier[Node](_MOST_NODE_BYTES / (4 * serving.shape[1] + len(stations) + 400))
        self.outside_bound = math.inf

    @property
    def bound(self) -> float:
        return min(self._frontier.bound, self._searcher.cost)

    @property
    def cutoff(self) -> float:
        """With whole costs, a bound above the incumbent less 1 is rounded up to the incumbent."""
        cutoff = self._searcher.incumbent.cutoff
        return min(cutoff, self._searcher.cost - 0.999) if self._whole_costs else cutoff

    @property
    def finished(self) -> bool:
        return self._frontier.open_bound >= self.cutoff

    def solve_root(self, polishing: np.random.Generator | None) -> None:
        """With a generator, the search anneals the relaxation's fleets."""
        problem, searcher, ascent = self._problem, self._searcher, new_ascent(self._problem)
        ascent.states[:], ascent.multipliers[:] = (
            self.root_states,
            problem.serving[searcher.best[:, 0] > 0].min(axis=0),
        )
        root, bound, step_size = Expansion[Node](), 0.0, _FIRST_STEP_SIZE
        batch = min(10 * _ROOT_PATIENCE, 2 * _ROOT_PATIENCE + _BATCH_CELLS // problem.serving.size)
        for _ in range(_ROOT_STEPS // batch):
            if bound >= self.cutoff or step_size < _LEAST_STEP_SIZE or self._budget.expired():
                break
            value, step_size = self._ascend(ascent, root, batch, _ROOT_PATIENCE, step_size)
            bound = max(bound, value)
            self._budget.report(bound=min(bound, root.closed_bound, searcher.cost))
            if polishing is not None and bound < self.cutoff and ascent.best_fleet.any():
                searcher.polish(self._fleet(ascent.best_fleet), polishing, self._budget, 0.1)
        self.root_states, self.outside_bound = ascent.states.copy(), root.closed_bound
        root.push(Node(self.root_states, ascent.multipliers.astype(np.float32)), bound)
        self._frontier.add(root)

    def branch(self, most_nodes: float) -> None:
        """Expand nodes on the calling thread. Several threads may call this at once."""
        ascent = new_ascent(self._problem)
        while self.nodes < most_nodes and not self._budget.expired():
            if not self._frontier.expand_next(
                lambda node, bound: self._dive(node, bound, ascent), self.cutoff
            ):
                return
            self._budget.report(bound=self.bound)

    def _dive(self, node: Node, bound: float, ascent: Ascent) -> Expansion[Node]:
        """Open the most fractional station again and again, and leave open the nodes that close it."""
        expansion, states = Expansion[Node](), ascent.states
        states[:], ascent.multipliers[:] = node
        while not self._budget.expired():
            self.nodes += 1
            steps = self._parameters.subgradient_steps
            bound = max(bound, self._ascend(ascent, expansion, steps, _NODE_PATIENCE, _FIRST_STEP_SIZE)[0])
            if bound >= self.cutoff:
                expansion.close(bound)
                return expansion
            free = states == FREE
            if not free.any() or np.count_nonzero(states == OPEN) == self._problem.limit:
                self._offer(states == OPEN)
                return expansion
            station = np.where(free, np.abs(ascent.average - 0.5), 1.0).argmin()
            states[station] = CLOSED
            expansion.push(Node(states.copy(), ascent.multipliers.astype(np.float32)), bound)
            states[station] = OPEN
        expansion.close(bound)
        return expansion

    def _ascend(
        self, ascent: Ascent, expansion: Expansion[Node], steps: int, patience: int, step_size: float
    ) -> tuple[float, float]:
        cutoff, fixing = self.cutoff, self._parameters.reduced_cost_fixing
        bound, given_up, cost, step_size = ascend(
            self._problem, ascent, cutoff, fixing, steps, patience, step_size
        )
        if cost < self._searcher.cost:
            self._offer(ascent.best_fleet)
        expansion.close(self._rounded_up(given_up))
        return self._rounded_up(bound), step_size

    def _rounded_up(self, bound: float) -> float:
        return float(np.ceil(bound - 1e-12 * abs(bound))) if self._whole_costs and bound < math.inf else bound

    def _fleet(self, opened: Ints | NDArray[np.bool_]) -> Ints:
        fleet: Ints = np.maximum(opened[:, None], self._searcher.data.least)
        return fleet

    def _offer(self, opened: Ints | NDArray[np.bool_]) -> None:
        self._searcher.offer(self._fleet(opened))

    def root_box(self) -> tuple[Ints, Ints]:
        """The least and the most vehicles that the root left possible. No other fleet beats `outside_bound`."""
        return self._fleet(self.root_states == OPEN), self._fleet(self.root_states != CLOSED)
