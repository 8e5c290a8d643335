"""Column and cut generation at one node.

Left free, the duals swing so widely that long routes never converge. So they stay in a box around those with the
best Lagrangian bound so far, which widens wherever they press against it (box-step stabilisation), and routes are
priced between that centre and the master's duals (dual smoothing). Each time the bound has converged, the master's
solution is cut off if it can be: by larger ng-route neighbourhoods, or else by subset-row cuts.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.exact.rescue.branching import Brancher, Decision
from fireopt.exact.rescue.cuts import Separator
from fireopt.exact.rescue.fixing import Fixing
from fireopt.exact.rescue.graph import UnitType
from fireopt.exact.rescue.master import Master, MasterSolution, Snapshot
from fireopt.exact.rescue.ng_routes import forbid_cycles
from fireopt.exact.rescue.pricing import Mapper, Priced, price
from fireopt.exact.rescue.primal import Primal
from fireopt.exact.rescue.restrictions import Restrictions

# How the box widens after a better bound, and when no route is left to find inside it.
_WIDER, _MUCH_WIDER = 1.5, 4.0
_FIRST_LABEL_LIMIT, _QUICK_LABEL_LIMIT, _DIVING_LABEL_LIMIT = 80_000, 65_536, 8000
# Generation may end once the bound could rise by no more than this share of the gap that would be left.
_TAIL, _ROUGH_TAIL = 0.05, 0.15
# Rounds of subset-row cuts go on while each closes this share of the gap.
_WORTHWHILE_ROUND = 0.08
_MOST_SUBSET_ROWS = 200
# Arcs are fixed again once the gap has fallen to this share.
_REFIX = 0.8
# Beyond this share of a mean route's cost, a gap leaves too many labels for fixing.
_WIDEST_FIXING_GAP = 0.08


@dataclass(frozen=True)
class Node:
    """The plans that obey the decisions. The last decision is not yet applied to the other fields."""

    decisions: tuple[Decision, ...]
    allowed: Restrictions
    start: Snapshot
    duals: Floats
    fixed_at_gap: float = math.inf


@dataclass(frozen=True)
class Tools:
    """What the nodes of one tree share."""

    types: Sequence[UnitType]
    ceiling: float
    primal: Primal
    separator: Separator
    brancher: Brancher
    box_width: Floats  # by incident
    each: Mapper


class ColumnGeneration:
    """Raises `bound`, which holds for the node's plans but those that fixing has left to `fixed_bound`.

    Without `report` it serves a heuristic, and prices with few labels.
    """

    def __init__(
        self, node: Node, bound: float, tools: Tools, report: Callable[[float], None] | None
    ) -> None:
        master = Master(tools.types, len(tools.box_width), tools.ceiling, node.start, tools.primal.budget)
        self.master, self._tools, self._report = master, tools, report
        self._primal, self._parameters = tools.primal, tools.primal.parameters
        self._decisions, self.allowed, self._centre = node.decisions, node.allowed, node.duals
        self.bound, self.fixed_bound, self._fixed_at_gap = bound, math.inf, node.fixed_at_gap
        self._best: Priced | None = None
        self._most_labels = self._parameters.label_limit if report else _DIVING_LABEL_LIMIT
        self._label_limit = min(_FIRST_LABEL_LIMIT, self._most_labels)
        self._width = np.zeros(0)
        if node.decisions:
            self.allowed, row = tools.brancher.apply(node.decisions[-1], node.allowed)
            if row:
                master.add_rows(row)
        self._close_columns()
        self._price_at(self._centre)

    @property
    def is_over(self) -> bool:
        return self._primal.budget.expired() or self._primal.prunes(self.bound)

    def solve(self, heuristics: Callable[[MasterSolution], None]) -> MasterSolution | None:
        """A solution without cycles to branch on. None if the node is pruned, the time is up or the LP failed."""
        before_cuts = -math.inf
        while (solution := self.converge()) is not None:
            if self.forbid_cycles(solution):
                continue
            heuristics(solution)
            if self.is_over:
                break
            self._fix(thoroughly=False)
            gap = self._primal.cutoff - solution.cost
            if solution.cost - before_cuts < _WORTHWHILE_ROUND * gap or not self._add_subset_rows(solution):
                if not self.allowed.is_enumerated:
                    self._fix(thoroughly=True)
                return solution
            before_cuts = solution.cost
        return None

    def converge(self, *, roughly: bool = False) -> MasterSolution | None:
        master, smoothing = self.master, self._parameters.smoothing * (not self.allowed.is_enumerated)
        while not self.is_over:
            master.drop_dear_columns()
            centre, before = master.rows.signed(self._centre), self._best
            solution = self._solve_master()
            if solution is None:
                break
            priced = self._price_at(smoothing * centre + (1 - smoothing) * solution.duals)
            if priced and smoothing and not (priced.columns or self.is_over):
                priced = self._price_at(solution.duals)
            if priced is None or self.is_over:
                break

            if cuts := self._tools.separator.robust_cuts(master, solution):
                master.add_rows(cuts)
            elif not (priced.columns or priced.complete) and self._label_limit < self._most_labels:
                self._label_limit = min(4 * self._label_limit, self._most_labels)
            elif solution.at_box.any():
                widening = _WIDER if self._best is not before else 1.0
                self._width[solution.at_box] *= widening if priced.columns else _MUCH_WIDER
            elif not priced.columns or self._tails_off(solution, _ROUGH_TAIL if roughly else _TAIL):
                return solution
        return None

    def child(self) -> Node | None:
        """This node as it now is, for its children to start from. None if the LP failed."""
        if self._solve_master() is None:
            return None
        return Node(self._decisions, self.allowed, self.master.snapshot(), self._centre, self._fixed_at_gap)

    def restrict(self, allowed: Restrictions) -> None:
        self.allowed = allowed
        self._close_columns()

    def _solve_master(self) -> MasterSolution | None:
        rows = self.master.rows
        self._width = np.append(self._width, self._tools.box_width[rows.incidents[len(self._width) :, 0]])
        return self.master.solve(rows.signed(self._centre), self._width)

    def _tails_off(self, solution: MasterSolution, tail: float) -> bool:
        if solution.cost - self.bound > tail * (self._primal.cutoff - solution.cost):
            return False
        return any(self._tools.brancher.candidates(self.master, solution, self._decisions))

    def _price_at(self, duals: Floats) -> Priced | None:
        """Add the routes that these duals favour, and make them the centre if their bound is the best."""
        master = self.master
        priced = price(master, duals, self.allowed, self._label_limit, self._primal.budget, self._tools.each)
        if priced is None:
            return None
        if priced.columns:
            master.add_columns(priced.columns)
        if self._best is None or priced.bound > self._best.bound:
            self._best, self._centre = priced, priced.duals
        if priced.bound > self.bound:
            self.bound = priced.bound
            if self._report:
                self._report(min(self.bound, self.fixed_bound))
        self._primal.share_work(1e6 + 2 * priced.work + 35 * len(master.rows) * len(master.columns))
        return priced

    def forbid_cycles(self, solution: MasterSolution) -> bool:
        columns, types = solution.columns, self.master.types
        grown = [
            forbid_cycles(types[t].graph.remembers, columns.route(at)) for at, t in enumerate(columns.types)
        ]
        if any(grown):
            self._close_columns()
        return any(grown)

    def _fix(self, *, thoroughly: bool) -> None:
        """Between rounds of cuts, only a quick enumeration is tried. One that failed waits for a narrower gap."""
        primal, parameters = self._primal, self._parameters
        cutoff, best = primal.cutoff, self._best
        if not (parameters.reduced_cost_fixing and best and best.bound < cutoff):
            return
        fixing = Fixing(self.master, best, cutoff, primal.budget, self._tools.each)
        widest = min(_REFIX * self._fixed_at_gap, _WIDEST_FIXING_GAP * cutoff / self.master.counts.sum())
        is_due = fixing.gap < widest
        label_limit = (
            parameters.label_limit if thoroughly else min(_QUICK_LABEL_LIMIT, parameters.label_limit)
        )
        self.allowed = fixing.routes(self.allowed, label_limit * (is_due and parameters.enumeration))
        if is_due and thoroughly:
            self._fixed_at_gap = fixing.gap
            self.allowed = fixing.arcs(self.allowed)
        self.fixed_bound = min(self.fixed_bound, cutoff)
        self._close_columns()

    def _add_subset_rows(self, solution: MasterSolution) -> bool:
        """Also drops the cuts that have no dual."""
        master, rows = self.master, self.master.rows
        if (
            not self._parameters.subset_row_cuts
            or self._label_limit > 4 * _FIRST_LABEL_LIMIT
            or self._best is None
        ):
            return False
        centre = rows.signed(self._centre)
        idle = rows.is_halved & (solution.duals <= 0)
        if (rows.is_halved & ~idle).sum() >= _MOST_SUBSET_ROWS:
            return False
        if not (cuts := self._tools.separator.subset_row_cuts(master, solution)):
            return False
        if idle.any():
            master.drop_rows(idle)
            self._centre, self._width, self._best = centre[~idle], self._width[~idle], None
        master.add_rows(cuts)
        if self._best is None:
            self._price_at(self._centre)
        return True

    def _close_columns(self) -> None:
        self.master.open_only(self.allowed.allow(self.master.types, self.master.columns))
