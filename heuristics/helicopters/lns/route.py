"""One helicopter's best route through what the others leave free: a resource-constrained longest path.

It is solved by label setting, with a heuristic dominance rule. A label is a route up to a stop.
At a water or fire point, a label dominates another if it is no worse in value and in run flown; at a base, only
the best is kept. Water and the daily limit are always obeyed, but do not enter that comparison, so a
`Perturbation` steers how they are spent.
"""

import numpy as np

from fireopt.heuristics.compiled import subroutine
from fireopt.heuristics.helicopters.lns.day import FIRE, WATER, Day
from fireopt.heuristics.helicopters.lns.labels import (
    FINAL,
    MOST_LABELS,
    NONE,
    PARENT,
    RESTS,
    RUN,
    START,
    TODAY,
    Labels,
    Perturbation,
)
from fireopt.heuristics.helicopters.lns.roster import FIRST, NODE, Roster


@subroutine
def set_labels(
    day: Day,
    roster: Roster,
    h: int,
    perturbation: Perturbation,
    flight_price: float,
    tanks: int,
    labels: Labels,
) -> None:
    """Extend labels through the day for `h`, which must not be booked. It follows `reset_labels`."""
    label, value, loads, tank, span, rested, full_at, cost = labels
    drop_penalty, load_penalty, most_loads, most_flight = perturbation
    g, horizon, bases, weights = day.trajectory[h], day.intervals, day.start - day.first_base, day.weights
    leg, service, home, slots, rate = day.leg[h], day.service[h], day.home[h], day.slots, day.rate
    point, since, busy, crowd = roster.point[g], roster.since[g], roster.busy[g], roster.crowd
    max_flight, min_rest, earliest, capacity = (
        day.max_flight[h],
        day.min_rest[h],
        day.earliest[h],
        day.capacity[h],
    )
    first_kind = FIRE if day.loaded[h] else WATER

    def extend(parent: int, new: int, node: int, first: int, run: int, today: int, total: float) -> None:
        label[new, NODE], label[new, FIRST], label[new, PARENT] = node, first, parent
        label[new, RUN], label[new, TODAY], value[new] = run, today, total
        for column in range(tanks):
            loads[new, column] = loads[parent, column]

    def sources(kind: int, node: int, first: int, source: int) -> tuple[int, int, int]:
        """The range of labels at a source (the start, a base, or a circuit's point), and when they leave it."""
        low = high = 0
        if source > bases:
            circuit = source - bases - 1
            leave = first - 1 - leg[point[circuit, 1 - kind], node]
            if since[circuit] <= leave < since[circuit + 1]:
                low, high = span[leave, 1 - kind, 0], span[leave, 1 - kind, 1]
        else:
            leave = first - 1 - leg[day.first_base + source, node]
            if source == bases:
                high = int(kind == first_kind and leave >= earliest)
            elif leave >= 0 and rested[source, leave] != NONE:
                low = rested[source, leave]
                high = low + 1
        return low, high, leave

    def make_room(begin: int, end: int, run: int, total: float) -> int:
        """Where a new label goes, after the labels of its stop that it does not dominate. NONE if one dominates it."""
        other = begin
        while other < end:
            ahead = total - value[other] + weights.unused * (run - label[other, RUN])
            if ahead <= 0 and run >= label[other, RUN]:
                end = NONE
            elif ahead >= 0 and run <= label[other, RUN]:
                end -= 1
                node, first, parent = label[end, NODE], label[end, FIRST], label[end, PARENT]
                extend(end, other, node, first, label[end, RUN], label[end, TODAY], value[end])
                label[other, PARENT] = parent
            else:
                other += 1
        return end if end - begin < MOST_LABELS else NONE

    def serve(kind: int, node: int, t: int, circuit: int, begin: int) -> int:
        """Add the labels that end a stop at `node` in interval t, from position `begin` on."""
        end, first = begin, t - service[node] + 1
        gain = -cost[t + 1]
        for working in range(first, t + 1):
            gain += capacity * rate[node, working] + weights.flight - weights.service
        gain -= load_penalty[node] if kind == WATER else drop_penalty[t]
        column = tank[node] if kind == WATER else NONE
        for source in range(bases + circuit + 1, -1 if kind == WATER else bases - 1, -1):
            low, high, leave = sources(kind, node, first, source)
            # The labels of one source do not dominate each other, so the first source's need no test.
            is_first = end == begin
            for parent in range(low, high):
                run, today = label[parent, RUN] + t - leave, label[parent, TODAY] + t - leave
                if run + home[node] > max_flight or today + home[node] > most_flight[t]:
                    continue
                if column != NONE and loads[parent, column] >= most_loads[node]:
                    continue
                total = value[parent] + gain + cost[leave + 1]
                new = end if is_first else make_room(begin, end, run, total)
                if new != NONE:
                    extend(parent, new, node, first, run, today, total)
                    end = new + 1
                    if column != NONE:
                        loads[new, column] += 1
        return end

    def land(low: int, high: int, t: int) -> None:
        """Fly the labels that leave one place after interval t to each base, for a rest or for good."""
        for base in range(bases):
            node = day.first_base + base
            flight = leg[label[low, NODE], node]
            first = t + flight + 1
            if first >= horizon:
                continue
            for parent in range(low, high):
                run, today = label[parent, RUN] + flight, label[parent, TODAY] + flight
                if run > max_flight or today > most_flight[horizon - 1]:
                    continue
                total = value[parent] - cost[first] + cost[t + 1]
                # Flight time left at the end of the day is worth nothing, so its price is paid back.
                if full_at[base, first] == horizon and total + flight_price * today > value[FINAL]:
                    extend(parent, FINAL, node, first, run, today, total + flight_price * today)
                if first + min_rest <= full_at[base, first] and today <= most_flight[t]:
                    new = RESTS + base * horizon + first + min_rest - 1
                    total -= weights.unused * (max_flight - run)
                    if total > value[new]:
                        extend(parent, new, node, first, 0, today, total)

    count, circuit = RESTS + bases * horizon, 0
    water_free_for = fire_free_for = 0
    for t in range(horizon):
        if t == since[circuit + 1]:
            circuit += 1
            water_free_for *= point[circuit, WATER] == point[circuit - 1, WATER]
            fire_free_for *= point[circuit, FIRE] == point[circuit - 1, FIRE]
        water = point[circuit, WATER]
        water_free_for = water_free_for + 1 if busy[WATER, t] == 0 and crowd[water, t] < slots[water] else 0
        fire_free_for = fire_free_for + 1 if busy[FIRE, t] == 0 else 0
        for kind in range(2):
            span[t, kind, 0] = count
            if (water_free_for if kind == WATER else fire_free_for) >= service[point[circuit, kind]]:
                count = serve(kind, point[circuit, kind], t, circuit, count)
            span[t, kind, 1] = count
        for from_start in range(2):
            low, high = (START, int(t >= earliest)) if from_start else (span[t, FIRE, 0], count)
            if low < high:
                land(low, high, t)
        for base in range(bases):
            stayed = rested[base, t - 1] if t > 0 and full_at[base, t] > t else NONE
            arrived = RESTS + base * horizon + t
            rested[base, t] = (
                arrived if value[arrived] > (-np.inf if stayed == NONE else value[stayed]) else stayed
            )
