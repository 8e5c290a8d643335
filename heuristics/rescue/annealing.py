"""Simulated annealing whose move takes some visits out and covers their incidents again."""

from collections.abc import Sequence

import numpy as np

from fireopt.heuristics.compiled import compiled
from fireopt.heuristics.rescue.arrays import Arrays
from fireopt.heuristics.rescue.covering import Offers, cover, new_offers
from fireopt.heuristics.rescue.resequencing import resequence
from fireopt.heuristics.rescue.routes import (
    Routes,
    Snapshot,
    empty_snapshot,
    refresh,
    remove,
    restore,
    routes_of,
    save,
    total_cost,
)
from fireopt.instances.matrix import Ints

# The first and last temperature, as shares of the mean cost of an incident.
_HOT, _COLD = 0.2, 0.001
_MOST_REMOVED = 10
# A route of this many visits is resequenced in half of the moves that begin on it, and a shorter one in fewer.
_LONG_ROUTE = 30


class Annealer:
    """The current routes and the best so far. The start may leave needs unmet: they are covered first."""

    def __init__(self, data: Arrays, start: Sequence[Sequence[int]], random: np.random.Generator) -> None:
        self.data, self._random = data, random
        self._routes, self._offers = routes_of(data, start), new_offers(data)
        self._best, self._undo = empty_snapshot(self._routes), empty_snapshot(self._routes)
        self._needy = np.flatnonzero(np.diff(data.first_need))
        self.cost = _complete(data, self._routes, self._undo, self._best, self._offers, random)

    def best(self) -> list[list[int]]:
        return self._best.lists()

    def run(self, moves: int, begun: float, ended: float) -> None:
        """Make some moves, while the cooling goes from the share `begun` of its course to `ended`."""
        if len(self._needy):
            state = (self._routes, self._undo, self._best, self._offers)
            self.cost = _anneal(self.data, *state, self._needy, self._random, self.cost, moves, begun, ended)


@compiled
def _complete(
    data: Arrays, routes: Routes, undo: Snapshot, best: Snapshot, offers: Offers, random: np.random.Generator
) -> float:
    for incident in range(len(data.severity)):
        cover(data, routes, undo, offers, incident, random)
    for unit in range(len(routes.length)):
        save(routes, best, unit)
        undo.length[unit] = -1
    return total_cost(routes)


@compiled
def _anneal(
    data: Arrays,
    routes: Routes,
    undo: Snapshot,
    best: Snapshot,
    offers: Offers,
    needy: Ints,
    random: np.random.Generator,
    least: float,
    moves: int,
    begun: float,
    ended: float,
) -> float:
    cost = total_cost(routes)
    removed = np.zeros(_MOST_REMOVED, dtype=np.int64)
    for move in range(moves):
        incident = needy[_below(random, len(needy))]
        unit = _visitor(data, routes, incident, random)
        length = routes.length[unit]
        if length > 3 and random.random() * (length + _LONG_ROUTE) < length:
            first = _below(random, length - 1)
            middle = first + int(random.random() ** 3 * (length - first))
            resequence(data, routes, undo, unit, first, middle)
        else:
            count = _ruin(data, routes, undo, unit, incident, removed, random)
            for left in range(count, 0, -1):
                pick = _below(random, left)
                cover(data, routes, undo, offers, removed[pick], random)
                removed[pick] = removed[left - 1]

        progress = begun + (ended - begun) * move / moves
        temperature = least / len(needy) * _HOT * (_COLD / _HOT) ** progress
        changed = total_cost(routes)
        accepted = changed <= cost - temperature * np.log(1 - random.random())
        if accepted:
            cost = changed
        for unit in range(len(routes.length)):
            if not accepted and undo.length[unit] >= 0:
                restore(data, routes, undo, unit)
            undo.length[unit] = -1
            if cost < least:
                save(routes, best, unit)
        least = min(least, cost)
    return least


@compiled
def _ruin(
    data: Arrays,
    routes: Routes,
    undo: Snapshot,
    unit: int,
    incident: int,
    removed: Ints,
    random: np.random.Generator,
) -> int:
    """Take out short runs of visits from units that could swap work. List their incidents and count them."""
    wanted, count = 1 + int(random.random() ** 1.5 * len(removed)), 0
    longest_run, every_visitor = 1 + _below(random, wanted), random.random() < 0.7
    place = 0
    while routes.stops[unit, place] != incident:
        place += 1
    for _ in range(2 * wanted):
        for _ in range(min(1 + _below(random, longest_run), wanted - count, routes.length[unit] - place)):
            incident = routes.stops[unit, place]
            for helper in range(data.first_helper[incident], data.first_helper[incident + 1]):
                other = data.helpers[helper]
                if other == unit or (every_visitor and routes.visits[other, incident]):
                    remove(routes, undo, other, incident)
            removed[count] = incident
            count += 1
        if count == wanted:
            break
        incident = removed[_below(random, count)]
        helpers = data.first_helper[incident + 1] - data.first_helper[incident]
        unit = data.helpers[data.first_helper[incident] + _below(random, helpers)]
        place = _below(random, routes.length[unit])
    for unit in range(len(routes.length)):
        if undo.length[unit] >= 0:
            refresh(data, routes, unit)
    return count


@compiled
def _visitor(data: Arrays, routes: Routes, incident: int, random: np.random.Generator) -> int:
    """One of the units that visit the incident."""
    chosen, seen = -1, 0
    for helper in range(data.first_helper[incident], data.first_helper[incident + 1]):
        if routes.visits[data.helpers[helper], incident]:
            seen += 1
            if _below(random, seen) == 0:
                chosen = data.helpers[helper]
    return chosen


@compiled
def _below(random: np.random.Generator, limit: int) -> int:
    return int(random.random() * limit)
