"""Table 5: the movements MI1 to MI8. Each returns whether it found something to apply to."""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.heuristics.compiled import subroutine
from fireopt.heuristics.drawing import below
from fireopt.heuristics.helicopters.paper_search.construction import closest_water
from fireopt.heuristics.helicopters.paper_search.repairs import repair
from fireopt.heuristics.helicopters.paper_search.schedule import (
    BASE,
    FIRE,
    FIRST,
    FREE,
    LAST,
    MOST_DROPS,
    RUN,
    STAY_UNTIL,
    WATER,
    Schedule,
    objective,
)
from fireopt.heuristics.helicopters.paper_search.work import rest_before, update_helicopter
from fireopt.instances.helicopters.arrays import DayArrays

Random = np.random.Generator
# A movement that needs more repairs than this is discarded.
_REPAIRS = 25
# The stops of a helicopter that does no work: its start and a base.
_IDLE = 2


class RestRule(NamedTuple):
    """How MI7 chooses the rests."""

    probability: float  # after each circuit; 0 stands for about once in the day
    one_run: bool


@subroutine
def neighbour(day: DayArrays, schedule: Schedule, worth: Floats, rests: RestRule, random: Random) -> float:
    """Apply a random movement and repair it. Returns the objective, or -inf if it is to be discarded."""
    applied = False
    while not applied:
        a, movement = below(random, len(schedule.length)), 1 + below(random, 8)
        if movement == 1:
            applied = mi1_change_one_point(day, schedule, a, worth, random)
        elif movement == 2:
            applied = mi2_change_both_points(day, schedule, a, worth, random)
        elif movement == 3:
            applied = mi3_start_working(day, schedule, a, random)
        elif movement == 4:
            applied = mi4_go_to_rest(day, schedule, a)
        elif movement == 5:
            applied = mi5_back_to_work(day, schedule, a, random)
        elif movement == 6:
            applied = mi6_change_start(day, schedule, a, random)
        elif movement == 7 and rests.one_run:
            applied = mi7_change_one_run(day, schedule, a, random)
        elif movement == 7:
            applied = mi7_change_duration(day, schedule, a, rests.probability, random)
        else:
            applied = mi8_extend_rest(day, schedule, a, random)
    return objective(day, schedule) if repair(day, schedule, _REPAIRS, random) else -np.inf


@subroutine
def mi1_change_one_point(day: DayArrays, schedule: Schedule, a: int, worth: Floats, random: Random) -> bool:
    period = _any_period(day, random)
    circuit = schedule.choices.points[day.trajectory[a], period]
    kind = WATER if random.random() < 0.5 else FIRE
    if kind == WATER:
        point = (circuit[WATER] + 1 + below(random, day.first_fire - 1)) % day.first_fire
    else:
        point = _another_fire(day, circuit[FIRE], worth[period], random)
    if point == circuit[kind]:
        return False
    circuit[kind] = point
    _reschedule_trajectory(day, schedule, day.trajectory[a])
    return True


@subroutine
def mi2_change_both_points(day: DayArrays, schedule: Schedule, a: int, worth: Floats, random: Random) -> bool:
    period = _any_period(day, random)
    circuit = schedule.choices.points[day.trajectory[a], period]
    fire = _another_fire(day, circuit[FIRE], worth[period], random)
    if fire == circuit[FIRE]:
        return False
    circuit[FIRE], circuit[WATER] = fire, closest_water(day, day.trajectory[a], fire, random)
    _reschedule_trajectory(day, schedule, day.trajectory[a])
    return True


@subroutine
def mi3_start_working(day: DayArrays, schedule: Schedule, a: int, random: Random) -> bool:
    if schedule.length[a] > _IDLE:
        return False
    schedule.choices.runs[a].fill(FREE)
    return _leave_after(day, schedule, a, 0, day.wait[a] + _mostly_small(random, day.intervals))


@subroutine
def mi4_go_to_rest(day: DayArrays, schedule: Schedule, a: int) -> bool:
    return bool(schedule.length[a] > _IDLE) and _leave_after(day, schedule, a, 0, day.intervals)


@subroutine
def mi5_back_to_work(day: DayArrays, schedule: Schedule, a: int, random: Random) -> bool:
    run = 1 + _any_run(schedule, a, random)
    rest = schedule.stops[a, rest_before(schedule, a, run)]
    if run == schedule.choices.runs.shape[1] or rest[LAST] - rest[FIRST] < day.min_rest[a]:
        return False
    return _leave_after(day, schedule, a, run, FREE)


