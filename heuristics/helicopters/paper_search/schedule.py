"""A solution as the paper's algorithms see it: a few choices, and the schedule that follows from them.

A period is the time from one evolution to the next. A run is a helicopter's work between two rests.
"""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.instances.helicopters import HelicoptersInstance, HelicoptersPlan
from fireopt.instances.helicopters.arrays import DayArrays
from fireopt.instances.helicopters.positions import plan_from_positions
from fireopt.jit.decorators import subroutine

# The two points of a circuit.
WATER, FIRE = 0, 1
# What is chosen for a run: until when the helicopter waits before it, its most drops, and where it lands.
STAY_UNTIL, MAX_DROPS, BASE = 0, 1, 2
# In place of a choice: it leaves as early as it can, drops as often as it can, or lands at the closest base.
FREE = -1
# The fields of a stop. RUN is the number of the run that leads to it.
NODE, FIRST, LAST, RUN = 0, 1, 2, 3
# What `book` does.
ADD, REMOVE = 1, -1
# Three legs, a load and a drop.
_SHORTEST_RUN = 5


class Choices(NamedTuple):
    """The decisions that movements change."""

    points: Ints  # [trajectory, period, WATER or FIRE]
    runs: Ints  # [helicopter, run, STAY_UNTIL, MAX_DROPS or BASE]


class Schedule(NamedTuple):
    """`choices`, each helicopter's stops under them, and what those use."""

    choices: Choices
    stops: Ints  # [helicopter, stop, NODE, FIRST, LAST or RUN]
    length: Ints  # [helicopter]: its stops, or 0 if it is stranded away from a base
    value: Floats  # [helicopter]: its own part of the objective
    unchecked: Flags  # [helicopter]: its stops have changed, and may be in conflict
    present: Ints  # [node, interval]: helicopters
    on_circuit: Ints  # [trajectory, WATER or FIRE, interval]: helicopters
    drawn: Floats  # [water point]: litres
    active: Ints  # [interval]: helicopters in flight time
    closest_base: Ints  # [helicopter, node], or FREE if no leg leads to one


def new_schedule(day: DayArrays) -> Schedule:
    """An empty schedule, which a construction must fill."""
    fleet = day.helicopters
    times = day.intervals + 1
    runs = 2 + day.intervals // (_SHORTEST_RUN + int(day.min_rest.min()))
    to_bases = day.legs[:, :, day.first_base : day.start]
    usable = (to_bases > 0) & (day.slots[day.first_base : day.start] > 0)
    closest = day.first_base + np.where(usable, to_bases, np.inf).argmin(axis=2)
    return Schedule(
        choices=Choices(
            points=np.zeros((day.trajectories, len(day.evolutions) + 1, 2), dtype=np.int64),
            runs=np.full((fleet, runs, 3), FREE, dtype=np.int64),
        ),
        stops=np.zeros((fleet, day.intervals // 2 + 3, 4), dtype=np.int64),
        length=np.zeros(fleet, dtype=np.int64),
        value=np.zeros(fleet),
        unchecked=np.ones(fleet, dtype=np.bool_),
        present=np.zeros((day.start, times), dtype=np.int64),
        on_circuit=np.zeros((day.trajectories, 2, times), dtype=np.int64),
        drawn=np.zeros(day.first_fire),
        active=np.zeros(times, dtype=np.int64),
        closest_base=np.where(usable.any(axis=2), closest, FREE).astype(np.int64),
    )


def snapshot(schedule: Schedule) -> Choices:
    return Choices(schedule.choices.points.copy(), schedule.choices.runs.copy())


def plan_of(instance: HelicoptersInstance, schedule: Schedule) -> HelicoptersPlan:
    stops = [own[:count, :RUN].tolist() for own, count in zip(schedule.stops, schedule.length, strict=True)]
    return plan_from_positions(instance, stops, schedule.choices.points[:, instance.arrays.window])


@subroutine
def copy_choices(source: Choices, target: Choices) -> None:
    _copy(source.points, target.points)
    _copy(source.runs, target.runs)


@subroutine
def _copy(source: Ints, target: Ints) -> None:
    old, new = source.flat, target.flat
    for position in range(source.size):
        new[position] = old[position]


@subroutine
def book(day: DayArrays, schedule: Schedule, a: int, sign: int) -> None:
    """ADD helicopter `a`'s stops to what is used, or REMOVE them, and work out its value."""
    stops = schedule.stops
    weights = day.weights
    value = 0.0
    run = day.flown[a]
    for s in range(1, schedule.length[a]):
        node, first, last = stops[a, s, NODE], stops[a, s, FIRST], stops[a, s, LAST]
        leg = first - stops[a, s - 1, LAST] - 1
        service = day.service[a, node]
        value -= weights.flight * leg + weights.service * service
        run += leg + service
        for t in range(first - leg, first + service):
            schedule.active[t] += sign
        for t in range(first, last + 1):
            schedule.present[node, t] += sign
        for t in range(first, first + service):
            schedule.on_circuit[day.trajectory[a], WATER if node < day.first_fire else FIRE, t] += sign
            value += weights.drops * day.capacity[a] * day.efficiency[node, t]
        if node < day.first_fire:
            schedule.drawn[node] += sign * day.capacity[a]
        elif node >= day.first_base and s < schedule.length[a] - 1:
            value -= weights.unused * (day.max_flight[a] - run)
            run = 0
    schedule.value[a] = value


@subroutine
def objective(day: DayArrays, schedule: Schedule) -> float:
    """The helicopters' own values, less the changes of circuit and the blank intervals."""
    points = schedule.choices.points
    changes = blank = 0
    for w in range(day.trajectories):
        for period in range(day.window[1] + 1, points.shape[1]):
            new_water = points[w, period, WATER] != points[w, period - 1, WATER]
            if new_water or points[w, period, FIRE] != points[w, period - 1, FIRE]:
                changes += 1
    for t in range(2, day.intervals):
        if schedule.active[t] == 0:
            blank += 1
    return float(schedule.value.sum() - day.weights.change * changes - day.weights.blank * blank)
