"""One unit's routes by price: the weighted mean of the route's losses, less a prize for each visit.

A depth-first search follows each partial route with its clock in every scenario. It prunes by a completion bound,
which depends only on the set V of incidents visited. In each scenario, let E(V) be a lower bound on the time at
which V is completed, with the shortest leg into each incident j:

    E(∅) = available_at,    C(V, j) = max(E(V) + the shortest leg into j, release_j) + p_j,
    E(V) = min over j in V of C(V − j, j).

A visit's cost never falls with the time. So a visit to j after V costs at least c(V, j), the weighted mean of its costs
at the times C(V, j), and whatever follows V adds at least

    rest(V) = min(0, min over j not in V of c(V, j) − prize_j + rest(V + j)).

Nothing here needs the triangle inequality.
"""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.core.budget import Budget
from fireopt.heuristics.scenarios.rescue import Data, visit_cost
from fireopt.jit.decorators import compiled, subroutine

# The completion bound has an entry for each set of the unit's incidents and each of them: 38 MB at this number.
MOST_INCIDENTS = 18
# The search for the cheapest route keeps this many of the last that it has improved on.
_KEPT = 4
# A cheaper route must gain this share of the prizes, so that the search does not go through ties.
_LEAST_GAIN = 1e-13
# The search returns for a look at the clock after about this many visits in single scenarios.
_STEPS_PER_CALL = 4_000_000


class _Unit(NamedTuple):
    """One unit's data for the incidents that it can help, in some of the scenarios."""

    travel: Floats  # [from][to][scenario], and infinite in all scenarios if it is in any
    processing: Floats  # [incident][scenario]
    release: Floats  # [incident][scenario]
    severity: Floats  # [incident][scenario], times the scenario's weight
    due: Floats
    deadline: Floats
    prizes: Floats
    available_at: float


class _Search(NamedTuple):
    """The state of the search. At each depth it holds the extensions of the partial route by one incident."""

    rest: Floats  # [set]
    route: Ints  # [depth]
    visited: Ints  # [depth]: a set, as bits
    clocks: Floats  # [depth][incident][scenario]
    prices: Floats  # [depth][incident]
    bounds: Floats  # [depth][incident]: infinite once the extension has been tried
    found: Ints  # [route]: its length, and its incidents
    counters: Ints  # the depth, which is −1 before the start, and the number of routes found
    limit: Floats  # one number: the greatest price wanted


class Pricer:
    """Finds one unit's routes, as rows of a table of decisions."""

    def __init__(self, data: Data, unit: int) -> None:
        self._data = data
        self._unit = unit
        self._incidents = np.flatnonzero(data.can_help[unit])
        layer = min(unit, data.travel.shape[1] - 1)
        travel = data.travel[:, layer][:, np.append(0, self._incidents + 1)][:, :, self._incidents]
        self._travel = np.where(np.isinf(travel).any(axis=0), np.inf, travel)
        places = np.arange(len(self._incidents))
        self._travel[:, places + 1, places] = np.inf

    def cheapest(self, weights: Floats, prizes: Floats, budget: Budget) -> tuple[Ints, float] | None:
        """The empty route, the cheapest and a few more, and a lower bound on all prices. None if the time runs out."""
        gain = _LEAST_GAIN * float(np.abs(prizes).sum()) + np.finfo(float).tiny
        search = self._searched(weights, prizes, -gain, _KEPT, gain, budget)
        return None if search is None else (self._routes(search, with_empty=True), float(search.limit[0]))

    def within(self, weights: Floats, prizes: Floats, limit: float, most: int, budget: Budget) -> Ints | None:
        """Every route whose price is at most the limit. None if they are `most` or more, or the time runs out."""
        search = self._searched(weights, prizes, limit, most, 0.0, budget) if most > 0 else None
        if search is None or search.counters[1] >= most:
            return None
        return self._routes(search, with_empty=limit >= 0)

    def _searched(
        self, weights: Floats, prizes: Floats, limit: float, room: int, gain: float, budget: Budget
    ) -> _Search | None:
        count = len(self._incidents)
        # A scenario without weight matters only for its deadlines.
        has_deadlines = np.isfinite(self._data.deadline[self._incidents]).any()
        scenarios = np.flatnonzero((weights > 0) | has_deadlines)
        unit = self._unit_in(scenarios, weights, prizes)
        costs = np.zeros((2**count, count))
        earliest = np.empty(2**count)
        for scenario in np.flatnonzero(weights[scenarios]).tolist():
            if budget.out_of_time():
                return None
            shortest = unit.travel[1:, :, scenario].min(axis=0, initial=np.inf)
            _add_least_costs(unit, scenario, shortest, earliest, costs)
        search = _Search(
            rest=np.zeros(2**count),
            route=np.zeros(count + 1, dtype=np.int64),
            visited=np.zeros(count + 1, dtype=np.int64),
            clocks=np.empty((count + 1, count, len(scenarios))),
            prices=np.empty((count + 1, count)),
            bounds=np.empty((count + 1, count)),
            found=np.zeros((room, count + 1), dtype=np.int64),
            counters=np.array([-1, 0]),
            limit=np.array([limit]),
        )
        nodes = 1 + _STEPS_PER_CALL // (1 + count * len(scenarios))
        while _search_on(unit, costs, search, gain, nodes):
            if budget.out_of_time():
                return None
        return search

    def _unit_in(self, scenarios: Ints, weights: Floats, prizes: Floats) -> _Unit:
        data = self._data
        incidents = self._incidents

        def scenarios_last(values: Floats) -> Floats:
            return np.array(np.moveaxis(values[np.minimum(scenarios, len(values) - 1)], 0, -1), order="C")

        return _Unit(
            travel=scenarios_last(self._travel),
            processing=scenarios_last(data.processing[:, self._unit, incidents]),
            release=scenarios_last(data.release[:, incidents]),
            severity=scenarios_last(data.severity[:, incidents]) * weights[scenarios],
            due=data.due[incidents],
            deadline=data.deadline[incidents],
            prizes=prizes[incidents],
            available_at=float(data.available_at[self._unit]),
        )

    def _routes(self, search: _Search, with_empty: bool) -> Ints:
        """The routes found, with the instance's numbers for the incidents, and zeros after each route's end."""
        found = search.found[: search.counters[1]]
        routes = np.zeros((len(found) + with_empty, 1 + len(self._data.due)), dtype=np.int64)
        routes[: len(found), 0] = found[:, 0]
        is_stop = np.arange(len(self._incidents)) < found[:, :1]
        routes[: len(found), 1 : found.shape[1]] = np.where(is_stop, self._incidents[found[:, 1:]], 0)
        return routes


