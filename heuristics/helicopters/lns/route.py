"""A good route for one helicopter through what the others leave free: a resource-constrained longest path.

The circuits and the other helicopters' stops are fixed. The rules, the weights μ and the terms used here are in "The
problem", in docs/exact/helicopters.md. Nodes are numbered water points first, then fire points, bases and the start.

A label is a route up to a stop. It has the stop's NODE and FIRST interval, the label before it, the flight time of the
present RUN and of TODAY, its loads at each tank that could run dry, and a value:

    what its drops earn − μ2 · time on legs − μ3 · time in service − μ6 · unused time at each rest
    + μ5 · its flight time in intervals when nobody else flies − the penalties.

Without the penalties, a complete route's value is what it adds to the plan's objective. The last landing is no rest,
and pays for no unused time. The random penalties on loads, drops and flight time only vary the routes. The caller
values the new plan afresh.

Labels are set forwards in time. In each interval t:

1. `_serve` makes the labels of a load, and of a drop, that ends in t, if the circuit's point was free throughout;
2. `_land` flies those of the drop, and the start's, to each base, for a rest or for good;
3. `_wait_at_bases` finds each base's best label that has rested and may leave after t.

The route is feasible, because each rule is checked when a label is made:

    rule 1      The label START may leave after any interval from `first_departure` ≥ 0 on, which covers the rest that
                it owes. Waiting there takes no flight time and no slot. Only a landing can become the label FINAL.
    rules 2, 3  `_parents` and `_land` take exactly one leg's time. Loads follow a drop, a rest or an empty start, and
                drops follow a load or a loaded start. Only drops and the start lead to a base, where a loaded start
                gives up its water. A missing or forbidden leg is as long as the day, so it never fits.
    rule 4      A stop lasts its `service`, and `_serve` keeps the loads at a tank within `max_loads`.
    rule 5      `_land` keeps RUN within `max_flight` and TODAY within `max_flight_by`, and makes a rest last
                `min_rest`, which is at least 1. `_serve` only gives up early on labels that could reach no base within
                them.
    rule 6      `set_labels` counts for how long each point has been free, and `next_full` guards the bases' slots.
    rule 7      Stops are made only at the points in force, and a point that changes counts as free only from then on.

The route need not be the best, and none may be found although one exists, because dominance is heuristic: it looks at
the value and the run, but not at water or the daily limit. Discarding labels cannot make a route infeasible.

This file relies on the following.

- In the `Perturbation`, no entry of `max_flight_by` exceeds what is left of the daily limit, and `max_loads[w]` loads
  fit in the litres that the others leave at w. Lower entries only hold flight time or water back. `max_flight_by[t]`
  applies to a stop at a point that ends in t, with the leg from there to a base.
- `reset_labels` has given START the value 0, no loads, no flight time today and the RUN flown before the day. It has
  given FINAL and the rests the value -inf. The rest at a base whose `min_rest` ends in t is label number
  RESTS + base · horizon + t, with bases counted from 0, and the labels at points follow all of those.
- It has also filled three arrays. `tank[w]` is the column of w in `loads`, or NONE if there is no time in the day for
  more than `max_loads[w]` loads. `next_full[base, t]` is the first interval from t on without a free slot, or else the
  horizon. `flight_cost[t]` is the sum over the intervals before t of μ2 + `flight_penalty`, less μ5 where nobody flies.
- `extend` writes a label with its parent and the parent's loads. `make_room` returns NONE if a label of the same stop
  dominates the new one, or the stop has as many labels as there is storage for. Otherwise it removes those that the new
  one dominates, closes the gaps, and returns the first free number. A label dominates another if its RUN is no longer
  and its value + μ6 · RUN is no less.
- In the `Roster`, `present[node, t]` counts the other helicopters at a node, and `on_circuit[g, kind, t]` those of
  trajectory g that are loading (kind WATER) or dropping (kind FIRE).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Floats, Ints
from fireopt.heuristics.helicopters.lns.day import FIRE, WATER, Day
from fireopt.heuristics.helicopters.lns.labels import (
    BEGIN,
    END,
    FINAL,
    NONE,
    RESTS,
    RUN,
    START,
    TODAY,
    Labels,
    Perturbation,
    extend,
    make_room,
)
from fireopt.heuristics.helicopters.lns.roster import NODE, Roster
from fireopt.instances.helicopters.term_weights import TermWeights
from fireopt.jit.decorators import inlined, subroutine


class _Helicopter(NamedTuple):
    """One helicopter's part of the `Day` and of the `Roster`."""

    horizon: int
    first_base: int
    bases: int
    leg: Ints  # [from, to] at least 1
    service: Ints  # [node] at least 1 at points
    to_base: Ints  # [node] the least flight time from there to a base
    rate: Floats  # [node, interval] what a litre of capacity earns by dropping then; 0 at water points
    point: NDArray[np.int32]  # [circuit, WATER | FIRE]
    since: NDArray[np.int32]  # [circuit] its first interval, rising strictly from 0; then the horizon
    capacity: float
    max_flight: int
    min_rest: int
    first_departure: int
    first_kind: int  # FIRE if it starts loaded, and else WATER
    tanks: int  # the number of tanks that it could drain
    flight_penalty: float  # included in `Labels.flight_cost`
    weights: TermWeights


