"""Routes with time windows, for compiled loops.

Waiting and due dates make the cost of a change depend on every later visit, so a changed route is followed with its
clock. Every change is a `Splice`. The routes are always feasible, though they may leave needs unmet.
"""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.heuristics.rescue.arrays import Arrays, travel_layer
from fireopt.instances.rescue.windows import ON_TIME, Windows
from fireopt.jit.decorators import inlined, subroutine


class TimedRoutes(NamedTuple):
    """A route for each unit. The place after a route's last visit has a time and a cost too."""

    stops: Ints  # [unit][place]
    length: Ints
    free_at: Floats  # [unit][place]: when the visits before that place are done
    paid: Floats  # [unit][place]: what they cost
    visits: Flags  # [unit][incident]
    is_changed: Flags  # by unit: set by `splice`
    middle: Ints  # work space: the stops that a splice puts in


class Splice(NamedTuple):
    """A unit's route with its places from `first` to before `resume` replaced by `middle[:added]`."""

    unit: int
    first: int
    resume: int
    added: int


def empty_routes(data: Arrays) -> TimedRoutes:
    units = len(data.available_at)
    longest = int(np.bincount(data.helpers).max(initial=0))
    return TimedRoutes(
        stops=np.zeros((units, longest), np.int64),
        length=np.zeros(units, np.int64),
        free_at=np.repeat(data.available_at[:, np.newaxis], longest + 1, axis=1),
        paid=np.zeros((units, longest + 1)),
        visits=np.zeros(data.processing.shape, np.bool_),
        is_changed=np.zeros(units, np.bool_),
        middle=np.zeros(longest, np.int64),
    )


@inlined
def visit_cost(severity: float, due: float, deadline: float, completion: float) -> float:
    """The cost of a visit that is completed at this time, or inf if that is too late. It never falls with the time."""
    if completion > deadline * ON_TIME:
        return np.inf
    return severity * (completion - due) if completion > due * ON_TIME else 0.0


@subroutine
def cost_after(data: Arrays, windows: Windows, routes: TimedRoutes, change: Splice, limit: float) -> float:
    """The cost of the spliced route. It is inf if the route is infeasible, and may be if it costs over `limit`."""
    unit, first, resume, count = change
    travel = data.travel[travel_layer(data, unit)]
    clock = routes.free_at[unit, first]
    cost = routes.paid[unit, first]
    origin = routes.stops[unit, first - 1] + 1 if first > 0 else 0
    length = routes.length[unit]
    for step in range(count + length - resume):
        place = resume + step - count
        stop = routes.middle[step] if step < count else routes.stops[unit, place]
        clock = max(clock + travel[origin, stop], windows.release[stop]) + data.processing[unit, stop]
        cost += visit_cost(data.severity[stop], windows.due[stop], windows.deadline[stop], clock)
        origin = stop + 1
        if step >= count and clock >= routes.free_at[unit, place + 1]:
            # The remaining visits are the old ones, and are made no earlier.
            at_least = cost + (routes.paid[unit, length] - routes.paid[unit, place + 1])
            if clock == routes.free_at[unit, place + 1]:
                return float(at_least)
            if at_least > limit:
                return np.inf
        elif cost > limit:
            return np.inf
    return float(cost)


@subroutine
def splice(data: Arrays, windows: Windows, routes: TimedRoutes, change: Splice) -> None:
    """Make a change that `cost_after` has found feasible."""
    unit, first, resume, count = change
    stops = routes.stops[unit]
    length = routes.length[unit]
    for place in range(first, resume):
        routes.visits[unit, stops[place]] = False
    shift = first + count - resume
    for step in range(length - resume):
        place = length - 1 - step if shift > 0 else resume + step
        stops[place + shift] = stops[place]
    for step in range(count):
        stops[first + step] = routes.middle[step]
        routes.visits[unit, routes.middle[step]] = True
    routes.length[unit] = length + shift
    routes.is_changed[unit] = True

    travel = data.travel[travel_layer(data, unit)]
    for place in range(first, length + shift):
        stop = stops[place]
        arrival = routes.free_at[unit, place] + travel[stops[place - 1] + 1 if place > 0 else 0, stop]
        clock = max(arrival, windows.release[stop]) + data.processing[unit, stop]
        cost = visit_cost(data.severity[stop], windows.due[stop], windows.deadline[stop], clock)
        routes.free_at[unit, place + 1] = clock
        routes.paid[unit, place + 1] = routes.paid[unit, place] + cost


@subroutine
def copy_route(source: TimedRoutes, target: TimedRoutes, unit: int) -> None:
    for place in range(target.length[unit]):
        target.visits[unit, target.stops[unit, place]] = False
    target.length[unit] = source.length[unit]
    for place in range(source.length[unit]):
        target.stops[unit, place] = source.stops[unit, place]
        target.free_at[unit, place + 1] = source.free_at[unit, place + 1]
        target.paid[unit, place + 1] = source.paid[unit, place + 1]
        target.visits[unit, source.stops[unit, place]] = True


@subroutine
def route_cost(routes: TimedRoutes, unit: int) -> float:
    return float(routes.paid[unit, routes.length[unit]])


@subroutine
def total_cost(routes: TimedRoutes) -> float:
    cost = 0.0
    for unit in range(len(routes.length)):
        cost += route_cost(routes, unit)
    return cost
