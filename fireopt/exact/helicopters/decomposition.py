"""A bound from one tree for each trajectory.

Trajectories share only slots, litres and the blank intervals. With those rows priced at fixed multipliers π, no
plan is better than π b plus the sum, over the trajectories, of the best integer solution of each alone. That is a
Lagrangian relaxation whose subproblems are solved by branch and price. It is never weaker than the root's bound
at π, and the trees' sizes add up where in one tree they would multiply.

Each round of trees has its own π. The first has the root's, and `coordination` chooses the later ones. A later tree
grows from the top of the one before, whose branches hold at any π.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.core.incumbent import Incumbent
from fireopt.exact.helicopters.circuits import Domain
from fireopt.exact.helicopters.columns import Columns, Routes, columns_of
from fireopt.exact.helicopters.coordination import Evaluation, Plane, next_trial
from fireopt.exact.helicopters.lagrangian import ROUNDING
from fireopt.exact.helicopters.node import Node, Relaxation
from fireopt.exact.helicopters.openings import Openings
from fireopt.exact.helicopters.primal import Rounding, routes_of
from fireopt.exact.helicopters.pseudocosts import PseudoCosts
from fireopt.exact.helicopters.rows import Rows
from fireopt.exact.helicopters.tree import Tree
from fireopt.heuristics.helicopters.lns.day import Day
from fireopt.heuristics.helicopters.lns.roster import Roster

_BY_HELICOPTER = (
    "capacity loaded flown max_flight min_rest daily_left earliest leg service home duty lap_time drop_value"
)


_PLANES_A_ROUND = 10
# A round is judged once each tree has this many nodes, and then whenever its work has grown by this factor.
_LEAST_NODES, _CHECKS_APART = 12, 1.3
# New multipliers must promise this share of the gap, and this many times what the trees have gained of late.
_LEAST_GAIN, _LEAD_OVER_TREES = 0.05, 2.0
# Rounds in a row that lower no bound.
_MOST_NULL_STEPS = 8


class Decomposition:
    """Rounds of trees, each at its own multipliers. `bound` is the best of all the rounds'."""

    def __init__(
        self,
        whole: Relaxation,
        root: Node,
        incumbent: Incumbent[Roster],
        new_rounding: Callable[[], Rounding],
    ) -> None:
        self._whole, self._incumbent, self._new_rounding = whole, incumbent, new_rounding
        rows = whole.rows
        is_shared = np.zeros_like(rows.can_bind)
        for numbers in (rows.numbers.crowd, rows.numbers.tank, rows.numbers.cover):
            is_shared[numbers] = True
        self._shared = replace(rows, can_bind=rows.can_bind & is_shared)
        self._planes: list[list[Plane]] = [[] for _ in range(whole.day.trajectories)]
        self._pseudocosts = [PseudoCosts() for _ in self._planes]
        self._seen: list[Evaluation] = []
        self._earlier_bound, self._earlier_nodes, self._null_steps = math.inf, 0, 0
        self._next_check: float
        self._checked_bound: float
        self.work = self.work_of_closed_rounds = 0.0
        partitions = [[_root_of(whole.day, root, g)] for g in range(whole.day.trajectories)]
        self._begin(root.prices * self._shared.can_bind, partitions)

    @property
    def parts(self) -> list["Subproblem"]:
        return self._round.parts

    @property
    def bound(self) -> float:
        return min(self._round.bound, self._earlier_bound)

    @property
    def nodes(self) -> int:
        return self._earlier_nodes + sum(part.tree.nodes for part in self.parts)

    @property
    def floor(self) -> float:
        """About where the bound would end if this round's trees all closed, and there were no other round."""
        if not self._is_settled:
            return -math.inf
        return min(self.bound, self._round.paid + sum(part.cutoff() for part in self.parts))

    def revise(self, cutoff: float, has_ended: bool) -> bool:
        """Begin a new round if that promises more than this one's trees do, and say whether it has."""
        trees, bound = [part.tree for part in self.parts], self._round.bound
        work = sum(tree.work for tree in trees)
        is_grown = all(
            part.tree.nodes >= _LEAST_NODES or part.tree.bound <= part.cutoff() for part in self.parts
        )
        is_due = has_ended or (is_grown and work >= self._next_check)
        if not (is_due and cutoff < self.bound and math.isfinite(bound)):
            return False
        progress = 0.0 if has_ended else self._checked_bound - bound
        self._next_check, self._checked_bound = _CHECKS_APART * work, bound
        if _LEAD_OVER_TREES * progress > self.bound - cutoff:
            return False
        planes = [old + part.planes(self._shared) for old, part in zip(self._planes, self.parts, strict=True)]
        seen = [*self._seen, Evaluation(self._round.prices, np.array([tree.bound for tree in trees]))]
        trial = next_trial(self._shared, planes, seen)
        self.work += trial.work
        self._is_settled = (
            trial.gain <= _LEAST_GAIN * (self.bound - cutoff) or self._null_steps >= _MOST_NULL_STEPS
        )
        if self._is_settled or trial.gain <= _LEAD_OVER_TREES * progress:
            return False
        self._null_steps = 0 if bound < self._earlier_bound else self._null_steps + 1
        self._planes, self._seen = planes, seen
        self.work_of_closed_rounds += work * has_ended
        self._earlier_bound, self._earlier_nodes = self.bound, self.nodes
        self._begin(trial.prices, [part.partition for part in self.parts])
        return True

    def _begin(self, prices: Floats, partitions: list[list[Node]]) -> None:
        paid = prices * self._shared.limit
        parts = [
            Subproblem(
                self._whole, partitions[g], g, prices, self._incumbent, self._new_rounding(), pseudocosts
            )
            for g, pseudocosts in enumerate(self._pseudocosts)
        ]
        self._round = _Round(prices, float(paid.sum() + ROUNDING * np.abs(paid).sum()), parts)
        self._next_check, self._checked_bound, self._is_settled = 0.0, math.inf, False


