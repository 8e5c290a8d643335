"""Simulated annealing over ruin and recreate, in the manner of slack induction by string removals.

Most moves take strings of visits out of related routes and cover their incidents again, so the units that serve
an incident can change. The others exchange two routes' tails, or two stretches of a long route. The current plan
is always legal: a move that needs an unreachable leg costs infinity, and is undone.

Christiaens and Vanden Berghe (2020), Slack induction by string removals for vehicle routing problems,
Transportation Science 54(2).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Ints
from fireopt.core.budget import Budget
from fireopt.core.incumbent import Incumbent
from fireopt.heuristics.compiled import compiled, subroutine
from fireopt.heuristics.drawing import below
from fireopt.heuristics.metropolis import acceptance_threshold
from fireopt.heuristics.rescue.arrays import Arrays
from fireopt.heuristics.rescue.covering import Offers, cover, new_offers
from fireopt.heuristics.rescue.parameters import SearchParameters
from fireopt.heuristics.rescue.resequencing import exchange_tails, resequence
from fireopt.heuristics.rescue.routes import (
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

# A route of this many visits is resequenced in half of the moves that begin on it, and a shorter one in fewer.
_LONG_ROUTE = 30
_CHANCE_OF_TAILS = 0.15
# A batch of moves lies between two looks at the clock. A move's work grows with the size of the instance.
_WORK_PER_BATCH = 200_000


class _State(NamedTuple):
    routes: Routes
    undo: Snapshot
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
        self._data, self._random, self._parameters = data, random, parameters
        routes, needy = routes_of(data, start), np.flatnonzero(np.diff(data.first_need))
        undo, best, offers = empty_snapshot(routes), empty_snapshot(routes), new_offers(data, parameters)
        removed = np.zeros(len(data.helpers), dtype=np.int64)
        self._state = _State(routes, undo, best, offers, needy, removed, parameters.most_removed)
        self.cost = _anneal(data, self._state, random, np.inf, 0, 0.0, 0.0)

    def best(self) -> list[list[int]]:
        return self._state.best.lists()

    def cool(
        self,
        moves: int,
        budget: Budget,
        incumbent: Incumbent[list[list[int]]] | None = None,
        *,
        hurry: bool = False,
    ) -> None:
        """One geometric cooling. With `hurry`, it cools faster where the time left calls for that."""
        hot, cold = self._parameters.initial_temperature, self._parameters.final_temperature
        batch = 1 + _WORK_PER_BATCH // (100 + len(self._data.meets) + len(self._data.available_at))
        began, allowed = budget.elapsed(), budget.remaining()
        for done in range(0, moves, batch):
            if budget.expired() or not 0 < self.cost < np.inf:
                return
            count = min(batch, moves - done)
            time_used = (budget.elapsed() - began) / allowed if hurry else 0.0
            first, last = (hot * (cold / hot) ** max(time_used, at / moves) for at in (done, done + count))
            self.cost = _anneal(self._data, self._state, self._random, self.cost, count, first, last)
            if incumbent and self.cost < incumbent.objective:
                incumbent.offer(self.best(), self.cost)


@subroutine
def _complete(data: Arrays, state: _State, random: np.random.Generator) -> float:
    for at in range(len(state.needy)):
        state.removed[at] = state.needy[at]
    covered = _recreate(data, state, len(state.needy), random)
    for unit in range(len(state.routes.length)):
        save(state.routes, state.best, unit)
        state.undo.length[unit] = -1
    return total_cost(state.routes) if covered else np.inf


@compiled
def _anneal(
    data: Arrays,
    state: _State,
    random: np.random.Generator,
    least: float,
    moves: int,
    first: float,
    last: float,
) -> float:
    """Make moves while the temperature falls from `first` to `last`, and return the least cost seen.

    While `least` is infinite, the routes are only completed.
    """
    if least == np.inf:
        return _complete(data, state, random)
    routes, undo, cost = state.routes, state.undo, total_cost(state.routes)
    for move in range(moves):
        changed = total_cost(routes) if _move(data, state, random) else np.inf
        temperature = least / len(state.needy) * first * (last / first) ** (move / moves)
        accepted = changed <= cost + acceptance_threshold(temperature, random.random())
        if accepted:
            cost = changed
        for unit in range(len(routes.length)):
            if not accepted and undo.length[unit] >= 0:
                restore(data, routes, undo, unit)
            undo.length[unit] = -1
            if cost < least:
                save(routes, state.best, unit)
        least = min(least, cost)
    return least


@subroutine
def _move(data: Arrays, state: _State, random: np.random.Generator) -> bool:
    """Change the routes, and say whether they still meet every need."""
    routes, incident = state.routes, state.needy[below(random, len(state.needy))]
    unit = some_visitor(data, routes, incident, random)
    length, place = routes.length[unit], place_of(routes, unit, incident)
    if random.random() < _CHANCE_OF_TAILS:
        exchange_tails(data, routes, state.undo, unit, place, some_helper(data, incident, random))
    elif length > 3 and random.random() * (length + _LONG_ROUTE) < length:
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
    while count:
        waiting = 0
        for done in range(count):
            pick = done + below(random, count - done)
            incident, removed[pick] = removed[pick], removed[done]
            if not cover(data, state.routes, state.undo, state.offers, incident, random):
                removed[waiting] = incident
                waiting += 1
        if waiting == count:
            return False
        count = waiting
    return True
