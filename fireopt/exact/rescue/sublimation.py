"""Successive sublimation dynamic programming (SSDP), for routes whose visits are known and whose order is not.

With one long route the master LP is very degenerate, so there is none here. Every order of a unit's stops is a path in
the network of `network.py`; with due dates, a cheapest one is (`time_network.py`). But a path may repeat some stops and
miss others. Relaxing "each stop is visited once" with multipliers π gives, for any π, the lower bound

    L(π) = Σ_j π_j + the shortest path, on which a visit to j earns π_j.

Each round raises L (`volume.py`), and then refines the network in two ways.

- It forbids the cycles of the last shortest paths by larger ng-route neighbourhoods, which removes no order.
- It deletes the arcs on which every path has Σ π + length ≥ U. For an order, that sum is its cost, so U bounds the
  orders that are lost. U is the lesser of the route's present cost and the cutoff less the other routes' bounds.

A route's bound is thus min(L, U), and the plan's bound is the sum over the routes. The rounds end when that reaches the
cutoff, at the latest when each shortest path visits every stop once.

Tanaka and Araki (2013), on the single-machine total weighted tardiness problem with sequence-dependent setup times,
Computers & Operations Research 40(1), 344-352.
"""

import math
from collections import Counter, deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.core.budget import Budget
from fireopt.exact.rescue.granularity import common_divisor
from fireopt.exact.rescue.graph import Graph, UnitType
from fireopt.exact.rescue.initial_duals import timed_worth, worth_of_visits
from fireopt.exact.rescue.network import Network, layered_network, refined, shortest_path
from fireopt.exact.rescue.ng_routes import cycles
from fireopt.exact.rescue.parameters import ExactParameters
from fireopt.exact.rescue.primal import Primal
from fireopt.exact.rescue.pruning import Pruning
from fireopt.exact.rescue.time_network import first_multipliers, ticks_of, time_network
from fireopt.exact.rescue.volume import maximise

# How far a severity may be from a multiple of the step, in steps.
_MULTIPLE_TOLERANCE = 1e-12
# U is raised by this share, so that rounding cannot leave the sum of the routes' bounds just short of the cutoff.
_CUTOFF_MARGIN = 1e-12

# The constants below only limit and count the work.
# The first network may have this share of the limit on arcs, since refining it can make it grow.
_FIRST_NETWORK_SHARE = 0.25
# The cycles of so many last paths are candidates for being forbidden.
_PATHS_KEPT = 30
# A round adds about so many members to the neighbourhoods. If the network gets too large, it tries a share of that.
_NEW_MEMBERS_PER_STOP = 1.0
_RETRY_SHARE = 0.25
# In units of about a nanosecond.
_WORK_PER_PATH = 5e4
_WORK_PER_ARC = 2


def sublimate(
    types: Sequence[UnitType], parameters: ExactParameters, budget: Budget, pruning: Pruning, primal: Primal
) -> float:
    """A bound on every plan of an instance whose assignment is forced. It is 0 if some unit can have no network."""
    routes = []
    for unit_type in types:
        start = None if budget.out_of_time() else _first_relaxation(unit_type, parameters, budget, pruning)
        if start is None:
            return 0.0
        routes.append(_Route(unit_type, start, parameters, budget, pruning, primal))
    while True:
        bound = sum(route.bound for route in routes)
        unproven = [route for route in routes if route.can_improve]
        if not unproven or pruning.prunes(bound) or budget.out_of_time():
            return bound
        widest = max(unproven, key=lambda route: route.cost - route.bound)
        widest.next_round(bound - widest.bound)


class _Relaxation(NamedTuple):
    """What the rounds of one route begin with."""

    network: Network
    leg: Floats  # [from][to]
    multipliers: Floats
    most_visits: int  # on one path
    fixed_bound: float  # of the orders that fixing has left out of the network


def _first_relaxation(
    unit_type: UnitType, parameters: ExactParameters, budget: Budget, pruning: Pruning
) -> _Relaxation | None:
    """A network by severity, or with time windows one by time. None if the unit's data allow none within the limit."""
    graph = unit_type.graph
    order = graph.stops_of(pruning.routes[unit_type.units[0]])
    multipliers = np.zeros(len(order))
    if unit_type.timing is None:
        step = _severity_step(graph, parameters.arc_limit)
        if step == 0:
            return None
        sizes = np.rint(graph.severity / step).astype(np.int64)
        leg = np.ascontiguousarray(graph.leg.T)
        multipliers[order] = worth_of_visits(graph.severity[order], graph.legs_along(order))
        return _Relaxation(layered_network(sizes, step, leg), leg, multipliers, int(sizes.sum()), math.inf)

    ticks = ticks_of(unit_type.timing, parameters.arc_limit)
    if ticks is None:
        return None
    cost = unit_type.cost_of(order)
    multipliers[order] = timed_worth(unit_type.timing, order)
    multipliers = first_multipliers(ticks, multipliers, cost, budget.out_of_time)
    fixed_bound = (
        min(cost, pruning.cutoff * (1 + _CUTOFF_MARGIN)) if parameters.reduced_cost_fixing else math.inf
    )
    network = time_network(ticks, multipliers, fixed_bound, parameters.arc_limit)
    if network is None:
        return None
    return _Relaxation(network, np.zeros(graph.leg.T.shape), multipliers, int(ticks.sizes.sum()), fixed_bound)


