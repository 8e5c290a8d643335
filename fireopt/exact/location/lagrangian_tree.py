"""Branch and bound on the Lagrangian relaxation, where each incident needs one vehicle of the only type.

That is the uncapacitated facility location problem, or with a fleet limit the p-median problem: travel and damage
add up to one cost for each pair. A node fixes some stations open or closed. Its bound is that of `lagrangian`, raised
by the steps of `ascent` from its parent's multipliers. That is a little weaker than the LP's and far cheaper, because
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
from fireopt.exact.location.ascent import Ascent, Singles, ascend, new_ascent, rescaled
from fireopt.exact.location.lagrangian import CLOSED, FREE, OPEN, Facilities, States
from fireopt.exact.location.parameters import ExactParameters
from fireopt.exact.tree import ActiveNode, NodeQueue, WorkShare
from fireopt.heuristics.location.data import Data, move_effort
from fireopt.heuristics.location.memetic import Searcher

# A bound is lowered by this share before it is rounded up, so that rounding error cannot add 1 to it.
_ROUNDING = 1e-12
# With integer costs, a bound within this distance of the incumbent is rounded up to the incumbent.
_NEARLY_ONE = 0.999
# The root takes batches of this many steps. It ends after the most batches, or once this many in a row have each closed
# less than this share of the gap.
_BATCH_STEPS = 15
_MOST_BATCHES = 200
_MOST_IDLE_BATCHES = 4
_LEAST_GAIN = 0.01
# The search anneals the root's rounded fleet once in this many batches.
_BATCHES_PER_POLISH = 3
# A node's steps suit a gap of at least this share of the root's, since a branch moves the multipliers that far.
_LEAST_GAP = 0.2
# This keeps a station with y = 1 a candidate for branching, for a node where none is fractional.
_TIE = 1e-3
# Where even the station to branch on has a y above this, the node's rounded fleet is worth evaluating.
_NEARLY_OPEN = 0.8
# The relaxation's fleets are good already, so each gets only this share of the usual annealing.
_POLISHING_SHARE = 0.1
# Most trees are small, so the search has its first turn only after this many nodes. It then gets as much work as the
# tree, and after each so many rounds the tree gets that once more.
_NODES_BEFORE_SEARCH = 1000
_ROUNDS_PER_RATIO = 300
# The measured time of a node in the search's steps, and the most steps for which the tree waits.
_STEPS_PER_NODE = 1e5
_STEPS_PER_PAIR = 0.7
_MOST_ROUND_STEPS = 3e8
# Once the open nodes take this much memory, the search is depth-first. Each has this overhead in Python.
_MOST_NODE_BYTES = 4e8
_OVERHEAD_BYTES = 400


class Node(NamedTuple):
    """The fleets that obey some fixings, and the y, λ and μ that its ascent starts from."""

    states: States
    shares: NDArray[np.float16]
    multipliers: Singles
    limit_multiplier: float

    @classmethod
    def of(cls, ascent: Ascent) -> "Node":
        shares = ascent.shares.astype(np.float16)
        return cls(ascent.node.states.copy(), shares, ascent.multipliers.copy(), ascent.limit_multiplier[0])

    def load(self, ascent: Ascent) -> None:
        ascent.node.states[:] = self.states
        ascent.shares[:] = self.shares
        ascent.multipliers[:] = self.multipliers
        ascent.limit_multiplier[0] = self.limit_multiplier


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
        self._singles = rescaled(problem, np.count_nonzero(searcher.best), searcher.cost)
        stations = len(problem.opening)
        self._root_states: States = np.full(stations, FREE, dtype=np.int8)
        self._root_states[data.most[:, 0] == 0] = CLOSED
        self._root_states[data.least[:, 0] > 0] = OPEN
        root = self._node_at(searcher.best[:, 0] > 0)
        node_bytes = _OVERHEAD_BYTES + root.states.nbytes + root.shares.nbytes + root.multipliers.nbytes
        self._queue = NodeQueue[Node](max_open=_MOST_NODE_BYTES / node_bytes)
        self._queue.push(root, 0.0)
        self._root_bound = 0.0
        self._work_share = WorkShare(head_start=_NODES_BEFORE_SEARCH)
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
        """Raise the root's bound in batches of steps. Between them, the search anneals the relaxation's fleet."""
        ascent = new_ascent(self._problem, self._budget.seed)
        random = np.random.default_rng(self._budget.seed)
        root = self._queue.take()
        assert root is not None
        with root:
            root.node.load(ascent)
            idle_batches = 0
            for batch in range(_MOST_BATCHES):
                if (
                    self._prunes(root.bound)
                    or idle_batches == _MOST_IDLE_BATCHES
                    or self._budget.out_of_time()
                ):
                    break
                gap = self._cutoff() - self._root_bound
                # An idle batch may have taken too long steps.
                bound = self._ascend(ascent, _BATCH_STEPS, gap / 2**idle_batches)
                idle_batches = 0 if bound > self._root_bound + _LEAST_GAIN * gap else idle_batches + 1
                self._root_bound = max(self._root_bound, bound)
                root.tighten(self._rounded_up(bound))
                self._budget.report(bound=self.bound)
                fleet = self._offer_rounded_fleet(ascent)
                is_due = self._parameters.search_share > 0 and batch % _BATCHES_PER_POLISH == 0
                if is_due and not self._prunes(root.bound):
                    self._searcher.polish(fleet, random, self._budget, _POLISHING_SHARE)
            self._root_states = ascent.node.states.copy()
            self.outside_bound = self._queue.closed_bound
            root.add_child(Node.of(ascent))

    def branch(self, most_nodes: float) -> None:
        """Dive from one node after another on the calling thread. Several threads may call this at once."""
        ascent = new_ascent(self._problem, self._budget.seed)
        while self.nodes < most_nodes and not self._budget.out_of_time():
            active = self._queue.take(self._prunes)
            if active is None:
                return
            with active:
                self._dive(active, ascent)
            self._budget.report(bound=self.bound)
            if self._parameters.search_share > 0 and self._work_share.search_is_due:
                self._search()

    def _dive(self, active: ActiveNode[Node], ascent: Ascent) -> None:
        """Open one station after another. Each branch that closes the station becomes an open node."""
        states = ascent.node.states
        active.node.load(ascent)
        while not self._budget.out_of_time():
            self.nodes += 1
            self._work_share.proved(1)
            cutoff = self._cutoff()
            gap = max(cutoff - active.bound, _LEAST_GAP * (cutoff - self._root_bound))
            bound = self._ascend(ascent, self._parameters.subgradient_steps, gap)
            active.tighten(self._rounded_up(bound))
            if self._prunes(active.bound):
                return
            is_free = states == FREE
            if not is_free.any() or np.count_nonzero(states == OPEN) == self._problem.limit:
                self._searcher.offer(self._fleet(states == OPEN))
                active.mark_infeasible()
                return
            station = self._branching_station(ascent, is_free)
            states[station] = CLOSED
            self._queue.push(Node.of(ascent), active.bound)
            states[station] = OPEN

    def _ascend(self, ascent: Ascent, steps: int, gap: float) -> float:
        """Take steps and fix stations. Returns a bound on the fleets that are left."""
        fixing = self._parameters.reduced_cost_fixing
        bound, given_up_bound = ascend(
            self._problem, self._singles, ascent, steps, gap, self._cutoff(), fixing
        )
        self._queue.close(self._rounded_up(given_up_bound))
        return bound

    def _search(self) -> None:
        """One round of the search, which earns the tree more nodes the more rounds there have been."""
        searcher = self._searcher
        steps_per_move = move_effort(searcher.data)
        steps_per_node = _STEPS_PER_NODE + _STEPS_PER_PAIR * self._problem.serving.size
        random = np.random.default_rng([self._budget.seed, searcher.rounds])
        moves = searcher.next_round(random, self._budget, 1 + _MOST_ROUND_STEPS // steps_per_move)
        proof_ratio = (1 + searcher.rounds / _ROUNDS_PER_RATIO) / self._parameters.search_share
        self._work_share.searched(moves * steps_per_move / steps_per_node, proof_ratio)

    def _branching_station(self, ascent: Ascent, is_free: Flags) -> int:
        """The free station whose two branches promise most. A branch's gain grows with its move and the curvature."""
        shares = ascent.shares
        scores = shares * np.sqrt(shares) * (1 + _TIE - shares) * ascent.curvatures
        station = int(np.where(is_free, scores, -1).argmax())
        if shares[station] > _NEARLY_OPEN or shares[station] == 0:
            self._offer_rounded_fleet(ascent)
        return station

    def _offer_rounded_fleet(self, ascent: Ascent) -> Ints:
        """The stations fixed open, and as many of the free ones as y sums to, the largest first. Returns that fleet."""
        problem, states = self._problem, ascent.node.states
        shares = np.where(states == FREE, ascent.shares, 0)
        is_open = states == OPEN
        count = min(round(float(shares.sum())), problem.limit - np.count_nonzero(is_open))
        is_open[np.argsort(-shares)[:count]] = True
        serving = problem.serving[is_open].min(axis=0, initial=np.inf)
        if problem.opening[is_open].sum() + serving.sum() < self._searcher.cost:
            self._searcher.offer(self._fleet(is_open))
        return self._fleet(is_open)

    def _node_at(self, is_open: Flags) -> Node:
        """The root, with y and λ as in that fleet."""
        multipliers = self._singles.serving[is_open].min(axis=0)
        return Node(self._root_states, is_open.astype(np.float16), multipliers, 0.0)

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
