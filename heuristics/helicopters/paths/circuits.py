"""Random changes to the trajectories' circuits. They leave the routes to be mended."""

import numpy as np

from fireopt.heuristics.compiled import compiled
from fireopt.heuristics.helicopters.paths.day import FIRE, WATER, Day
from fireopt.heuristics.helicopters.paths.roster import Roster


@compiled
def below(random: np.random.Generator, count: int) -> int:
    """A whole number from 0 to `count` - 1. It compiles and runs much faster than `integers`."""
    return int(random.random() * count)


@compiled
def change_circuits(day: Day, roster: Roster, h: int, random: np.random.Generator) -> tuple[int, int, int]:
    """Change the circuits of helicopter h's trajectory.

    Returns the first and last interval touched, and another trajectory that is concerned (or the same one).
    """
    g = other = day.trajectory[h]
    point, since = roster.point, roster.since
    circuits = point.shape[1]
    c = below(random, circuits)
    begin, end = since[g, c], since[g, c + 1]
    choice = random.random()
    if choice < 0.25 and c > 0:
        move_change(day, roster, g, c, random)
        return min(begin, since[g, c]), max(begin, since[g, c]), g
    if choice < 0.4:
        other, d = below(random, day.trajectories), c if random.random() < 0.5 else below(random, circuits)
        point[g, c, WATER], point[other, d, WATER] = point[other, d, WATER], point[g, c, WATER]
        begin, end = min(begin, since[other, d]), max(end, since[other, d + 1])
    elif choice < 0.5:
        neighbour = min(max(c + 2 * below(random, 2) - 1, 0), circuits - 1)
        for kind in range(2):
            if random.random() < 0.7:
                point[g, c, kind] = point[g, neighbour, kind]
    else:
        waters = 1 + below(random, 3) if choice < 0.85 else 0
        fires = 1 + below(random, 2 * (day.first_base - day.first_fire)) if choice > 0.7 else 0
        old_water = point[g, c, WATER]
        draw_circuit(day, roster, h, c, waters, fires, random)
        if random.random() < 0.3:
            while c + 1 < circuits and point[g, c + 1, WATER] == old_water:
                point[g, c + 1, WATER] = point[g, c, WATER]
                c, end = c + 1, since[g, c + 2]
        if random.random() < 0.3:
            other = below(random, day.trajectories)
    for moved in range(max(c, 1), min(c + 2, circuits)):
        if random.random() < 0.25:
            move_change(day, roster, g, moved, random)
            begin, end = min(begin, since[g, moved]), max(end, since[g, moved])
    return begin, end, other


@compiled
def move_change(day: Day, roster: Roster, g: int, c: int, random: np.random.Generator) -> None:
    """Let circuit c begin at its evolution, anywhere before the next, or a little earlier or later."""
    first, count = day.epochs[c], day.epochs[c + 1] - day.epochs[c]
    choice = random.random()
    if choice < 0.15:
        roster.since[g, c] = first
    elif choice < 0.4:
        roster.since[g, c] = first + below(random, count)
    else:
        step = (1 + below(random, 3 + count // 16)) * (2 * below(random, 2) - 1)
        roster.since[g, c] = min(max(roster.since[g, c] + step, first), first + count - 1)


@compiled
def draw_circuit(
    day: Day, roster: Roster, h: int, c: int, waters: int, fires: int, random: np.random.Generator
) -> None:
    """Take the circuit that would earn helicopter h most, among so many random points. With 0, a point stays."""
    g = day.trajectory[h]
    point, begin, end = roster.point[g, c], roster.since[g, c], roster.since[g, c + 1]
    leg, service, worth = day.leg[h], day.service[h], day.worth
    best = -1.0
    for _ in range(max(waters, 1)):
        water = below(random, day.first_fire) if waters else point[WATER]
        for _ in range(max(fires, 1)):
            fire = day.first_fire + below(random, day.first_base - day.first_fire) if fires else point[FIRE]
            lap = leg[water, fire] + service[fire] + leg[fire, water] + service[water]
            rate = (worth[fire, end] - worth[fire, begin]) * service[fire] / lap
            if rate > best:
                best, point[WATER], point[FIRE] = rate, water, fire
