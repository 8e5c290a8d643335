"""Chooses what a move takes apart: some helicopters, and a span of the day."""

import numpy as np

from fireopt.core.arrays import Flags, Ints
from fireopt.heuristics.drawing import below
from fireopt.heuristics.helicopters.lns.circuits import CircuitSpace
from fireopt.heuristics.helicopters.lns.day import FIRE, WATER, Day
from fireopt.heuristics.helicopters.lns.roster import Roster
from fireopt.jit.decorators import subroutine

# The chance that the span is the whole day, which lets helicopters exchange whole runs.
_WHOLE_DAY = 0.15
# Each helicopter costs a route, so a move takes few: up to this many of one trajectory, and fewer of the others.
_MAX_HELICOPTERS = 4
# After a change of circuits, the chance that the other users of its tanks are rerouted too.
_WITH_OTHER_USERS = 0.5
# A tank counts as contested once this share of it is drawn.
_CONTESTED = 0.3


@subroutine
def choose_helicopters(
    day: Day,
    roster: Roster,
    chosen: Ints,
    concerned: Flags,
    begin: int,
    end: int,
    random: np.random.Generator,
) -> tuple[int, int, int]:
    """Put the helicopters to reroute first in `chosen`, in random order. Returns their number, and the span.

    If circuits have changed, the span from `begin` to `end` is not empty, and all helicopters of the `concerned`
    trajectories are taken. Otherwise a span and a trajectory are drawn. A helicopter without a route is always taken.
    """
    fleet = len(chosen)
    for position in range(fleet - 1):
        swapped = position + below(random, fleet - position)
        chosen[position], chosen[swapped] = chosen[swapped], chosen[position]
    run_and_rest = min(day.max_flight[chosen[0]] + day.min_rest[chosen[0]], day.intervals)
    if begin <= end:
        begin -= below(random, run_and_rest // 2)
        end += below(random, run_and_rest // 2)
        from_concerned = fleet
        from_others = below(random, 2) * below(random, 2)
    else:
        for g in range(day.trajectories):
            concerned[g] = g == day.trajectory[chosen[0]]
        middle = below(random, day.intervals)
        radius = 1 + below(random, run_and_rest)
        begin, end = middle - radius, middle + radius
        from_concerned = 1 + below(random, _MAX_HELICOPTERS)
        from_others = below(random, 2) * below(random, _MAX_HELICOPTERS)
    if random.random() < _WHOLE_DAY:
        begin, end = 0, day.intervals
    count = 0
    for position in range(fleet):
        h = chosen[position]
        if concerned[day.trajectory[h]]:
            is_wanted = from_concerned > 0
            from_concerned -= 1
        else:
            is_wanted = from_others > 0
            from_others -= 1
        if is_wanted or roster.length[h] == 0:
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
    concerned: Flags,
    contested: Flags,
    random: np.random.Generator,
) -> tuple[int, int]:
    """After a change of circuits, mark the trajectories concerned, and return a span that holds all of the change."""
    point, since = roster.point, roster.since
    begin, end = day.intervals, -1
    for water in range(day.first_fire):
        contested[water] = False
    for g in range(day.trajectories):
        concerned[g] = False
        old = new = 0  # the circuits in force
        for t in range(day.intervals):
            if t == space.old_since[g, old + 1]:
                old += 1
            if t == since[g, new + 1]:
                new += 1
            old_water = space.old_point[g, old, WATER]
            if old_water != point[g, new, WATER] or space.old_point[g, old, FIRE] != point[g, new, FIRE]:
                concerned[g] = True
                contested[old_water] = contested[point[g, new, WATER]] = True
                begin, end = min(begin, t), max(end, t)
    if random.random() < _WITH_OTHER_USERS:
        # Whoever else draws on those tanks has more water now, or must give some up.
        for water in range(day.first_fire):
            drawn = 0.0
            for h in range(len(day.capacity)):
                drawn += roster.loads[h, water] * day.capacity[h]
            contested[water] &= drawn > _CONTESTED * day.litres[water]
        for g in range(day.trajectories):
            for c in range(point.shape[1]):
                if contested[point[g, c, WATER]]:
                    concerned[g] = True
                    begin, end = min(begin, since[g, c]), max(end, since[g, c + 1])
    return begin, end
