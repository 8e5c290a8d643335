"""Branch and bound on the Lagrangian relaxation, where each incident needs one vehicle of the only type.

That is the uncapacitated facility location problem, or with a fleet limit the p-median problem: travel and damage
add up to one cost for each pair. A node fixes some stations open or closed. Its bound is that of `lagrangian`, raised
by `subgradient` steps from its parent's multipliers. That is a little weaker than the LP's and far cheaper, because
these LPs are dense. If all costs are integers, so is every fleet's cost, and each bound is rounded up.

Every fleet lies in a node of the `NodeQueue`, was given up at a bound that the queue remembers, or was the only fleet
in its node and has been offered to the incumbent.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Flags, Ints
from fireopt.core.budget import Budget
from fireopt.exact.location.lagrangian import CLOSED, FREE, OPEN, Facilities, States
from fireopt.exact.location.parameters import ExactParameters
from fireopt.exact.location.subgradient import Ascent, StepRule, ascend, new_ascent
from fireopt.exact.tree import ActiveNode, NodeQueue
from fireopt.heuristics.location.data import Data
from fireopt.heuristics.location.memetic import Searcher

# A bound is lowered by this share before it is rounded up, so that rounding error cannot add 1 to it.
_ROUNDING = 1e-12
# With integer costs, a bound within this distance of the incumbent is rounded up to the incumbent.
_NEARLY_ONE = 0.999
# Polyak's step size must be below 2. The root ends once it is too small to move the bound, or after so many steps.
_FIRST_STEP_SIZE = 1.5
_LEAST_ROOT_STEP_SIZE = 2e-3
_MOST_ROOT_STEPS = 3000
# The steps without a better bound after which the step size is halved. A node starts near its best multipliers.
_ROOT_PATIENCE = 25
_NODE_PATIENCE = 4
# Between two readings of the clock, the root takes the least number of steps, and more while they cover so many pairs.
_LEAST_BATCH_STEPS = 2 * _ROOT_PATIENCE
_MOST_BATCH_STEPS = 10 * _ROOT_PATIENCE
_PAIRS_PER_BATCH = 50_000_000
# The relaxation's fleets are good already, so each gets only this share of the usual annealing.
_POLISHING_SHARE = 0.1
# Once the open nodes take this much memory, the search is depth-first. Each has this overhead in Python.
_MOST_NODE_BYTES = 4e8
_OVERHEAD_BYTES = 400


class Node(NamedTuple):
    """The fleets that obey some fixings, and the multipliers to start from."""

    states: States
    multipliers: NDArray[np.float32]

    @classmethod
    def of(cls, ascent: Ascent) -> "Node":
        return cls(ascent.node.states.copy(), ascent.best_multipliers.astype(np.float32))


def is_facility_location(data: Data) -> bool:
    """Whether there is one type, no need is above 1, and no further vehicle lowers a station's price.

    A second vehicle at a station is then useless, so a fleet is a set of open stations.
    """
    return len(data.needs) == 1 and data.needs.max() == 1 and bool((np.diff(data.install) >= 0).all())


def _facilities_of(data: Data) -> Facilities:
    """A station costs its opening and the price of one vehicle, or of its existing ones.

    Its existing vehicles beyond one use up the fleet limit.
    """
    existing = data.least[:, 0]
    opening = data.install[np.arange(len(existing)), 0, np.maximum(existing, 1)] + data.opening[:-1]
    serving = (data.travel[0] + data.losses)[:-1].compress(data.needs[0] > 0, axis=1)
    return Facilities(opening, serving, int(data.fleet_limits[0] - np.maximum(existing - 1, 0).sum()))


class LagrangianTree:
    """A tree that proves that no fleet beats the searcher's best by more than the gap, and offers it those it meets."""

    def __init__(self, searcher: Searcher, budget: Budget, parameters: ExactParameters) -> None:
        self._searcher = searcher
        self._budget = budget
        self._parameters = parameters
        data = searcher.data
        self._problem = problem = _facilities_of(data)
        self._has_integer_costs = all(
            (costs == costs.round()).all() for costs in (problem.opening, problem.serving)
        )
        stations, incidents = problem.serving.shape
        self._root_states: States = np.full(stations, FREE, dtype=np.int8)
        self._root_states[data.most[:, 0] == 0] = CLOSED
        self._root_states[data.least[:, 0] > 0] = OPEN
        node_bytes = _OVERHEAD_BYTES + stations + np.dtype(np.float32).itemsize * incidents
        self._queue = NodeQueue[Node](max_open=_MOST_NODE_BYTES / node_bytes)
        self._queue.push(Node(self._root_states, np.zeros(incidents, np.float32)), 0.0)
        # A lower bound on the fleets outside `root_counts`.
        self.outside_bound = math.inf
        self.nodes = 0

    @property
    def bound(self) -> float:
        """A lower bound on every fleet."""
        return self._queue.global_bound(self._searcher.incumbent)

    def root_counts(self) -> tuple[Ints, Ints]:
        """The least and the most vehicles by [station][type] that the root's fixing left possible."""
        return self._fleet(self._root_states == OPEN), self._fleet(self._root_states != CLOSED)

    def solve_root(self) -> None:
        """Raise the root's bound in batches of steps. Between them, the search anneals the relaxation's best fleet."""
        problem, searcher = self._problem, self._searcher
        ascent = new_ascent(problem)
        ascent.node.states[:] = self._root_states
        ascent.best_multipliers[:] = problem.serving[searcher.best[:, 0] > 0].min(axis=0)
        random = np.random.default_rng(self._budget.seed)
        batch_steps = min(_MOST_BATCH_STEPS, _LEAST_BATCH_STEPS + _PAIRS_PER_BATCH // problem.serving.size)
        step_size = _FIRST_STEP_SIZE
        root = self._queue.take()
        assert root is not None
        with root:
            for _ in range(_MOST_ROOT_STEPS // batch_steps):
                if (
                    self._prunes(root.bound)
                    or step_size < _LEAST_ROOT_STEP_SIZE
                    or self._budget.out_of_time()
                ):
                    break
                bound, step_size = self._ascend(ascent, StepRule(batch_steps, _ROOT_PATIENCE, step_size))
                root.tighten(bound)
                self._budget.report(bound=self.bound)
                if (
                    self._parameters.search_share > 0
                    and not self._prunes(root.bound)
                    and ascent.best_fleet.any()
                ):
                    searcher.polish(self._fleet(ascent.best_fleet), random, self._budget, _POLISHING_SHARE)
            self._root_states = ascent.node.states.copy()
            self.outside_bound = self._queue.closed_bound
            root.add_child(Node.of(ascent))

    def branch(self, most_nodes: float) -> None:
        """Dive from one node after another on the calling thread. Several threads may call this at once."""
        ascent = new_ascent(self._problem)
        while self.nodes < most_nodes and not self._budget.out_of_time():
            active = self._queue.take(self._prunes)
            if active is None:
                return
            with active:
                self._dive(active, ascent)
            self._budget.report(bound=self.bound)

    def _dive(self, active: ActiveNode[Node], ascent: Ascent) -> None:
        """Open the most fractional station again and again. Each branch that closes it becomes an open node."""
        states = ascent.node.states
        states[:] = active.node.states
        ascent.best_multipliers[:] = active.node.multipliers
        rule = StepRule(self._parameters.subgradient_steps, _NODE_PATIENCE, _FIRST_STEP_SIZE)
        while not self._budget.out_of_time():
            self.nodes += 1
            bound, _ = self._ascend(ascent, rule)
            active.tighten(bound)
            if self._prunes(active.bound):
                return
            is_free = states == FREE
            if not is_free.any() or np.count_nonzero(states == OPEN) == self._problem.limit:
                self._searcher.offer(self._fleet(states == OPEN))
                active.mark_infeasible()
                return
            station = np.where(is_free, np.abs(ascent.open_shares - 0.5), np.inf).argmin()
            states[station] = CLOSED
            self._queue.push(Node.of(ascent), active.bound)
            states[station] = OPEN

    def _ascend(self, ascent: Ascent, rule: StepRule) -> tuple[float, float]:
        """Take steps and fix stations. Returns a bound on the fleets that are left, and the last step size."""
        result = ascend(self._problem, ascent, rule, self._cutoff(), self._parameters.reduced_cost_fixing)
        if result.fleet_cost < self._searcher.cost:
            self._searcher.offer(self._fleet(ascent.best_fleet))
        self._queue.close(self._rounded_up(result.given_up_bound))
        return self._rounded_up(result.bound), result.step_size

    def _cutoff(self) -> float:
        cutoff = self._searcher.incumbent.cutoff
        return min(cutoff, self._searcher.cost - _NEARLY_ONE) if self._has_integer_costs else cutoff

    def _prunes(self, bound: float) -> bool:
        return bound >= self._cutoff()

    def _rounded_up(self, bound: float) -> float:
        if self._has_integer_costs and math.isfinite(bound):
            return float(math.ceil(bound - _ROUNDING * abs(bound)))
        return bound

    def _fleet(self, is_open: Flags) -> Ints:
        """The counts by [station][type], with one vehicle at each open station unless it has more already."""
        fleet: Ints = np.maximum(is_open[:, None].astype(np.int64), self._searcher.data.least)
        return fleet
