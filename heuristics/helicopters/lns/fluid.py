"""A fluid approximation of what a choice of circuits is worth, which is far cheaper than routing.

Helicopters fly fractions of laps. Each gives its day's flight time to its best circuits, and tanks are shared pro
rata. The time that a dry tank hands back goes to the next best circuits: without that, a small tank beside the best
fire would look like a waste of the day.
"""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.heuristics.compiled import subroutine
from fireopt.heuristics.helicopters.lns.day import FIRE, WATER, Day, Integers

# What is known of a helicopter on a circuit: a lap's time and value, and the laps that fit and that it asks for.
_LAP, _VALUE, _FIT, _ASKED = range(4)


class Fluid(NamedTuple):
    """Working space."""

    laps: Floats  # [helicopter, circuit, _LAP | _VALUE | _FIT | _ASKED]
    time_free: Floats  # [trajectory, circuit] for which nobody holds its points
    rate: Floats  # [trajectory, circuit] a litre's mean worth
    granted: Floats  # [water] the share of what is asked of it; at first the litres asked
    litres_left: Floats  # [water]


def new_fluid(day: Day) -> Fluid:
    circuits, waters = (day.trajectories, len(day.epochs) - 1), day.first_fire
    laps = np.zeros((len(day.capacity), circuits[1], 4))
    return Fluid(laps, np.zeros(circuits), np.zeros(circuits), np.zeros(waters), np.zeros(waters))


@subroutine
def fluid_value(day: Day, point: Integers, since: Integers, fluid: Fluid) -> float:
    is_limited = _ask_for_best_laps(day, point, since, fluid)
    value = _share_tanks(day, point, fluid)
    if is_limited:
        _ask_for_next_best_laps(day, point, fluid)
        value += _share_tanks(day, point, fluid)
    return value


@subroutine
def _ask_for_best_laps(day: Day, point: Integers, since: Integers, fluid: Fluid) -> bool:
    """Returns whether a daily limit keeps some helicopter from laps that fit."""
    laps, time_free, rate, _, litres_left = fluid
    leg, service, worth, is_limited = day.leg, day.service, day.worth, False
    for water in range(day.first_fire):
        litres_left[water] = day.litres[water]
    for g in range(day.trajectories):
        for c in range(point.shape[1]):
            fire, begin, end = point[g, c, FIRE], since[g, c], since[g, c + 1]
            time_free[g, c], rate[g, c] = end - begin, (worth[fire, end] - worth[fire, begin]) / (end - begin)
    for h in range(len(laps)):
        g = day.trajectory[h]
        for c in range(point.shape[1]):
            water, fire, length = point[g, c, WATER], point[g, c, FIRE], since[g, c + 1] - since[g, c]
            lap = leg[h, water, fire] + service[h, fire] + leg[h, fire, water] + service[h, water]
            value = day.capacity[h] * rate[g, c] * service[h, fire] - day.weights.flight * lap
            fit, holds = 0.0, max(service[h, water], service[h, fire])
            if value > 0 and day.slots[water] > 0 and lap < day.intervals:
                fit = min(length * day.duty[h] / lap, time_free[g, c] / holds)
            laps[h, c, _LAP], laps[h, c, _VALUE], laps[h, c, _FIT], laps[h, c, _ASKED] = lap, value, fit, fit
        _drop_worst_laps(laps, h, day.lap_time[h])
        for c in range(point.shape[1]):
            holds = max(service[h, point[g, c, WATER]], service[h, point[g, c, FIRE]])
            time_free[g, c] -= laps[h, c, _ASKED] * holds
            is_limited |= laps[h, c, _ASKED] < laps[h, c, _FIT]
    return is_limited


@subroutine
def _ask_for_next_best_laps(day: Day, point: Integers, fluid: Fluid) -> None:
    laps = fluid.laps
    for h in range(len(laps)):
        flight_left = day.lap_time[h]
        for c in range(point.shape[1]):
            flown, has_water = laps[h, c, _ASKED], fluid.litres_left[point[day.trajectory[h], c, WATER]] > 0
            flight_left -= flown * laps[h, c, _LAP]
            laps[h, c, _ASKED] = (laps[h, c, _FIT] - flown) * has_water
        _drop_worst_laps(laps, h, flight_left)


@subroutine
def _drop_worst_laps(laps: Floats, h: int, flight_left: float) -> None:
    """Ask for no more than the flight time allows."""
    for c in range(laps.shape[1]):
        flight_left -= laps[h, c, _ASKED] * laps[h, c, _LAP]
    while flight_left < -1e-6:
        worst, least = -1, np.inf
        for c in range(laps.shape[1]):
            if laps[h, c, _ASKED] > 0 and laps[h, c, _VALUE] < least * laps[h, c, _LAP]:
                worst, least = c, laps[h, c, _VALUE] / laps[h, c, _LAP]
        if worst < 0:
            return
        flight_left += laps[h, worst, _ASKED] * laps[h, worst, _LAP]
        laps[h, worst, _ASKED] = max(flight_left, 0.0) / laps[h, worst, _LAP]


@subroutine
def _share_tanks(day: Day, point: Integers, fluid: Fluid) -> float:
    """Cut the laps asked for to those that there is water for, and return their value."""
    laps, _, _, granted, litres_left = fluid
    for water in range(day.first_fire):
        granted[water] = 0.0
    for h in range(len(laps)):
        for c in range(point.shape[1]):
            granted[point[day.trajectory[h], c, WATER]] += laps[h, c, _ASKED] * day.capacity[h]
    for water in range(day.first_fire):
        asked = granted[water]
        granted[water] = litres_left[water] / asked if asked > litres_left[water] else 1.0
        litres_left[water] = max(litres_left[water] - asked, 0.0)
    value = 0.0
    for h in range(len(laps)):
        for c in range(point.shape[1]):
            laps[h, c, _ASKED] *= granted[point[day.trajectory[h], c, WATER]]
            value += laps[h, c, _ASKED] * laps[h, c, _VALUE]
    return value
