"""Table 5: the movements MI1 to MI8. Each returns whether it found something to apply to."""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.heuristics.drawing import below
from fireopt.heuristics.helicopters.paper_search.construction import closest_water
from fireopt.heuristics.helicopters.paper_search.repairs import repair
from fireopt.heuristics.helicopters.paper_search.schedule import (
    BASE,
    FIRE,
    FIRST,
    FREE,
    LAST,
    MAX_DROPS,
    RUN,
    STAY_UNTIL,
    WATER,
    Schedule,
    objective,
)
from fireopt.heuristics.helicopters.paper_search.work import rest_before, update_helicopter
from fireopt.instances.helicopters.arrays import DayArrays
from fireopt.jit.decorators import subroutine

Random = np.random.Generator
_MOVEMENTS = 8
# A movement that needs more repairs than this is discarded.
_REPAIRS = 25
# The stops of a helicopter that does no work: its start and a base.
_IDLE = 2


class RestRule(NamedTuple):
    """How MI7 chooses the rests."""

    probability: float  # after each circuit; 0 stands for about once in the day
    one_run: bool


@subroutine
def neighbour(
    day: DayArrays, schedule: Schedule, efficiency: Floats, rests: RestRule, random: Random
) -> float:
    """Apply a random movement and repair it. Returns the objective, or -inf if it is to be discarded."""
    applied = False
    while not applied:
        a = below(random, len(schedule.length))
        movement = 1 + below(random, _MOVEMENTS)
        if movement == 1:
            applied = mi1_change_one_point(day, schedule, a, efficiency, random)
        elif movement == 2:
            applied = mi2_change_both_points(day, schedule, a, efficiency, random)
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
def mi1_change_one_point(
    day: DayArrays, schedule: Schedule, a: int, efficiency: Floats, random: Random
) -> bool:
    """In one period, `a`'s trajectory takes another water point or another fire point."""
    period = _any_period(day, random)
    circuit = schedule.choices.points[day.trajectory[a], period]
    kind = WATER if random.random() < 0.5 else FIRE
    if kind == WATER:
        point = (circuit[WATER] + 1 + below(random, day.first_fire - 1)) % day.first_fire
    else:
        point = _another_fire(day, circuit[FIRE], efficiency[period], random)
    if point == circuit[kind]:
        return False
    circuit[kind] = point
    _reschedule_trajectory(day, schedule, day.trajectory[a])
    return True


@subroutine
def mi2_change_both_points(
    day: DayArrays, schedule: Schedule, a: int, efficiency: Floats, random: Random
) -> bool:
    """In one period, `a`'s trajectory takes another fire point, and the water point closest to it."""
    period = _any_period(day, random)
    circuit = schedule.choices.points[day.trajectory[a], period]
    fire = _another_fire(day, circuit[FIRE], efficiency[period], random)
    if fire == circuit[FIRE]:
        return False
    circuit[FIRE] = fire
    circuit[WATER] = closest_water(day, day.trajectory[a], fire, random)
    _reschedule_trajectory(day, schedule, day.trajectory[a])
    return True


@subroutine
def mi3_start_working(day: DayArrays, schedule: Schedule, a: int, random: Random) -> bool:
    """An idle helicopter begins to work."""
    if schedule.length[a] > _IDLE:
        return False
    schedule.choices.runs[a].fill(FREE)
    _leave_after(day, schedule, a, 0, day.wait[a] + _mostly_small(random, day.intervals))
    return True


@subroutine
def mi4_go_to_rest(day: DayArrays, schedule: Schedule, a: int) -> bool:
    """A working helicopter becomes idle."""
    if schedule.length[a] <= _IDLE:
        return False
    _leave_after(day, schedule, a, 0, day.intervals)
    return True


@subroutine
def mi5_back_to_work(day: DayArrays, schedule: Schedule, a: int, random: Random) -> bool:
    """A rest that is longer than required ends as early as it can."""
    run = 1 + _any_run(schedule, a, random)
    rest = schedule.stops[a, rest_before(schedule, a, run)]
    if run == schedule.choices.runs.shape[1] or rest[LAST] - rest[FIRST] < day.min_rest[a]:
        return False
    _leave_after(day, schedule, a, run, FREE)
    return True


@subroutine
def mi6_change_start(day: DayArrays, schedule: Schedule, a: int, random: Random) -> bool:
    """A working helicopter leaves its start earlier or later."""
    if schedule.length[a] == _IDLE:
        return False
    departure = schedule.stops[a, 0, LAST]
    if departure > day.wait[a] and random.random() < 0.5:
        departure -= 1 + _mostly_small(random, departure - day.wait[a])
    else:
        departure += 1 + _mostly_small(random, day.intervals)
    _leave_after(day, schedule, a, 0, departure)
    return True


@subroutine
def mi7_change_duration(
    day: DayArrays, schedule: Schedule, a: int, rest_probability: float, random: Random
) -> bool:
    """After each circuit the helicopter goes to rest with this probability. 0 stands for about once in its day."""
    if schedule.length[a] == _IDLE:
        return False
    probability = rest_probability if rest_probability > 0 else 1 / (schedule.length[a] // 2)
    max_circuits = min(day.max_flight[a], day.intervals) // 2
    for run in range(schedule.choices.runs.shape[1]):
        circuits = 1
        while circuits < max_circuits and random.random() >= probability:
            circuits += 1
        schedule.choices.runs[a, run, MAX_DROPS] = circuits if circuits < max_circuits else FREE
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
    is_cut = schedule.choices.runs[a, run, MAX_DROPS] != FREE
    goes_on = most < 1 or (is_cut and random.random() < 0.5)
    schedule.choices.runs[a, run, MAX_DROPS] = FREE if goes_on else most
    _reschedule(day, schedule, a)
    return True


@subroutine
def mi8_extend_rest(day: DayArrays, schedule: Schedule, a: int, random: Random) -> bool:
    """A rest between two runs becomes longer."""
    run = _any_run(schedule, a, random)
    if run == 0:
        return False
    departure = schedule.stops[a, rest_before(schedule, a, run), LAST]
    departure += 1 + _mostly_small(random, day.intervals - departure)
    _leave_after(day, schedule, a, run, departure)
    return True


@subroutine
def _leave_after(day: DayArrays, schedule: Schedule, a: int, run: int, interval: int) -> None:
    schedule.choices.runs[a, run, STAY_UNTIL] = interval
    _reschedule(day, schedule, a)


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
def _another_fire(day: DayArrays, old: int, efficiency: Floats, random: Random) -> int:
    """A random fire point that burns in the period, if any other does. It is `old` only if there is no other."""
    fires = day.first_base - day.first_fire
    chosen = day.first_fire + (old - day.first_fire + 1 + below(random, fires - 1)) % fires
    burning = 0
    for fire in range(day.first_fire, day.first_base):
        if efficiency[fire] > 0 and fire != old:
            burning += 1
            if below(random, burning) == 0:
                chosen = fire
    return chosen


@subroutine
def _mostly_small(random: Random, limit: int) -> int:
    """From 0 to `limit` - 1, with each order of magnitude as likely as any other."""
    return int((limit + 1.0) ** random.random()) - 1
