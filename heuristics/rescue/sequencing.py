"""GILS-RVND: orders the stops of one route by a greedy randomised construction and iterated local search.

Silva, Subramanian, Vidal and Ochi (2012), A simple and effective metaheuristic for the minimum latency problem,
European Journal of Operational Research 221(3). Here the stops have severities, and legs may be unreachable.
"""

from collections.abc import Sequence

import numpy as np

from fireopt.core.arrays import Ints
from fireopt.core.budget import Budget
from fireopt.heuristics.compiled import compiled, subroutine
from fireopt.heuristics.rescue.arrays import Arrays
from fireopt.heuristics.rescue.descent import Tour, descend, evaluate, reverse

# The construction picks among the best of the stops left: a share that is drawn from 0 to this.
_WIDEST_CHOICE = 0.25
_TRIES_AT_A_BRIDGE = 20
# Pairs of places × perturbations between two looks at the clock.
_WORK_PER_BATCH = 200_000
# A descent cannot be interrupted, and takes time that is cubic in the stops.
_MOST_STOPS = 600


def reordered(
    data: Arrays,
    unit: int,
    route: Sequence[int],
    patience: int,
    random: np.random.Generator,
    budget: Budget,
    *,
    afresh: bool = False,
) -> tuple[list[int], float]:
    """A legal route in the best order found, and its cost. `afresh` starts from a new construction."""
    tour = tour_of(data, unit, route)
    if not 1 < len(route) <= _MOST_STOPS or budget.expired():
        return list(route), evaluate(tour)
    if afresh:
        tour.order[:] = _constructed(tour, random) or tour.order
    cost, idle, patience = descend(tour, random), 0, min(patience, len(route))
    while idle < patience and len(route) > 3 and not budget.expired():
        batch = min(patience - idle, 1 + _WORK_PER_BATCH // len(route) ** 2)
        cost, idle = _iterate(tour, cost, idle, batch, random)
    return [route[node - 1] for node in tour.order[1:-1]], cost


def tour_of(data: Arrays, unit: int, route: Sequence[int]) -> Tour:
    stops, size = np.array(route, dtype=np.int64), len(route) + 2
    leg = np.zeros((size, size))
    leg[:-1, 1:-1] = (
        data.travel_of(unit)[np.ix_(np.append(0, stops + 1), stops)] + data.processing[unit, stops]
    )
    leg[0, 1:-1] += data.available_at[unit]
    severity = np.concatenate([[0.0], data.severity[stops], [0.0]])
    return Tour(leg, severity, np.arange(size), np.zeros(size), np.zeros(size))


def _constructed(tour: Tour, random: np.random.Generator) -> list[int] | None:
    """Go on to one of the stops with the least time per severity. None if that leads to a dead end."""
    order, left, width = [0], np.arange(1, len(tour.order) - 1), _WIDEST_CHOICE * random.random()
    onward = np.isfinite(tour.leg[:, 1:-1])
    onward[left, left - 1] = False
    leads_on = np.count_nonzero(onward, axis=1) > 0
    while left.size:
        choices = left[onward[order[-1], left - 1] & (leads_on[left] | (left.size == 1))]
        if not choices.size:
            return None
        with np.errstate(over="ignore"):
            ranking = np.argsort(tour.leg[order[-1], choices] / tour.severity[choices], kind="stable")
        order.append(choices[ranking[int(random.random() * width * choices.size)]])
        left = left[left != order[-1]]
    return [*order, len(order)]


@compiled
def _iterate(
    tour: Tour, least: float, idle: int, rounds: int, random: np.random.Generator
) -> tuple[float, int]:
    """Perturb the best order and descend, `rounds` times. Return its cost, and the rounds since it fell."""
    best = tour.order.copy()
    for _ in range(rounds):
        idle += 1
        for _ in range(_TRIES_AT_A_BRIDGE):
            _double_bridge(tour.order, random)
            cost = descend(tour, random) if evaluate(tour) < np.inf else np.inf
            if cost < least:
                least, idle, best = cost, 0, tour.order.copy()
            for place in range(len(best)):
                tour.order[place] = best[place]
            if cost < np.inf:
                break
    return least, idle


@subroutine
def _double_bridge(order: Ints, random: np.random.Generator) -> None:
    """Swap two stretches of up to a tenth of the route, or of up to two stops. It needs four stops."""
    stops = len(order) - 2
    longest = max(2, (stops + 9) // 10)
    one, other = 1 + int(random.random() * longest), 1 + int(random.random() * longest)
    slack = stops - one - other + 1
    a, b = int(random.random() * slack), int(random.random() * slack)
    first, end = 1 + min(a, b), 1 + max(a, b) + one + other
    reverse(order, first, end)
    reverse(order, first, first + other)
    reverse(order, first + other, end - one)
    reverse(order, end - one, end)
