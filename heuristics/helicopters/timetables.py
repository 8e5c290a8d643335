"""The compiled rules and objective of a timetable: where each helicopter is in each interval."""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.heuristics.compiled import compiled, subroutine
from fireopt.instances.helicopters.arrays import DayArrays

FLYING = _UNUSED = -1
_WATER, _FIRE = 0, 1
# The checker's.
_LITRES_TOLERANCE = 1e-9


class Ledger(NamedTuple):
    """What one timetable uses. Intervals count from 1."""

    present: Ints  # [node, interval]
    active: Ints  # [interval]
    drawn: Floats  # [water]
    circuits: Ints  # [trajectory, interval, _WATER | _FIRE] the points in use, and in the end all of them
    changes: Ints  # [interval] the fewest with which a circuit can begin then
    previous: Ints  # [interval] where the circuit before that one begins


def new_ledger(day: DayArrays) -> Ledger:
    times = day.intervals + 2
    present, active, changes, previous = (
        np.zeros(shape, dtype=np.int64) for shape in ((day.start, times), times, times, times)
    )
    circuits = np.zeros((day.trajectories, times, 2), dtype=np.int64)
    return Ledger(present, active, np.zeros(day.first_fire), circuits, changes, previous)


@compiled
def value_timetables(day: DayArrays, population: Ints, objectives: Floats, ledger: Ledger) -> None:
    for member in range(len(population)):
        for t in range(day.intervals + 1):
            ledger.active[t] = 0
            for node in range(day.start):
                ledger.present[node, t] = 0
            for g in range(day.trajectories):
                ledger.circuits[g, t, _WATER] = ledger.circuits[g, t, _FIRE] = _UNUSED
        for water in range(day.first_fire):
            ledger.drawn[water] = 0.0
        value = 0.0
        for h in range(len(day.capacity)):
            value += _book_helicopter(day, h, population[member, h], ledger)
        for g in range(day.trajectories):
            changes = _fit_circuits(day, ledger.circuits[g], ledger.changes, ledger.previous)
            value -= day.weights.change * changes if changes <= day.intervals else np.inf
        for t in range(2, day.intervals):
            value -= day.weights.blank * (ledger.active[t] == 0)
        objectives[member] = value


@subroutine
def _book_helicopter(day: DayArrays, h: int, row: Ints, ledger: Ledger) -> float:
    """Its own terms, or -inf if it breaks a rule. It is booked to the end even then, for the sake of the circuits."""
    horizon, weights, g = day.intervals, day.weights, day.trajectory[h]
    is_legal = row[0] == day.start and day.first_base <= row[horizon - 1] < day.start
    value, run, today, origin, left, last = 0.0, day.flown[h], 0, day.start, 0, 0
    while last < horizon:
        node, first = row[last], last + 1
        last = first
        while last < horizon and row[last] == node:
            last += 1
        if not 0 <= node < day.start:
            is_legal &= node == FLYING or (first == 1 and last >= day.wait[h])
            left = last if first == 1 else left
            continue
        leg, length, is_base = first - left - 1, last - first + 1, node >= day.first_base
        flight = leg if is_base else leg + length
        run, today, value = run + flight, today + flight, value - weights.flight * leg
        is_legal &= leg > 0 and leg == day.legs[h, origin, node] and run <= day.max_flight[h]
        for t in range(left + 1, left + 1 + flight):
            ledger.active[t] += 1
        for t in range(first, last + 1):
            ledger.present[node, t] += 1
            is_legal &= ledger.present[node, t] <= day.slots[node]
            if not is_base:
                kind = _WATER if node < day.first_fire else _FIRE
                is_legal &= ledger.circuits[g, t, kind] == _UNUSED and length == day.service[h, node]
                ledger.circuits[g, t, kind] = node
                value += weights.drops * day.capacity[h] * day.efficiency[node, t] - weights.service
        if node < day.first_fire:
            ledger.drawn[node] += day.capacity[h]
            is_legal &= ledger.drawn[node] <= day.litres[node] * (1 + _LITRES_TOLERANCE)
        if is_base and last < horizon:
            is_legal &= length >= day.min_rest[h]
            value, run = value - weights.unused * (day.max_flight[h] - run), 0
        origin, left = node, last
    return value if is_legal and today <= day.daily_left[h] else -np.inf


@subroutine
def _fit_circuits(day: DayArrays, points: Ints, changes: Ints, previous: Ints) -> int:
    """Fill in one trajectory's `points` with the fewest changes, and return their number.

    It is a shortest path over the intervals in which a circuit begins. A number above the day's length means none.
    """
    horizon, window = day.intervals, day.window
    changes[1], earliest = 0, 1
    water = fire = _UNUSED
    water_at = fire_at = 0
    for t in range(2, horizon + 2):
        # The circuit that ends before t can begin no earlier than just after the last use of another point.
        if points[t - 1, _WATER] != _UNUSED:
            earliest = max(earliest, water_at + 1 if points[t - 1, _WATER] != water else 1)
            water, water_at = points[t - 1, _WATER], t - 1
        if points[t - 1, _FIRE] != _UNUSED:
            earliest = max(earliest, fire_at + 1 if points[t - 1, _FIRE] != fire else 1)
            fire, fire_at = points[t - 1, _FIRE], t - 1
        changes[t], previous[t], is_end = horizon + 1, 1, t > horizon
        for begin in range(earliest, t if is_end or window[t] > 0 else 0):
            if not (is_end or begin == 1 or window[begin] < window[t]):
                break
            if changes[begin] + (not is_end) < changes[t]:
                changes[t], previous[t] = changes[begin] + (not is_end), begin
                if begin == 1:
                    break
    end = horizon + 1
    while end > 1:
        for kind in range(2):
            point = 0 if kind == _WATER else day.first_fire
            for t in range(previous[end], end):
                point = point if points[t, kind] == _UNUSED else points[t, kind]
            for t in range(previous[end], end):
                points[t, kind] = point
        end = previous[end]
    return int(changes[horizon + 1])
