"""An upper bound on every plan, from one tree for each trajectory.

The sections named here are in docs/exact/helicopters.md. The shared rows A x ≤ b are `slots`, `tank` (with the load
cuts) and `blank`. Every other row involves one trajectory only. Let π ≥ 0 be multipliers that are 0 off the shared
rows, and at most μ5, the weight of a blank interval, on the `blank` rows.

A part of trajectory g is a choice of its circuits and of its helicopters' routes that would be a feasible plan if there
were no other helicopters. So it keeps within the slots and the litres by itself. Define

    D_g(π) = max over the parts of g of  Σ_r (v_r − π A_r) − μ4 · (its changes of circuit),
    D(π) = π b + Σ_g D_g(π).

No plan is worth more than D(π). Proof. Adding π (b − A x) ≥ 0 to a plan's value does not lower it. Each blank variable
β_t ≥ 0 then has the coefficient π_t − μ5 ≤ 0, so leaving its term out does not lower the value either. What remains is
π b and one term for each trajectory. The plan's circuits and routes of g are a part of g, because the other helicopters
only take slots and litres away. So that term is at most D_g(π).

A `Subproblem` bounds one D_g(π) by a `Tree`, and a `Round` adds those bounds to π b. This file relies on the following.

- `Rows` holds arrays by row number. `limit` is b. `max_multiplier` is μ5 on the `blank` rows and infinite elsewhere.
  `can_bind` marks the rows that a tree may give multipliers λ of its own. `Bundle` sets λ to 0 on all other rows,
  whatever the warm start has there. `fixed_multiplier` is π: routes pay it on every row, marked or not, and no π b is
  added for it. So the bound of a node of g is, with λ ≥ 0 ("The relaxation"),

      λ b + Σ_{h of g} max over the routes r of h of (v_r − (π + λ) A_r) − μ4 · (the changes that the node requires).

- A `Node` is a set of parts, given by restrictions on the circuits and on counts of stops. It stores no bound. Its
  `multipliers`, `routes` and `branch` only guide the work, and its `drop_limits` hold for all its parts at any π.
- If a `Tree` begins with nodes that together hold every part, its `bound` is at least D_g(π) at any moment, whatever
  its cutoff. Its `partition` always holds every part too: it keeps pruned nodes, and has no branches on counts
  ("The global bound").
- `value_of_limits` gives π b, rounded up.

The cutoffs, the primal heuristic, the pseudocosts and the choice of π affect only how quickly the bound falls.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.core.budget import Budget
from fireopt.exact.helicopters.circuits import Domain
from fireopt.exact.helicopters.columns import Columns, Routes, columns_of, routes_of
from fireopt.exact.helicopters.lagrangian import value_of_limits
from fireopt.exact.helicopters.node import Node
from fireopt.exact.helicopters.openings import Openings
from fireopt.exact.helicopters.primal import Rounding
from fireopt.exact.helicopters.relaxation import Relaxation
from fireopt.exact.helicopters.rows import Rows
from fireopt.exact.helicopters.tree import Tree
from fireopt.exact.helicopters.tree_solutions import ValuedRoutes
from fireopt.exact.tree import Pseudocosts
from fireopt.heuristics.helicopters.lns.day import FIELDS_BY_HELICOPTER, Day
from fireopt.heuristics.helicopters.lns.roster import Roster
from fireopt.runtime.incumbent import Incumbent

# The trees' cutoffs together use this share of the gap that the user accepts, which leaves the rest for
# the duality gap between D(π) and the optimum. That may be larger still.
_SHARE_OF_GAP = 0.5
# Nodes within this share of the incumbent's part differ from it only by rounding.
_ROUNDING = 1e-13


def shared_rows(rows: Rows) -> Rows:
    """The same rows, of which only those that trajectories share can bind."""
    is_shared = _marked(rows, rows.numbers.slots, rows.numbers.tank, rows.numbers.blank)
    return replace(rows, can_bind=rows.can_bind & is_shared)


class Round:
    """The trajectories' trees at one π.

    Attributes:
        multipliers: π, by row. The subproblems, one for each trajectory, must have been made with the same π.
        constant: π b.
    """

    def __init__(self, shared: Rows, multipliers: Floats, subproblems: list["Subproblem"]) -> None:
        greatest = np.where(shared.can_bind, shared.max_multiplier, 0)
        assert np.all((multipliers >= 0) & (multipliers <= greatest)), "D(π) is no bound at these multipliers"
        self.multipliers = multipliers
        self.constant = value_of_limits(shared, multipliers)
        self.subproblems = subproblems

    @property
    def bound(self) -> float:
        """An upper bound on D(π), and so on every plan. It is infinite until each tree has a bound."""
        bounds = [subproblem.tree.bound for subproblem in self.subproblems]
        # `fsum` rounds only once, by less than the allowance for rounding that its terms include.
        return math.inf if math.inf in bounds else math.fsum([self.constant, *bounds])

    @property
    def nodes(self) -> int:
        return sum(subproblem.tree.nodes for subproblem in self.subproblems)

    @property
    def work(self) -> float:
        return sum(subproblem.tree.work for subproblem in self.subproblems)


class Subproblem:
    """Trajectory g alone at the multipliers π. Its `tree` bounds D_g(π).

    Args:
        whole: The whole day's data and rows.
        partition: Nodes that together hold every part of the trajectory. Which parts a node holds does not depend
            on π, so the nodes of an earlier round will do. All their bounds are computed anew.
        incumbent: The best plan of the whole day. There must be one already, so that the cutoff is finite.
    """

    def __init__(
        self,
        whole: Relaxation,
        g: int,
        multipliers: Floats,
        partition: list[Node],
        incumbent: Incumbent[Roster],
        new_rounding: Callable[[Ints], Rounding],
        pseudocosts: Pseudocosts,
        budget: Budget,
    ) -> None:
        assert incumbent.solution is not None, "a trajectory's tree takes its cutoff from a plan"
        self._g = g
        self._fleet = np.flatnonzero(whole.day.trajectory == g)
        self._trajectories = whole.day.trajectories
        self._incumbent = incumbent
        self._last_valued: Roster | None = None
        self._best_part = -math.inf
        rows = _own_rows(whole.rows, g, self._fleet, multipliers)
        self.relaxation = Relaxation(_own_day(whole.day, self._fleet), rows, whole.parameters)
        # A warm start has the total π + λ, and the tree wants λ. `Bundle` drops it on rows that cannot bind.
        nodes = [
            replace(node, multipliers=np.maximum(node.multipliers - multipliers, 0), branch=None)
            for node in partition
        ]
        rounding = new_rounding(np.array([g]))
        self.tree = Tree(
            self.relaxation,
            partition=nodes,
            bound=math.inf,  # No bound from other multipliers holds at π.
            cutoff=self.cutoff,
            rounding=rounding,
            pseudocosts=pseudocosts,
            budget=budget,
        )

    @property
    def partition(self) -> list[Node]:
        """The tree's partition, with π included in its multipliers, for the next round."""
        fixed = self.relaxation.rows.fixed_multiplier
        return [replace(node, multipliers=node.multipliers + fixed) for node in self.tree.partition]

    def cutoff(self) -> float:
        """The bound up to which a node is not worth more work: a little above the best known value of a part.

        That is the best part of any incumbent so far, or the tree's `floor`, below which its bound cannot end.
        """
        roster = self._incumbent.solution
        if roster is not None and roster is not self._last_valued:
            self._last_valued = roster
            self._best_part = max(self._best_part, self.part_of(roster).value)
        tolerance = _SHARE_OF_GAP * self._incumbent.gap * abs(self._incumbent.objective) / self._trajectories
        return max(self._best_part, self.tree.solutions.floor) + tolerance + _ROUNDING * abs(self._best_part)

    def part_of(self, roster: Roster) -> ValuedRoutes:
        """The trajectory's routes in a plan, and their value in this subproblem."""
        routes = routes_of(roster, self._fleet)
        # `point[g]` has the water point and the fire point of each circuit.
        changes = np.count_nonzero(np.diff(roster.point[self._g], axis=0).any(axis=1))
        value = (
            self.columns(self.relaxation.rows, routes).value.sum()
            - self.relaxation.day.weights.change * changes
        )
        return ValuedRoutes(float(value), routes)

    def columns(self, rows: Rows, routes: Routes) -> Columns:
        """The columns of any routes of the trajectory, whichever points they use."""
        day = self.relaxation.day
        everywhere = Openings.in_any_order(np.ones((1, day.first_base, day.intervals), dtype=np.bool_))
        return columns_of(day, rows, everywhere, routes)


