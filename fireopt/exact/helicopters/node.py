"""A node of the tree, and its bound."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Floats
from fireopt.core.budget import Budget
from fireopt.exact.helicopters.bundle import Bundle
from fireopt.exact.helicopters.circuits import Domain
from fireopt.exact.helicopters.columns import Routes
from fireopt.exact.helicopters.lagrangian import Pricer, new_pricer, pricing_work
from fireopt.exact.helicopters.master import solve_master
from fireopt.exact.helicopters.parameters import ExactParameters
from fireopt.exact.helicopters.pseudocosts import Branch, PseudoCosts
from fireopt.exact.helicopters.rows import CountRow, Rows
from fireopt.heuristics.helicopters.lns.day import Day

# Beyond this share of the bound, a wider gap asks for no less accuracy.
WIDE_GAP = 0.02
# Heuristic pricing is used where it takes less than this share of exact pricing's time.
_CHEAPER = 0.7


@dataclass(frozen=True)
class Node:
    """The plans whose circuits are in `domain` and that obey `counts`, with a warm start for their bound."""

    domain: Domain
    counts: tuple[CountRow, ...]
    prices: Floats
    routes: Routes | None = None
    branch: Branch | None = None  # the one that made it, if pseudo-costs choose its kind
    most_drops: Floats | None = None  # [helicopter] if its domain allows fewer than the day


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

    def __init__(self, relaxation: Relaxation, node: Node) -> None:
        day, self._node = relaxation.day, node
        rows = relaxation.rows.with_counts(node.counts, float(day.drop_value.mean()))
        rows = rows if node.most_drops is None else rows.with_drop_limits(node.most_drops)
        self.bundle = Bundle(
            day,
            rows,
            node.domain.openings(day),
            relaxation.pricer,
            relaxation.parameters,
            node.prices,
            node.routes,
        )
        self._paid = day.weights.change * node.domain.changes_paid
        self._tailing_off = relaxation.parameters.tailing_off
        self._slow_steps, self._pricer = 0, relaxation.pricer

    @property
    def bound(self) -> float:
        return self.bundle.bound - self._paid

    def node(self, routes: Routes | None = None) -> Node:
        """The node, with what has been learnt."""
        routes = self.bundle.routes if routes is None else routes
        return replace(
            self._node, prices=self.bundle.centre, routes=routes.take(routes.weight > 0), branch=None
        )

    def price_once(self) -> None:
        """Bound it at the multipliers that it has."""
        bundle = self.bundle
        bundle.price_on(bundle.openings)
        bundle.price(bundle.centre)

    def iterate(self, cutoff: float, accuracy: float = 1.0, wide_gap: float = WIDE_GAP) -> bool:
        """One step of the bundle method. Returns whether another is worth taking."""
        bundle = self.bundle
        bundle.iterate()
        value = bundle.at_centre - self._paid
        if value <= cutoff or value == -math.inf:
            return False
        gap = min(value - cutoff, wide_gap * (abs(value) + float(bundle.day.drop_value.mean())))
        is_slow = bundle.at_centre - bundle.predicted < accuracy * self._tailing_off * gap
        self._slow_steps = self._slow_steps + 1 if is_slow else 0
        return self._slow_steps < 2

    def descend(self, cutoff: float, most_steps: int, budget: Budget, accuracy: float = 1.0) -> None:
        """Steps are priced on the burning fires alone, where that saves much, and then exactly, often just once."""
        bundle = self.bundle
        burning = bundle.openings.within(_without_idle_fires(bundle.day, bundle.openings.is_open))
        is_worth_it = pricing_work(bundle.day, self._pricer, burning) < _CHEAPER * bundle.pricing_work
        for openings in (burning, bundle.openings) if is_worth_it else (bundle.openings,):
            bundle.price_on(openings)
            while self.iterate(cutoff, accuracy) and bundle.pricings < most_steps and not budget.expired():
                pass

    def solve_exactly(self, cutoff: float, budget: Budget) -> Routes | None:
        return solve_master(self.bundle, cutoff + self._paid, budget)


def _without_idle_fires(day: Day, is_open: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """A drop that earns nothing is legal, but seldom of use while another open fire burns."""
    fires = slice(day.first_fire, day.first_base)
    burns, kept = is_open[:, fires] & (day.rate[fires] > 0), is_open.copy()
    kept[:, fires] &= burns | ~burns.any(axis=1, keepdims=True)
    return kept
