"""Random changes to the circuits, screened by their `fluid` value."""

from typing import NamedTuple

import numpy as np

from fireopt.heuristics.compiled import compiled, subroutine
from fireopt.heuristics.drawing import below
from fireopt.heuristics.helicopters.lns.day import FIRE, WATER, Day, Integers
from fireopt.heuristics.helicopters.lns.fluid import Fluid, fluid_value, new_fluid
from fireopt.heuristics.metropolis import acceptance_threshold


class CircuitSpace(NamedTuple):
    """Working space."""

    old_point: Integers  # the circuits before a change
    old_since: Integers
    fluid: Fluid


def new_circuit_space(day: Day, point: Integers, since: Integers) -> CircuitSpace:
    return CircuitSpace(point.copy(), since.copy(), new_fluid(day))


@compiled
def anneal_circuits(
    day: Day, point: Integers, since: Integers, space: CircuitSpace, steps: int, random: np.random.Generator
) -> None:
    """Anneal the circuits on their fluid value alone. The temperature is a share of one circuit's part in it."""
    hot = 0.1 / (day.trajectories * point.shape[1])
    value, kept_point, kept_since = (
        fluid_value(day, point, since, space.fluid),
        space.old_point,
        space.old_since,
    )
    _copy(kept_point, kept_since, point, since)
    for step in range(steps):
        _mutate(day, point, since, random)
        new_value = fluid_value(day, point, since, space.fluid)
        if new_value >= value - acceptance_threshold(value * hot * 0.04 ** (step / steps), random.random()):
            value = new_value
            _copy(kept_point, kept_since, point, since)
        else:
            _copy(point, since, kept_point, kept_since)


@subroutine
def change_circuits(
    day: Day, point: Integers, since: Integers, space: CircuitSpace, random: np.random.Generator
) -> None:
    """Make one change or a few, which lose little fluid value. Now and then, anything will do."""
    value, old_point, old_since = (
        fluid_value(day, point, since, space.fluid),
        space.old_point,
        space.old_since,
    )
    _copy(old_point, old_since, point, since)
    tolerated = 0.03 * value * random.random() ** 2 / np.sqrt(day.trajectories * point.shape[1] / 6)
    changes = 1 + below(random, 2) * below(random, 4)
    for _ in range(1 if random.random() < 0.1 else 12 * changes):
        _copy(point, since, old_point, old_since)
        for _ in range(changes):
            _mutate(day, point, since, random)
        if fluid_value(day, point, since, space.fluid) >= value - tolerated:
            return


@subroutine
def _copy(point: Integers, since: Integers, from_point: Integers, from_since: Integers) -> None:
    for g in range(len(point)):
        for c in range(point.shape[1]):
            point[g, c, WATER], point[g, c, FIRE] = from_point[g, c, WATER], from_point[g, c, FIRE]
        for c in range(since.shape[1]):
            since[g, c] = from_since[g, c]


@subroutine
def _mutate(day: Day, point: Integers, since: Integers, random: np.random.Generator) -> None:
    circuits = point.shape[1]
    g, c = below(random, day.trajectories), below(random, circuits)
    old_water, old_fire = point[g, c, WATER], point[g, c, FIRE]
    choice = random.random()
    if choice < 0.1:
        other, d = below(random, day.trajectories), c if random.random() < 0.5 else below(random, circuits)
        point[g, c, WATER], point[other, d, WATER] = point[other, d, WATER], old_water
    elif choice < 0.2:
        neighbour = min(max(c + 2 * below(random, 2) - 1, 0), circuits - 1)
        for kind in range(2):
            if random.random() < 0.7:
                point[g, c, kind] = point[g, neighbour, kind]
    elif choice < 0.9 or c == 0:
        if choice < 0.65:
            point[g, c, WATER] = below(random, day.first_fire)
        if choice > 0.5:
            point[g, c, FIRE] = _promising_fire(day, since[g, c], since[g, c + 1], random)
        if random.random() < 0.2:
            for later in range(c + 1, circuits):
                if point[g, later, WATER] != old_water:
                    break
                point[g, later, WATER] = point[g, c, WATER]
    unchanged = point[g, c, WATER] == old_water and point[g, c, FIRE] == old_fire
    for moved in range(max(c, 1), min(c + 2, circuits)):
        if random.random() < (0.7 if unchanged else 0.25):
            since[g, moved] = _other_time(day.epochs[moved], day.epochs[moved + 1], since[g, moved], random)


@subroutine
def _promising_fire(day: Day, begin: int, end: int, random: np.random.Generator) -> int:
    """The most efficient from `begin` to `end` among a random number of random fire points."""
    fires, worth = day.first_base - day.first_fire, day.worth
    best = day.first_fire + below(random, fires)
    for _ in range(below(random, fires)):
        fire = day.first_fire + below(random, fires)
        if worth[fire, end] - worth[fire, begin] > worth[best, end] - worth[best, begin]:
            best = fire
    return best


@subroutine
def _other_time(first: int, end: int, now: int, random: np.random.Generator) -> int:
    """At the evolution, anywhere before the next, or a little earlier or later than `now`."""
    choice = random.random()
    if choice < 0.15:
        return first
    if choice < 0.4:
        return first + below(random, end - first)
    step = (1 + below(random, 3 + (end - first) // 16)) * (2 * below(random, 2) - 1)
    return min(max(now + step, first), end - 1)
