"""Figure 6: a helicopter flies its trajectory's circuit for as long as it has time, rests, and goes back."""

from fireopt.core.arrays import Ints
from fireopt.heuristics.compiled import compiled, subroutine
from fireopt.heuristics.helicopters.paper_search.schedule import (
    BASE,
    FIRE,
    FIRST,
    FREE,
    LAST,
    MOST_DROPS,
    NODE,
    RUN,
    STAY_UNTIL,
    WATER,
    Choices,
    Schedule,
    book,
    copy_choices,
)
from fireopt.instances.helicopters.arrays import DayArrays


@subroutine
def update_helicopter(day: DayArrays, schedule: Schedule, a: int) -> None:
    book(day, schedule, a, -1)
    work_out_stops(day, schedule, a)
    book(day, schedule, a, 1)


@subroutine
def update_trajectory(day: DayArrays, schedule: Schedule, w: int) -> None:
    for a in range(len(day.trajectory)):
        if day.trajectory[a] == w:
            update_helicopter(day, schedule, a)


@subroutine
def restore(day: DayArrays, schedule: Schedule, legal: Choices) -> None:
    """Go back to choices that are known to be legal. Only the helicopters that they affect are updated."""
    now, stale = schedule.choices, schedule.unchecked
    for a in range(len(stale)):
        w = day.trajectory[a]
        stale[a] = _differ(now.runs[a], legal.runs[a]) or _differ(now.points[w], legal.points[w])
    copy_choices(legal, now)
    for a in range(len(stale)):
        if stale[a]:
            update_helicopter(day, schedule, a)
        schedule.unchecked[a] = False


@compiled
def settle_on(day: DayArrays, schedule: Schedule, legal: Choices) -> None:
    """`restore`, for callers in Python."""
    restore(day, schedule, legal)


@subroutine
def work_out_stops(day: DayArrays, schedule: Schedule, a: int) -> None:
    """Write helicopter `a`'s stops. They follow from the choices alone, whatever the others do."""
    stops, runs, end = schedule.stops[a], schedule.choices.runs[a], day.intervals
    _write(stops, 0, day.start, 1, end, 0)
    count, ready, flown, daily_left = 1, day.wait[a], day.flown[a], day.daily_left[a]
    for run in range(len(runs)):
        allowed = min(day.max_flight[a] - flown, daily_left)
        wanted = leave = max(ready, runs[run, STAY_UNTIL])
        longer = count
        while leave < end:
            longer = _work(day, schedule, a, run, count, leave, min(end, leave + allowed + 1))
            if longer > count or day.window[leave] == len(day.evolutions):
                break
            # Leaving later helps only if the run then reaches into the next period.
            leave = max(leave + 1, day.evolutions[day.window[leave]] - allowed - 1)
        if longer == count:
            if run > 0:
                break
            # With no time for a circuit, it goes straight to a base.
            base = runs[run, BASE]
            if base == FREE or not 0 < day.legs[a, day.start, base] <= min(allowed, end - 1 - ready):
                base = schedule.closest_base[a, day.start]
            leg = day.legs[a, day.start, base]
            if base == FREE or leg > min(allowed, end - 1 - ready):
                count = 0
                break
            leave, longer = min(wanted, end - 1 - leg), count + 1
            _write(stops, count, base, leave + leg + 1, end, run)
        stops[count - 1, LAST] = leave
        count, landed = longer, stops[longer - 1, FIRST]
        ready, flown, daily_left = landed + day.min_rest[a] - 1, 0, daily_left - (landed - leave - 1)
    schedule.length[a], schedule.unchecked[a] = count, True


@subroutine
def _work(day: DayArrays, schedule: Schedule, a: int, run: int, count: int, leave: int, land_by: int) -> int:
    """Append a run to the first `count` stops, if there is time for a circuit. Returns the new count."""
    stops, chosen = schedule.stops[a], schedule.choices.runs[a, run]
    points, legs, service = schedule.choices.points[day.trajectory[a]], day.legs[a], day.service[a]
    node, last, written = stops[count - 1, NODE], leave, count
    kind = FIRE if node == day.start and day.loaded[a] else WATER
    drops, base, landed = 0, FREE, 0
    while drops != chosen[MOST_DROPS]:
        # The point is that of the period in which the helicopter would be there.
        period, found = day.window[last], False
        while not found and period <= day.window[land_by if land_by > last else last]:
            point = points[period, kind]
            first = last + legs[node, point] + 1
            found = legs[node, point] > 0 and first + service[point] <= land_by
            for t in range(first, first + service[point] if found else first):
                found = found and points[day.window[t], kind] == point
            period += 1
        if not found:
            break
        node, last = point, first + service[point] - 1
        _write(stops, written, node, first, last, run)
        written += 1
        if kind == FIRE:
            home = chosen[BASE]
            if home == FREE or legs[node, home] == 0:
                home = schedule.closest_base[a, node]
            if home == FREE or last + legs[node, home] + 1 > land_by:
                break
            drops, count, base, landed = drops + 1, written, home, last + legs[node, home] + 1
        kind = WATER if kind == FIRE else FIRE
    if drops == 0:
        return count
    _write(stops, count, base, landed, day.intervals, run)
    return count + 1


@subroutine
def _write(stops: Ints, s: int, node: int, first: int, last: int, run: int) -> None:
    stops[s, NODE], stops[s, FIRST], stops[s, LAST], stops[s, RUN] = node, first, last, run


@subroutine
def _differ(one: Ints, other: Ints) -> bool:
    for row in range(one.shape[0]):
        for column in range(one.shape[1]):
            if one[row, column] != other[row, column]:
                return True
    return False


@subroutine
def water_distance(day: DayArrays, a: int, water: int, fire: int) -> int:
    """Helicopter `a`'s leg from `water` to `fire`, or the whole day if it cannot load there or fly it."""
    is_open = day.slots[water] > 0 and day.litres[water] >= day.capacity[a] and day.legs[a, water, fire] > 0
    return min(day.intervals, int(day.legs[a, water, fire])) if is_open else day.intervals


@subroutine
def rest_before(schedule: Schedule, a: int, run: int) -> int:
    """The stop from which helicopter `a` leaves for `run`: its last one, if it flies no such run."""
    s = 0
    while s + 1 < schedule.length[a] and schedule.stops[a, s + 1, RUN] < run:
        s += 1
    return s
