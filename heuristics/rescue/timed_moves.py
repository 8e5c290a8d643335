"""The moves of annealing with time windows. None makes a route infeasible."""

import numpy as np

from fireopt.core.arrays import Ints
from fireopt.heuristics.drawing import below
from fireopt.heuristics.metropolis import acceptance_threshold
from fireopt.heuristics.rescue.arrays import Arrays, helpers_of, travel_layer
from fireopt.heuristics.rescue.covering import Offers, pick_units
from fireopt.heuristics.rescue.timed_routes import Splice, TimedRoutes, cost_after, route_cost, splice
from fireopt.instances.rescue.windows import Windows
from fireopt.jit.decorators import subroutine

# In a longer route, an insertion tries only so many places: of each equal part, that with the least detour.
_MOST_PLACES = 64
_LONGEST_STRING = 4
# With collaboration, the chance that a removed incident loses its other visits too.
_CHANCE_OF_ALL_VISITS = 0.7


@subroutine
def reorder(
    data: Arrays,
    windows: Windows,
    routes: TimedRoutes,
    unit: int,
    temperature: float,
    random: np.random.Generator,
) -> None:
    """Move a visit within its route, or swap two, if the Metropolis criterion accepts that."""
    length = routes.length[unit]
    # The square favours near places.
    distance = 1 + int(random.random() ** 2 * (length - 1))
    first = below(random, length - distance)
    stops = routes.stops[unit, first:]
    kind = below(random, 3)
    # A swap leaves the stops between the two ends where they are, and a move shifts them by one place.
    shift = kind - 1
    for step in range(1, distance):
        routes.middle[step + shift] = stops[step]
    routes.middle[distance if shift <= 0 else 1] = stops[0]
    routes.middle[0 if shift >= 0 else distance - 1] = stops[distance]
    change = Splice(unit, first, first + distance + 1, distance + 1)
    limit = route_cost(routes, unit) + acceptance_threshold(temperature, random.random())
    if cost_after(data, windows, routes, change, limit) <= limit:
        splice(data, windows, routes, change)


@subroutine
def ruin(
    data: Arrays,
    windows: Windows,
    routes: TimedRoutes,
    unit: int,
    place: int,
    removed: Ints,
    random: np.random.Generator,
) -> int:
    """Remove strings of visits around the time of one visit, from its route and from others that could make it.

    The incidents are listed in `removed`, whose length limits them. Returns their number.
    """
    moment = routes.free_at[unit, place + 1]
    helpers = data.helpers[helpers_of(data, routes.stops[unit, place])]
    wanted = 1 + below(random, len(removed))
    count = 0
    for _ in range(wanted):
        length = routes.length[unit]
        size = min(1 + below(random, _LONGEST_STRING), wanted - count, length)
        first = min(max(0, place - below(random, size)), length - size)
        for step in range(size):
            removed[count + step] = routes.stops[unit, first + step]
        if size > 0 and _remove(data, windows, routes, unit, first, size):
            count += size
        unit = helpers[below(random, len(helpers))]
        place = 0
        while place < routes.length[unit] and routes.free_at[unit, place + 1] < moment:
            place += 1
    if data.collaborative and random.random() < _CHANCE_OF_ALL_VISITS:
        for incident in removed[:count]:
            for other in data.helpers[helpers_of(data, incident)]:
                if routes.visits[other, incident]:
                    _remove(data, windows, routes, other, place_of(routes, other, incident), 1)
    return count


@subroutine
def place_of(routes: TimedRoutes, unit: int, incident: int) -> int:
    """Where a route has an incident that it visits."""
    place = 0
    while routes.stops[unit, place] != incident:
        place += 1
    return place


@subroutine
def _remove(data: Arrays, windows: Windows, routes: TimedRoutes, unit: int, first: int, size: int) -> bool:
    """Remove a string unless the route needs it as a short cut, and say whether it was removed."""
    change = Splice(unit, first, first + size, 0)
    if cost_after(data, windows, routes, change, np.inf) == np.inf:
        return False
    splice(data, windows, routes, change)
    return True


@subroutine
def cover(
    data: Arrays,
    windows: Windows,
    routes: TimedRoutes,
    offers: Offers,
    incident: int,
    random: np.random.Generator,
) -> bool:
    """Insert visits that meet the incident's unmet needs, as `covering.py` does. False if some cannot be met."""
    helpers = data.helpers[helpers_of(data, incident)]
    routes.middle[0] = incident
    for unit in helpers:
        if routes.visits[unit, incident]:
            continue
        least = np.inf
        length = routes.length[unit]
        part = 1 + length // _MOST_PLACES
        for last in range(length, -1, -part):
            place = last if part == 1 else _least_detour(data, routes, unit, incident, last - part + 1, last)
            cost = cost_after(data, windows, routes, Splice(unit, place, place, 1), least)
            if cost < least:
                least = cost
                offers.place[unit] = place
        offers.cost[unit] = least - route_cost(routes, unit)
    picked = pick_units(data, routes.visits, offers, incident, random)
    for unit in offers.chosen[: max(picked, 0)]:
        splice(data, windows, routes, Splice(unit, offers.place[unit], offers.place[unit], 1))
    return picked >= 0


@subroutine
def _least_detour(data: Arrays, routes: TimedRoutes, unit: int, incident: int, first: int, last: int) -> int:
    """The place from `first` to `last` before which a visit adds the least travel. The route's end always wins."""
    if last == routes.length[unit]:
        return last
    travel = data.travel[travel_layer(data, unit)]
    best = last
    least = np.inf
    for place in range(max(first, 0), last + 1):
        origin = routes.stops[unit, place - 1] + 1 if place > 0 else 0
        following = routes.stops[unit, place]
        detour = travel[origin, incident] + travel[incident + 1, following] - travel[origin, following]
        if detour < least:
            least = detour
            best = place
    return best
