"""The ruin step: takes short strings of visits out of routes that could swap work."""

import numpy as np

from fireopt.core.arrays import Ints
from fireopt.heuristics.drawing import below
from fireopt.heuristics.rescue.arrays import Arrays, helpers_of, travel_layer
from fireopt.heuristics.rescue.routes import NOT_SAVED, Routes, Snapshot, first_unreachable, refresh, remove
from fireopt.jit.decorators import subroutine

# That an incident loses all its visits, and not only the one in the string.
_CHANCE_OF_EVERY_VISITOR = 0.7
# That a further string is near an incident that has been removed, and not anywhere on its route.
_CHANCE_OF_NEAREST = 0.5
# A power of a uniform draw above 1 favours small ruins, which are quicker and more often accepted.
_SIZE_EXPONENT = 1.5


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
    """Remove strings of visits, the first at a place of a unit's route.

    List the incidents that lose a visit in `removed`, and return their number.
    """
    wanted = 1 + int(random.random() ** _SIZE_EXPONENT * most)
    longest = 1 + below(random, wanted)
    every_visitor = random.random() < _CHANCE_OF_EVERY_VISITOR
    count = 0
    for _ in range(2 * wanted):  # A string may be empty, so there are spare tries.
        string_length = min(1 + below(random, longest), wanted - count, routes.length[unit] - place)
        for _ in range(string_length):
            incident = routes.stops[unit, place]
            for other in data.helpers[helpers_of(data, incident)]:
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
        if undo.length[unit] != NOT_SAVED:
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
    layer = travel_layer(data, unit)
    nearest = 0
    least = np.inf
    for place in range(routes.length[unit]):
        travel = data.travel[layer, incident + 1, routes.stops[unit, place]]
        if travel < least:
            nearest = place
            least = travel
    return nearest


@subroutine
def some_helper(data: Arrays, incident: int, random: np.random.Generator) -> int:
    """A random one of the units that may visit the incident."""
    helpers = data.helpers[helpers_of(data, incident)]
    return int(helpers[below(random, len(helpers))])


@subroutine
def some_visitor(data: Arrays, routes: Routes, incident: int, random: np.random.Generator) -> int:
    """A random one of the units that visit the incident, by reservoir sampling."""
    chosen = -1
    seen = 0
    for unit in data.helpers[helpers_of(data, incident)]:
        if routes.visits[unit, incident]:
            seen += 1
            if below(random, seen) == 0:
                chosen = unit
    return chosen
