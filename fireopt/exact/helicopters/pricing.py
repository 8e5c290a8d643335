"""The pricing problem: one helicopter's best day at given multipliers.

It is a longest path over (place, interval, flight time left in the run), solved by backward dynamic programming.
Unlike the search's labels, the table is exact, so a bound can rest on it.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Floats, Ints
from fireopt.heuristics.compiled import subroutine
from fireopt.heuristics.helicopters.lns.day import Day, Integers
from fireopt.heuristics.helicopters.lns.roster import FIRST, LAST, NODE


class Tables(NamedTuple):
    """What one helicopter earns and pays, and the values of its states."""

    reward: Floats  # [node, interval] for beginning a stop then, flight time aside; -inf where it may not
    flying: Floats  # [interval] what flight time in all earlier intervals would cost
    staying: Floats  # [node, interval] the same for being there
    usable: Ints  # the nodes with any finite reward, in rising order
    onward: (
        Floats  # [interval, usable point, flight left], flat: the best rest of the day after a stop ends then
    )
    rested: Floats  # [node, interval] the same for a rested helicopter at a base, which will work again


class Network(NamedTuple):
    """One helicopter's part of a day."""

    horizon: int
    first_base: int
    start: int
    waters: int  # where the water points, the fire points and the bases end in `Tables.usable`
    points: int
    nodes: int
    leg: Ints
    service: Ints
    earliest: NDArray[np.int16]  # [point, interval] its trajectory's `Openings`
    latest: NDArray[np.int16]
    min_rest: int
    full: int  # the flight time left after a rest: `max_flight`, unless the daily limit is less
    spare: int  # `max_flight` less `full`
    unused: float  # the weight


def longest_run(day: Day) -> int:
    return int(np.minimum(day.max_flight, day.flown + day.daily_left).max())


def table_cells(day: Day) -> int:
    return day.first_base * day.intervals * (longest_run(day) + 1)


def new_tables(day: Day) -> Tables:
    shape = (day.start, day.intervals + 1)
    usable = np.zeros(day.start, dtype=np.int64)
    return Tables(
        np.zeros(shape),
        np.zeros(shape[1]),
        np.zeros(shape),
        usable,
        np.zeros(table_cells(day)),
        np.zeros(shape),
    )


@subroutine
def fill_tables(net: Network, tables: Tables) -> None:
    """The value of every state at a point or a base. Unsigned positions let the inner loops be vectorised."""
    reward, flying, staying, usable, onward, rested = tables
    horizon, leg, service, full = net.horizon, net.leg, net.service, net.full
    for base in range(net.first_base, net.start):
        rested[base, horizon - 1] = -np.inf
    for t in range(horizon - 2, -1, -1):
        for position in range(net.points):
            point, is_water = usable[position], position < net.waters
            if t + 1 < service[point] or reward[point, t + 1 - service[point]] == -np.inf:
                continue
            row = (t * net.points + position) * (full + 1)
            for cell in range(np.uint64(row), np.uint64(row + full + 1)):
                onward[cell] = -np.inf
            if not is_water:
                _fill_landings(net, tables, point, t, row)
            for other in range(net.waters if is_water else 0, net.points if is_water else net.waters):
                node = usable[other]
                flight, first = leg[point, node] + service[node], t + leg[point, node] + 1
                if first >= horizon or flight > full or reward[node, first] == -np.inf:
                    continue
                if net.earliest[point, t] > net.latest[node, first]:
                    continue
                value = reward[node, first] - flying[first] + flying[t + 1]
                here, there = (
                    np.uint64(row + flight),
                    np.uint64(((t + flight) * net.points + other) * (full + 1)),
                )
                for left in range(np.uint64(full + 1 - flight)):
                    old, new = onward[here + left], onward[there + left] + value
                    onward[here + left] = new if new > old else old
        for position in range(net.points, net.nodes):
            base = usable[position]
            waiting = rested[base, t + 1] - staying[base, t + 2] + staying[base, t + 1]
            rested[base, t] = max(_best_leg(net, tables, base, t, full)[0], waiting)