def own_root(day: Day, root: Node, g: int) -> Node:
    """The node with every part of trajectory g. It takes only a warm start from `root`, and no restriction."""
    assert root.routes is not None
    fleet = np.flatnonzero(day.trajectory == g)
    routes = root.routes.take(np.isin(root.routes.owner, fleet))
    routes = routes._replace(owner=np.searchsorted(fleet, routes.owner))
    return Node(Domain.every(_own_day(day, fleet)), counts=(), multipliers=root.multipliers, routes=routes)


def _own_day(day: Day, fleet: Ints) -> Day:
    """The same day with one trajectory's helicopters alone, numbered afresh."""
    own: dict[str, Any] = {field: getattr(day, field)[fleet] for field in FIELDS_BY_HELICOPTER}
    own["trajectory"] = np.zeros(len(fleet), dtype=np.int64)
    return day._replace(trajectories=1, **own)


def _own_rows(rows: Rows, g: int, fleet: Ints, multipliers: Floats) -> Rows:
    """The rows of trajectory g alone. They keep their numbers, and the other trajectories' rows cannot bind.

    A part keeps within the slots and the litres by itself, so those rows may get a multiplier λ on top of π. The
    `blank` rows may not, because another trajectory can fly in an interval that this one leaves empty.

    `rows.numbers` has the row numbers of each family: `separation` and `tank_share` by trajectory first, `daily` and
    `drops` by helicopter, `tank` by [litres or a load cut, water point], and `slots` by [node, interval], where the
    water points come first. Its `load_size[row of a tank, helicopter]` and `load_share[helicopter, ...]` are no row
    numbers, but a load's coefficients in the `tank` and `tank_share` rows.
    """
    every = rows.numbers
    own = every._replace(
        separation=every.separation[g : g + 1],
        daily=every.daily[fleet],
        drops=every.drops[fleet],
        tank_share=every.tank_share[g : g + 1],
        load_size=np.ascontiguousarray(every.load_size[:, fleet]),
        load_share=every.load_share[fleet],
    )
    is_own = _marked(rows, own.separation, own.daily, own.drops, own.tank_share, own.tank)
    # By separation, one helicopter of a trajectory at a time is at a water point, so those slots cannot bind.
    water_points = own.tank.shape[1]
    other_slots = own.slots[water_points:]
    # Nor can those of a base with room for all these helicopters. Leaving out a row is always valid.
    is_own[other_slots] = rows.limit[other_slots] < len(fleet)
    return replace(rows, numbers=own, can_bind=rows.can_bind & is_own, fixed_multiplier=multipliers)


def _marked(rows: Rows, *families: Ints) -> Flags:
    """By row, whether it is in one of these families."""
    is_marked = np.zeros_like(rows.can_bind)
    for numbers in families:
        is_marked[numbers] = True
    return is_marked
