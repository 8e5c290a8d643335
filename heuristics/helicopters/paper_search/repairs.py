"""Table 4: the movements MF1 to MF3, which make a schedule feasible."""

import numpy as np

from fireopt.heuristics.drawing import below
from fireopt.heuristics.helicopters.paper_search.conflicts import (
    BASE_FULL,
    NONE,
    OVERLAP,
    STRANDED,
    find_conflict,
)
from fireopt.heuristics.helicopters.paper_search.schedule import (
    ADD,
    BASE,
    FIRE,
    FIRST,
    FREE,
    LAST,
    NODE,
    REMOVE,
    RUN,
    STAY_UNTIL,
    WATER,
    Schedule,
    book,
)
from fireopt.heuristics.helicopters.paper_search.work import (
    rest_before,
    update_helicopter,
    update_trajectory,
    water_distance,
    work_out_stops,
)
from fireopt.instances.helicopters.arrays import DayArrays
from fireopt.jit.decorators import subroutine

# The chance that MF1 takes a random base, so that helicopters can make way for one that reaches few bases.
_RANDOM_BASE = 0.1
# MF2 takes the closest of this many random water points.
_WATER_DRAWS = 2


@subroutine
def repair(day: DayArrays, schedule: Schedule, steps: int, random: np.random.Generator) -> bool:
    """Apply at most `steps` movements. Returns whether the schedule is then feasible."""
    for step in range(steps + 1):
        kind, a, s, t = find_conflict(day, schedule, random)
        if kind in (NONE, STRANDED) or step == steps:
            return kind == NONE
        if kind == BASE_FULL:
            mf1_change_base(day, schedule, a, s, t, random)
        elif kind == OVERLAP:
            mf3_shift_run(day, schedule, a, schedule.stops[a, s, RUN])
        else:
            mf2_change_water(day, schedule, a, day.window[t], random)
    return False


@subroutine
def mf1_change_base(
    day: DayArrays, schedule: Schedule, a: int, s: int, t: int, random: np.random.Generator
) -> None:
    """Move the rest at stop `s` to another base, most often the closest that has room in interval `t`."""
    origin = schedule.stops[a, s - 1, NODE]
    full = schedule.stops[a, s, NODE]
    is_random = random.random() < _RANDOM_BASE
    best = FREE
    least = np.inf
    for base in range(day.first_base, day.start):
        leg = day.legs[a, origin, base]
        if base != full and leg > 0 and day.slots[base] > 0:
            rank = random.random()
            if not is_random:
                rank += leg if schedule.present[base, t] < day.slots[base] else day.intervals
            if rank < least:
                best = base
                least = rank
    if best != FREE:
        schedule.choices.runs[a, schedule.stops[a, s, RUN], BASE] = best
        update_helicopter(day, schedule, a)


@subroutine
def mf2_change_water(
    day: DayArrays, schedule: Schedule, a: int, period: int, random: np.random.Generator
) -> None:
    """Give helicopter `a`'s trajectory another water point in `period`: the closer of two drawn at random."""
    if day.first_fire == 1:
        return
    circuit = schedule.choices.points[day.trajectory[a], period]
    old = circuit[WATER]
    least = day.intervals
    for _ in range(_WATER_DRAWS):
        water = (old + 1 + below(random, day.first_fire - 1)) % day.first_fire
        distance = water_distance(day, a, water, circuit[FIRE])
        if distance < least:
            circuit[WATER] = water
            least = distance
    if circuit[WATER] != old:
        update_trajectory(day, schedule, day.trajectory[a])


@subroutine
def mf3_shift_run(day: DayArrays, schedule: Schedule, a: int, run: int) -> None:
    """Bring a run forward or delay it, by the least that keeps it clear of the rest of its trajectory."""
    rest = rest_before(schedule, a, run)
    before = schedule.stops[a, rest, LAST]
    ready = schedule.stops[a, rest, FIRST] + day.min_rest[a] - 1 if run > 0 else day.wait[a]
    book(day, schedule, a, REMOVE)
    # The shifts are -1, 1, -2, 2 and so on. The last leaves no time to work, so it is always clear.
    for attempt in range(2, 2 * day.intervals):
        departure = before + attempt // 2 if attempt % 2 == 1 else before - attempt // 2
        if departure >= ready:
            schedule.choices.runs[a, run, STAY_UNTIL] = departure
            work_out_stops(day, schedule, a)
            if _is_clear(day, schedule, a, run):
                break
    book(day, schedule, a, ADD)


@subroutine
def _is_clear(day: DayArrays, schedule: Schedule, a: int, run: int) -> bool:
    """Whether a run that is not booked meets no other helicopter of its trajectory at a point."""
    stops = schedule.stops[a]
    others = schedule.on_circuit[day.trajectory[a]]
    for s in range(1, schedule.length[a]):
        if stops[s, RUN] == run and stops[s, NODE] < day.first_base:
            for t in range(stops[s, FIRST], stops[s, LAST] + 1):
                if others[WATER if stops[s, NODE] < day.first_fire else FIRE, t] > 0:
                    return False
    return True
