"""The ng-route relaxation, with neighbourhoods that grow where cycles appear.

Each stop *remembers* a set of other stops, its neighbourhood. An ng-route may return to a stop unless every stop in
between remembers it. Every route without repeats is an ng-route, whatever the neighbourhoods, so a bound over
ng-routes is valid, and it tightens as they grow.

Baldacci, Mingozzi and Roberti (2011), New route relaxation and pricing strategies for the vehicle routing problem,
Operations Research 59(5), 1269-1283.
"""

from collections.abc import Iterator, Sequence

from fireopt.core.arrays import Flags
from fireopt.exact.rescue.graph import UnitType


def cycles(route: Sequence[int]) -> Iterator[tuple[int, list[int]]]:
    """Each stop that a route returns to, and the stops in between."""
    last_seen: dict[int, int] = {}
    for place, stop in enumerate(route):
        if stop in last_seen:
            yield stop, list(route[last_seen[stop] + 1 : place])
        last_seen[stop] = place


def forbid_cycles(remembers: Flags, route: Sequence[int]) -> bool:
    """Grow the neighbourhoods so that the route's cycles are forbidden, and say whether it has any."""
    found = list(cycles(route))
    for stop, between in found:
        remembers[between, stop] = True
    return bool(found)


def forbid_for_kind(types: Sequence[UnitType], position: int, route: Sequence[int]) -> bool:
    """Forbid the cycles of one type's route, and say whether it has any.

    They are also forbidden for the types of its kind that take the same times along it, as the units of another base
    do. Those would otherwise take up the same cycles, one after the other.
    """
    own = types[position]
    if not forbid_cycles(own.graph.remembers, route):
        return False
    incidents = own.graph.incidents[list(route)].tolist()
    legs = own.graph.legs_along(route)[1:].tolist()
    for other in types:
        if other.kind == own.kind and other is not own:
            stops = other.graph.stops_of(incidents)
            if stops and other.graph.legs_along(stops)[1:].tolist() == legs:
                forbid_cycles(other.graph.remembers, stops)
    return True
