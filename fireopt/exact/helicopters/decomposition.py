"""A bound from one tree for each trajectory.

Trajectories share only the rows `slots`, `tank` and `blank`. Move those into the objective, at fixed multipliers π, and
the problem falls apart. With D_g(π) the best value of trajectory g alone, when it pays π for its use of those rows,

    D(π) = π b + Σ_g D_g(π).

No plan is better than D(π), for any π within the rows' `max_multiplier`: its part for each trajectory is a plan of that
trajectory alone, and its shared rows add π (b − A x) ≥ 0. Each D_g is bounded by a `Tree` of its own, so D's bound is
valid long before those trees end. Their sizes add up, where in one tree they would multiply.

A `Round` is the set of trees at one π. The choice of π is `coordination`'s, and does not bear on validity.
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

# The trees' cutoffs together use this share of the gap that the user accepts, so that their sum surely meets it.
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
        multipliers: π, by row.
        constant: π b.
    """

    def __init__(self, shared: Rows, multipliers: Floats, subproblems: list["Subproblem"]) -> None:
        self.multipliers = multipliers
        self.constant = value_of_limits(shared, multipliers)
        self.subproblems = subproblems

    @property
    def bound(self) -> float:
        """An upper bound on D(π), and so on every plan. It is infinite until each tree has a bound."""
        bounds = [subproblem.tree.bound for subproblem in self.subproblems]
        return math.inf if math.inf in bounds else self.constant + sum(bounds)

    @property
    def nodes(self) -> int:
        return sum(subproblem.tree.nodes for subproblem in self.subproblems)

    @property
    def work(self) -> float:
        return sum(subproblem.tree.work for subproblem in self.subproblems)


class Subproblem:
    """Trajectory g alone at the multipliers π. Its `tree` bounds D_g(π).

    Args:
        partition: Nodes that together hold every plan of the trajectory. Branches on circuits do not depend on π,
            so those of an earlier round will do.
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
        self._g = g
        self._fleet = np.flatnonzero(whole.day.trajectory == g)
        self._trajectories = whole.day.trajectories
        self._incumbent = incumbent
        self._last_valued: Roster | None = None
        self._best_part = -math.inf
        rows = _own_rows(whole.rows, g, self._fleet, multipliers)
        self.relaxation = Relaxation(_own_day(whole.day, self._fleet), rows, whole.parameters)
        # A node's own multipliers come on top of π.
        nodes = [
            replace(node, multipliers=np.maximum(node.multipliers - multipliers, 0), branch=None)
            for node in partition
        ]
        rounding = new_rounding(np.array([g]))
        self.tree = Tree(self.relaxation, nodes, math.inf, self.cutoff, rounding, pseudocosts, budget)

    @property
    def partition(self) -> list[Node]:
        """The tree's partition, with π included in its multipliers, for the next round."""
        fixed = self.relaxation.rows.fixed_multiplier
        return [replace(node, multipliers=node.multipliers + fixed) for node in self.tree.partition]

    def cutoff(self) -> float:
        """A little above the best known solution of the subproblem: an incumbent's part, or one of the tree's own."""
        roster = self._incumbent.solution
        if roster is not None and roster is not self._last_valued:
            self._last_valued = roster
            self._best_part = max(self._best_part, self.part_of(roster).value)
        tolerance = _SHARE_OF_GAP * self._incumbent.gap * abs(self._incumbent.objective) / self._trajectories
        return max(self._best_part, self.tree.solutions.floor) + tolerance + _ROUNDING * abs(self._best_part)

    def part_of(self, roster: Roster) -> ValuedRoutes:
        """The trajectory's routes in a plan, and their value in this subproblem."""
        routes = routes_of(roster, self._fleet)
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
    """The node with every plan of trajectory g, with its part of the whole day's root as a warm start."""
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

    It also keeps the rows for slots and litres: the others use none less than 0, so its own use is within the limit.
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
    is_own[other_slots] = rows.limit[other_slots] < len(fleet)
    return replace(rows, numbers=own, can_bind=rows.can_bind & is_own, fixed_multiplier=multipliers)


def _marked(rows: Rows, *families: Ints) -> Flags:
    """By row, whether it is in one of these families."""
    is_marked = np.zeros_like(rows.can_bind)
    for numbers in families:
        is_marked[numbers] = True
    return is_marked
