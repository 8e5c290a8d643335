"""Two moves of whole stretches, which single insertions cannot make: or-opt within a route, and 2-opt*."""

import numpy as np

from fireopt.heuristics.compiled import subroutine
from fireopt.heuristics.rescue.arrays import Arrays
from fireopt.heuristics.rescue.routes import Routes, Snapshot, refresh, save


@subroutine
def resequence(data: Arrays, routes: Routes, undo: Snapshot, unit: int, first: int, middle: int) -> None:
    """Put the stretch from `middle` to the best end before the stretch from `first` to `middle`.

    The stretch that moves forward may be turned round. If `first` is `middle`, turning it is the whole move.
    """
    travel = data.travel[unit if len(data.travel) > 1 else 0]
    stops, processing = routes.stops[unit], data.processing[unit]
    free_at, to_serve = routes.free_at[unit], routes.to_serve[unit]
    length, origin = routes.length[unit], stops[first - 1] + 1 if first else 0
    least, best_end, best_turned = np.inf, -1, False
    # Of the stretch when turned: its time and its cost, both counted from the completion of its first visit.
    turned_span, turned_cost = 0.0, 0.0
    for end in range(middle + 1, length + 1):
        head, tail = stops[middle], stops[end - 1]
        severity = to_serve[middle] - to_serve[end]
        if end > middle + 1:
            leg = travel[tail + 1, stops[end - 2]] + processing[stops[end - 2]]
            turned_span += leg
            turned_cost += leg * (to_serve[middle] - to_serve[end - 1])
        for turned in (False, True):
            if first == middle and not (turned and end > middle + 1):
                continue
            if turned:
                clock = free_at[first] + travel[origin, tail] + processing[tail]
                change = (
                    severity * clock + turned_cost - (routes.spent[unit, end] - routes.spent[unit, middle])
                )
                clock, last = clock + turned_span, head
            else:
                shift = free_at[first] + travel[origin, head] + processing[head] - free_at[middle + 1]
                change, clock, last = severity * shift, free_at[end] + shift, tail
            if first < middle:
                shift = clock + travel[last + 1, stops[first]] + processing[stops[first]] - free_at[first + 1]
                change += (to_serve[first] - to_serve[middle]) * shift
                clock, last = free_at[middle] + shift, stops[middle - 1]
            if end < length:
                shift = clock + travel[last + 1, stops[end]] + processing[stops[end]] - free_at[end + 1]
                change += to_serve[end] * shift
            if change < least:
                least, best_end, best_turned = change, end, turned
    if best_end < 0:
        return
    save(routes, undo, unit)
    moved = best_end - middle
    for step in range(moved):
        stops[first + step] = undo.stops[unit, best_end - 1 - step if best_turned else middle + step]
    for place in range(first, middle):
        stops[place + moved] = undo.stops[unit, place]
    refresh(data, routes, unit)


@subroutine
def exchange_tails(data: Arrays, routes: Routes, undo: Snapshot, unit: int, place: int, other: int) -> None:
    """Swap a route from `place` on with what another unit has left at that time, if each can do the other's."""
    other_place, now = 0, routes.free_at[unit, place]
    while other_place < routes.length[other] and (
        routes.free_at[other, other_place] + routes.free_at[other, other_place + 1] < 2 * now
    ):
        other_place += 1
    if not (
        _can_take_over(data, routes, unit, place, other)
        and _can_take_over(data, routes, other, other_place, unit)
    ):
        return
    save(routes, undo, unit)
    save(routes, undo, other)
    for taker, cut, giver, start in ((unit, place, other, other_place), (other, other_place, unit, place)):
        routes.length[taker] = cut + undo.length[giver] - start
        for step in range(undo.length[giver] - start):
            incident = routes.stops[taker, cut + step] = undo.stops[giver, start + step]
            routes.visits[giver, incident], routes.visits[taker, incident] = False, True
        refresh(data, routes, taker)


@subroutine
def _can_take_over(data: Arrays, routes: Routes, giver: int, start: int, taker: int) -> bool:
    for place in range(start, routes.length[giver]):
        incident, helps = routes.stops[giver, place], False
        for need in range(data.first_need[incident], data.first_need[incident + 1]):
            if data.meets[need, giver] and not data.meets[need, taker]:
                return False
            helps |= data.meets[need, taker]
        if not helps or routes.visits[taker, incident]:
            return False
    return True