@subroutine
def set_labels(
    day: Day,
    roster: Roster,
    h: int,
    perturbation: Perturbation,
    flight_penalty: float,
    tanks: int,
    labels: Labels,
) -> None:
    """Extend labels through the day for helicopter h, whose own stops must not be in the roster's counts.

    It follows `reset_labels`. Afterwards the label FINAL ends the best route found, which `write_route` traces back
    through the parents. If none was found, its value is -inf. `labels.ending[t, kind]` is the half-open range of the
    labels whose load or drop ends in t, and `labels.rested[base, t]` is the label of step 3, or NONE.
    """
    g = day.trajectory[h]
    first_kind = FIRE if day.loaded[h] else WATER
    own = _Helicopter(
        horizon=day.intervals,
        first_base=day.first_base,
        bases=day.start - day.first_base,
        leg=day.leg[h],
        service=day.service[h],
        to_base=day.to_base[h],
        rate=day.rate,
        point=roster.point[g],
        since=roster.since[g],
        capacity=day.capacity[h],
        max_flight=day.max_flight[h],
        min_rest=day.min_rest[h],
        first_departure=day.first_departure[h],
        first_kind=first_kind,
        tanks=tanks,
        flight_penalty=flight_penalty,
        weights=day.weights,
    )
    count = RESTS + own.bases * own.horizon
    circuit = 0
    # For how many intervals in a row each point of the circuit has been free.
    water_free_for = fire_free_for = 0
    for t in range(own.horizon):
        if t == own.since[circuit + 1]:
            circuit += 1
            if own.point[circuit, WATER] != own.point[circuit - 1, WATER]:
                water_free_for = 0
            if own.point[circuit, FIRE] != own.point[circuit - 1, FIRE]:
                fire_free_for = 0
        water = own.point[circuit, WATER]
        is_water_free = roster.on_circuit[g, WATER, t] == 0 and roster.present[water, t] < day.slots[water]
        water_free_for = water_free_for + 1 if is_water_free else 0
        fire_free_for = fire_free_for + 1 if roster.on_circuit[g, FIRE, t] == 0 else 0
        for kind in (WATER, FIRE):
            begin = count
            free_for = water_free_for if kind == WATER else fire_free_for
            if free_for >= own.service[own.point[circuit, kind]]:
                count = _serve(own, perturbation, labels, kind, circuit, t, begin)
            labels.ending[t, kind, BEGIN] = begin
            labels.ending[t, kind, END] = count
        # The drop's labels were made last.
        after_drop = (begin, count)
        at_start = (START, START + 1 if t >= own.first_departure else START)
        for low, high in (after_drop, at_start):
            if low < high:
                _land(own, perturbation, labels, low, high, t)
        _wait_at_bases(own, labels, t)


