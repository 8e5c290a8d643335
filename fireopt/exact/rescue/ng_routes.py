"""The ng-route relaxation, with neighbourhoods that grow where cycles appear.

Each stop *remembers* a set of other stops, its neighbourhood. An ng-route may return to a stop unless every stop in
between remembers it. Every route without repeats is an ng-route, whatever the neighbourhoods, so a bound over
ng-routes is valid, and it tightens as they grow.

Baldacci, Mingozzi and Roberti (2011), New route relaxation and pricing strategies for the vehicle routing problem,
Operations Research 59(5), 1269-1283.
"""

from collections.abc import Iterator, Sequence

from fireopt.core.arrays import Flags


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
