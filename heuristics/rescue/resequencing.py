"""Two moves of entire stretches, which single insertions cannot make: or-opt within a route, and 2-opt*.

A stretch that keeps its direction is only shifted in time, which changes its cost by the shift × its severity.
"""

import numpy as np

from fireopt.heuristics.rescue.arrays import Arrays, needs_of, travel_layer
from fireopt.heuristics.rescue.routes import Routes, Snapshot, refresh, save
from fireopt.jit.decorators import subroutine


@subroutine
def resequence(data: Arrays, routes: Routes, undo: Snapshot, unit: int, first: int, middle: int) -> None:
    """Put the stretch from `middle` to the best end before the stretch from `first` to `middle`.

    The stretch that moves forward may be turned round. If `first` is `middle`, turning it is the whole move.
    """
    end, turned = _best_end(data, routes, unit, first, middle)
    if end < 0:
        return
    save(routes, undo, unit)
    moved = end - middle
    for step in range(moved):
        routes.stops[unit, first + step] = undo.stops[unit, end - 1 - step if turned else middle + step]
    for place in range(first, middle):
        routes.stops[unit, place + moved] = undo.stops[unit, place]
    refresh(data, routes, unit)


@subroutine
def _best_end(data: Arrays, routes: Routes, unit: int, first: int, middle: int) -> tuple[int, bool]:
    """The place before which the moved stretch best ends, or -1, and whether it is turned round."""
    travel = data.travel[travel_layer(data, unit)]
    processing = data.processing[unit]
    stops = routes.stops[unit]
    free_at = routes.free_at[unit]
    to_serve = routes.to_serve[unit]
    length = routes.length[unit]
    origin = stops[first - 1] + 1 if first > 0 else 0
    least = np.inf
    best = (-1, False)
    # Of the stretch when turned: its time and its cost, both counted from the completion of its first visit.
    turned_span = 0.0
    turned_cost = 0.0
    for end in range(middle + 1, length + 1):
        head = stops[middle]
        tail = stops[end - 1]
        severity = to_serve[middle] - to_serve[end]
        if end > middle + 1:
            leg = travel[tail + 1, stops[end - 2]] + processing[stops[end - 2]]
            turned_span += leg
            turned_cost += leg * (to_serve[middle] - to_serve[end - 1])
        for turned in (False, True):
            if first == middle and not (turned and end > middle + 1):
                continue
            # The moved stretch. `last` is the latest visit so far, and `clock` its completion.
            if turned:
                clock = free_at[first] + travel[origin, tail] + processing[tail]
                present_cost = routes.spent[unit, end] - routes.spent[unit, middle]
                change = severity * clock + turned_cost - present_cost
                clock += turned_span
                last = head
            else:
                shift = free_at[first] + travel[origin, head] + processing[head] - free_at[middle + 1]
                change = severity * shift
                clock = free_at[end] + shift
                last = tail
            if first < middle:  # The stretch that it overtakes.
                shift = clock + travel[last + 1, stops[first]] + processing[stops[first]] - free_at[first + 1]
                change += (to_serve[first] - to_serve[middle]) * shift
                clock = free_at[middle] + shift
                last = stops[middle - 1]
            if end < length:  # The rest of the route.
                shift = clock + travel[last + 1, stops[end]] + processing[stops[end]] - free_at[end + 1]
                change += to_serve[end] * shift
            if change < least:
                least = change
                best = (end, turned)
    return best


@subroutine
def exchange_tails(data: Arrays, routes: Routes, undo: Snapshot, unit: int, place: int, other: int) -> None:
    """Swap a route from `place` on with what another unit has left at that time, if each can do the other's."""
    now = routes.free_at[unit, place]
    # The other route is cut before its first visit that is less than half done by now.
    other_place = 0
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
            incident = undo.stops[giver, start + step]
            routes.stops[taker, cut + step] = incident
            routes.visits[giver, incident] = False
            routes.visits[taker, incident] = True
        refresh(data, routes, taker)


@subroutine
def _can_take_over(data: Arrays, routes: Routes, giver: int, start: int, taker: int) -> bool:
    """Whether the taker can make the giver's visits from `start` on, and meet every need that the giver met."""
    for place in range(start, routes.length[giver]):
        incident = routes.stops[giver, place]
        helps = False
        for need in needs_of(data, incident):
            if data.meets[need, giver] and not data.meets[need, taker]:
                return False
            helps |= data.meets[need, taker]
        if not helps or routes.visits[taker, incident]:
            return False
    return True
