"""Moves whole stretches of one route, which single insertions cannot do on a long one."""

import numpy as np

from fireopt.heuristics.compiled import compiled
from fireopt.heuristics.rescue.arrays import Arrays
from fireopt.heuristics.rescue.routes import Routes, Snapshot, refresh, save


@compiled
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