@compiled
def _add_least_costs(unit: _Unit, scenario: int, shortest: Floats, earliest: Floats, costs: Floats) -> None:
    """Add one scenario's part of c(V, j) to `costs`. `earliest` is room for E, and `shortest` has the legs into j."""
    for visited in range(len(earliest)):
        earliest[visited] = np.inf
    earliest[0] = unit.available_at
    for visited in range(len(earliest)):
        for j in range(len(shortest)):
            if visited >> j & 1:
                continue
            arrival = earliest[visited] + (shortest[j] if visited else unit.travel[0, j, scenario])
            completion = max(arrival, unit.release[j, scenario]) + unit.processing[j, scenario]
            cost = visit_cost(unit.severity[j, scenario], unit.due[j], unit.deadline[j], completion)
            if cost < np.inf:
                costs[visited, j] += cost
                earliest[visited | 1 << j] = min(earliest[visited | 1 << j], completion)
            else:
                costs[visited, j] = np.inf


@compiled
def _search_on(unit: _Unit, costs: Floats, search: _Search, gain: float, nodes: int) -> bool:
    """Go on for so many nodes, and say whether more are left.

    With a `gain`, each route found lowers the limit to that much below its price, and the oldest are overwritten.
    Without one, the search ends when `found` is full.
    """
    count = len(unit.due)
    depth = search.counters[0]
    if depth < 0:
        for visited in range(len(costs) - 1, -1, -1):
            for j in range(count):
                if not visited >> j & 1:
                    rest = costs[visited, j] - unit.prizes[j] + search.rest[visited | 1 << j]
                    search.rest[visited] = min(search.rest[visited], rest)
        depth = 0
        _expand(unit, search, depth)
    for _ in range(nodes):
        best = -1
        for j in range(count):
            if search.bounds[depth, j] <= search.limit[0] and (
                best < 0 or search.bounds[depth, j] < search.bounds[depth, best]
            ):
                best = j
        if best < 0:
            if depth == 0:
                return False
            depth -= 1
            continue
        search.bounds[depth, best] = np.inf
        search.route[depth] = best
        if search.prices[depth, best] <= search.limit[0]:
            row = search.found[search.counters[1] % len(search.found)]
            search.counters[1] += 1
            row[0] = depth + 1
            for place in range(depth + 1):
                row[place + 1] = search.route[place]
            if gain > 0:
                search.limit[0] = search.prices[depth, best] - gain
            elif search.counters[1] == len(search.found):
                return False
        search.visited[depth + 1] = search.visited[depth] | 1 << best
        depth += 1
        _expand(unit, search, depth)
    search.counters[0] = depth
    return True


@subroutine
def _expand(unit: _Unit, search: _Search, depth: int) -> None:
    """Price each extension of the route's first `depth` visits."""
    last = search.route[depth - 1] if depth else -1
    visited = search.visited[depth]
    for j in range(len(unit.due)):
        search.bounds[depth, j] = np.inf
        if visited >> j & 1 or unit.travel[last + 1, j, 0] == np.inf:
            continue
        price = (search.prices[depth - 1, last] if depth else 0.0) - unit.prizes[j]
        for scenario in range(unit.travel.shape[2]):
            free_at = search.clocks[depth - 1, last, scenario] if depth else unit.available_at
            start = max(free_at + unit.travel[last + 1, j, scenario], unit.release[j, scenario])
            completion = start + unit.processing[j, scenario]
            search.clocks[depth, j, scenario] = completion
            price += visit_cost(unit.severity[j, scenario], unit.due[j], unit.deadline[j], completion)
        search.prices[depth, j] = price
        search.bounds[depth, j] = price + search.rest[visited | 1 << j]
