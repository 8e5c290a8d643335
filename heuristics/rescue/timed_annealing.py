"""Simulated annealing for instances with time windows.

A move is either ruin and recreate, as in `annealing.py`, or a sweep of swaps and shifts within one route, which long
routes get more often. The current plan is always feasible: a move that cannot meet every need in time is undone.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Ints
from fireopt.core.budget import Budget
from fireopt.heuristics.drawing import below
from fireopt.heuristics.metropolis import acceptance_threshold
from fireopt.heuristics.rescue.arrays import Arrays, helpers_of
from fireopt.heuristics.rescue.cooling import cooling
from fireopt.heuristics.rescue.covering import Offers, new_offers
from fireopt.heuristics.rescue.parameters import SearchParameters
from fireopt.heuristics.rescue.timed_moves import cover, place_of, reorder, ruin
from fireopt.heuristics.rescue.timed_routes import (
    Splice,
    TimedRoutes,
    copy_route,
    cost_after,
    empty_routes,
    splice,
    total_cost,
)
from fireopt.instances.rescue.windows import Windows
from fireopt.jit.decorators import compiled, subroutine
from fireopt.runtime.incumbent import Incumbent

# A route of this many visits is swept in half of the moves that begin on it.
_LONG_ROUTE = 20
_LONGEST_SWEEP = 100
# Due dates can make the objective tiny, so the temperatures are shares of this multiple of severity × a leg's time.
_LEGS_PER_TEMPERATURE = 3.0
# The clock is read between batches of moves. A move's work is taken as a fixed part + the pairs of unit and incident.
_WORK_PER_BATCH = 100_000
_FIXED_WORK_PER_MOVE = 100


class _State(NamedTuple):
    """What the compiled moves work on."""

    routes: TimedRoutes
    accepted: TimedRoutes  # as they were before the current move
    best: TimedRoutes
    offers: Offers
    needy: Ints  # the incidents that have a need
    removed: Ints  # work space
    most_removed: int


class TimedAnnealer:
    """The current routes and the best so far.

    The start loses its infeasible visits, and its unmet needs are then covered. `cost` is infinite if that fails.
    """

    def __init__(
        self,
        data: Arrays,
        windows: Windows,
        start: Sequence[Sequence[int]],
        random: np.random.Generator,
        parameters: SearchParameters,
    ) -> None:
        self._data = data
        self._windows = windows
        self._random = random
        self._parameters = parameters
        needy = np.flatnonzero(np.diff(data.first_need))
        self._state = _State(
            routes=empty_routes(data),
            accepted=empty_routes(data),
            best=empty_routes(data),
            offers=new_offers(data, parameters),
            # The most urgent come first, so that their deadlines can still be met.
            needy=needy[np.lexsort((windows.release[needy], windows.deadline[needy]))],
            removed=np.zeros(max(len(needy), parameters.most_removed), np.int64),
            most_removed=parameters.most_removed,
        )
        for unit, route in enumerate(start):
            self._state.best.stops[unit, : len(route)] = route
            self._state.best.length[unit] = len(route)
        self.cost = _anneal(data, windows, self._state, random, np.inf, 0, 0.0, 0.0)

    def best(self) -> list[list[int]]:
        best = self._state.best
        return [stops[:length].tolist() for stops, length in zip(best.stops, best.length, strict=True)]

    def cool(
        self,
        moves: int,
        budget: Budget,
        incumbent: Incumbent[list[list[int]]] | None = None,
        seconds: float = math.inf,
    ) -> None:
        """Make one cooling within `seconds`, and offer each better plan to the incumbent."""
        if not 0 < self.cost < np.inf:
            return
        data = self._data
        legs = np.concatenate([data.legs_along(unit, route) for unit, route in enumerate(self.best())])
        mean_cost = self.cost / len(legs)
        scale = _LEGS_PER_TEMPERATURE * float(data.severity.mean() * np.median(legs)) or mean_cost
        hot = scale * self._parameters.initial_temperature
        cold = scale * self._parameters.final_temperature
        batch_size = 1 + _WORK_PER_BATCH // (_FIXED_WORK_PER_MOVE + len(data.helpers))
        for batch in cooling(moves, batch_size, hot, cold, budget, seconds):
            self.cost = _anneal(data, self._windows, self._state, self._random, self.cost, *batch)
            if incumbent and self.cost < incumbent.objective:
                incumbent.offer(self.best(), self.cost)
            if self.cost == 0:
                return


@compiled
def _anneal(
    data: Arrays,
    windows: Windows,
    state: _State,
    random: np.random.Generator,
    least: float,
    moves: int,
    first_temperature: float,
    last_temperature: float,
) -> float:
    """Make moves while the temperature falls, and return the least cost seen, which so far is `least`.

    While `least` is infinite, the routes are only built from the start that `state.best` holds.
    """
    routes = state.routes
    if least == np.inf:
        return _complete(data, windows, state, random)
    cost = total_cost(routes)
    for move in range(moves):
        temperature = first_temperature * (last_temperature / first_temperature) ** (move / moves)
        if _move(data, windows, state, cost, temperature, random):
            cost = total_cost(routes)
            _copy_changed(routes, routes, state.accepted)
        else:
            _copy_changed(routes, state.accepted, routes)
        if cost < least:
            least = cost
            for unit in range(len(routes.length)):
                copy_route(routes, state.best, unit)
    return least


@subroutine
def _copy_changed(routes: TimedRoutes, source: TimedRoutes, target: TimedRoutes) -> None:
    """Copy the units that have changed in `routes`."""
    for unit in range(len(routes.length)):
        if routes.is_changed[unit]:
            copy_route(source, target, unit)
            routes.is_changed[unit] = False


@subroutine
def _complete(data: Arrays, windows: Windows, state: _State, random: np.random.Generator) -> float:
    """Make the start's feasible visits, meet every unmet need, save the routes as the best, and return their cost."""
    routes = state.routes
    for unit in range(len(routes.length)):
        for place in range(state.best.length[unit]):
            routes.middle[0] = state.best.stops[unit, place]
            appended = Splice(unit, routes.length[unit], routes.length[unit], 1)
            if cost_after(data, windows, routes, appended, np.inf) < np.inf:
                splice(data, windows, routes, appended)
    for at in range(len(state.needy)):
        state.removed[at] = state.needy[at]
    covered = _recreate(data, windows, state, len(state.needy), random)
    for unit in range(len(routes.length)):
        copy_route(routes, state.best, unit)
    _copy_changed(routes, routes, state.accepted)
    return total_cost(routes) if covered else np.inf


