"""A node of the tree, and its bound."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from fireopt.core.budget import Budget
from fireopt.exact.helicopters.bundle import Bundle
from fireopt.exact.helicopters.circuits import Domain
from fireopt.exact.helicopters.columns import Routes
from fireopt.exact.helicopters.lagrangian import Pricer, new_pricer
from fireopt.exact.helicopters.master import solve_master
from fireopt.exact.helicopters.openings import Openings
from fireopt.exact.helicopters.parameters import ExactParameters
from fireopt.exact.helicopters.pseudocosts import Branch, PseudoCosts
from fireopt.exact.helicopters.rows import CountRow, Rows
from fireopt.heuristics.helicopters.lns.day import Day
from fireopt.instances.helicopters.arrays import Floats

# Beyond this share of the bound, a wider gap asks for no less accuracy.
_WIDE_GAP = 0.02


@dataclass(frozen=True)
class Node:
    """The plans whose circuits are in `domain` and that obey `counts`, with a warm start for their bound."""

    domain: Domain
    counts: tuple[CountRow, ...]
    prices: Floats
    routes: Routes | None = None
    branch: Branch | None = None  # the one that made it, if pseudo-costs choose its kind


@dataclass
class Relaxation:
    """A day, or one trajectory's part of it, with the working space of the one thread that bounds its nodes."""

    day: Day
    rows: Rows
    parameters: ExactParameters
    pseudocosts: PseudoCosts = field(default_factory=PseudoCosts)
    pricer: Pricer = field(init=False)

    def __post_init__(self) -> None:
        self.pricer = new_pricer(self.day)


class NodeBound:
    """Lowers one node's bound, which is the Lagrangian bound less the changes of circuit that it must make."""

    def __init__(self, relaxation: Relaxation, node: Node, is_open: NDArray[np.bool_] | None = None) -> None:
        """With `is_open`, pricing is heuristic: it gives good multipliers and routes, but `bound` is none."""
        day, self._node = relaxation.day, node
        rows = relaxation.rows.with_counts(node.counts, float(day.drop_value.mean()))
        openings = node.domain.openings(day) if is_open is None else Openings.in_any_order(is_open)
        self.bundle = Bundle(
            day, rows, openings, relaxation.pricer, relaxation.parameters, node.prices, node.routes
        )
        self._paid = day.weights.change * node.domain.changes_paid
        self._tailing_off = relaxation.parameters.tailing_off
        self._slow_steps = 0

    @property
    def bound(self) -> float:
        return self.bundle.bound - self._paid

    def node(self, routes: Routes | None = None) -> Node:
        """The node, with what has been learnt."""
        routes = self.bundle.routes if routes is None else routes
        return replace(
            self._node, prices=self.bundle.centre, routes=routes.take(routes.weight > 0), branch=None
        )

    def iterate(self, cutoff: float, accuracy: float = 1.0) -> bool:
        """One step of the bundle method. Returns whether another is worth taking."""
        bundle = self.bundle
        bundle.iterate()
        if self.bound <= cutoff or self.bound == -math.inf:
            return False
        gap = min(self.bound - cutoff, _WIDE_GAP * (abs(self.bound) + float(bundle.day.drop_value.mean())))
        is_slow = bundle.bound - bundle.predicted < accuracy * self._tailing_off * gap
        self._slow_steps = self._slow_steps + 1 if is_slow else 0
        return self._slow_steps < 2

    def descend(self, cutoff: float, most_steps: int, budget: Budget, accuracy: float = 1.0) -> None:
        for _ in range(most_steps):
            if not self.iterate(cutoff, accuracy) or budget.expired():
                return

    def solve_exactly(self, cutoff: float, budget: Budget) -> Routes | None:
        return solve_master(self.bundle, cutoff + self._paid, budget)