@subroutine
def _fill_landings(net: Network, tables: Tables, fire: int, t: int, row: int) -> None:
    """The values of flying to a base. With flight time left for the furthest, one loop does for all of them."""
    reward, flying, staying, usable, onward, rested = tables
    furthest, best_end, best_rest = 0, -np.inf, -np.inf
    for position in range(net.points, net.nodes):
        flight = net.leg[fire, usable[position]]
        furthest = flight if furthest < flight <= net.full else furthest
    for position in range(net.points, net.nodes):
        base = usable[position]
        flight, first = net.leg[fire, base], t + net.leg[fire, base] + 1
        if first >= net.horizon or flight > net.full or reward[base, first] == -np.inf:
            continue
        value = reward[base, first] - flying[first] + flying[t + 1]
        for_good, resting = _landing(net, staying, rested, base, first)
        for left in range(furthest - flight):
            cell = np.uint64(row + flight + left)
            onward[cell] = max(onward[cell], value + max(for_good, resting - net.unused * left))
        best_end = max(best_end, value + for_good)
        best_rest = max(best_rest, value + resting - net.unused * (furthest - flight))
    here = np.uint64(row + furthest)
    for spare in range(np.uint64(net.full + 1 - furthest)):
        resting = best_rest - net.unused * np.int32(spare)
        onward[here + spare] = resting if resting > best_end else best_end


@subroutine
def trace_route(net: Network, tables: Tables, held: int, first_run: int, stops: Integers) -> float:
    """Write the best route to `stops`, padded with zeros, and return its value: -inf if there is none."""
    best, leave = -np.inf, 0
    for t in range(net.horizon - 2, held - 1, -1):
        value = _best_leg(net, tables, net.start, t, first_run)[0]
        if value > best:
            best, leave = value, t
    length, node, left, ends = 0, net.start, first_run, best == -np.inf
    stops[0, NODE], stops[0, FIRST] = net.start, 0
    while not ends:
        origin = node
        value, node, ends = _best_leg(net, tables, origin, leave, left)
        if net.first_base <= origin < net.start and value < tables.rested[origin, leave]:
            node, leave, ends = origin, leave + 1, False
            continue
        first = leave + net.leg[origin, node] + 1
        stops[length, LAST] = leave
        length += 1
        stops[length, NODE], stops[length, FIRST], stops[length, LAST] = node, first, net.horizon - 1
        if node < net.first_base:
            leave, left = first + net.service[node] - 1, left - net.leg[origin, node] - net.service[node]
        else:
            leave, left = first + net.min_rest - 1, net.full
    for stop in range(length + 1, len(stops)):
        stops[stop, NODE] = stops[stop, FIRST] = stops[stop, LAST] = 0
    return best


@subroutine
def _best_leg(net: Network, tables: Tables, origin: int, t: int, left: int) -> tuple[float, int, bool]:
    """The value of the best leg from `origin` after interval t, its end, and whether the day ends there."""
    best, best_node, is_final = -np.inf, 0, False
    for position in range(net.waters if net.first_base <= origin < net.start else net.nodes):
        node = tables.usable[position]
        flight, first = net.leg[origin, node] + net.service[node], t + net.leg[origin, node] + 1
        if first >= net.horizon or flight > left or tables.reward[node, first] == -np.inf:
            continue
        value, ends = tables.reward[node, first] - tables.flying[first] + tables.flying[t + 1], False
        if position < net.points:
            if origin < net.first_base and net.earliest[origin, t] > net.latest[node, first]:
                continue
            value += tables.onward[((t + flight) * net.points + position) * (net.full + 1) + left - flight]
        else:
            for_good, resting = _landing(net, tables.staying, tables.rested, node, first)
            resting -= net.unused * (left - flight)
            value, ends = value + max(for_good, resting), for_good >= resting
        if value > best:
            best, best_node, is_final = value, node, ends
    return best, best_node, is_final


@subroutine
def _landing(net: Network, staying: Floats, rested: Floats, base: int, first: int) -> tuple[float, float]:
    """The value of staying for good, and of resting with no flight time left and then working again."""
    end = min(first + net.min_rest, net.horizon)
    resting = rested[base, end - 1] - staying[base, end] - net.unused * net.spare
    return staying[base, first] - staying[base, net.horizon], staying[base, first] + resting
