"""The routes that the search changes, with running sums that price a change in constant time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.heuristics.rescue.arrays import Arrays, travel_layer
from fireopt.jit.decorators import compiled, subroutine

NOT_SAVED = -1


class Routes(NamedTuple):
    """Every unit's route, by [unit][place]. A place is a position on a route, and the sums have one more at its end."""

    stops: Ints
    length: Ints
    free_at: Floats  # when the unit sets out for this place
    to_serve: Floats  # the severity from this place on
    spent: Floats  # the cost of the visits before this place
    visits: Flags  # [unit][incident]


class Snapshot(NamedTuple):
    """Saved routes. One that is not saved has the length `NOT_SAVED`."""

    stops: Ints
    length: Ints

    def lists(self) -> list[list[int]]:
        return [stops[:length].tolist() for stops, length in zip(self.stops, self.length, strict=True)]


def routes_of(data: Arrays, lists: Sequence[Sequence[int]]) -> Routes:
    shape = (len(lists), int(np.bincount(data.helpers, minlength=1).max()) + 1)
    routes = Routes(
        stops=np.zeros(shape, dtype=np.int64),
        length=np.array([len(route) for route in lists], dtype=np.int64),
        free_at=np.zeros(shape),
        to_serve=np.zeros(shape),
        spent=np.zeros(shape),
        visits=np.zeros(data.processing.shape, dtype=np.bool_),
    )
    for unit, route in enumerate(lists):
        routes.stops[unit, : len(route)] = route
        routes.visits[unit, list(route)] = True
        refresh(data, routes, unit)
    return routes


def empty_snapshot(routes: Routes) -> Snapshot:
    return Snapshot(np.zeros_like(routes.stops), np.full_like(routes.length, NOT_SAVED))


@compiled
def refresh(data: Arrays, routes: Routes, unit: int) -> None:
    """Bring a changed route's sums up to date."""
    layer = travel_layer(data, unit)
    clock = data.available_at[unit]
    spent = 0.0
    origin = 0
    routes.free_at[unit, 0] = clock
    for place in range(routes.length[unit]):
        incident = routes.stops[unit, place]
        clock += data.travel[layer, origin, incident] + data.processing[unit, incident]
        spent += data.severity[incident] * clock
        routes.free_at[unit, place + 1] = clock
        routes.spent[unit, place + 1] = spent
        origin = incident + 1
    routes.to_serve[unit, routes.length[unit]] = 0.0
    for place in range(routes.length[unit] - 1, -1, -1):
        severity = data.severity[routes.stops[unit, place]]
        routes.to_serve[unit, place] = routes.to_serve[unit, place + 1] + severity


@subroutine
def first_unreachable(routes: Routes, unit: int) -> int:
    """The first place of a route that its unit cannot get to, or -1."""
    if routes.free_at[unit, routes.length[unit]] < np.inf:
        return -1
    place = 0
    while routes.free_at[unit, place + 1] < np.inf:
        place += 1
    return place


@subroutine
def place_of(routes: Routes, unit: int, incident: int) -> int:
    place = 0
    while routes.stops[unit, place] != incident:
        place += 1
    return place


@subroutine
def total_cost(routes: Routes) -> float:
    total = 0.0
    for unit in range(len(routes.length)):
        total += routes.spent[unit, routes.length[unit]]
    return total


@subroutine
def save(routes: Routes, snapshot: Snapshot, unit: int) -> None:
    snapshot.length[unit] = routes.length[unit]
    for place in range(routes.length[unit]):
        snapshot.stops[unit, place] = routes.stops[unit, place]


@subroutine
def restore(data: Arrays, routes: Routes, snapshot: Snapshot, unit: int) -> None:
    for place in range(routes.length[unit]):
        routes.visits[unit, routes.stops[unit, place]] = False
    routes.length[unit] = snapshot.length[unit]
    for place in range(routes.length[unit]):
        routes.stops[unit, place] = snapshot.stops[unit, place]
        routes.visits[unit, routes.stops[unit, place]] = True
    refresh(data, routes, unit)


@subroutine
def insert(data: Arrays, routes: Routes, undo: Snapshot, unit: int, incident: int, place: int) -> None:
    """Put a visit before a place. The route is first saved in `undo`, unless it is there already."""
    if undo.length[unit] == NOT_SAVED:
        save(routes, undo, unit)
    for later in range(routes.length[unit], place, -1):
        routes.stops[unit, later] = routes.stops[unit, later - 1]
    routes.stops[unit, place] = incident
    routes.length[unit] += 1
    routes.visits[unit, incident] = True
    refresh(data, routes, unit)


@subroutine
def remove(routes: Routes, undo: Snapshot, unit: int, incident: int) -> None:
    """Take a visit out. The caller refreshes the route, once for all its removals."""
    if undo.length[unit] == NOT_SAVED:
        save(routes, undo, unit)
    kept = 0
    for place in range(routes.length[unit]):
        if routes.stops[unit, place] != incident:
            routes.stops[unit, kept] = routes.stops[unit, place]
            kept += 1
    routes.length[unit] = kept
    routes.visits[unit, incident] = False