def _severity_step(graph: Graph, arc_limit: int) -> float:
    """A number of which all severities are multiples, or 0 if there is none that gives a small enough network."""
    step = common_divisor(graph.severity) or float(graph.severity.min())
    sizes = graph.severity / step
    arcs = sizes.sum() * len(sizes) ** 2
    if arcs > _FIRST_NETWORK_SHARE * arc_limit or (abs(sizes - sizes.round()) > _MULTIPLE_TOLERANCE).any():
        return 0.0
    return step


class _Route:
    """The relaxation of one unit's order. `bound` holds for all its orders, including those that fixing has deleted."""

    def __init__(
        self,
        unit_type: UnitType,
        start: _Relaxation,
        parameters: ExactParameters,
        budget: Budget,
        pruning: Pruning,
        primal: Primal,
    ) -> None:
        graph = unit_type.graph
        self._graph = graph
        self._unit_type = unit_type
        self._unit = unit_type.units[0]
        self._parameters = parameters
        self._budget = budget
        self._pruning = pruning
        self._primal = primal
        self.bound = 0.0
        self._fixed_bound = start.fixed_bound  # U
        self._others = 0.0  # a bound on the other units' routes together
        self._is_finished = (
            False  # the shortest path is an order, or the network cannot be refined within the limit
        )

        self._leg = start.leg
        self._network = start.network
        self._remembers = graph.remembers.copy()
        self._onward = np.zeros(0)  # by node, as of the last shortest path
        self._path = np.empty(start.most_visits, dtype=np.int64)
        self._last_paths: deque[list[int]] = deque(maxlen=_PATHS_KEPT)
        self._multipliers = np.append(start.multipliers, 0.0)  # The last is the start's, and stays 0.

    @property
    def _order(self) -> list[int]:
        return self._graph.stops_of(self._pruning.routes[self._unit])

    @property
    def cost(self) -> float:
        """The cost of the incumbent's route."""
        return self._unit_type.cost_of(self._order)

    @property
    def can_improve(self) -> bool:
        return not self._is_finished and self.bound < min(self._fixed_bound, self.cost)

    def next_round(self, others: float) -> None:
        """Raise the bound and refine the network. `others` is a bound on the other units' routes together."""
        self._others = others
        self._multipliers = maximise(self._evaluate, self._multipliers, lambda: self.cost, self._should_stop)
        if self._should_stop():
            return
        self._evaluate(self._multipliers)  # Refining needs the path lengths at the best multipliers.
        if self._parameters.reduced_cost_fixing:
            cutoff = self._pruning.cutoff * (1 + _CUTOFF_MARGIN)
            self._fixed_bound = min(self._fixed_bound, cutoff - others, self.cost)
        self._refine()

    def _should_stop(self) -> bool:
        return (
            not self.can_improve
            or self._pruning.prunes(self.bound + self._others)
            or self._budget.out_of_time()
        )

    def _evaluate(self, multipliers: Floats) -> tuple[float, Floats]:
        """L(π) and a subgradient. This is the one place where the bound rises."""
        network = self._network
        if len(self._onward) != len(network.stop):
            self._onward = np.empty(len(network.stop))
        length = shortest_path(network, self._leg, multipliers, self._onward, self._path)
        path = self._path[:length]
        value = float(self._onward[0] + multipliers.sum())
        subgradient = np.ones(len(multipliers))
        subgradient -= np.bincount(path, minlength=len(multipliers))
        subgradient[-1] = 0
        self._last_paths.append(path.tolist())
        if not subgradient.any():
            self._offer(path)
            self._is_finished = True
        if min(value, self._fixed_bound) > self.bound:
            self.bound = min(value, self._fixed_bound)
            self._pruning.report(self.bound + self._others)
        self._primal.share_work(_WORK_PER_PATH + _WORK_PER_ARC * len(network.head))
        return value, subgradient

    def _offer(self, order: Ints) -> None:
        """Offer the incumbent with this order in place of the unit's own."""
        routes = list(self._pruning.routes)
        routes[self._unit] = self._graph.incidents[order].tolist()
        self._primal.polish(routes, 0)

    def _refine(self) -> None:
        below = self._fixed_bound - self._multipliers.sum()
        new_members = _NEW_MEMBERS_PER_STOP * len(self._remembers)
        arc_limit = self._parameters.arc_limit
        while new_members >= 1 and not self._budget.out_of_time():
            remembers = self._grown(new_members)
            network = refined(
                self._network, self._leg, self._multipliers, self._onward, remembers, below, arc_limit
            )
            if network is not None:
                self._network = network
                self._remembers = remembers
                return
            new_members *= _RETRY_SHARE
        self._is_finished = True

    def _grown(self, new_members: float) -> Flags:
        """The neighbourhoods with about so many more members, against the commonest and shortest cycles."""
        remembers = self._remembers.copy()
        seen = Counter((stop, tuple(between)) for path in self._last_paths for stop, between in cycles(path))
        for stop, between in sorted(seen, key=lambda cycle: len(cycle[1]) ** 2 / seen[cycle]):
            new_members -= np.count_nonzero(~remembers[between, stop])
            remembers[between, stop] = True
            if new_members <= 0:
                break
        return remembers
