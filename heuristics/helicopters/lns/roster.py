"""A plan as arrays, with counts of the slots, water and flight time that its routes take up.

A stop is booked if it is included in the counts. `anneal` recounts them when it begins, so other code need not keep
them up to date.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fireopt.heuristics.helicopters.lns.day import FIRE, WATER, Day
from fireopt.jit.decorators import subroutine

# The fields of a stop. Both of its intervals are included. A route's first stop is at the start.
NODE, FIRST, LAST = 0, 1, 2
# What `book` does.
ADD, REMOVE = 1, -1


class Roster(NamedTuple):
    """A plan, perhaps incomplete. A trajectory has one circuit for each period, which may repeat the one before."""

    memory: NDArray[np.int32]  # the other fields are views of this one, so that a copy is one loop
    stops: NDArray[np.int32]  # [helicopter, stop, NODE | FIRST | LAST]
    length: NDArray[np.int32]  # [helicopter] number of stops; 0 while it has no route
    point: NDArray[np.int32]  # [trajectory, circuit, WATER | FIRE]
    since: NDArray[np.int32]  # [trajectory, circuit] its first interval; one more entry ends the day
    # The counts, which come last in `memory`.
    present: NDArray[np.int32]  # [node, interval] helicopters there
    on_circuit: NDArray[
        np.int32
    ]  # [trajectory, WATER | FIRE, interval] helicopters at that point of the circuit
    airborne: NDArray[np.int32]  # [interval] helicopters in flight time
    loads: NDArray[np.int32]  # [helicopter, water]


def empty_stops(day: Day) -> NDArray[np.int32]:
    """Room for one route of each helicopter. A stop and the leg to it take at least two intervals."""
    return np.zeros((len(day.capacity), day.intervals // 2 + 2, 3), dtype=np.int32)


def empty_roster(day: Day) -> Roster:
    """No routes, and for every circuit the first water point and the first fire point."""
    fleet = len(day.capacity)
    circuits = len(day.epochs) - 1
    shapes = {
        "stops": empty_stops(day).shape,
        "length": (fleet,),
        "point": (day.trajectories, circuits, 2),
        "since": (day.trajectories, circuits + 1),
        "present": (day.start, day.intervals),
        "on_circuit": (day.trajectories, 2, day.intervals),
        "airborne": (day.intervals,),
        "loads": (fleet, day.first_fire),
    }
    ends = np.cumsum([math.prod(shape) for shape in shapes.values()])
    memory = np.zeros(ends[-1], dtype=np.int32)
    parts = zip(shapes, np.split(memory, ends[:-1]), strict=True)
    roster = Roster(memory, **{field: part.reshape(shapes[field]) for field, part in parts})
    roster.point[:, :, FIRE] = day.first_fire
    roster.since[:] = day.epochs
    return roster


def copy_of(day: Day, roster: Roster) -> Roster:
    copy = empty_roster(day)
    copy.memory[:] = roster.memory
    return copy


@subroutine
def copy_into(target: NDArray[np.int32], source: NDArray[np.int32]) -> None:
    for cell in range(len(source)):
        target[cell] = source[cell]


@subroutine
def book(day: Day, roster: Roster, h: int, sign: int, begin: int, end: int, inside: bool) -> None:
    """ADD or REMOVE some of a helicopter's stops, with the legs to them, in the counts.

    They are the stops that touch the intervals `begin` to `end` if `inside` is true, and all the others if not.
    """
    stops = roster.stops
    for stop in range(1, roster.length[h]):
        node, first, last = stops[h, stop, NODE], stops[h, stop, FIRST], stops[h, stop, LAST]
        if (first <= end and last >= begin) != inside:
            continue
        for t in range(first, last + 1):
            roster.present[node, t] += sign
        is_point = node < day.first_base
        for t in range(stops[h, stop - 1, LAST] + 1, last + 1 if is_point else first):
            roster.airborne[t] += sign
        if is_point:
            kind = WATER if node < day.first_fire else FIRE
            for t in range(first, last + 1):
                roster.on_circuit[day.trajectory[h], kind, t] += sign
            if kind == WATER:
                roster.loads[h, node] += sign


@subroutine
def book_afresh(day: Day, roster: Roster) -> None:
    """Recompute the counts from the routes."""
    counts = roster.present.size + roster.on_circuit.size + roster.airborne.size + roster.loads.size
    for cell in range(len(roster.memory) - counts, len(roster.memory)):
        roster.memory[cell] = 0
    for h in range(len(roster.length)):
        book(day, roster, h, ADD, 0, day.intervals, True)


@subroutine
def flight_after(day: Day, roster: Roster, h: int, after: int) -> int:
    """The flight time that a helicopter spends on its stops that begin later than `after`, and the legs to them."""
    stops = roster.stops
    flight = 0
    for stop in range(1, roster.length[h]):
        if stops[h, stop, FIRST] > after:
            is_point = stops[h, stop, NODE] < day.first_base
            until = stops[h, stop, LAST] if is_point else stops[h, stop, FIRST] - 1
            flight += until - stops[h, stop - 1, LAST]
    return flight


@subroutine
def route_value(day: Day, h: int, stops: NDArray[np.int32]) -> float:
    """A route's own terms: drops, flight, service and unused. It ends with the stop that ends the day."""
    weights = day.weights
    value = 0.0
    run = day.flown[h]
    stop = 0
    while stops[stop, LAST] < day.intervals - 1:
        stop += 1
        node, first, last = stops[stop, NODE], stops[stop, FIRST], stops[stop, LAST]
        leg = first - stops[stop - 1, LAST] - 1
        value -= weights.flight * leg
        run += leg
        if node < day.first_base:
            for t in range(first, last + 1):
                value += day.capacity[h] * day.rate[node, t] - weights.service
            run += last - first + 1
        elif last < day.intervals - 1:
            value -= weights.unused * (day.max_flight[h] - run)
            run = 0
    return value


@subroutine
def objective(day: Day, roster: Roster) -> float:
    """The value of a roster whose routes are booked."""
    value = 0.0
    for h in range(len(roster.length)):
        if roster.length[h] > 0:
            value += route_value(day, h, roster.stops[h])
    for t in range(1, day.intervals - 1):
        if roster.airborne[t] == 0:
            value -= day.weights.blank
    point = roster.point
    for g in range(day.trajectories):
        for c in range(1, point.shape[1]):
            if point[g, c, WATER] != point[g, c - 1, WATER] or point[g, c, FIRE] != point[g, c - 1, FIRE]:
                value -= day.weights.change
    return value
