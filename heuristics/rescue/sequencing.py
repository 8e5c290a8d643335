"""Iterated local search on one route, or on the routes of interchangeable units together (`tour.py`).

Each iteration perturbs the route by a double bridge, descends (`descent.py`), and accepts the result by the
Metropolis criterion at a falling temperature. The bridge joins stops that are near each other, so the descent has
little to repair, however long the route is. Deadlines would cut good orders off from each other, so a cooling may miss
them for a penalty, which rises while it does and falls otherwise. Only an order that meets them can become the best.

The scheme and its moves follow Silva, Subramanian, Vidal and Ochi (2012), A simple and effective metaheuristic for
the minimum latency problem, European Journal of Operational Research 221(3). Severities, unreachable legs,
several units, time windows, the neighbour lists and the annealing are our additions.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from fireopt.core.arrays import Ints
from fireopt.core.budget import Budget
from fireopt.heuristics.drawing import below
from fireopt.heuristics.metropolis import acceptance_threshold
from fireopt.heuristics.rescue.arrays import Arrays
from fireopt.heuristics.rescue.cooling import cooling
from fireopt.heuristics.rescue.descent import (
    SMITH_NEIGHBOURS,
    Neighbourhood,
    activate_all,
    descend,
    make_move,
    neighbourhood_of,
)
from fireopt.heuristics.rescue.tour import (
    NO_STRETCH,
    START,
    Move,
    Tour,
    change_of_cost,
    meets_deadlines,
    set_order,
    set_penalty,
    tour_of,
)
from fireopt.jit.decorators import compiled, subroutine

# Temperatures, as multiples of what travel adds to the mean cost of a visit, beyond the cost that its release forces.
_HOT = 2.0
_COLD = 0.1
# The penalty starts at the mean severity. It changes by this factor after each batch, within a wide range.
_PENALTY_FACTOR = 1.2
_PENALTY_RANGE = 1e6
# The construction multiplies each ratio by up to 1 + this.
_MOST_NOISE = 1.0
# A bridge's cuts are this many steps apart, each to one of so many nearest neighbours.
_WALK_LENGTH = 3
_WALK_WIDTH = 8
# Cuts around two stops can change the order in which entire regions are served, but take longer to repair.
_CHANCE_OF_TWO_SITES = 0.3
# With time windows, the share of the walk's steps that keep to the order of completion is at least this.
_STEPS_IN_TIME = 0.3
# A bridge may need an unreachable leg, and is then drawn again.
_TRIES_AT_A_BRIDGE = 20
# These keep the time between two readings of the clock to some hundredths of a second.
_STEPS_PER_DESCENT = 2000
_PERTURBATIONS_PER_BATCH = 50


class Sequencer:
    """The best orders found for the stops of some feasible routes, and their cost. The routes are by unit."""

    def __init__(
        self, data: Arrays, routes: Mapping[int, Sequence[int]], random: np.random.Generator
    ) -> None:
        self._random = random
        self._tour = tour = tour_of(data, routes)
        self._unit_at = dict(zip(np.flatnonzero(tour.incident == START)[:-1].tolist(), routes, strict=True))
        self._neighbourhood = neighbourhood_of(data, tour, self._unit_at[0])
        self._forced_cost = float(tour.severity @ np.maximum(0.0, tour.earliest - tour.due))
        self._best = tour.order.copy()
        self.cost = float(tour.cost[-1])

    def best(self) -> dict[int, list[int]]:
        routes: dict[int, list[int]] = {}
        for node in self._best[:-1].tolist():
            if node in self._unit_at:
                route = routes[self._unit_at[node]] = []
            else:
                route.append(int(self._tour.incident[node]))
        return routes

    def construct(self) -> None:
        """Start again from a randomised greedy order, unless that runs into a dead end. It is for a plain route."""
        if not self._tour.has_resets and (order := _greedy_order(self._tour, self._random)) is not None:
            set_order(self._tour, order)
            self._best = order
            self.cost = float(self._tour.cost[-1])

    def descend(self, budget: Budget) -> None:
        """Descend from the best order, with every stop active. No deadline is missed."""
        set_penalty(self._tour, math.inf, self._best)
        activate_all(self._neighbourhood)
        while self._neighbourhood.height[0] > 0 and not budget.out_of_time():
            descend(self._tour, self._neighbourhood, _STEPS_PER_DESCENT)
        if self._tour.cost[-1] < self.cost:
            self._best = self._tour.order.copy()
            self.cost = float(self._tour.cost[-1])

    def cool(self, perturbations: int, patience: int, budget: Budget, seconds: float = math.inf) -> None:
        """Iterate within `seconds`, or until `patience` perturbations in a row have not lowered the current cost."""
        tour = self._tour
        has_deadlines = np.isfinite(tour.deadline).any()
        penalty = first_penalty = float(tour.severity.mean())
        idle = 0
        for batch in cooling(perturbations, _PERTURBATIONS_PER_BATCH, _HOT, _COLD, budget, seconds):
            if idle >= patience or self.cost <= self._forced_cost:
                return
            if has_deadlines:
                penalty *= 1 / _PENALTY_FACTOR if meets_deadlines(tour) else _PENALTY_FACTOR
                penalty = min(max(penalty, first_penalty / _PENALTY_RANGE), first_penalty * _PENALTY_RANGE)
                set_penalty(tour, penalty, tour.order)
            stops = len(self._best) - len(self._unit_at) - 1
            travel_cost = self._neighbourhood.travel_share * (self.cost - self._forced_cost) / stops
            temperature = batch.first_temperature * travel_cost
            self.cost, gains = _iterate(
                self._tour, self._neighbourhood, self._best, self.cost, batch.steps, temperature, self._random
            )
            idle = 0 if gains else idle + batch.steps


def _greedy_order(tour: Tour, random: np.random.Generator) -> Ints | None:
    """Always go on to the stop with the least time per severity, with noise. None at a dead end."""
    noise = _MOST_NOISE * random.random()
    left = np.arange(1, len(tour.order) - 1)
    reachable = np.isfinite(tour.leg[:, 1:-1])
    reachable[left, left - 1] = False
    leads_on = np.count_nonzero(reachable, axis=1) > 0
    order = [0]
    while left.size:
        choices = left[reachable[order[-1], left - 1] & (leads_on[left] | (left.size == 1))]
        if not choices.size:
            return None
        with np.errstate(over="ignore"):
            ratios = tour.leg[order[-1], choices] / tour.severity[choices]
            order.append(choices[np.argmin(ratios * (1 + noise * random.random(choices.size)))])
        left = left[left != order[-1]]
    return np.array([*order, len(order)], dtype=np.int64)


@compiled
def _iterate(
    tour: Tour,
    neighbourhood: Neighbourhood,
    best: Ints,
    least: float,
    perturbations: int,
    temperature: float,
    random: np.random.Generator,
) -> tuple[float, int]:
    """Perturb and descend so many times, and keep the `best` order. Return its cost, and how often the tour gained."""
    current = np.empty(len(best), np.int64)
    _copy(tour.order, current)
    gains = 0
    for _ in range(perturbations):
        before = tour.cost[-1]
        _perturb(tour, neighbourhood, random)
        descend(tour, neighbourhood, len(best) + _STEPS_PER_DESCENT)
        cost = tour.cost[-1]
        if cost < before:
            gains += 1
        if cost < least and meets_deadlines(tour):
            least = cost
            _copy(tour.order, best)
        if cost <= before + acceptance_threshold(temperature, random.random()):
            _copy(tour.order, current)
        else:
            set_order(tour, current)
    return least, gains


@subroutine
def _perturb(tour: Tour, neighbourhood: Neighbourhood, random: np.random.Generator) -> None:
    """Make a random double bridge that uses no unreachable leg, if one is found."""
    for _ in range(_TRIES_AT_A_BRIDGE):
        # Four cuts, each after a place, around one or two random stops.
        node = 1 + below(random, len(tour.order) - 2)
        a = tour.place[node] - below(random, 2)
        b = _cut_near(tour, neighbourhood, node, random)
        if random.random() < _CHANCE_OF_TWO_SITES:
            node = 1 + below(random, len(tour.order) - 2)
        c = _cut_near(tour, neighbourhood, node, random)
        d = _cut_near(tour, neighbourhood, node, random)
        # A sorting network puts them in rising order.
        a, b = min(a, b), max(a, b)
        c, d = min(c, d), max(c, d)
        a, c = min(a, c), max(a, c)
        b, d = min(b, d), max(b, d)
        b, c = min(b, c), max(b, c)
        if a < b and c < d:
            # The stretch from a to b changes places with that from c to d.
            move: Move = ((c + 1, d), (b + 1, c), (a + 1, b))
            if b == c:
                move = ((c + 1, d), (a + 1, b), NO_STRETCH)
            if change_of_cost(tour, a + 1, d, move) < np.inf:
                make_move(tour, neighbourhood, a + 1, move)
                return


@subroutine
def _cut_near(tour: Tour, neighbourhood: Neighbourhood, node: int, random: np.random.Generator) -> int:
    """The place at the end of a short random walk from a node through the neighbour lists."""
    # The less that travel matters, the more often the walk keeps to Smith's order.
    chance_of_nearest = neighbourhood.travel_share * (1 - _STEPS_IN_TIME if tour.has_windows else 1.0)
    for _ in range(_WALK_LENGTH):
        neighbour = neighbourhood.neighbours[node, below(random, SMITH_NEIGHBOURS)]
        if neighbour < 0 or random.random() < chance_of_nearest:
            neighbour = neighbourhood.neighbours[node, SMITH_NEIGHBOURS + below(random, _WALK_WIDTH)]
        if neighbour >= 0:
            node = neighbour
    return int(tour.place[node])


@subroutine
def _copy(source: Ints, target: Ints) -> None:
    """numba takes seconds to compile an assignment to a slice."""
    for at in range(len(source)):
        target[at] = source[at]