@subroutine
def _move(
    data: Arrays,
    windows: Windows,
    state: _State,
    cost: float,
    temperature: float,
    random: np.random.Generator,
) -> bool:
    """Change the routes, whose cost is `cost`, and say whether the change is accepted."""
    routes = state.routes
    incident = state.needy[below(random, len(state.needy))]
    helpers = data.helpers[helpers_of(data, incident)]
    at = below(random, len(helpers))
    while not routes.visits[helpers[at], incident]:
        at = (at + 1) % len(helpers)
    unit = helpers[at]
    length = routes.length[unit]
    if length > 1 and random.random() * (length**2 + _LONG_ROUTE**2) < length**2:
        for _ in range(min(length, _LONGEST_SWEEP)):
            reorder(data, windows, routes, unit, temperature, random)
        return True

    removed = state.removed[: state.most_removed]
    count = ruin(data, windows, routes, unit, place_of(routes, unit, incident), removed, random)
    for done in range(count):
        pick = done + below(random, count - done)
        removed[done], removed[pick] = removed[pick], removed[done]
    if not _recreate(data, windows, state, count, random):
        return False
    return bool(total_cost(routes) <= cost + acceptance_threshold(temperature, random.random()))


@subroutine
def _recreate(data: Arrays, windows: Windows, state: _State, count: int, random: np.random.Generator) -> bool:
    """Cover the removed incidents in their order. One that is out of reach waits for the others."""
    removed = state.removed
    while count > 0:
        waiting = 0
        for incident in removed[:count]:
            if not cover(data, windows, state.routes, state.offers, incident, random):
                removed[waiting] = incident
                waiting += 1
        if waiting == count:
            return False
        count = waiting
    return True