@subroutine
def mi6_change_start(day: DayArrays, schedule: Schedule, a: int, random: Random) -> bool:
    if schedule.length[a] == _IDLE:
        return False
    left = schedule.stops[a, 0, LAST]
    earlier = left > day.wait[a] and random.random() < 0.5
    shift = (
        -1 - _mostly_small(random, left - day.wait[a])
        if earlier
        else 1 + _mostly_small(random, day.intervals)
    )
    return _leave_after(day, schedule, a, 0, left + shift)


@subroutine
def mi7_change_duration(
    day: DayArrays, schedule: Schedule, a: int, rest_probability: float, random: Random
) -> bool:
    """After each circuit the helicopter goes to rest with this probability. 0 stands for about once in its day."""
    if schedule.length[a] == _IDLE:
        return False
    probability = rest_probability if rest_probability > 0 else 1 / (schedule.length[a] // 2)
    most_circuits = min(day.max_flight[a], day.intervals) // 2
    for run in range(schedule.choices.runs.shape[1]):
        circuits = 1
        while circuits < most_circuits and random.random() >= probability:
            circuits += 1
        schedule.choices.runs[a, run, MOST_DROPS] = circuits if circuits < most_circuits else FREE
    _reschedule(day, schedule, a)
    return True


@subroutine
def mi7_change_one_run(day: DayArrays, schedule: Schedule, a: int, random: Random) -> bool:
    """Our variant: a run goes on while there is time, or ends after one of its circuits, most often a late one."""
    if schedule.length[a] == _IDLE:
        return False
    run = _any_run(schedule, a, random)
    drops = (rest_before(schedule, a, run + 1) - rest_before(schedule, a, run)) // 2
    most = drops - 1 - _mostly_small(random, drops)
    is_cut = schedule.choices.runs[a, run, MOST_DROPS] != FREE
    goes_on = most < 1 or (is_cut and random.random() < 0.5)
    schedule.choices.runs[a, run, MOST_DROPS] = FREE if goes_on else most
    _reschedule(day, schedule, a)
    return True


@subroutine
def mi8_extend_rest(day: DayArrays, schedule: Schedule, a: int, random: Random) -> bool:
    run = _any_run(schedule, a, random)
    left = schedule.stops[a, rest_before(schedule, a, run), LAST]
    return run > 0 and _leave_after(
        day, schedule, a, run, left + 1 + _mostly_small(random, day.intervals - left)
    )


@subroutine
def _leave_after(day: DayArrays, schedule: Schedule, a: int, run: int, interval: int) -> bool:
    schedule.choices.runs[a, run, STAY_UNTIL] = interval
    _reschedule(day, schedule, a)
    return True


@subroutine
def _reschedule(day: DayArrays, schedule: Schedule, a: int) -> None:
    """As in the construction, the helicopter rests at the closest bases until MF1 sends it elsewhere."""
    for run in range(schedule.choices.runs.shape[1]):
        schedule.choices.runs[a, run, BASE] = FREE
    update_helicopter(day, schedule, a)


@subroutine
def _reschedule_trajectory(day: DayArrays, schedule: Schedule, w: int) -> None:
    for a in range(len(day.trajectory)):
        if day.trajectory[a] == w:
            _reschedule(day, schedule, a)


@subroutine
def _any_period(day: DayArrays, random: Random) -> int:
    return int(day.window[1]) + below(random, day.window[day.intervals] - day.window[1] + 1)


@subroutine
def _any_run(schedule: Schedule, a: int, random: Random) -> int:
    return below(random, schedule.stops[a, schedule.length[a] - 1, RUN] + 1)


@subroutine
def _another_fire(day: DayArrays, old: int, worth: Floats, random: Random) -> int:
    """One that burns in the period, if any other does. It is `old` only if there is no other fire point."""
    fires = day.first_base - day.first_fire
    chosen, burning = day.first_fire + (old - day.first_fire + 1 + below(random, fires - 1)) % fires, 0
    for fire in range(day.first_fire, day.first_base):
        if worth[fire] > 0 and fire != old:
            burning += 1
            chosen = fire if below(random, burning) == 0 else chosen
    return chosen


@subroutine
def _mostly_small(random: Random, limit: int) -> int:
    """From 0 to `limit` - 1, with each order of magnitude as likely as any other."""
    return int((limit + 1.0) ** random.random()) - 1