@inlined
def _serve(
    own: _Helicopter, perturbation: Perturbation, labels: Labels, kind: int, circuit: int, t: int, begin: int
) -> int:
    """Write the labels of a stop at a circuit's point that ends in t, from number `begin` on. Returns their end."""
    label, flight_cost = labels.label, labels.flight_cost
    node = own.point[circuit, kind]
    first = t - own.service[node] + 1
    # `flight_cost` takes all flight time for time on legs, so the service is put right here.
    gain = -flight_cost[t + 1]
    for working in range(first, t + 1):
        gain += own.capacity * own.rate[node, working] + own.weights.flight - own.weights.service
    gain -= perturbation.load_penalty[node] if kind == WATER else perturbation.drop_penalty[t]
    tank = labels.tank[node] if kind == WATER else NONE
    # Origins are numbered as in `_parents`. No leg leads from a base to a fire.
    first_origin = 0 if kind == WATER else own.bases
    last_origin = own.bases + 1 + circuit
    end = begin
    for origin in range(last_origin, first_origin - 1, -1):
        low, high, departure = _parents(own, labels, origin, kind, node, first)
        # The labels of one origin do not dominate each other, so the first origin's need no test.
        # They fit in the storage too, since they are no more than the labels of the one stop that they extend.
        needs_test = end > begin
        for parent in range(low, high):
            run = label[parent, RUN] + t - departure
            today = label[parent, TODAY] + t - departure
            if (
                run + own.to_base[node] > own.max_flight
                or today + own.to_base[node] > perturbation.max_flight_by[t]
            ):
                continue
            if tank != NONE and labels.loads[parent, tank] >= perturbation.max_loads[node]:
                continue
            value = labels.value[parent] + gain + flight_cost[departure + 1]
            new = (
                make_room(labels, own.tanks, begin, end, run, value, own.weights.unused)
                if needs_test
                else end
            )
            if new != NONE:
                extend(labels, own.tanks, parent, new, node, first, run, today, value)
                if tank != NONE:
                    labels.loads[new, tank] += 1
                end = new + 1
    return end


@inlined
def _parents(
    own: _Helicopter, labels: Labels, origin: int, kind: int, node: int, first: int
) -> tuple[int, int, int]:
    """The range of labels at an origin that reach `node` in interval `first`, and the interval after which they leave.

    Origins are numbered: the bases, the start, and then each circuit's point of the other kind.
    """
    if origin > own.bases:
        circuit = origin - own.bases - 1
        other_kind = FIRE if kind == WATER else WATER
        departure = first - 1 - own.leg[own.point[circuit, other_kind], node]
        if own.since[circuit] <= departure < own.since[circuit + 1]:
            return (
                labels.ending[departure, other_kind, BEGIN],
                labels.ending[departure, other_kind, END],
                departure,
            )
        return 0, 0, departure
    departure = first - 1 - own.leg[own.first_base + origin, node]
    if origin == own.bases:
        if kind == own.first_kind and departure >= own.first_departure:
            return START, START + 1, departure
    elif departure >= 0 and labels.rested[origin, departure] != NONE:
        return labels.rested[origin, departure], labels.rested[origin, departure] + 1, departure
    return 0, 0, departure


@inlined
def _land(own: _Helicopter, perturbation: Perturbation, labels: Labels, low: int, high: int, t: int) -> None:
    """Fly a range of labels, which leave one place after interval t, to each base. Only the best are kept there."""
    label = labels.label
    for base in range(own.bases):
        node = own.first_base + base
        flight = own.leg[label[low, NODE], node]
        first = t + flight + 1
        if first >= own.horizon:
            continue
        for parent in range(low, high):
            run = label[parent, RUN] + flight
            today = label[parent, TODAY] + flight
            if run > own.max_flight or today > perturbation.max_flight_by[own.horizon - 1]:
                continue
            value = labels.value[parent] - labels.flight_cost[first] + labels.flight_cost[t + 1]
            # Flight time left at the end of the day is worth nothing, so its penalty is paid back.
            for_good = value + own.flight_penalty * today
            if labels.next_full[base, first] == own.horizon and for_good > labels.value[FINAL]:
                extend(labels, own.tanks, parent, FINAL, node, first, run, today, for_good)
            if (
                first + own.min_rest <= labels.next_full[base, first]
                and today <= perturbation.max_flight_by[t]
            ):
                rest = RESTS + base * own.horizon + first + own.min_rest - 1
                after_rest = value - own.weights.unused * (own.max_flight - run)
                if after_rest > labels.value[rest]:
                    extend(labels, own.tanks, parent, rest, node, first, 0, today, after_rest)


@inlined
def _wait_at_bases(own: _Helicopter, labels: Labels, t: int) -> None:
    """At each base, keep the better of the label whose rest ends in t and the one that could stay on."""
    for base in range(own.bases):
        waiting = labels.rested[base, t - 1] if t > 0 and labels.next_full[base, t] > t else NONE
        just_rested = RESTS + base * own.horizon + t
        to_beat = -np.inf if waiting == NONE else labels.value[waiting]
        labels.rested[base, t] = just_rested if labels.value[just_rested] > to_beat else waiting
