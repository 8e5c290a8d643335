"""A node of the tree, and its bound.

A node is the set of plans whose circuits lie in a `Domain` and whose routes obey some `CountRow`s. Their routes keep to
the domain's openings, satisfy the linking rows with the counts added, and make the domain's required changes. So for
any multipliers π, none of them is worth more than

    L(π) − weight of a change × required changes,

with L as in `lagrangian`. `NodeBound.bound` is the least of these values met so far. Its methods only decide which π
are tried, and when to stop.

This file relies on the following, which "The relaxation" in docs/exact/helicopters.md proves.

- `Relaxation.openings` closes a point only where no plan of the domain works, and every plan of the domain makes at
  least `required_changes` changes of circuit.
- `Rows.with_counts` and `Rows.with_drop_limits` add the node's own rows, which all its plans satisfy.
- `Bundle.bound` is the least L(π) priced on all of the node's openings, at multipliers from 0 to the rows'
  `max_multiplier`. Pricing on fewer openings never changes it, and `solve_master` changes it only by such pricing.

A cutoff is the bound up to which a node is not worth more work. Nothing here removes plans because of it.
"""

from dataclasses import dataclass, replace

from fireopt.core.arrays import Flags, Floats
from fireopt.core.budget import Budget
from fireopt.exact.helicopters.bundle import Bundle
from fireopt.exact.helicopters.circuits import Domain
from fireopt.exact.helicopters.columns import Routes
from fireopt.exact.helicopters.effort import pricing_work
from fireopt.exact.helicopters.master import solve_master
from fireopt.exact.helicopters.relaxation import Relaxation
from fireopt.exact.helicopters.rows import CountRow
from fireopt.exact.tree import Branch
from fireopt.heuristics.helicopters.lns.day import Day

# The accuracy asked of the bundle method is a share of the gap. A gap beyond this share of the bound counts as this.
WIDE_GAP = 0.02
# One slow step may be a null step that improves the model, so it takes this many in a row to stop.
_SLOW_STEPS = 2
# Heuristic pricing is used where it takes less than this share of exact pricing's time.
_WORTHWHILE_SAVING = 0.7


@dataclass(frozen=True)
class Node:
    """A set of plans, with a warm start for its bound."""

    domain: Domain
    counts: tuple[CountRow, ...]
    multipliers: Floats  # warm start
    routes: Routes | None = None  # warm start
    branch: Branch | None = None  # the one that made it, if pseudocosts learn from its kind
    drop_limits: Floats | None = None  # [helicopter] valid for this domain, and so for its subsets


class NodeBound:
    """Lowers one node's bound."""

    def __init__(self, relaxation: Relaxation, node: Node) -> None:
        day = relaxation.day
        self._relaxation = relaxation
        self._node = node
        self._typical_drop = float(day.drop_value.mean())
        self._cost_of_changes = day.weights.change * node.domain.required_changes
        self._slow_steps = 0
        rows = relaxation.rows.with_counts(node.counts, scale=self._typical_drop)
        if node.drop_limits is not None:
            rows = rows.with_drop_limits(node.drop_limits)
        self._bundle = Bundle(
            relaxation, rows, relaxation.openings(node.domain), node.multipliers, node.routes
        )

    @property
    def bound(self) -> float:
        """No plan of the node is better. It is infinite until the node has been priced exactly."""
        return self._bundle.bound - self._cost_of_changes

    @property
    def work(self) -> float:
        return self._bundle.work

    def node(self, routes: Routes | None = None) -> Node:
        """The same node, with the best multipliers and these routes, or the bundle's, as its warm start."""
        if routes is None:
            routes = self._bundle.routes
        in_use = routes.take(routes.weight > 0)
        return replace(self._node, multipliers=self._bundle.centre, routes=in_use, branch=None)

    def price_once(self) -> None:
        """Price exactly at the best multipliers so far."""
        self._bundle.price_on(self._bundle.openings)
        self._bundle.price(self._bundle.centre)

    def price_only_on(self, is_open: Flags) -> None:
        """Make pricing heuristic: quicker steps, which improve the multipliers but lower no bound."""
        self._bundle.price_on(self._bundle.openings.within(is_open))

    def iterate(self, cutoff: float, tolerance: float = 1.0, wide_gap: float = WIDE_GAP) -> bool:
        """Take one step of the bundle method, and return whether another is worth taking.

        A step is slow if it promises less than `tolerance` × the option `tailing_off` × the gap to `cutoff`.
        """
        bundle = self._bundle
        bundle.iterate()
        value = bundle.at_centre - self._cost_of_changes
        if value <= cutoff:
            return False
        gap = min(value - cutoff, wide_gap * (abs(value) + self._typical_drop))
        is_slow = (
            bundle.at_centre - bundle.predicted < tolerance * self._relaxation.parameters.tailing_off * gap
        )
        self._slow_steps = self._slow_steps + 1 if is_slow else 0
        return self._slow_steps < _SLOW_STEPS

    def descend(self, cutoff: float, max_steps: int, budget: Budget, tolerance: float = 1.0) -> None:
        """Iterate until that tails off: on the burning fires alone if that saves much, and at least once on all."""
        bundle = self._bundle
        burning = bundle.openings.within(_without_idle_fires(bundle.day, bundle.openings.is_open))
        phases = [bundle.openings]
        if (
            pricing_work(bundle.day, self._relaxation.pricer, burning)
            < _WORTHWHILE_SAVING * bundle.pricing_work
        ):
            phases.insert(0, burning)
        for openings in phases:
            bundle.price_on(openings)
            while self.iterate(cutoff, tolerance):
                if bundle.pricings >= max_steps or budget.out_of_time():
                    break

    def find_vertex(self, cutoff: float, budget: Budget) -> Routes | None:
        """Go on by column generation, and return a vertex. None if the node is pruned, or none was found."""
        return solve_master(self._bundle, cutoff + self._cost_of_changes, budget)


def _without_idle_fires(day: Day, is_open: Flags) -> Flags:
    """A drop that earns nothing is feasible, but seldom of use while another open fire burns."""
    fires = slice(day.first_fire, day.first_base)
    burns = is_open[:, fires] & (day.rate[fires] > 0)
    kept = is_open.copy()
    kept[:, fires] &= burns | ~burns.any(axis=1, keepdims=True)
    return kept
