"""The labels of the algorithm in `route`: their storage, their dominance rule, and the route that the best one gives.

A label is a partial route, up to a stop. It has a value, and uses three resources: flight time in the present run,
flight time today, and loads from the tanks that could run dry.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Floats
from fireopt.heuristics.helicopters.lns.day import SHORTEST_LAP, WATER, Day
from fireopt.heuristics.helicopters.lns.roster import FIRST, LAST, NODE, Roster
from fireopt.jit.decorators import inlined, subroutine

# The fields of a label, after its stop's NODE and FIRST: the label that it extends, and its two flight times.
PARENT, RUN, TODAY = 2, 3, 4
# Labels with fixed numbers: the start, the best complete route, and from RESTS on one for each base and interval.
# Those at water and fire points follow.
START, FINAL, RESTS = 0, 1, 2
# The ends of a half-open range of labels.
BEGIN, END = 0, 1
NONE = -1
# The most labels kept for one stop, which bounds the time and the memory of a route.
_MAX_LABELS = 24


class Perturbation(NamedTuple):
    """What bends a route away from the helicopter's own best, for the good of the whole plan."""

    drop_penalty: Floats  # [interval] for ending a drop then
    load_penalty: Floats  # [water]
    max_loads: NDArray[np.int32]  # [water]
    max_flight_by: NDArray[np.int32]  # [interval] flight time allowed by then, the way to a base included


class Labels(NamedTuple):
    """Working space, which serves one route after another."""

    label: NDArray[np.int32]  # [label, field]
    value: Floats  # [label]
    loads: NDArray[np.int32]  # [label, scarce tank]
    tank: NDArray[np.int32]  # [water] its column in `loads`, or NONE if it cannot run dry
    ending: NDArray[np.int32]  # [interval, WATER | FIRE, BEGIN | END] the labels whose stop ends then
    rested: NDArray[np.int32]  # [base, interval] the best label that may leave after that interval, or NONE
    next_full: NDArray[np.int32]  # [base, interval] the next interval without a free slot
    flight_cost: Floats  # [interval] what flight time in all earlier intervals would cost


def new_labels(day: Day) -> Labels:
    bases = day.start - day.first_base
    circuits = len(day.epochs) - 1
    size = RESTS + day.intervals * (bases + 2 * _MAX_LABELS)
    return Labels(
        label=np.zeros((size, TODAY + 1), dtype=np.int32),
        value=np.zeros(size),
        loads=np.zeros((size, min(circuits, day.first_fire)), dtype=np.int32),
        tank=np.zeros(day.first_fire, dtype=np.int32),
        ending=np.zeros((day.intervals, 2, 2), dtype=np.int32),
        rested=np.zeros((bases, day.intervals), dtype=np.int32),
        next_full=np.zeros((bases, day.intervals + 1), dtype=np.int32),
        flight_cost=np.zeros(day.intervals + 1),
    )


@subroutine
def reset_labels(
    day: Day, roster: Roster, h: int, perturbation: Perturbation, flight_penalty: float, labels: Labels
) -> int:
    """Prepare for a route of helicopter h, and return the number of tanks that it could drain."""
    horizon = day.intervals
    bases = day.start - day.first_base
    for t in range(horizon):
        # To fly when nobody else does saves a blank interval.
        saving = day.weights.blank if roster.airborne[t] == 0 else 0.0
        labels.flight_cost[t + 1] = labels.flight_cost[t] + day.weights.flight + flight_penalty - saving
    for base in range(bases):
        node = day.first_base + base
        full = horizon
        for t in range(horizon - 1, -1, -1):
            if roster.present[node, t] >= day.slots[node]:
                full = t
            labels.next_full[base, t] = full
    for fixed in range(FINAL, RESTS + bases * horizon):
        labels.value[fixed] = -np.inf
    labels.label[START, NODE] = day.start
    labels.label[START, RUN] = day.flown[h]
    for water in range(day.first_fire):
        labels.tank[water] = NONE
    tanks = 0
    for circuit in range(roster.point.shape[1]):
        water = roster.point[day.trajectory[h], circuit, WATER]
        if labels.tank[water] == NONE and perturbation.max_loads[water] <= horizon // SHORTEST_LAP:
            labels.tank[water] = tanks
            labels.loads[START, tanks] = 0
            tanks += 1
    return tanks


@inlined
def extend(
    labels: Labels,
    tanks: int,
    parent: int,
    new: int,
    node: int,
    first: int,
    run: int,
    today: int,
    value: float,
) -> None:
    """Write label `new`, which follows `parent` and has its loads."""
    labels.label[new, NODE] = node
    labels.label[new, FIRST] = first
    labels.label[new, PARENT] = parent
    labels.label[new, RUN] = run
    labels.label[new, TODAY] = today
    labels.value[new] = value
    for tank in range(tanks):
        labels.loads[new, tank] = labels.loads[parent, tank]


@inlined
def make_room(
    labels: Labels, tanks: int, begin: int, end: int, run: int, value: float, unused_weight: float
) -> int:
    """Remove the labels from `begin` to `end` that a new one dominates, and return the place after the others.

    The result is NONE if one of them dominates the new label, or there is no room. A label dominates another of the
    same stop if its run is no longer, and its value is no less once the run's unused flight time is paid for.
    """
    label = labels.label
    other = begin
    while other < end:
        lead = value - labels.value[other] + unused_weight * (run - label[other, RUN])
        if lead <= 0 and run >= label[other, RUN]:
            return NONE
        if lead >= 0 and run <= label[other, RUN]:
            # The last label takes its place.
            end -= 1
            for field in range(TODAY + 1):
                label[other, field] = label[end, field]
            labels.value[other] = labels.value[end]
            for tank in range(tanks):
                labels.loads[other, tank] = labels.loads[end, tank]
        else:
            other += 1
    return end if end - begin < _MAX_LABELS else NONE


@subroutine
def write_route(day: Day, roster: Roster, h: int, labels: Labels) -> None:
    """Trace the best route back into the roster. Its length is 0 if there is none."""
    label = labels.label
    roster.length[h] = 0
    if labels.value[FINAL] == -np.inf:
        return
    length = 1
    at = FINAL
    while at != START:
        length += 1
        at = label[at, PARENT]
    at = FINAL
    last = day.intervals - 1
    for stop in range(length - 1, -1, -1):
        node = label[at, NODE]
        first = label[at, FIRST]
        roster.stops[h, stop, NODE] = node
        roster.stops[h, stop, FIRST] = first
        roster.stops[h, stop, LAST] = last
        if stop > 0:
            at = label[at, PARENT]
            last = first - 1 - day.leg[h, label[at, NODE], node]
    roster.length[h] = length
