"""Successive sublimation dynamic programming (SSDP), for a route whose visits are known and whose order is not.

With one long route the master LP is very degenerate, so there is none here. The rule that each stop is visited
once is relaxed with multipliers π, and L(π) = Σ π + the shortest path in the network of `network.py` is a lower
bound. Each round raises it by the volume algorithm, deletes the arcs that lie on no path under the cutoff, and
forbids the cycles of the last paths by growing the ng-route neighbourhoods. It ends when the bound reaches the
cutoff, at the latest when the shortest path has no cycle.

Tanaka and Araki (2013), on the single-machine total weighted tardiness problem with sequence-dependent setup times,
Computers & Operations Research 40(1), 344-352.
Barahona and Anbil (2000), The volume algorithm: producing primal solutions with a subgradient method,
Mathematical Programming 87(3), 385-399.
"""

import math
from collections import Counter, deque
from collections.abc import Sequence

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.exact.rescue.granularity import common_divisor
from fireopt.exact.rescue.graph import Graph, UnitType
from fireopt.exact.rescue.network import layered_network, refined, shortest_path
from fireopt.exact.rescue.ng_routes import cycles
from fireopt.exact.rescue.primal import Primal

_PATHS_KEPT = 30
_FIRST_STEP, _LEAST_STEP = 0.1, 1e-3
# The volume algorithm ends when so many iterations have closed less than this share of the gap.
_WINDOW, _LEAST_PROGRESS = 30, 0.02
_MEMORIES_PER_STOP = 1.0


def sublimate(types: Sequence[UnitType], primal: Primal) -> float:
    """A bound on the whole plan, whose assignment must be forced. It is 0 if some network would be too large."""
    steps = [common_divisor(t.graph.severity) or float(t.graph.severity.min()) for t in types]
    for step, unit_type in zip(steps, types, strict=True):
        sizes = unit_type.graph.severity / step
        if (
            sizes.sum() * len(sizes) ** 2 > primal.parameters.arc_limit / 4
            or (abs(sizes - sizes.round()) > 1e-12).any()
        ):
            return 0.0
    routes = [_Route(t.graph, t.units[0], step, primal) for step, t in zip(steps, types, strict=True)]
    while not (primal.prunes(bound := sum(route.bound for route in routes)) or primal.budget.expired()):
        unproven = [route for route in routes if route.can_go_on]
        if not unproven:
            break
        route = max(unproven, key=lambda route: route.cost - route.bound)
        route.next_round(bound - route.bound)
    return bound


