"""Section 4.1: the initial solution."""

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.core.budget import Budget
from fireopt.heuristics.drawing import below
from fireopt.heuristics.helicopters.paper_search.conflicts import BASE_FULL, NONE, STRANDED, find_conflict
from fireopt.heuristics.helicopters.paper_search.repairs import mf1_change_base, repair
from fireopt.heuristics.helicopters.paper_search.schedule import (
    BASE,
    FIRE,
    FREE,
    LAST,
    MAX_DROPS,
    RUN,
    STAY_UNTIL,
    WATER,
    Schedule,
)
from fireopt.heuristics.helicopters.paper_search.work import (
    rest_before,
    update_helicopter,
    update_trajectory,
    water_distance,
)
from fireopt.instances.helicopters.arrays import DayArrays
from fireopt.instances.helicopters.feasibility import match_bases
from fireopt.jit.decorators import compiled, subroutine

# Attempts after the first have random circuits. They matter only where a helicopter must work on its way to a base.
_ATTEMPTS = 200
# An attempt gets this many repairs for each helicopter. The clock is read after each such batch.
_REPAIRS_AT_A_TIME = 200
# Cutting back removes one drop at a time, so this many steps for each possible stop are ample.
_STEPS_PER_STOP = 20
# A full base is most often resolved by MF1, which costs no work.
_CHANGE_BASE = 0.9


def construct(day: DayArrays, schedule: Schedule, budget: Budget, random: np.random.Generator) -> bool:
    """Fill `schedule`, and return whether it is feasible.

    Two things are ours, for days that defeat the paper's repairs: work is cut back until it fits, and if a
    helicopter is then stranded, everything is tried again on random circuits.
    """
    efficiency = period_efficiency(day)
    homes = _homes(day)
    for attempt in range(_ATTEMPTS):
        _define_trajectories(day, schedule, efficiency, attempt > 0, random)
        for _ in range(day.helicopters):
            if _repair_a_while(day, schedule, random):
                return True
            if budget.out_of_time():
                break
        if _cut_back(day, schedule, homes, random):
            return True
        if budget.out_of_time():
            break
    return False


def period_efficiency(day: DayArrays) -> Floats:
    """Each node's efficiency summed over each period: `[period, node]`."""
    efficiency = np.zeros((len(day.evolutions) + 1, day.start + 1))
    np.add.at(efficiency, day.window, day.efficiency.T)
    return efficiency


def _homes(day: DayArrays) -> Ints:
    """Bases at which all helicopters fit if none works; FREE for those that have no place."""
    direct = day.legs[:, day.start]
    reach = np.minimum.reduce([day.max_flight - day.flown, day.daily_left, day.intervals - 1 - day.wait])
    choices = {
        a: sorted((base for base in day.base_nodes if 0 < legs[base] <= reach[a]), key=legs.__getitem__)
        for a, legs in enumerate(direct.tolist())
    }
    able = [a for a, bases in choices.items() if bases]
    homes = np.full(day.helicopters, FREE, dtype=np.int64)
    homes[able] = match_bases([choices[a] for a in able], day.slots)[0]
    return homes


@compiled
def _define_trajectories(
    day: DayArrays, schedule: Schedule, efficiency: Floats, at_random: bool, random: np.random.Generator
) -> None:
    """Figure 5: the most efficient fire point of each period and the closest water, then all the work."""
    schedule.choices.runs.fill(FREE)
    for w in range(day.trajectories):
        for period in range(len(efficiency)):
            fire = day.first_fire + below(random, day.first_base - day.first_fire)
            water = below(random, day.first_fire)
            if not at_random:
                fire = _best_fire(day, efficiency[period], random)
                water = closest_water(day, w, fire, random)
            schedule.choices.points[w, period, WATER] = water
            schedule.choices.points[w, period, FIRE] = fire
        update_trajectory(day, schedule, w)


@subroutine
def _best_fire(day: DayArrays, efficiency: Floats, random: np.random.Generator) -> int:
    """The most efficient fire point, with ties broken at random."""
    best = day.first_fire
    ties = 0
    for fire in range(day.first_fire, day.first_base):
        if efficiency[fire] >= efficiency[best]:
            ties = ties + 1 if efficiency[fire] == efficiency[best] else 1
            if below(random, ties) == 0:
                best = fire
    return best


@subroutine
def closest_water(day: DayArrays, w: int, fire: int, random: np.random.Generator) -> int:
    """The water point with the least sum of the flight times of trajectory `w`'s helicopters to `fire`."""
    best = 0
    least = np.inf
    for water in range(day.first_fire):
        distance = random.random()  # breaks ties
        for a in range(len(day.trajectory)):
            if day.trajectory[a] == w:
                distance += water_distance(day, a, water, fire)
        if distance < least:
            best = water
            least = distance
    return best


@compiled
def _repair_a_while(day: DayArrays, schedule: Schedule, random: np.random.Generator) -> bool:
    return repair(day, schedule, _REPAIRS_AT_A_TIME, random)


@compiled
def _cut_back(day: DayArrays, schedule: Schedule, homes: Ints, random: np.random.Generator) -> bool:
    """End the day of a helicopter in conflict a little sooner, until none is in conflict."""
    for _ in range(_STEPS_PER_STOP * schedule.stops.shape[1] * len(homes)):
        kind, a, s, t = find_conflict(day, schedule, random)
        if kind in (NONE, STRANDED):
            return kind == NONE
        if kind == BASE_FULL and random.random() < _CHANGE_BASE:
            mf1_change_base(day, schedule, a, s, t, random)
            continue
        run = schedule.stops[a, schedule.length[a] - 1, RUN]
        rest = rest_before(schedule, a, run)
        runs = schedule.choices.runs[a]
        drops = (schedule.length[a] - rest - 1) // 2
        if drops > 1:
            runs[run, STAY_UNTIL] = schedule.stops[a, rest, LAST]
            runs[run, MAX_DROPS] = drops - 1
            run += 1
        elif run == 0:
            runs[run, BASE] = homes[a]
        for later in range(run, len(runs)):
            runs[later, STAY_UNTIL] = day.intervals
        update_helicopter(day, schedule, a)
    return False
