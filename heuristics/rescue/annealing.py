"""Simulated annealing over ruin and recreate, in the manner of slack induction by string removals.

Most moves take strings of visits out of related routes and cover their incidents again, so the units that serve
an incident can change. The others exchange two routes' tails, or two stretches of a long route. The current plan
is always feasible: a move that needs an unreachable leg costs infinity, and is undone.

Christiaens and Vanden Berghe (2020), Slack induction by string removals for vehicle routing problems,
Transportation Science 54(2).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Ints
from fireopt.core.budget import Budget
from fireopt.heuristics.drawing import below
from fireopt.heuristics.metropolis import acceptance_threshold
from fireopt.heuristics.rescue.arrays import Arrays
from fireopt.heuristics.rescue.cooling import cooling
from fireopt.heuristics.rescue.covering import Offers, cover, new_offers
from fireopt.heuristics.rescue.parameters import SearchParameters
from fireopt.heuristics.rescue.resequencing import exchange_tails, resequence
from fireopt.heuristics.rescue.routes import (
    NOT_SAVED,
    Routes,
    Snapshot,
    empty_snapshot,
    place_of,
    restore,
    routes_of,
    save,
    total_cost,
)
from fireopt.heuristics.rescue.ruin import ruin, some_helper, some_visitor
from fireopt.jit.decorators import compiled, subroutine
from fireopt.runtime.incumbent import Incumbent

# A route of this many visits is resequenced in half of the moves that begin on it, and a shorter one in fewer.
_LONG_ROUTE = 30
_SHORTEST_RESEQUENCED = 4
_CHANCE_OF_TAILS = 0.15
# The clock is read between batches of moves. A move's work is taken as a fixed part + the needs + the units.
_WORK_PER_BATCH = 200_000
_FIXED_WORK_PER_MOVE = 100


class _State(NamedTuple):
    """What the compiled moves work on."""

    routes: Routes
    undo: Snapshot  # the routes that the current move has changed, as they were
    best: Snapshot
    offers: Offers
    needy: Ints  # the incidents that have a need
    removed: Ints  # work space
    most_removed: int


class Annealer:
    """The current routes and the best so far. The start may leave needs unmet: they are covered first.

    `cost` is infinite if that fails for want of reachable legs.
    """

    def __init__(
        self,
        data: Arrays,
        start: Sequence[Sequence[int]],
        random: np.random.Generator,
        parameters: SearchParameters,
    ) -> None:
        self._data = data
        self._random = random
        self._parameters = parameters
        routes = routes_of(data, start)
        self._state = _State(
            routes=routes,
            undo=empty_snapshot(routes),
            best=empty_snapshot(routes),
            offers=new_offers(data, parameters),
            needy=np.flatnonzero(np.diff(data.first_need)),
            removed=np.zeros(len(data.helpers), dtype=np.int64),
            most_removed=parameters.most_removed,
        )
        self.cost = _anneal(data, self._state, random, np.inf, 0, 0.0, 0.0)

    def best(self) -> list[list[int]]:
        return self._state.best.lists()

    def cool(
        self,
        moves: int,
        budget: Budget,
        incumbent: Incumbent[list[list[int]]] | None = None,
        seconds: float = math.inf,
    ) -> None:
        """Make one cooling within `seconds`, and offer each better plan to the incumbent."""
        work_per_move = _FIXED_WORK_PER_MOVE + len(self._data.meets) + len(self._data.available_at)
        hot = self._parameters.initial_temperature
        cold = self._parameters.final_temperature
        for batch in cooling(moves, 1 + _WORK_PER_BATCH // work_per_move, hot, cold, budget, seconds):
            if not 0 < self.cost < np.inf:
                return
            self.cost = _anneal(self._data, self._state, self._random, self.cost, *batch)
            if incumbent and self.cost < incumbent.objective:
                incumbent.offer(self.best(), self.cost)


@subroutine
def _complete(data: Arrays, state: _State, random: np.random.Generator) -> float:
    """Meet every unmet need, save the routes as the best, and return their cost."""
    for at in range(len(state.needy)):
        state.removed[at] = state.needy[at]
    covered = _recreate(data, state, len(state.needy), random)
    for unit in range(len(state.routes.length)):
        save(state.routes, state.best, unit)
        state.undo.length[unit] = NOT_SAVED
    return total_cost(state.routes) if covered else np.inf


@compiled
def _anneal(
    data: Arrays,
    state: _State,
    random: np.random.Generator,
    least: float,
    moves: int,
    first_temperature: float,
    last_temperature: float,
) -> float:
    """Make moves while the temperature falls, and return the least cost seen, which so far is `least`.

    While `least` is infinite, the routes are only completed. A second entry point would compile all of that again.
    """
    if least == np.inf:
        return _complete(data, state, random)
    routes = state.routes
    undo = state.undo
    cost = total_cost(routes)
    for move in range(moves):
        changed = total_cost(routes) if _move(data, state, random) else np.inf
        cooled = (last_temperature / first_temperature) ** (move / moves)
        temperature = least / len(state.needy) * first_temperature * cooled
        accepted = changed <= cost + acceptance_threshold(temperature, random.random())
        if accepted:
            cost = changed
        for unit in range(len(routes.length)):
            if not accepted and undo.length[unit] != NOT_SAVED:
                restore(data, routes, undo, unit)
            undo.length[unit] = NOT_SAVED
            if cost < least:
                save(routes, state.best, unit)
        least = min(least, cost)
    return least


@subroutine
def _move(data: Arrays, state: _State, random: np.random.Generator) -> bool:
    """Change the routes, and say whether they still meet every need."""
    routes = state.routes
    incident = state.needy[below(random, len(state.needy))]
    unit = some_visitor(data, routes, incident, random)
    length = routes.length[unit]
    place = place_of(routes, unit, incident)
    if random.random() < _CHANCE_OF_TAILS:
        exchange_tails(data, routes, state.undo, unit, place, some_helper(data, incident, random))
    elif length >= _SHORTEST_RESEQUENCED and random.random() * (length + _LONG_ROUTE) < length:
        # The cube favours short stretches.
        middle = place + int(random.random() ** 3 * (length - place))
        resequence(data, routes, state.undo, unit, place, middle)
    else:
        count = ruin(data, routes, state.undo, unit, place, state.most_removed, state.removed, random)
        return _recreate(data, state, count, random)
    return True


@subroutine
def _recreate(data: Arrays, state: _State, count: int, random: np.random.Generator) -> bool:
    """Cover the removed incidents in random order. One that is out of reach waits for the others."""
    removed = state.removed
    while count > 0:
        waiting = 0
        for done in range(count):
            pick = done + below(random, count - done)
            incident = removed[pick]
            removed[pick] = removed[done]
            if not cover(data, state.routes, state.undo, state.offers, incident, random):
                removed[waiting] = incident
                waiting += 1
        if waiting == count:
            return False
        count = waiting
    return True
