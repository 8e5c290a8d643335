"""A fluid approximation of what a choice of circuits is worth, which is far cheaper than routing.

Helicopters fly fractions of laps. Each gives its day's flight time to its best circuits first, and tanks are shared pro
rata. The time that a dry tank hands back goes to the next best circuits: without that, a small tank beside the best
fire would look like a waste of the day.
"""

from typing import NamedTuple

import numpy as np

from fireopt.heuristics.compiled import subroutine
from fireopt.heuristics.helicopters.lns.day import FIRE, WATER, Day, Integers
from fireopt.instances.helicopters.arrays import Floats

_SHARINGS = 2
# What is known of a helicopter on a circuit, for each interval of flight: its value, the litres drawn, and the share
# of the circuit's time that it holds a point. Then the flight time that still fits, and that is asked for.
_VALUE, _LITRES, _HOLDS, _ROOM, _ASKED = range(5)


class Fluid(NamedTuple):
    """Working space."""

    flow: Floats  # [helicopter, circuit, _VALUE | ... | _ASKED]
    flight_left: Floats  # [helicopter]
    time_free: Floats  # [trajectory, circuit] the share of its time for which nobody holds its points
    litres_left: Floats  # [water]
    asked_of: Floats  # [water] litres


def new_fluid(day: Day) -> Fluid:
    fleet, circuits = len(day.capacity), len(day.epochs) - 1
    return Fluid(
        np.zeros((fleet, circuits, 5)),
        np.zeros(fleet),
        np.zeros((day.trajectories, circuits)),
        np.zeros(day.first_fire),
        np.zeros(day.first_fire),
    )


@subroutine
def fluid_value(day: Day, point: Integers, since: Integers, fluid: Fluid) -> float:
    flow, flight_left, _, litres_left, asked_of = fluid
    _reset(day, point, since, fluid)
    total = 0.0
    for _ in range(_SHARINGS):
        for water in range(day.first_fire):
            asked_of[water] = 0.0
        for h in range(len(flow)):
            _ask(point, day.trajectory[h], h, fluid)
        for h in range(len(flow)):
            g = day.trajectory[h]
            for c in range(point.shape[1]):
                water, flight = point[g, c, WATER], flow[h, c, _ASKED]
                if asked_of[water] > litres_left[water]:
                    flight *= litres_left[water] / asked_of[water]
                total += flight * flow[h, c, _VALUE]
                flight_left[h] -= flight
                flow[h, c, _ROOM] -= flight
        has_run_dry = False
        for water in range(day.first_fire):
            has_run_dry |= asked_of[water] > litres_left[water]
            litres_left[water] = max(litres_left[water] - asked_of[water], 0.0)
        if not has_run_dry:
            break
    return total


@subroutine
def _reset(day: Day, point: Integers, since: Integers, fluid: Fluid) -> None:
    leg, service, worth, flow = day.leg, day.service, day.worth, fluid.flow
    for water in range(day.first_fire):
        fluid.litres_left[water] = day.litres[water] if day.slots[water] > 0 else 0.0
    for h in range(len(flow)):
        g, fluid.flight_left[h] = day.trajectory[h], day.lap_time[h]
        for c in range(point.shape[1]):
            water, fire, length = point[g, c, WATER], point[g, c, FIRE], since[g, c + 1] - since[g, c]
            lap = leg[h, water, fire] + service[h, fire] + leg[h, fire, water] + service[h, water]
            rate = (worth[fire, since[g, c + 1]] - worth[fire, since[g, c]]) / length
            flow[h, c, _LITRES] = litres = day.capacity[h] / lap
            flow[h, c, _VALUE] = litres * rate * service[h, fire] - day.weights.flight
            flow[h, c, _HOLDS] = max(service[h, water], service[h, fire]) / (lap * length)
            flow[h, c, _ROOM] = length * day.duty[h] * (lap < day.intervals)
            fluid.time_free[g, c] = 1.0


@subroutine
def _ask(point: Integers, g: int, h: int, fluid: Fluid) -> None:
    flow, flight_left, time_free, litres_left, asked_of = fluid
    flight = flight_left[h]
    for c in range(point.shape[1]):
        flow[h, c, _ASKED] = 0.0
    while flight > 0:
        best, best_value = -1, 0.0
        for c in range(point.shape[1]):
            has_room = flow[h, c, _ASKED] == 0 and flow[h, c, _ROOM] > 0 and time_free[g, c] > 0
            if has_room and flow[h, c, _VALUE] > best_value and litres_left[point[g, c, WATER]] > 0:
                best, best_value = c, flow[h, c, _VALUE]
        if best < 0:
            return
        flow[h, best, _ASKED] = asked = min(
            flight, flow[h, best, _ROOM], time_free[g, best] / flow[h, best, _HOLDS]
        )
        flight -= asked
        time_free[g, best] -= asked * flow[h, best, _HOLDS]
        asked_of[point[g, best, WATER]] += asked * flow[h, best, _LITRES]
