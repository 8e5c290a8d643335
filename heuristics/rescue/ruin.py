"""The ruin step: takes short strings of visits out of routes that could swap work."""

import numpy as np

from fireopt.core.arrays import Ints
from fireopt.heuristics.compiled import subroutine
from fireopt.heuristics.drawing import below
from fireopt.heuristics.rescue.arrays import Arrays
from fireopt.heuristics.rescue.routes import Routes, Snapshot, first_unreachable, refresh, remove

_CHANCE_OF_EVERY_VISITOR, _CHANCE_OF_NEAREST = 0.7, 0.5


@subroutine
def ruin(
    data: Arrays,
    routes: Routes,
    undo: Snapshot,
    unit: int,
    place: int,
    most: int,
    removed: Ints,
    random: np.random.Generator,
) -> int:
    """Begin at a place of a unit's route. List the incidents that lose a visit in `removed`, and count them."""
    wanted, count = 1 + int(random.random() ** 1.5 * most), 0
    longest, every_visitor = 1 + below(random, wanted), random.random() < _CHANCE_OF_EVERY_VISITOR
    for _ in range(2 * wanted):
        for _ in range(min(1 + below(random, longest), wanted - count, routes.length[unit] - place)):
            incident = routes.stops[unit, place]
            for helper in range(data.first_helper[incident], data.first_helper[incident + 1]):
                other = data.helpers[helper]
                if other == unit or (every_visitor and routes.visits[other, incident]):
                    remove(routes, undo, other, incident)
            removed[count] = incident
            count += 1
        if count == wanted:
            break
        incident = removed[below(random, count)]
        unit = some_helper(data, incident, random)
        if random.random() < _CHANCE_OF_NEAREST:
            place = max(0, _nearest_place(data, routes, unit, incident) - below(random, longest))
        else:
            place = below(random, routes.length[unit])
    for unit in range(len(routes.length)):
        if undo.length[unit] >= 0:
            count = _cut_off(data, routes, undo, unit, removed, count)
    return count


@subroutine
def _cut_off(data: Arrays, routes: Routes, undo: Snapshot, unit: int, removed: Ints, count: int) -> int:
    """Refresh a route, and take out the visits too that the removals have put out of reach."""
    while True:
        refresh(data, routes, unit)
        place = first_unreachable(routes, unit)
        if place < 0:
            return count
        removed[count] = routes.stops[unit, place]
        remove(routes, undo, unit, removed[count])
        count += 1


@subroutine
def _nearest_place(data: Arrays, routes: Routes, unit: int, incident: int) -> int:
    layer, nearest, least = unit if len(data.travel) > 1 else 0, 0, np.inf
    for place in range(routes.length[unit]):
        travel = data.travel[layer, incident + 1, routes.stops[unit, place]]
        if travel < least:
            nearest, least = place, travel
    return nearest


@subroutine
def some_helper(data: Arrays, incident: int, random: np.random.Generator) -> int:
    first = data.first_helper[incident]
    return int(data.helpers[first + below(random, data.first_helper[incident + 1] - first)])


@subroutine
def some_visitor(data: Arrays, routes: Routes, incident: int, random: np.random.Generator) -> int:
    chosen, seen = -1, 0
    for helper in range(data.first_helper[incident], data.first_helper[incident + 1]):
        if routes.visits[data.helpers[helper], incident]:
            seen += 1
            if below(random, seen) == 0:
                chosen = data.helpers[helper]
    return chosen
