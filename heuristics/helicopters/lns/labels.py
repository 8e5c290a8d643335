"""The working space of the label-setting algorithm in `route`: before it runs, and afterwards."""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats
from fireopt.heuristics.compiled import subroutine
from fireopt.heuristics.helicopters.lns.day import WATER, Day, Integers
from fireopt.heuristics.helicopters.lns.roster import FIRST, LAST, NODE, Roster

# The columns of a label after NODE and FIRST.
PARENT, RUN, TODAY = 2, 3, 4
# Two labels have fixed places. One for each base and interval follows, then those at water and fire points.
START, FINAL, RESTS = 0, 1, 2
MOST_LABELS = 24
NONE = -1


class Perturbation(NamedTuple):
    """What bends a route away from the helicopter's own best, for the good of the whole plan."""

    drop_penalty: Floats  # [interval] charged for ending a drop then
    load_penalty: Floats  # [water]
    most_loads: Integers  # [water]
    most_flight: Integers  # [interval] flight time allowed by then, the way home included


class Labels(NamedTuple):
    """Working space, shared by all calls."""

    label: Integers  # [label, column]
    value: Floats  # [label]
    loads: Integers  # [label, scarce tank]
    tank: Integers  # [water] its column in `loads`, if it may run dry
    span: Integers  # [interval, WATER | FIRE, 2] the range of labels whose stop ends then
    rested: Integers  # [base, interval] the best label that may leave after that interval
    full_at: Integers  # [base, interval] the next interval without a free slot
    cost: Floats  # [interval] the running total of what flight time costs


def new_labels(day: Day) -> Labels:
    bases, circuits = day.start - day.first_base, len(day.epochs) - 1
    size = RESTS + day.intervals * (2 * MOST_LABELS + bases)
    return Labels(
        np.zeros((size, 5), dtype=np.int32),
        np.zeros(size),
        np.zeros((size, min(circuits, day.first_fire)), dtype=np.int32),
        np.zeros(day.first_fire, dtype=np.int32),
        np.zeros((day.intervals, 2, 2), dtype=np.int32),
        np.zeros((bases, day.intervals), dtype=np.int32),
        np.zeros((bases, day.intervals + 1), dtype=np.int32),
        np.zeros(day.intervals + 1),
    )


@subroutine
def reset_labels(
    day: Day, roster: Roster, h: int, perturbation: Perturbation, flight_price: float, labels: Labels
) -> int:
    """Reset the working space, and return the number of tanks that this helicopter could drain."""
    label, value, loads, tank, _, _, full_at, cost = labels
    horizon, bases, crowd = day.intervals, day.start - day.first_base, roster.crowd
    for t in range(horizon):
        alone = roster.airborne[t] == 0
        cost[t + 1] = cost[t] + day.weights.flight + flight_price - day.weights.blank * alone
    for base in range(bases):
        node = day.first_base + base
        full = horizon
        for t in range(horizon - 1, -1, -1):
            if crowd[node, t] >= day.slots[node]:
                full = t
            full_at[base, t] = full
    for rest in range(FINAL, RESTS + bases * horizon):
        value[rest] = -np.inf
    label[START, NODE], label[START, RUN] = day.start, day.flown[h]
    for water in range(day.first_fire):
        tank[water] = NONE
    tanks = 0
    for circuit in range(roster.point.shape[1]):
        water = roster.point[day.trajectory[h], circuit, WATER]
        if tank[water] == NONE and perturbation.most_loads[water] < horizon // 4 + 1:
            tank[water], loads[START, tanks] = tanks, 0
            tanks += 1
    return tanks


@subroutine
def write_route(day: Day, roster: Roster, h: int, labels: Labels) -> None:
    """Trace the best route back into the roster. Its length is 0 if there is none."""
    label, stops = labels.label, roster.stops
    roster.length[h] = 0
    if labels.value[FINAL] == -np.inf:
        return
    length, at = 1, FINAL
    while at != START:
        length, at = length + 1, label[at, PARENT]
    at, last = FINAL, day.intervals - 1
    for stop in range(length - 1, -1, -1):
        node, first, at = label[at, NODE], label[at, FIRST], label[at, PARENT]
        stops[h, stop, NODE], stops[h, stop, FIRST], stops[h, stop, LAST] = node, first, last
        if stop > 0:
            last = first - 1 - day.leg[h, label[at, NODE], node]
    roster.length[h] = length
