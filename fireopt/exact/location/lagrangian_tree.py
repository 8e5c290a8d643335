"""Branch and bound on the Lagrangian relaxation, where each incident needs one vehicle of the only type.

A node fixes some stations open or closed. Its bound is that of `lagrangian`, raised by the steps of `ascent` from its
parent's multipliers. That is a little weaker than the LP's, and far cheaper.

Every fleet lies in a node of the `NodeQueue`, was given up at a bound that the queue remembers, or was the only fleet
in its node and has been offered to the incumbent.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Flags, Floats
from fireopt.core.budget import Budget
from fireopt.exact.location.ascent import Ascent, Singles, ascend, new_ascent, rescaled
from fireopt.exact.location.facility_fleets import FacilityFleets
from fireopt.exact.location.lagrangian import CLOSED, FREE, OPEN, States
from fireopt.exact.location.parameters import ExactParameters
from fireopt.exact.tree import ActiveNode, NodeQueue, WorkShare
from fireopt.heuristics.location.data import move_effort

# The root takes batches of this many steps. It ends after the most batches, or once this many in a row have each closed
# less than this share of the gap, and raised the bound by less than this share of itself.
_BATCH_STEPS = 15
_MOST_BATCHES = 200
_MOST_IDLE_BATCHES = 6
_LEAST_GAIN = 0.01
# Swaps improve the root's rounded fleet once in this many batches.
_BATCHES_PER_POLISH = 3
# A node's steps suit a gap of at least this share of the root's, since a branch moves the multipliers that far.
_LEAST_GAP = 0.2
# This keeps a station with y = 1 a candidate for branching, for a node where none is fractional.
_TIE = 1e-3
# Where even the station to branch on has a y above this, the node's rounded fleet is worth evaluating.
_NEARLY_OPEN = 0.8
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


class Root(NamedTuple):
    """What the root has proved, from which another tree can start."""

    states: States
    multipliers: Floats  # [incident]: λ
    bound: float  # on the fleets that obey the states
    given_up_bound: float  # on the others


class LagrangianTree:
    """A tree that proves that no fleet beats the searcher's best by more than the gap, and offers it those it meets."""

    def __init__(self, fleets: FacilityFleets, budget: Budget, parameters: ExactParameters) -> None:
        self._fleets = fleets
        self._searcher = searcher = fleets.searcher
        self._budget = budget
        self._parameters = parameters
        data = searcher.data
        self._problem = problem = fleets.problem
        is_open = searcher.best[:, 0] > 0
        self._singles = rescaled(problem, int(np.count_nonzero(is_open)))
        states = np.full(len(problem.opening), FREE, dtype=np.int8)
        states[data.most[:, 0] == 0] = CLOSED
        states[data.least[:, 0] > 0] = OPEN
        root = self._node_at(states, is_open)
        node_bytes = _OVERHEAD_BYTES + root.states.nbytes + root.shares.nbytes + root.multipliers.nbytes
        self._queue = NodeQueue[Node](max_open=_MOST_NODE_BYTES / node_bytes)
        self._queue.push(root, 0.0)
        self._root_bound = 0.0
        self._work_share = WorkShare(head_start=_NODES_BEFORE_SEARCH)
        self.nodes = 0

    @property
    def bound(self) -> float:
        """A lower bound on every fleet."""
        return self._queue.global_bound(self._searcher.incumbent)

    def solve_root(self) -> Root:
        """Raise the root's bound in batches of steps. Between them, swaps improve the relaxation's fleet."""
        ascent = new_ascent(self._problem, self._budget.seed)
        random = np.random.default_rng(self._budget.seed)
        root = self._queue.take()
        assert root is not None
        with root:
            root.node.load(ascent)
            idle_batches = 0
            for batch in range(_MOST_BATCHES):
                if (
                    self._fleets.prunes(root.bound)
                    or idle_batches == _MOST_IDLE_BATCHES
                    or self._budget.out_of_time()
                ):
                    break
                gap = self._fleets.cutoff - self._root_bound
                # An idle batch may have taken too long steps.
                bound = self._ascend(ascent, _BATCH_STEPS, gap / 2**idle_batches)
                least_gain = _LEAST_GAIN * min(gap, self._root_bound)
                idle_batches = 0 if bound > self._root_bound + least_gain else idle_batches + 1
                self._root_bound = max(self._root_bound, bound)
                root.tighten(self._fleets.rounded_up(bound))
                self._budget.report(bound=self.bound)
                is_open = self._offer_rounded_fleet(ascent)
                is_due = self._parameters.search_share > 0 and batch % _BATCHES_PER_POLISH == 0
                if is_due and not self._fleets.prunes(root.bound):
                    candidates = random.permutation(np.flatnonzero(ascent.node.states == FREE))
                    self._fleets.offer_with_swaps(is_open, candidates)
            root.add_child(Node.of(ascent))
        return Root(ascent.node.states, ascent.node.multipliers, root.bound, self._queue.closed_bound)

    def branch(self, most_nodes: float) -> None:
        """Dive from one node after another on the calling thread. Several threads may call this at once."""
        ascent = new_ascent(self._problem, self._budget.seed)
        while self.nodes < most_nodes and not self._budget.out_of_time():
            active = self._queue.take(self._fleets.prunes)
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
            cutoff = self._fleets.cutoff
            gap = max(cutoff - active.bound, _LEAST_GAP * (cutoff - self._root_bound))
            bound = self._ascend(ascent, self._parameters.subgradient_steps, gap)
            active.tighten(self._fleets.rounded_up(bound))
            if self._fleets.prunes(active.bound):
                return
            is_free = states == FREE
            # Fixing opens only stations with ρ < 0, and μ leaves no more of those than the limit allows.
            if not is_free.any() or np.count_nonzero(states == OPEN) == self._problem.limit:
                self._searcher.offer(self._fleets.counts(states == OPEN))
                # The node's only fleet has been offered, so nothing is left in it.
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
            self._problem, self._singles, ascent, steps, gap, self._fleets.cutoff, fixing
        )
        self._queue.close(self._fleets.rounded_up(given_up_bound))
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

    def _offer_rounded_fleet(self, ascent: Ascent) -> Flags:
        """The stations fixed open, and as many of the free ones as y sums to, the largest first. Returns that fleet."""
        problem, states = self._problem, ascent.node.states
        shares = np.where(states == FREE, ascent.shares, 0)
        is_open: Flags = states == OPEN
        count = min(round(float(shares.sum())), problem.limit - np.count_nonzero(is_open))
        is_open[np.argsort(-shares)[:count]] = True
        self._fleets.offer(is_open)
        return is_open

    def _node_at(self, states: States, is_open: Flags) -> Node:
        """A node with y as in that fleet. Each λ is the incident's cost in it, with a share of its station's."""
        serving = self._singles.serving[is_open]
        servers = serving.argmin(axis=0)
        opening_shares = self._singles.opening[is_open][servers] / np.bincount(servers)[servers]
        multipliers = (serving.min(axis=0) + opening_shares).astype(np.float32)
        return Node(states, is_open.astype(np.float16), multipliers, 0.0)
