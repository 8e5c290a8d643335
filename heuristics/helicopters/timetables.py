"""The compiled rules and objective of a timetable: where each helicopter is in each interval.

Intervals count from 1, so a helicopter's place in interval t is entry t − 1 of its row.
"""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.instances.helicopters.arrays import DayArrays
from fireopt.jit.decorators import compiled, subroutine

FLYING = -1
_WATER, _FIRE = 0, 1
# In place of a point, where none of its kind is in use.
_UNUSED = -1
# The checker's.
_LITRES_TOLERANCE = 1e-9


class Usage(NamedTuple):
    """What one timetable uses, and the working space for finding its circuits."""

    present: Ints  # [node, interval] helicopters there
    active: Ints  # [interval] helicopters in flight time
    drawn: Floats  # [water] litres
    circuits: Ints  # [trajectory, interval, _WATER | _FIRE] the points in use, and in the end all of them
    changes: Ints  # [interval] the fewest with which a circuit can begin then
    previous: Ints  # [interval] where the circuit before that one begins


def new_usage(day: DayArrays) -> Usage:
    times = day.intervals + 2
    return Usage(
        present=np.zeros((day.start, times), dtype=np.int64),
        active=np.zeros(times, dtype=np.int64),
        drawn=np.zeros(day.first_fire),
        circuits=np.zeros((day.trajectories, times, 2), dtype=np.int64),
        changes=np.zeros(times, dtype=np.int64),
        previous=np.zeros(times, dtype=np.int64),
    )


@compiled
def value_timetables(day: DayArrays, population: Ints, objectives: Floats, usage: Usage) -> None:
    """Write each timetable's objective, or -inf if it is infeasible. `usage` is left with the last one's circuits."""
    for member in range(len(population)):
        _clear(day, usage)
        value = 0.0
        for h in range(len(day.capacity)):
            value += _add_helicopter(day, h, population[member, h], usage)
        for g in range(day.trajectories):
            changes = _fewest_changes(day, usage.circuits[g], usage.changes, usage.previous)
            _fill_circuits(day, usage.circuits[g], usage.previous)
            value -= day.weights.change * changes if changes <= day.intervals else np.inf
        for t in range(2, day.intervals):
            if usage.active[t] == 0:
                value -= day.weights.blank
        objectives[member] = value


@subroutine
def _clear(day: DayArrays, usage: Usage) -> None:
    for t in range(day.intervals + 1):
        usage.active[t] = 0
        for node in range(day.start):
            usage.present[node, t] = 0
        for g in range(day.trajectories):
            usage.circuits[g, t, _WATER] = usage.circuits[g, t, _FIRE] = _UNUSED
    for water in range(day.first_fire):
        usage.drawn[water] = 0.0


@subroutine
def _add_helicopter(day: DayArrays, h: int, row: Ints, usage: Usage) -> float:
    """Add a helicopter's row to `usage`, and return its own terms, or -inf if it breaks a rule.

    Even then it is added to the end, so that the circuits show every point in use.
    """
    horizon = day.intervals
    weights = day.weights
    g = day.trajectory[h]
    is_feasible = row[0] == day.start and day.first_base <= row[horizon - 1] < day.start
    value = 0.0
    run = day.flown[h]
    today = 0
    origin = day.start
    departure = 0
    last = 0
    while last < horizon:
        # The next stretch of equal entries.
        node = row[last]
        first = last + 1
        last = first
        while last < horizon and row[last] == node:
            last += 1
        if first == 1 and not 0 <= node < day.start:
            is_feasible &= last >= day.wait[h]
            departure = last
            continue
        if not 0 <= node < day.start:
            is_feasible &= node == FLYING
            continue

        is_base = node >= day.first_base
        leg = first - departure - 1
        length = last - first + 1
        flight = leg if is_base else leg + length
        run += flight
        today += flight
        value -= weights.flight * leg
        is_feasible &= leg > 0 and leg == day.legs[h, origin, node] and run <= day.max_flight[h]
        for t in range(departure + 1, departure + 1 + flight):
            usage.active[t] += 1
        for t in range(first, last + 1):
            usage.present[node, t] += 1
            is_feasible &= usage.present[node, t] <= day.slots[node]
            if not is_base:
                kind = _WATER if node < day.first_fire else _FIRE
                is_feasible &= usage.circuits[g, t, kind] == _UNUSED and length == day.service[h, node]
                usage.circuits[g, t, kind] = node
                value += weights.drops * day.capacity[h] * day.efficiency[node, t] - weights.service
        if node < day.first_fire:
            usage.drawn[node] += day.capacity[h]
            is_feasible &= usage.drawn[node] <= day.litres[node] * (1 + _LITRES_TOLERANCE)
        if is_base and last < horizon:
            is_feasible &= length >= day.min_rest[h]
            value -= weights.unused * (day.max_flight[h] - run)
            run = 0
        origin = node
        departure = last
    return value if is_feasible and today <= day.daily_left[h] else -np.inf


@subroutine
def _fewest_changes(day: DayArrays, points: Ints, changes: Ints, previous: Ints) -> int:
    """The fewest changes of circuit that suit one trajectory's `points`. A number above the day's length means none do.

    It is a shortest path over the intervals in which a circuit begins. The interval after the day is its end.
    """
    horizon = day.intervals
    window = day.window
    changes[1] = 0
    earliest = 1
    # The points last in use, and when.
    water = fire = _UNUSED
    water_used_at = fire_used_at = 0
    for t in range(2, horizon + 2):
        # The circuit that ends before t can begin no earlier than just after the last use of another point.
        if points[t - 1, _WATER] != _UNUSED:
            if points[t - 1, _WATER] != water:
                earliest = max(earliest, water_used_at + 1)
            water = points[t - 1, _WATER]
            water_used_at = t - 1
        if points[t - 1, _FIRE] != _UNUSED:
            if points[t - 1, _FIRE] != fire:
                earliest = max(earliest, fire_used_at + 1)
            fire = points[t - 1, _FIRE]
            fire_used_at = t - 1
        changes[t] = horizon + 1
        previous[t] = 1
        is_end = t > horizon
        if not is_end and window[t] == 0:
            continue  # No circuit changes before the first evolution.
        cost = 0 if is_end else 1
        for begin in range(earliest, t):
            if not is_end and begin > 1 and window[begin] == window[t]:
                break  # Nor does one change twice between two evolutions.
            if changes[begin] + cost < changes[t]:
                changes[t] = changes[begin] + cost
                previous[t] = begin
                if begin == 1:
                    break
    return int(changes[horizon + 1])


@subroutine
def _fill_circuits(day: DayArrays, points: Ints, previous: Ints) -> None:
    """Follow that path back. Each circuit gets the points that it uses, or else the first of their kind."""
    end = day.intervals + 1
    while end > 1:
        for kind in range(2):
            point = 0 if kind == _WATER else day.first_fire
            for t in range(previous[end], end):
                if points[t, kind] != _UNUSED:
                    point = points[t, kind]
            for t in range(previous[end], end):
                points[t, kind] = point
        end = previous[end]
