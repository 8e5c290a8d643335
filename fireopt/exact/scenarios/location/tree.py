"""Branch and cut on the fleet, for location under scenarios.

A node is a set of variable bounds on the integer columns of the `master`. A fleet is always offered at its true risk,
and a node is closed only at a bound from the duals, or at the risk of its only fleet. So the cuts need not be exact.

Where incidents need several vehicles of several types, these cuts leave a wide gap. The base problem's `exact` has
stronger ones, and then gets the time, on a weighted mean of the scenarios.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.exact.scenarios.location.master import Bound, Master
from fireopt.exact.scenarios.proof import Proof
from fireopt.exact.scenarios.reweighting import bound_by_reweighting
from fireopt.exact.tree import ActiveNode, NodeQueue
from fireopt.exact.tree.pseudocosts import DOWN, UP, Branch, Pseudocosts
from fireopt.heuristics.scenarios.location import Data

_INTEGRALITY = 1e-6
# Each cut has a coefficient for nearly every slot, so with more than these the LP is too slow to be of use.
_MOST_SLOTS = 3000
# The rounds of cuts at a fractional point of the root and of another node, and at a fleet.
_ROOT_ROUNDS = 150
_NODE_ROUNDS = 2
_MOST_ROUNDS = 300
# Only one node in this many looks at the scenarios that have no cut in the LP.
_NODES_PER_FULL_ROUND = 8
# The tree's first turn has at most this share of the time, and gives way if its gap is then wider than this.
_FIRST_SHARE = 0.25
_WIDE_GAP = 0.03
# The share of the time left that the base problem's `exact` then gets.
_REWEIGHTED_SHARE = 0.95
# A dive ends once its bound has closed this share of the gap.
_DIVE_SHARE = 0.25
# Beyond this many open nodes the search is depth-first, which limits its memory.
_MOST_OPEN = 50_000


class _Node(NamedTuple):
    lower: Floats
    upper: Floats
    branch: Branch | None


def prove(proof: Proof) -> None:
    """Work until the proof is closed or the time is over. With too many slots, it does nothing."""
    best = proof.best
    data: Data = best.stack.data
    if data.most.sum() > _MOST_SLOTS:
        return
    tree = _Tree(proof)
    first_turn = proof.run.budget.part(_FIRST_SHARE)
    while tree.nodes < proof.parameters.first_nodes and not first_turn.out_of_time() and tree.step():
        pass
    if best.solution is not None and not proof.is_over:
        is_wide = best.objective - proof.bound > _WIDE_GAP * best.losses.max()
        if is_wide:
            bound_by_reweighting(proof, _REWEIGHTED_SHARE)
    while tree.step():
        pass


class _Tree:
    """The nodes, and the LP that they share."""

    def __init__(self, proof: Proof) -> None:
        best = proof.best
        data: Data = best.stack.data
        self._proof = proof
        self._scenarios = np.arange(len(best.stack))
        if best.solution is None:
            fullest = best.stack.losses(data.most.reshape(1, -1))
            typical_cost = fullest.max(where=np.isfinite(fullest), initial=0.0)
        else:
            typical_cost = best.losses.max()
        self._master = Master(data, best.envelope, float(typical_cost), proof.run.budget)
        self._pseudocosts = Pseudocosts(len(self._master.lower))
        self._queue = NodeQueue[_Node](max_open=_MOST_OPEN)
        self._queue.push(_Node(self._master.lower, self._master.upper, None), -math.inf)
        self.nodes = 0

    def step(self) -> bool:
        """Work on one node. False if there is none, or no need or time for it."""
        proof = self._proof
        active = None if proof.is_over else self._queue.take(proof.best.prunes)
        if active is not None:
            with active:
                self._process(active)
            self.nodes += 1
            proof.outcome.nodes = (proof.outcome.nodes or 0) + 1
        proof.tighten(self._queue.global_bound(proof.best))
        return active is not None

    def _process(self, active: ActiveNode[_Node]) -> None:
        lower, upper, branch = active.node
        master = self._master
        best = self._proof.best
        if (lower > upper).any():
            active.mark_infeasible()
            return
        master.restrict(lower, upper)
        before = active.bound
        solved = self._solve_with_cuts(active)
        self._pseudocosts.record(branch, active.bound - before)
        if solved is None or best.prunes(active.bound):
            return
        values, bound = solved
        if (lower[: master.slots] == upper[: master.slots]).all():
            active.tighten(float(best.risks(best.consider(master.decisions(values[: master.slots])))))
            return
        self._branch(active, values, *self._fixed(bound, lower, upper))

    def _solve_with_cuts(self, active: ActiveNode[_Node]) -> tuple[Floats, Bound] | None:
        """The integer columns' values and the last bound. None if the LP is infeasible or was not solved."""
        lower, upper, _ = active.node
        master = self._master
        proof = self._proof
        is_root = self.nodes == 0
        centre = (
            np.ones(master.slots) if proof.best.solution is None else master.slots_of(proof.best.solution)
        )
        for rounds in itertools.count():
            solution = master.solve()
            if solution.status == "infeasible":
                active.mark_infeasible()
            if solution.status != "optimal":
                return None
            bound = master.bound(solution, lower, upper)
            active.tighten(bound.value)
            values = solution.values[: len(lower)]
            slots = values[: master.slots]
            is_fleet = bool((np.abs(slots - np.rint(slots)) <= _INTEGRALITY).all())
            if is_fleet:
                proof.best.consider(master.decisions(slots))
            if is_root:
                proof.tighten(bound.value)
            most_rounds = _MOST_ROUNDS if is_fleet else _ROOT_ROUNDS if is_root else _NODE_ROUNDS
            if proof.best.prunes(active.bound) or rounds >= most_rounds or proof.is_over:
                break
            is_full = is_root or is_fleet or (rounds == 0 and self.nodes % _NODES_PER_FULL_ROUND == 0)
            scenarios = self._scenarios if is_full else master.scenarios_with_cuts
            added = 0
            if is_root:
                # Cuts at a point between the LP's and an inner one last longer (Ben-Ameur and Neto, 2007).
                centre = (centre + slots) / 2
                added = master.separate(solution, centre, scenarios)
            added = added or master.separate(solution, slots, scenarios)
            proof.count("cuts", added)
            if not added:
                break
            if is_root:
                master.drop_idle_cuts()
        return values, bound

    def _fixed(self, bound: Bound, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """The variable bounds after reduced-cost fixing. The fleets removed leave their bound in the queue."""
        elsewhere = bound.value + np.abs(bound.reduced_costs)
        is_fixed = (elsewhere >= self._proof.best.cutoff) & (lower < upper) & (bound.reduced_costs != 0)
        self._queue.close(float(elsewhere.min(where=is_fixed, initial=np.inf)))
        return (
            np.where(is_fixed & (bound.reduced_costs < 0), upper, lower),
            np.where(is_fixed & (bound.reduced_costs > 0), lower, upper),
        )

    def _branch(self, active: ActiveNode[_Node], values: Floats, lower: Floats, upper: Floats) -> None:
        """Branch on a fractional total, or else by pseudocosts, or at a fleet on any slot that is still free."""
        master = self._master
        values = np.clip(values, lower, upper)
        fractions = values - np.floor(values)
        is_fractional = np.minimum(fractions, 1 - fractions) > _INTEGRALITY
        free = np.flatnonzero(lower[: master.slots] < upper[: master.slots])
        if len(free) == 0:
            active.add_child(_Node(lower, upper, None), dive=True)
            return
        if is_fractional.any():
            gains = self._pseudocosts.estimates(self._pseudocosts.average(1.0))
            scores = np.where(is_fractional, gains[DOWN] * fractions * gains[UP] * (1 - fractions), -1.0)
            first = master.first_total if is_fractional[master.first_total :].any() else 0
            column = first + int(scores[first:].argmax())
            split = math.floor(values[column])
        else:
            column = int(free[values[free].argmax()])
            split = 0
        below = upper.copy()
        below[column] = split
        above = lower.copy()
        above[column] = split + 1
        # The LP's cuts suit a child best, so the search goes on with one while its bound stays low.
        weakest = min(self._queue.open_bound, active.bound)
        dives = active.bound - weakest <= _DIVE_SHARE * (self._proof.best.objective - weakest)
        active.add_child(_Node(lower, below, Branch(column, DOWN, values[column] - split)))
        active.add_child(_Node(above, upper, Branch(column, UP, split + 1 - values[column])), dive=dives)