class _Route:
    """One unit's order. `bound` holds for all its orders, those that fixing has deleted too."""

    def __init__(self, graph: Graph, unit: int, step: float, primal: Primal) -> None:
        self._graph, self._unit, self._primal = graph, unit, primal
        sizes = np.rint(graph.severity / step).astype(np.int64)
        self._leg, self._route = np.ascontiguousarray(graph.leg.T), np.empty(sizes.sum(), dtype=np.int64)
        self._network, self._onward = layered_network(sizes, step, self._leg), np.zeros(0)
        self._stop_of = {incident: stop for stop, incident in enumerate(graph.incidents.tolist())}
        order = self._order()
        legs, severity = graph.leg[order, [-1, *order[:-1]]], graph.severity[order]
        self._dual = np.zeros(len(sizes) + 1)
        self._dual[order] = (
            severity * (np.cumsum(legs) + legs / 2) + (severity.sum() - np.cumsum(severity)) * legs
        )
        self._remembers = graph.remembers.copy()
        self._paths: deque[list[int]] = deque(maxlen=_PATHS_KEPT)
        self.bound, self._fixed_bound, self._is_stuck = 0.0, math.inf, False

    def _order(self) -> list[int]:
        assert self._primal.incumbent.solution is not None
        order = [self._stop_of[incident] for incident in self._primal.incumbent.solution[self._unit]]
        return sorted(order) if self._graph.ordered else order

    @property
    def cost(self) -> float:
        order = self._order()
        return float(self._graph.severity[order] @ np.cumsum(self._graph.leg[order, [-1, *order[:-1]]]))

    @property
    def can_go_on(self) -> bool:
        return not self._is_stuck and self.bound < min(self._fixed_bound, self.cost)

    def next_round(self, others: float) -> None:
        """`others` is a bound on the other units' routes."""
        self._maximise(others)
        primal = self._primal
        if primal.prunes(self.bound + others) or primal.budget.expired() or not self.can_go_on:
            return
        self._evaluate(self._dual, others)
        if primal.parameters.reduced_cost_fixing:
            self._fixed_bound = min(self._fixed_bound, primal.cutoff * (1 + 1e-12) - others, self.cost)
        below, budget = self._fixed_bound - self._dual.sum(), _MEMORIES_PER_STOP * len(self._remembers)
        while budget >= 1 and not primal.budget.expired():
            remembers = self._grown(budget)
            network = refined(
                self._network,
                self._leg,
                self._dual,
                self._onward,
                remembers,
                below,
                primal.parameters.arc_limit,
            )
            if network is not None:
                self._network, self._remembers = network, remembers
                return
            budget /= 4
        self._is_stuck = True

    def _grown(self, budget: float) -> Flags:
        """The neighbourhoods with about `budget` more members, against the commonest and shortest cycles."""
        remembers = self._remembers.copy()
        seen = Counter((stop, tuple(between)) for path in self._paths for stop, between in cycles(path))
        for stop, between in sorted(seen, key=lambda cycle: len(cycle[1]) ** 2 / seen[cycle]):
            budget -= np.count_nonzero(~remembers[between, stop])
            remembers[between, stop] = True
            if budget <= 0:
                break
        return remembers

    def _maximise(self, others: float) -> None:
        """The volume algorithm: step from the best multipliers along a running mean of the subgradients."""
        primal, step = self._primal, _FIRST_STEP
        best, direction = self._evaluate(self._dual, others)
        history, failures = [best], 0
        while self.can_go_on and not (primal.prunes(self.bound + others) or primal.budget.expired()):
            gap = self.cost - best
            if len(history) > _WINDOW and best - history[-_WINDOW] <= _LEAST_PROGRESS * gap:
                break
            dual = self._dual + step * gap / max(float(direction @ direction), 1e-12) * direction
            value, subgradient = self._evaluate(dual, others)
            change = subgradient - direction
            weight = np.clip(-(direction @ change) / max(float(change @ change), 1e-12), 0.02, 0.2)
            if value > best:
                best, self._dual, failures = value, dual, 0
                step = min(2.0, step * (1.2 if subgradient @ direction > 0 else 1.0))
            elif (failures := failures + 1) % 5 == 0:
                step = max(_LEAST_STEP, 0.7 * step)
            direction = direction + weight * change
            history.append(best)

    def _evaluate(self, dual: Floats, others: float) -> tuple[float, Floats]:
        """L(π) and a subgradient."""
        primal, network = self._primal, self._network
        if len(self._onward) != len(network.stop):
            self._onward = np.empty(len(network.stop))
        path: Ints = self._route[: shortest_path(network, self._leg, dual, self._onward, self._route)]
        value, subgradient = float(self._onward[0] + dual.sum()), np.ones(len(dual))
        subgradient -= np.bincount(path, minlength=len(dual))
        subgradient[-1] = 0
        self._paths.append(path.tolist())
        if not subgradient.any():
            assert primal.incumbent.solution is not None
            routes = list(primal.incumbent.solution)
            routes[self._unit] = self._graph.incidents[path].tolist()
            primal.polish(routes, 0)
            self._is_stuck = True
        if min(value, self._fixed_bound) > self.bound:
            self.bound = min(value, self._fixed_bound)
            primal.report_bound(self.bound + others)
        primal.share_work(5e4 + 2 * len(network.head))
        return value, subgradient
