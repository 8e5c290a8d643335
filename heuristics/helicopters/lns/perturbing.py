"""Random penalties and limits, by which a helicopter's best route leaves something for the others, or for later.

The limits never exceed the water that is left or the daily limit, so they also keep the route feasible.
"""

import numpy as np
from numpy.typing import NDArray

from fireopt.heuristics.drawing import below
from fireopt.heuristics.helicopters.lns.day import LITRES_MARGIN, SHORTEST_LAP, WATER, Day
from fireopt.heuristics.helicopters.lns.labels import Perturbation
from fireopt.heuristics.helicopters.lns.roster import Roster, flight_after, route_value
from fireopt.jit.decorators import subroutine

# Chances. Each kind of perturbation is left out of many moves, so that plain best routes are tried too.
_YIELDING = 0.5
_LOAD_PENALTY = 0.15
_LOAD_LIMIT = 0.3
_FLIGHT_PENALTY = 0.6
_FLIGHT_RESERVE = 0.7
# Shares of a drop's value: the most noise in a yielding route, and amounts that only break ties.
_MAX_NOISE = 0.5
_TIE_NOISE = 1e-7
_TIE_SLOPE = 1e-6
# The penalty on flight time goes a little beyond what the old route earned in an interval.
_MAX_FLIGHT_PENALTY = 1.1


@subroutine
def perturb_drops(
    day: Day, roster: Roster, perturbation: Perturbation, h: int, is_last: bool, random: np.random.Generator
) -> None:
    """Set the penalties on drops and loads, and the limits on loads.

    Unless it is the last to be rerouted, a helicopter may yield: it leaves intervals and water to those after it.
    """
    drop = day.drop_value[h]
    yields = not is_last and random.random() < _YIELDING
    noise = drop * (_MAX_NOISE * random.random() ** 2 if yields else _TIE_NOISE)
    slope = _TIE_SLOPE * drop * (random.random() - 0.5)
    for t in range(day.intervals):
        perturbation.drop_penalty[t] = noise * (random.random() - 0.5) + slope * t
    for circuit in range(roster.point.shape[1]):
        water = roster.point[day.trajectory[h], circuit, WATER]
        litres = day.litres[water] * LITRES_MARGIN
        for other in range(len(day.capacity)):
            litres -= roster.loads[other, water] * day.capacity[other]
        loads = int(min(litres / day.capacity[h], day.intervals))
        penalty = 0.0
        if loads <= day.intervals // SHORTEST_LAP:
            if random.random() < _LOAD_PENALTY:
                penalty = drop * random.random()
            if yields and random.random() < _LOAD_LIMIT:
                loads -= below(random, loads + 1)
        perturbation.load_penalty[water] = penalty
        perturbation.max_loads[water] = loads


@subroutine
def perturb_flight(
    day: Day, roster: Roster, max_flight_by: NDArray[np.int32], h: int, end: int, random: np.random.Generator
) -> float:
    """Set the limits on flight time, and return a penalty for each interval of it.

    If the old route came within half a run of the daily limit, the new one may pay for its flight time, or keep about
    as much as the old one used for after interval `end`.
    """
    daily = day.daily_left[h]
    flight = flight_after(day, roster, h, 0)
    penalty = 0.0
    reserve = 0
    if daily < day.intervals and flight > 0 and flight + day.max_flight[h] // 2 > daily:
        if random.random() < _FLIGHT_PENALTY:
            earned = max(route_value(day, h, roster.stops[h]), 0.0) / flight
            penalty = earned * _MAX_FLIGHT_PENALTY * random.random() ** 0.5
        if random.random() < _FLIGHT_RESERVE:
            reserve = flight_after(day, roster, h, end)
            if reserve > 0:
                reserve += below(random, 2) * int((random.random() - 0.5) * min(day.max_flight[h], daily))
    for t in range(day.intervals):
        max_flight_by[t] = daily - max(reserve, 0) if t <= end and t < day.intervals - 1 else daily
    return penalty
