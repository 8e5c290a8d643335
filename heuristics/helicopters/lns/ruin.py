"""Chooses what a move takes apart: some helicopters, a span of the day, and perhaps their circuits."""

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Ints
from fireopt.heuristics.compiled import subroutine
from fireopt.heuristics.drawing import below
from fireopt.heuristics.helicopters.lns.circuits import CircuitSpace
from fireopt.heuristics.helicopters.lns.day import FIRE, WATER, Day
from fireopt.heuristics.helicopters.lns.roster import Roster

_WHOLE_DAY_MOVES = 0.15


@subroutine
def choose_helicopters(
    day: Day,
    roster: Roster,
    chosen: Ints,
    concerned: NDArray[np.bool_],
    begin: int,
    end: int,
    random: np.random.Generator,
) -> tuple[int, int, int]:
    """Put the helicopters to reroute first in `chosen`, in random order. Return their number, and the span.

    If circuits have changed, `begin` to `end` is not empty, and their trajectories are `concerned`.
    """
    fleet, horizon = len(chosen), day.intervals
    for position in range(fleet - 1):
        swapped = position + below(random, fleet - position)
        chosen[position], chosen[swapped] = chosen[swapped], chosen[position]
    reach = min(day.max_flight[chosen[0]] + day.min_rest[chosen[0]], horizon)
    if begin <= end:
        begin, end = begin - below(random, reach // 2), end + below(random, reach // 2)
        mates, strangers = fleet, below(random, 2) * below(random, 2)
    else:
        for g in range(day.trajectories):
            concerned[g] = g == day.trajectory[chosen[0]]
        middle, radius = below(random, horizon), 1 + below(random, reach)
        begin, end = middle - radius, middle + radius
        mates, strangers = 1 + below(random, 4), below(random, 2) * below(random, 4)
    if random.random() < _WHOLE_DAY_MOVES:
        begin, end = 0, horizon
    count = 0
    for position in range(fleet):
        h = chosen[position]
        is_mate = concerned[day.trajectory[h]]
        mates, strangers = mates - is_mate, strangers - (not is_mate)
        if (mates if is_mate else strangers) >= 0 or roster.length[h] == 0:
            place = below(random, count + 1)
            chosen[position] = chosen[count]
            chosen[count] = chosen[place]
            chosen[place] = h
            count += 1
    return count, begin, end


@subroutine
def span_of_change(
    day: Day,
    roster: Roster,
    space: CircuitSpace,
    concerned: NDArray[np.bool_],
    contested: NDArray[np.bool_],
    random: np.random.Generator,
) -> tuple[int, int]:
    """After a change of circuits, mark the trajectories concerned, and return a span that holds all of it."""
    point, since = roster.point, roster.since
    old_point, old_since = space.old_point, space.old_since
    begin, end = day.intervals, -1
    for water in range(day.first_fire):
        contested[water] = False
    for g in range(day.trajectories):
        old, new, concerned[g] = 0, 0, False
        for t in range(day.intervals):
            old, new = old + (t == old_since[g, old + 1]), new + (t == since[g, new + 1])
            old_water, water = old_point[g, old, WATER], point[g, new, WATER]
            if old_water != water or old_point[g, old, FIRE] != point[g, new, FIRE]:
                concerned[g], begin, end = True, min(begin, t), max(end, t)
                contested[old_water] = contested[water] = True
    if random.random() < 0.5:
        # Whoever else draws on those tanks has more water now, or must give some up.
        for water in range(day.first_fire):
            drawn = 0.0
            for h in range(len(day.capacity)):
                drawn += roster.loads[h, water] * day.capacity[h]
            contested[water] &= drawn > 0.3 * day.litres[water]
        for g in range(day.trajectories):
            for c in range(point.shape[1]):
                if contested[point[g, c, WATER]]:
                    concerned[g], begin, end = True, min(begin, since[g, c]), max(end, since[g, c + 1])
    return begin, end
