"""Successive sublimation dynamic programming (SSDP), for routes whose visits are known and whose order is not.

With one long route the master LP is very degenerate, so there is none here. Every order of a unit's stops is a path in
the network of `network.py`; with due dates, a cheapest one is (`time_network.py`). But a path may repeat some stops and
miss others. Relaxing "each stop is visited once" with multipliers π gives, for any π, the lower bound

    L(π) = Σ_j π_j + the shortest path, on which a visit to j earns π_j.

The orders are kept in *parts* (`part.py`), each with its own network and multipliers. At first there is one. A round
takes the part with the least bound, raises its L (`dilation.py`), and changes its network in three ways.

- It deletes the arcs on which every path has Σ π + length ≥ U. For an order, that sum is its cost, so U bounds the
  orders that are lost. U is at most the route's present cost, and the cutoff less the other routes' bounds.
- It forbids the cycles of the round's shortest paths by larger ng-route neighbourhoods, which removes no order.
- If the round has gained little, it splits the part in two.

A part is closed once it has no order that matters, and U is then lowered to its bound if that is less. A route's bound
is thus the least of U and its open parts' L, and the plan's bound is the sum over the routes. The rounds end when that
reaches the cutoff, at the latest when each shortest path visits every stop once.

Tanaka and Araki (2013), on the single-machine total weighted tardiness problem with sequence-dependent setup times,
Computers & Operations Research 40(1), 344-352.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.core.budget import Budget
from fireopt.exact.rescue.granularity import common_divisor
from fireopt.exact.rescue.graph import Graph, UnitType
from fireopt.exact.rescue.initial_duals import timed_worth, worth_of_visits
from fireopt.exact.rescue.network import Network, layered_network
from fireopt.exact.rescue.parameters import ExactParameters
from fireopt.exact.rescue.part import Part
from fireopt.exact.rescue.primal import Primal
from fireopt.exact.rescue.pruning import Pruning
from fireopt.exact.rescue.time_network import first_multipliers, ticks_of, time_network

# How far a severity may be from a multiple of the step, in steps.
_MULTIPLE_TOLERANCE = 1e-12
# U is raised by this share, so that rounding cannot leave the sum of the routes' bounds just short of the cutoff.
_CUTOFF_MARGIN = 1e-12

# The constants below only limit and count the work.
# The first network may have this share of the limit on arcs, since refining it can make it grow.
_FIRST_NETWORK_SHARE = 0.25
# A round takes so many steps. Other multipliers delete other arcs, so the network is pruned after every so many.
_STEPS_PER_ROUND = 60
_STEPS_PER_PRUNING = 20
# The margin of `refinement.py`, as a share of the gap. A larger one gives a tighter but larger network.
_MARGIN = 0.03
# A round adds about so many members to the neighbourhoods. If the network gets too large, it tries a share of that.
_NEW_MEMBERS_PER_STOP = 0.4
_RETRY_SHARE = 0.25
# A part is split if a round closes less than this share of its gap. Smaller networks are quicker to refine, and
# larger ones than this share of the spare arcs would leave the two parts no room to grow.
_LEAST_GAIN = 0.05
_LEAST_ARCS_TO_SPLIT = 200_000
_SPLIT_SHARE = 0.25
# In units of about a nanosecond.
_WORK_PER_PATH = 5e4
_WORK_PER_ARC = 3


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
    sizes: Floats  # by stop: what a visit takes off the network's W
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
        sizes = np.rint(graph.severity / step)
        leg = np.ascontiguousarray(graph.leg.T)
        multipliers[order] = worth_of_visits(graph.severity[order], graph.legs_along(order))
        network = layered_network(sizes.astype(np.int64), step, leg)
        return _Relaxation(network, leg, multipliers, sizes * step, math.inf)

    ticks = ticks_of(unit_type.timing, parameters.arc_limit)
    if ticks is None:
        return None
    cost = unit_type.cost_of(order)
    multipliers[order] = timed_worth(unit_type.timing, order)
    multipliers = first_multipliers(ticks, multipliers, cost, budget.out_of_time)
    fixed_bound = (
        min(cost, pruning.cutoff * (1 + _CUTOFF_MARGIN)) if parameters.reduced_cost_fixing else math.inf
    )
    by_time = time_network(ticks, multipliers, fixed_bound, parameters.arc_limit)
    if by_time is None:
        return None
    return _Relaxation(
        by_time, np.zeros(graph.leg.T.shape), multipliers, ticks.sizes.astype(np.float64), fixed_bound
    )


def _severity_step(graph: Graph, arc_limit: int) -> float:
    """A number of which all severities are multiples, or 0 if there is none that gives a small enough network."""
    step = common_divisor(graph.severity) or float(graph.severity.min())
    sizes = graph.severity / step
    arcs = sizes.sum() * len(sizes) ** 2
    if arcs > _FIRST_NETWORK_SHARE * arc_limit or (abs(sizes - sizes.round()) > _MULTIPLE_TOLERANCE).any():
        return 0.0
    return step


class _Route:
    """The relaxation of one unit's order: its open parts, and U for the orders that are in none of them."""

    def __init__(
        self,
        unit_type: UnitType,
        start: _Relaxation,
        parameters: ExactParameters,
        budget: Budget,
        pruning: Pruning,
        primal: Primal,
    ) -> None:
        self._unit_type = unit_type
        self._unit = unit_type.units[0]
        self._parameters = parameters
        self._budget = budget
        self._pruning = pruning
        self._primal = primal
        multipliers = np.append(start.multipliers, 0.0)
        self._parts = [Part(start.network, start.leg, start.sizes, multipliers, unit_type.graph.remembers)]
        self._fixed_bound = start.fixed_bound  # U
        self._others = 0.0  # a bound on the other units' routes together
        self._has_room = True

    @property
    def bound(self) -> float:
        """A bound on all the route's orders."""
        return min([self._fixed_bound, *(part.bound for part in self._parts)])

    @property
    def cost(self) -> float:
        """The cost of the incumbent's route."""
        return self._unit_type.cost_of(self._unit_type.graph.stops_of(self._pruning.routes[self._unit]))

    @property
    def can_improve(self) -> bool:
        return self._has_room and self.bound < min(self._fixed_bound, self.cost)

    def next_round(self, others: float) -> None:
        """Raise the least part's bound, and close or refine it. `others` bounds the other units' routes."""
        self._others = others
        part = min(self._parts, key=lambda part: part.bound)
        part.paths = []
        bound_before = part.bound

        def should_stop() -> bool:
            return self._is_closed(part) or self._budget.out_of_time()

        part.multipliers = part.ascent.maximise(
            partial(self._step, part), part.multipliers, self.cost, _STEPS_PER_ROUND, should_stop
        )
        # Another thread may change the incumbent's route, so a part that was closed need not be so when asked again.
        has_stopped = should_stop()
        if not has_stopped:
            self._evaluate(part, part.multipliers)  # Refining needs the path lengths at the best multipliers.
        if self._is_closed(part):
            self._fixed_bound = min(self._fixed_bound, part.bound)
            self._parts.remove(part)
            return
        if has_stopped:
            return
        self._refine(part)
        if self._should_split(part, part.bound - bound_before):
            self._parts.remove(part)
            self._parts += part.split()

    def _is_closed(self, part: Part) -> bool:
        """Whether the part has no order that matters, or its cheapest is known."""
        return (
            part.is_solved
            or part.bound >= min(self._fixed_bound, self.cost)
            or self._pruning.prunes(part.bound + self._others)
        )

    def _step(self, part: Part, multipliers: Floats) -> tuple[float, Floats]:
        """Evaluate the multipliers, and at times prune the network with them."""
        is_due = len(part.paths) % _STEPS_PER_PRUNING == 0
        evaluation = self._evaluate(part, multipliers)
        if is_due:
            part.prune(multipliers, self._threshold())
        return evaluation

    def _evaluate(self, part: Part, multipliers: Floats) -> tuple[float, Floats]:
        value, subgradient = part.evaluate(multipliers)
        if part.is_solved:
            routes = list(self._pruning.routes)
            routes[self._unit] = self._unit_type.graph.incidents[part.paths[-1]].tolist()
            self._primal.polish(routes, 0)
        self._pruning.report(self.bound + self._others)
        self._primal.share_work(_WORK_PER_PATH + _WORK_PER_ARC * len(part.network.head))
        return value, subgradient

    def _threshold(self) -> float:
        """The cost from which orders may be deleted. U is lowered to it."""
        if not self._parameters.reduced_cost_fixing:
            return math.inf
        cutoff = self._pruning.cutoff * (1 + _CUTOFF_MARGIN)
        self._fixed_bound = min(self._fixed_bound, cutoff - self._others, self.cost)
        return self._fixed_bound

    @property
    def _spare_arcs(self) -> int:
        return self._parameters.arc_limit - sum(len(part.network.head) for part in self._parts)

    def _should_split(self, part: Part, gain: float) -> bool:
        """Whether refining has gained too little, in a network that is large and has room for a second."""
        is_slow = 0 < gain < _LEAST_GAIN * (self.cost - part.bound)
        return is_slow and _LEAST_ARCS_TO_SPLIT < len(part.network.head) < _SPLIT_SHARE * self._spare_arcs

    def _refine(self, part: Part) -> None:
        new_members = max(_NEW_MEMBERS_PER_STOP * len(part.multipliers), 1)
        margin = _MARGIN * (self.cost - part.bound)
        arc_limit = self._spare_arcs + len(part.network.head)
        while new_members >= 1 and not self._budget.out_of_time():
            if part.refine(new_members, self._threshold(), margin, arc_limit):
                return
            new_members *= _RETRY_SHARE
        self._has_room = False