class _Round(NamedTuple):
    prices: Floats
    paid: float  # π b
    parts: list["Subproblem"]

    @property
    def bound(self) -> float:
        bounds = [part.tree.bound for part in self.parts]
        return math.inf if math.inf in bounds else self.paid + sum(bounds)


class Subproblem:
    """One trajectory's tree. It stops at its part of the incumbent, or at its own best integer solution."""

    def __init__(
        self,
        whole: Relaxation,
        partition: list[Node],
        g: int,
        charge: Floats,
        incumbent: Incumbent[Roster],
        rounding: Rounding,
        pseudocosts: PseudoCosts,
    ) -> None:
        self._g, self._incumbent, self._parts = g, incumbent, whole.day.trajectories
        self._fleet = fleet = np.flatnonzero(whole.day.trajectory == g)
        self._relaxation = Relaxation(
            _day_of(whole.day, fleet), _rows_of(whole.rows, g, fleet, charge), whole.parameters, pseudocosts
        )
        self._valued: Roster | None = None
        self._value = -math.inf
        partition = [
            replace(node, prices=np.maximum(node.prices - charge, 0), branch=None) for node in partition
        ]
        self.tree = Tree(self._relaxation, partition, math.inf, self.cutoff, rounding, np.array([g]))

    @property
    def partition(self) -> list[Node]:
        """The tree's, with multipliers that include the charges."""
        return [
            replace(node, prices=node.prices + self._relaxation.rows.charge) for node in self.tree.partition
        ]

    def cutoff(self) -> float:
        incumbent = self._incumbent
        roster = incumbent.solution
        if roster is not self._valued and roster is not None:
            self._valued, self._value = roster, max(self._value, self._part_of(roster))
        tolerance = 0.5 * incumbent.gap * abs(incumbent.objective) / self._parts
        return max(self._value, self.tree.best_leaf) + tolerance + 1e-13 * abs(self._value)

    def planes(self, shared: Rows) -> list[Plane]:
        """Those of the incumbent's part, and of the solutions that hold up the tree's bound."""
        roster, rows = self._incumbent.solution, replace(self._relaxation.rows, can_bind=shared.can_bind)
        assert roster is not None
        solutions = [(self._part_of(roster), routes_of(roster, self._fleet))]
        planes = []
        for value, routes in solutions + self.tree.solutions(_PLANES_A_ROUND):
            length, row, coefficient, _ = self._columns(rows, routes)
            is_entry = np.arange(row.shape[1]) < length[:, None]
            weighted = coefficient[is_entry] * np.repeat(routes.weight, length)
            use = np.bincount(row[is_entry], weighted, len(rows.limit)).astype(np.float64)
            planes.append(Plane(value + float(use @ rows.charge), use))
        return planes

    def _columns(self, rows: Rows, routes: Routes) -> Columns:
        day = self._relaxation.day
        everywhere = Openings.in_any_order(np.ones((1, day.first_base, day.intervals), dtype=np.bool_))
        return columns_of(day, rows, everywhere, routes)

    def _part_of(self, roster: Roster) -> float:
        day, rows = self._relaxation.day, self._relaxation.rows
        value = self._columns(rows, routes_of(roster, self._fleet)).value.sum()
        changes = np.diff(roster.point[self._g], axis=0).any(axis=1).sum()
        return float(value - day.weights.change * changes)


def _root_of(day: Day, root: Node, g: int) -> Node:
    assert root.routes is not None
    fleet = np.flatnonzero(day.trajectory == g)
    routes = root.routes.take(np.isin(root.routes.owner, fleet))
    routes = routes._replace(owner=np.searchsorted(fleet, routes.owner))
    return Node(Domain.every(_day_of(day, fleet)), (), root.prices, routes)


def _day_of(day: Day, fleet: Ints) -> Day:
    """The same day with one trajectory's helicopters alone."""
    own: dict[str, Any] = {"trajectory": np.zeros(len(fleet), dtype=np.int64)}
    own |= {field: getattr(day, field)[fleet] for field in _BY_HELICOPTER.split()}
    return day._replace(trajectories=1, **own)


def _rows_of(rows: Rows, g: int, fleet: Ints, charge: Floats) -> Rows:
    """A trajectory pays for what it shares, and alone must still keep within the slots and the litres."""
    every = rows.numbers
    numbers = every._replace(
        busy=every.busy[g : g + 1],
        daily=every.daily[fleet],
        drops=every.drops[fleet],
        circuits=every.circuits[g : g + 1],
        tank_share=every.tank_share[fleet],
        load_size=np.ascontiguousarray(every.load_size[:, fleet]),
    )
    is_own = np.zeros_like(rows.can_bind)
    for own in (numbers.busy, numbers.daily, numbers.drops, numbers.circuits, numbers.tank):
        is_own[own] = True
    # One of a trajectory at a time is at a water point, so those slots cannot bind.
    beyond_water = numbers.crowd[numbers.tank.shape[1] :]
    is_own[beyond_water] = rows.limit[beyond_water] < len(fleet)
    return replace(rows, numbers=numbers, can_bind=rows.can_bind & is_own, charge=charge)
