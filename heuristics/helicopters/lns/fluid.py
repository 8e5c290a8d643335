"""A fluid approximation of what a choice of circuits is worth. It is far cheaper than routing, and is no bound.

Helicopters fly fractions of laps. Each asks for the laps of its best circuits that fill its day's flight time, and a
tank that cannot serve them all is shared pro rata. The time that a dry tank hands back then goes to the next best
circuits: without that, a small tank beside the best fire would look like a waste of the day.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Floats
from fireopt.heuristics.helicopters.lns.day import FIRE, WATER, Day
from fireopt.jit.decorators import subroutine

# What is known of a helicopter on a circuit: a lap's time and value, and the laps that fit and that it asks for.
_TIME, _VALUE, _FIT, _ASKED = range(4)
# An excess of flight time below this is rounding.
_TIME_TOLERANCE = 1e-6


class Fluid(NamedTuple):
    """Working space."""

    laps: Floats  # [helicopter, circuit, _TIME | _VALUE | _FIT | _ASKED]
    time_free: Floats  # [trajectory, circuit] for which no helicopter occupies its points
    mean_rate: Floats  # [trajectory, circuit]
    litres_asked: Floats  # [water]
    share_granted: Floats  # [water]
    litres_left: Floats  # [water]


def new_fluid(day: Day) -> Fluid:
    circuits = len(day.epochs) - 1
    return Fluid(
        laps=np.zeros((len(day.capacity), circuits, _ASKED + 1)),
        time_free=np.zeros((day.trajectories, circuits)),
        mean_rate=np.zeros((day.trajectories, circuits)),
        litres_asked=np.zeros(day.first_fire),
        share_granted=np.zeros(day.first_fire),
        litres_left=np.zeros(day.first_fire),
    )


@subroutine
def fluid_value(day: Day, point: NDArray[np.int32], since: NDArray[np.int32], fluid: Fluid) -> float:
    """The estimate for circuits given as in a `Roster`."""
    for water in range(day.first_fire):
        fluid.litres_left[water] = day.litres[water]
    for g in range(day.trajectories):
        for c in range(point.shape[1]):
            fire = point[g, c, FIRE]
            begin, end = since[g, c], since[g, c + 1]
            fluid.time_free[g, c] = end - begin
            fluid.mean_rate[g, c] = (day.total_rate[fire, end] - day.total_rate[fire, begin]) / (end - begin)
    is_limited = _ask_for_best_laps(day, point, since, fluid)
    value = _share_tanks(day, point, fluid)
    if is_limited:
        _ask_for_next_best_laps(day, point, fluid)
        value += _share_tanks(day, point, fluid)
    return value


@subroutine
def _ask_for_best_laps(day: Day, point: NDArray[np.int32], since: NDArray[np.int32], fluid: Fluid) -> bool:
    """Let the helicopters ask in turn. Returns whether a daily limit keeps one of them from laps that fit."""
    laps, time_free = fluid.laps, fluid.time_free
    leg, service = day.leg, day.service
    is_limited = False
    for h in range(len(laps)):
        g = day.trajectory[h]
        for c in range(point.shape[1]):
            water, fire = point[g, c, WATER], point[g, c, FIRE]
            time = leg[h, water, fire] + service[h, fire] + leg[h, fire, water] + service[h, water]
            value = day.capacity[h] * fluid.mean_rate[g, c] * service[h, fire] - day.weights.flight * time
            fit = 0.0
            if value > 0 and day.slots[water] > 0 and time < day.intervals:
                occupies = max(service[h, water], service[h, fire])
                fit = min((since[g, c + 1] - since[g, c]) * day.duty[h] / time, time_free[g, c] / occupies)
            laps[h, c, _TIME] = time
            laps[h, c, _VALUE] = value
            laps[h, c, _FIT] = laps[h, c, _ASKED] = fit
        _give_up_worst_laps(laps, h, day.lap_time[h])
        for c in range(point.shape[1]):
            occupies = max(service[h, point[g, c, WATER]], service[h, point[g, c, FIRE]])
            time_free[g, c] -= laps[h, c, _ASKED] * occupies
            is_limited |= laps[h, c, _ASKED] < laps[h, c, _FIT]
    return is_limited


@subroutine
def _ask_for_next_best_laps(day: Day, point: NDArray[np.int32], fluid: Fluid) -> None:
    """Spend the flight time that is left on the circuits that still have water."""
    laps = fluid.laps
    for h in range(len(laps)):
        flight_left = day.lap_time[h]
        for c in range(point.shape[1]):
            granted = laps[h, c, _ASKED]
            flight_left -= granted * laps[h, c, _TIME]
            has_water = fluid.litres_left[point[day.trajectory[h], c, WATER]] > 0
            laps[h, c, _ASKED] = laps[h, c, _FIT] - granted if has_water else 0.0
        _give_up_worst_laps(laps, h, flight_left)


@subroutine
def _give_up_worst_laps(laps: Floats, h: int, flight_left: float) -> None:
    """Ask for no more than the flight time allows, giving up first what earns least in an interval."""
    for c in range(laps.shape[1]):
        flight_left -= laps[h, c, _ASKED] * laps[h, c, _TIME]
    while flight_left < -_TIME_TOLERANCE:
        worst = -1
        least = np.inf
        for c in range(laps.shape[1]):
            if laps[h, c, _ASKED] > 0 and laps[h, c, _VALUE] < least * laps[h, c, _TIME]:
                worst = c
                least = laps[h, c, _VALUE] / laps[h, c, _TIME]
        if worst < 0:
            return
        flight_left += laps[h, worst, _ASKED] * laps[h, worst, _TIME]
        laps[h, worst, _ASKED] = max(flight_left, 0.0) / laps[h, worst, _TIME]


@subroutine
def _share_tanks(day: Day, point: NDArray[np.int32], fluid: Fluid) -> float:
    """Cut the laps asked for to those that there is water for, and return their value."""
    laps, _, _, litres_asked, share_granted, litres_left = fluid
    for water in range(day.first_fire):
        litres_asked[water] = 0.0
    for h in range(len(laps)):
        for c in range(point.shape[1]):
            litres_asked[point[day.trajectory[h], c, WATER]] += laps[h, c, _ASKED] * day.capacity[h]
    for water in range(day.first_fire):
        asked = litres_asked[water]
        share_granted[water] = litres_left[water] / asked if asked > litres_left[water] else 1.0
        litres_left[water] = max(litres_left[water] - asked, 0.0)
    value = 0.0
    for h in range(len(laps)):
        for c in range(point.shape[1]):
            laps[h, c, _ASKED] *= share_granted[point[day.trajectory[h], c, WATER]]
            value += laps[h, c, _ASKED] * laps[h, c, _VALUE]
    return value
