"""Random changes to the circuits, and the screen that keeps the search from routing most of the poor ones.

Rerouting a trajectory is expensive, so a change is drawn again if it loses much of the `fluid` estimate. The screen
excludes nothing: a share of the changes pass unseen, and single changes lead from any schedule to any other.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fireopt.heuristics.drawing import below
from fireopt.heuristics.helicopters.lns.day import FIRE, WATER, Day
from fireopt.heuristics.helicopters.lns.fluid import Fluid, fluid_value, new_fluid
from fireopt.heuristics.metropolis import acceptance_threshold
from fireopt.jit.decorators import compiled, subroutine

# The first temperature, as a share of one circuit's part in the fluid value, and the last as a share of the first.
_HOT = 0.1
_COOLED = 0.04

# The screen tolerates up to this share of the fluid value on a day with this many circuits, and less with more.
_MAX_LOSS = 0.03
_REFERENCE_CIRCUITS = 6
# The chance that a change is not screened, since the estimate can be wrong.
_UNSCREENED = 0.1
# A change has up to this many mutations, and is drawn up to this many times for each.
_MAX_MUTATIONS = 4
_DRAWS_PER_MUTATION = 12

# One uniform draw chooses the kind of mutation, and these are the ends of the kinds' ranges. Water gets the widest,
# because the fire's efficiency shows which fires are good, while good tanks depend on who else uses them.
_SWAP_WATER = 0.1
_COPY_NEIGHBOUR = 0.2
_NEW_WATER = 0.5
_NEW_WATER_AND_FIRE = 0.65
_NEW_FIRE = 0.9  # The rest only moves times.
# Chances within a mutation.
_SWAP_IN_SAME_PERIOD = 0.5
_COPY_EACH_POINT = 0.7
_CARRY_WATER_FORWARD = 0.2
_MOVE_TIME = 0.25
_MOVE_TIME_IF_SAME_POINTS = 0.7
# The ends of the ranges for a new time: at the evolution, and anywhere in the period. The rest is a small step.
_AT_EVOLUTION = 0.15
_ANYWHERE = 0.4
# A small step is up to this many intervals, and one more for each so many in the period.
_SMALL_STEP = 3
_INTERVALS_PER_STEP = 16


class CircuitSpace(NamedTuple):
    """Working space."""

    old_point: NDArray[np.int32]  # the circuits before a change, as in a `Roster`
    old_since: NDArray[np.int32]
    fluid: Fluid


def new_circuit_space(day: Day, point: NDArray[np.int32], since: NDArray[np.int32]) -> CircuitSpace:
    return CircuitSpace(point.copy(), since.copy(), new_fluid(day))


@compiled
def anneal_circuits(
    day: Day,
    point: NDArray[np.int32],
    since: NDArray[np.int32],
    space: CircuitSpace,
    steps: int,
    random: np.random.Generator,
) -> None:
    """Improve the circuits by simulated annealing on their fluid value alone."""
    hot = _HOT / (day.trajectories * point.shape[1])
    value = fluid_value(day, point, since, space.fluid)
    _copy(space.old_point, space.old_since, point, since)
    for step in range(steps):
        _mutate(day, point, since, random)
        new_value = fluid_value(day, point, since, space.fluid)
        temperature = value * hot * _COOLED ** (step / steps)
        if new_value >= value - acceptance_threshold(temperature, random.random()):
            value = new_value
            _copy(space.old_point, space.old_since, point, since)
        else:
            _copy(point, since, space.old_point, space.old_since)


@subroutine
def change_circuits(
    day: Day,
    point: NDArray[np.int32],
    since: NDArray[np.int32],
    space: CircuitSpace,
    random: np.random.Generator,
) -> None:
    """Make a change that passes the screen, or else the last one drawn. `space` keeps the old circuits."""
    value = fluid_value(day, point, since, space.fluid)
    _copy(space.old_point, space.old_since, point, since)
    circuits = day.trajectories * point.shape[1]
    tolerated = _MAX_LOSS * value * random.random() ** 2 / np.sqrt(circuits / _REFERENCE_CIRCUITS)
    mutations = 1 + below(random, 2) * below(random, _MAX_MUTATIONS)
    draws = 1 if random.random() < _UNSCREENED else _DRAWS_PER_MUTATION * mutations
    for _ in range(draws):
        _copy(point, since, space.old_point, space.old_since)
        for _ in range(mutations):
            _mutate(day, point, since, random)
        if fluid_value(day, point, since, space.fluid) >= value - tolerated:
            return


@subroutine
def _copy(
    point: NDArray[np.int32],
    since: NDArray[np.int32],
    from_point: NDArray[np.int32],
    from_since: NDArray[np.int32],
) -> None:
    for g in range(len(point)):
        for c in range(point.shape[1]):
            point[g, c, WATER] = from_point[g, c, WATER]
            point[g, c, FIRE] = from_point[g, c, FIRE]
        for c in range(since.shape[1]):
            since[g, c] = from_since[g, c]


@subroutine
def _mutate(
    day: Day, point: NDArray[np.int32], since: NDArray[np.int32], random: np.random.Generator
) -> None:
    """Change the points of one random circuit, the times at which it begins and ends, or both."""
    circuits = point.shape[1]
    g = below(random, day.trajectories)
    c = below(random, circuits)
    old_water = point[g, c, WATER]
    old_fire = point[g, c, FIRE]
    choice = random.random()
    if choice < _SWAP_WATER:
        other_g = below(random, day.trajectories)
        other_c = c if random.random() < _SWAP_IN_SAME_PERIOD else below(random, circuits)
        point[g, c, WATER] = point[other_g, other_c, WATER]
        point[other_g, other_c, WATER] = old_water
    elif choice < _COPY_NEIGHBOUR:
        neighbour = min(max(c + _random_sign(random), 0), circuits - 1)
        for kind in range(2):
            if random.random() < _COPY_EACH_POINT:
                point[g, c, kind] = point[g, neighbour, kind]
    elif choice < _NEW_FIRE or c == 0:
        if choice < _NEW_WATER_AND_FIRE:
            point[g, c, WATER] = below(random, day.first_fire)
        if choice > _NEW_WATER:
            point[g, c, FIRE] = _promising_fire(day, since[g, c], since[g, c + 1], random)
        if random.random() < _CARRY_WATER_FORWARD:
            for later in range(c + 1, circuits):
                if point[g, later, WATER] != old_water:
                    break
                point[g, later, WATER] = point[g, c, WATER]
    has_same_points = point[g, c, WATER] == old_water and point[g, c, FIRE] == old_fire
    for moved in range(max(c, 1), min(c + 2, circuits)):
        if random.random() < (_MOVE_TIME_IF_SAME_POINTS if has_same_points else _MOVE_TIME):
            since[g, moved] = _other_time(day.epochs[moved], day.epochs[moved + 1], since[g, moved], random)


@subroutine
def _promising_fire(day: Day, begin: int, end: int, random: np.random.Generator) -> int:
    """The most efficient from `begin` to `end` among a random number of random fire points."""
    fires = day.first_base - day.first_fire
    total = day.total_rate
    best = day.first_fire + below(random, fires)
    for _ in range(below(random, fires)):
        fire = day.first_fire + below(random, fires)
        if total[fire, end] - total[fire, begin] > total[best, end] - total[best, begin]:
            best = fire
    return best


@subroutine
def _other_time(first: int, end: int, now: int, random: np.random.Generator) -> int:
    """A time for a change in the period from `first` to `end`: its beginning, any time, or one near `now`."""
    choice = random.random()
    if choice < _AT_EVOLUTION:
        return first
    if choice < _ANYWHERE:
        return first + below(random, end - first)
    distance = 1 + below(random, _SMALL_STEP + (end - first) // _INTERVALS_PER_STEP)
    return min(max(now + distance * _random_sign(random), first), end - 1)


@subroutine
def _random_sign(random: np.random.Generator) -> int:
    return 2 * below(random, 2) - 1
