"""Figure 6: a helicopter flies its trajectory's circuit for as long as it has time, rests, and goes back."""

from fireopt.core.arrays import Ints
from fireopt.heuristics.helicopters.paper_search.schedule import (
    ADD,
    BASE,
    FIRE,
    FIRST,
    FREE,
    LAST,
    MAX_DROPS,
    NODE,
    REMOVE,
    RUN,
    STAY_UNTIL,
    WATER,
    Choices,
    Schedule,
    book,
    copy_choices,
)
from fireopt.instances.helicopters.arrays import DayArrays
from fireopt.jit.decorators import compiled, subroutine

_NO_POINT = -1


@subroutine
def update_helicopter(day: DayArrays, schedule: Schedule, a: int) -> None:
    """Bring helicopter `a`'s stops, and what they use, up to date with the choices."""
    book(day, schedule, a, REMOVE)
    work_out_stops(day, schedule, a)
    book(day, schedule, a, ADD)


@subroutine
def update_trajectory(day: DayArrays, schedule: Schedule, w: int) -> None:
    for a in range(len(day.trajectory)):
        if day.trajectory[a] == w:
            update_helicopter(day, schedule, a)


@subroutine
def restore(day: DayArrays, schedule: Schedule, feasible: Choices) -> None:
    """Go back to choices that are known to be feasible. Only the helicopters that they affect are updated."""
    now = schedule.choices
    for a in range(len(day.trajectory)):
        w = day.trajectory[a]
        schedule.unchecked[a] = _differ(now.runs[a], feasible.runs[a]) or _differ(
            now.points[w], feasible.points[w]
        )
    copy_choices(feasible, now)
    for a in range(len(day.trajectory)):
        if schedule.unchecked[a]:
            update_helicopter(day, schedule, a)
        schedule.unchecked[a] = False


@compiled
def settle_on(day: DayArrays, schedule: Schedule, feasible: Choices) -> None:
    """`restore`, for callers in Python."""
    restore(day, schedule, feasible)


@subroutine
def work_out_stops(day: DayArrays, schedule: Schedule, a: int) -> None:
    """Write helicopter `a`'s stops. They follow from the choices alone, whatever the others do."""
    stops = schedule.stops[a]
    runs = schedule.choices.runs[a]
    _write(stops, 0, day.start, 1, day.intervals, 0)
    count = 1
    ready = day.wait[a]
    flown = day.flown[a]
    daily_left = day.daily_left[a]
    for run in range(len(runs)):
        allowed = min(day.max_flight[a] - flown, daily_left)
        departure = max(ready, runs[run, STAY_UNTIL])
        new_count = count
        while departure < day.intervals:
            land_by = min(day.intervals, departure + allowed + 1)
            new_count = _append_run(day, schedule, a, run, count, departure, land_by)
            if new_count > count or day.window[departure] == len(day.evolutions):
                break
            # Leaving later helps only if the run then reaches into the next period.
            departure = max(departure + 1, day.evolutions[day.window[departure]] - allowed - 1)
        if new_count == count:
            if run > 0:
                break
            # With no time for a circuit, it goes straight to a base.
            longest_leg = min(allowed, day.intervals - 1 - ready)
            base = runs[run, BASE]
            if base == FREE or not 0 < day.legs[a, day.start, base] <= longest_leg:
                base = schedule.closest_base[a, day.start]
            leg = day.legs[a, day.start, base]
            if base == FREE or leg > longest_leg:
                count = 0
                break
            departure = min(max(ready, runs[run, STAY_UNTIL]), day.intervals - 1 - leg)
            _write(stops, count, base, departure + leg + 1, day.intervals, run)
            new_count = count + 1
        stops[count - 1, LAST] = departure
        count = new_count
        landing = stops[count - 1, FIRST]
        ready = landing + day.min_rest[a] - 1
        flown = 0
        daily_left -= landing - departure - 1
    schedule.length[a] = count
    schedule.unchecked[a] = True


@subroutine
def _append_run(
    day: DayArrays, schedule: Schedule, a: int, run: int, count: int, departure: int, land_by: int
) -> int:
    """Append a run to the first `count` stops, if there is time for a drop. Returns the new count."""
    stops = schedule.stops[a]
    chosen = schedule.choices.runs[a, run]
    points = schedule.choices.points[day.trajectory[a]]
    legs = day.legs[a]
    service = day.service[a]
    node = stops[count - 1, NODE]
    kind = FIRE if node == day.start and day.loaded[a] else WATER
    last = departure
    written = count
    # As of the last drop from which a base is in reach. Stops written after it do not count.
    drops = 0
    base = FREE
    landing = 0
    while drops != chosen[MAX_DROPS]:
        point = _next_point(day.window, points, kind, legs[node], service, last, land_by)
        if point == _NO_POINT:
            break
        first = last + legs[node, point] + 1
        last = first + service[point] - 1
        node = point
        _write(stops, written, node, first, last, run)
        written += 1
        if kind == FIRE:
            nearby = chosen[BASE]
            if nearby == FREE or legs[node, nearby] == 0:
                nearby = schedule.closest_base[a, node]
            if nearby == FREE or last + legs[node, nearby] + 1 > land_by:
                break
            drops += 1
            count = written
            base = nearby
            landing = last + legs[node, base] + 1
        kind = WATER if kind == FIRE else FIRE
    if drops == 0:
        return count
    _write(stops, count, base, landing, day.intervals, run)
    return count + 1


@subroutine
def _next_point(
    window: Ints, points: Ints, kind: int, legs: Ints, service: Ints, last: int, land_by: int
) -> int:
    """The first of the circuits' points of a kind that is in force throughout a stop flown to after interval `last`."""
    for period in range(window[last], window[max(land_by, last)] + 1):
        point = points[period, kind]
        first = last + legs[point] + 1
        if legs[point] > 0 and first + service[point] <= land_by:
            is_in_force = True
            for t in range(first, first + service[point]):
                is_in_force = is_in_force and points[window[t], kind] == point
            if is_in_force:
                return int(point)
    return _NO_POINT


@subroutine
def _write(stops: Ints, s: int, node: int, first: int, last: int, run: int) -> None:
    stops[s, NODE] = node
    stops[s, FIRST] = first
    stops[s, LAST] = last
    stops[s, RUN] = run


@subroutine
def _differ(one: Ints, other: Ints) -> bool:
    for row in range(one.shape[0]):
        for column in range(one.shape[1]):
            if one[row, column] != other[row, column]:
                return True
    return False


@subroutine
def water_distance(day: DayArrays, a: int, water: int, fire: int) -> int:
    """Helicopter `a`'s leg from `water` to `fire`, or the day's length if it cannot load there or fly it."""
    is_open = day.slots[water] > 0 and day.litres[water] >= day.capacity[a] and day.legs[a, water, fire] > 0
    return min(day.intervals, int(day.legs[a, water, fire])) if is_open else day.intervals


@subroutine
def rest_before(schedule: Schedule, a: int, run: int) -> int:
    """The stop from which helicopter `a` leaves for `run`: its last one, if it flies no such run."""
    s = 0
    while s + 1 < schedule.length[a] and schedule.stops[a, s + 1, RUN] < run:
        s += 1
    return s
