"""The pricing problem: one helicopter's best route at given multipliers, by backward dynamic programming.

Intervals count from 0 to horizon − 1. Nodes are numbered water points first, then fire points, then bases from
`first_base` on, and last the `start`. Water and fire points are called points. By the rules in "The problem", in
docs/exact/helicopters.md, a route is as follows.

- It waits at the start, at no cost and in no slot, and must leave it. It flies to a base, or else to water if it is
  empty and to a fire if it is loaded. A helicopter that does no work flies from the start to a base and stays there.
- From water it flies to a fire, from a fire to water or a base, and from a base to water. A leg from i after interval
  t reaches j in s = t + leg + 1. A stop at a point lasts exactly its service, and so ends in t + f, where
  f = leg + service is the flight time that it takes.
- A run is the flight time between two rests, and is at most `full_run`. At a base, the helicopter either stays to the
  end of the day, or rests for at least `min_rest` and works again. Only in the second case does it pay the weight
  `unused`, which is μ6, for each interval by which the run fell short of `max_flight`.

A route earns reward[j, s] for a stop that begins at j in s, and pays for each interval on a leg or at a base. With
r the flight time left in the run, the best value of the rest of the day is

    V(i, t, r)   after a stop that ends at point i in interval t;
    R(b, t)      for a rested helicopter at base b after interval t, which will work again.

    V(i, t, r) = max over legs to j with f ≤ r of  reward[j, s] − cost of the leg + the best of
        V(j, t + f, r − f)                                        if j is a point,
        − cost of staying from s to the end of the day            if j is a base, for good,
        − cost of staying for `min_rest` from s − unused · (r − f + never_flown) + R(j, s + min_rest − 1)
                                                                  if j is a base, to work again;
    R(b, t) = max(R(b, t + 1) − cost of staying in t + 1, the best leg to water with r = full_run),
    R(b, horizon − 1) = −∞.

Time increases along every leg and no state is merged or dropped. So the result is the exact maximum over the routes
above that make only stops with a finite reward, and obey "The circuit-order rule". They include the routes of every
plan that is to be bounded: see `full_runs` for the one limit that is not a rule itself.

The caller, `lagrangian`, makes a route's total equal v_r − π A_r by the formulas in "Pricing", and ensures the
following.

1. reward[j, s] is −∞ at a point if s + service[j] ≥ horizon, since no time would be left to reach a base. So a stop
   with a finite reward ends by horizon − 2. `fill_tables` writes V for exactly those stops, and every read of V first
   tests the same reward. Cells that are left over from an earlier filling are therefore never read.
2. A leg that the list above does not allow, or that the data lack, has the length `horizon`, so it never fits. Every
   other leg takes at least 1. The service is at least 1 at points and 0 at bases, and `min_rest` is at least 1.
   This is why `fill_tables`, which tries only the allowed kinds of leg, agrees with `_best_leg`, which tries more.
3. `flying` and `staying` are finite.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Floats, Ints
from fireopt.heuristics.helicopters.lns.day import Day
from fireopt.heuristics.helicopters.lns.roster import FIRST, LAST, NODE
from fireopt.jit.decorators import subroutine


class Tables(NamedTuple):
    """What one helicopter earns and pays, and the values of its states."""

    reward: Floats  # [node, interval] for beginning a stop then, all of a point's service included; or -inf
    flying: Floats  # [interval] the cost of being on a leg in all earlier intervals
    staying: Floats  # [base node, interval] the cost of being there in all earlier intervals
    usable: Ints  # the nodes with any finite reward, in rising order; the tables skip the others
    onward: Floats  # V, flat: see `_state`
    rested: Floats  # R, by [base node, interval]


class Network(NamedTuple):
    """One helicopter's part of a day."""

    horizon: int
    first_base: int
    start: int
    waters_end: int  # the positions in `Tables.usable` at which the water points, fire points and bases end
    points_end: int
    bases_end: int
    leg: Ints  # [from, to]
    service: Ints  # [node]
    first_circuit: NDArray[np.int16]  # [point, interval] F of the circuit-order rule
    last_circuit: NDArray[np.int16]  # [point, interval] G of that rule
    min_rest: int
    full_run: int  # the flight time left after a rest: see `full_runs`
    never_flown: int  # `max_flight` less `full_run`, which counts as unused in every run
    unused_weight: float


def full_runs(day: Day) -> Ints:
    """By helicopter, an upper bound on a run's flight time in any plan.

    The first run includes what was `flown` before the day, and `daily_left` is the most that the helicopter may fly
    during the day. So no run of a plan exceeds their sum. This cap makes the tables smaller, and excludes only routes
    that break the daily limit.
    """
    return np.asarray(np.minimum(day.max_flight, day.flown + day.daily_left))


def table_cells(day: Day) -> int:
    """The number of states of V."""
    return day.first_base * day.intervals * (int(full_runs(day).max()) + 1)


def new_tables(day: Day) -> Tables:
    by_node_and_interval = (day.start, day.intervals + 1)
    return Tables(
        reward=np.zeros(by_node_and_interval),
        flying=np.zeros(day.intervals + 1),
        staying=np.zeros(by_node_and_interval),
        usable=np.zeros(day.start, dtype=np.int64),
        onward=np.zeros(table_cells(day)),
        rested=np.zeros(by_node_and_interval),
    )


@subroutine
def _state(net: Network, position: int, t: int) -> int:
    """Where V(usable[position], t, 0) is in `onward`. The states with more flight time left follow it."""
    return (t * net.points_end + position) * (net.full_run + 1)


@subroutine
def fill_tables(net: Network, tables: Tables) -> None:
    """Compute V and R, from the end of the day backwards."""
    reward, flying, staying, usable, onward, rested = tables
    for base in range(net.first_base, net.start):
        rested[base, net.horizon - 1] = -np.inf
    for t in range(net.horizon - 2, -1, -1):
        for position in range(net.points_end):
            point = usable[position]
            stop_began = t + 1 - net.service[point]
            if stop_began < 0 or reward[point, stop_began] == -np.inf:
                continue
            # Unsigned positions spare numba its test for negative ones, so that the inner loops are vectorised.
            here = _state(net, position, t)
            for cell in range(np.uint64(here), np.uint64(here + net.full_run + 1)):
                onward[cell] = -np.inf
            if position < net.waters_end:
                targets = range(net.waters_end, net.points_end)
            else:
                targets = range(net.waters_end)
                _fill_landings(net, tables, point, t, here)
            for target in targets:
                node = usable[target]
                flight = net.leg[point, node] + net.service[node]
                arrival = t + net.leg[point, node] + 1
                if arrival >= net.horizon or flight > net.full_run or reward[node, arrival] == -np.inf:
                    continue
                if net.first_circuit[point, t] > net.last_circuit[node, arrival]:
                    continue
                gain = reward[node, arrival] - flying[arrival] + flying[t + 1]
                before_leg = np.uint64(here + flight)
                after_stop = np.uint64(_state(net, target, t + flight))
                for left in range(np.uint64(net.full_run + 1 - flight)):
                    old = onward[before_leg + left]
                    new = onward[after_stop + left] + gain
                    onward[before_leg + left] = new if new > old else old
        for position in range(net.points_end, net.bases_end):
            base = usable[position]
            leaving, _, _ = _best_leg(net, tables, base, t, net.full_run)
            waiting = rested[base, t + 1] - staying[base, t + 2] + staying[base, t + 1]
            rested[base, t] = max(leaving, waiting)


@subroutine
def _fill_landings(net: Network, tables: Tables, fire: int, t: int, here: int) -> None:
    """Set V(fire, t, ·), which begins at `here`, to the value of flying to the best base.

    With enough flight time left for the furthest base, every base is in reach and each further interval lowers all
    their values of resting alike. So those states need only the best base to rest at, and the best to end the day at.
    """
    reward, flying, staying, usable, onward, rested = tables
    furthest = 0
    for position in range(net.points_end, net.bases_end):
        flight = net.leg[fire, usable[position]]
        if furthest < flight <= net.full_run:
            furthest = flight
    best_ending = -np.inf
    best_resting = -np.inf
    for position in range(net.points_end, net.bases_end):
        base = usable[position]
        flight = net.leg[fire, base]
        arrival = t + flight + 1
        if arrival >= net.horizon or flight > net.full_run or reward[base, arrival] == -np.inf:
            continue
        gain = reward[base, arrival] - flying[arrival] + flying[t + 1]
        ending, resting = _landing(net, staying, rested, base, arrival)
        for left in range(furthest - flight):
            cell = np.uint64(here + flight + left)
            onward[cell] = max(onward[cell], gain + max(ending, resting - net.unused_weight * left))
        best_ending = max(best_ending, gain + ending)
        best_resting = max(best_resting, gain + resting - net.unused_weight * (furthest - flight))
    all_in_reach = np.uint64(here + furthest)
    for spare in range(np.uint64(net.full_run + 1 - furthest)):
        resting = best_resting - net.unused_weight * np.int32(spare)
        onward[all_in_reach + spare] = resting if resting > best_ending else best_ending


@subroutine
def _landing(net: Network, staying: Floats, rested: Floats, base: int, arrival: int) -> tuple[float, float]:
    """The values of landing for good, and of landing with no flight time left, resting and working again."""
    ending = staying[base, arrival] - staying[base, net.horizon]
    rest_end = min(arrival + net.min_rest, net.horizon)
    resting = rested[base, rest_end - 1] - staying[base, rest_end] - net.unused_weight * net.never_flown
    return ending, staying[base, arrival] + resting


@subroutine
def _best_leg(net: Network, tables: Tables, origin: int, t: int, left: int) -> tuple[float, int, bool]:
    """The best leg from `origin` after interval t, with `left` flight time left in the run.

    Returns the value of the rest of the day, the node that the leg leads to, and whether the day ends there. The last
    two mean nothing if the value is -inf.
    """
    reward, flying, staying, usable, onward, rested = tables
    best_value = -np.inf
    best_node = 0
    best_is_final = False
    is_at_a_base = net.first_base <= origin < net.start
    for position in range(net.waters_end if is_at_a_base else net.bases_end):
        node = usable[position]
        flight = net.leg[origin, node] + net.service[node]
        arrival = t + net.leg[origin, node] + 1
        if arrival >= net.horizon or flight > left or reward[node, arrival] == -np.inf:
            continue
        value = reward[node, arrival] - flying[arrival] + flying[t + 1]
        if position < net.points_end:
            if origin < net.first_base and net.first_circuit[origin, t] > net.last_circuit[node, arrival]:
                continue
            value += onward[_state(net, position, t + flight) + left - flight]
            is_final = False
        else:
            ending, resting = _landing(net, staying, rested, node, arrival)
            resting -= net.unused_weight * (left - flight)
            value += max(ending, resting)
            is_final = ending >= resting
        if value > best_value:
            best_value = value
            best_node = node
            best_is_final = is_final
    return best_value, best_node, best_is_final


@subroutine
def trace_route(
    net: Network, tables: Tables, first_departure: int, first_run: int, stops: NDArray[np.int32]
) -> float:
    """Write the best route to `stops`, padded with zeros, and return its value: -inf if there is none.

    Each row of `stops` has a stop's NODE, and its FIRST and LAST interval. If there is no route, they mean nothing.
    There must be horizon // 2 + 2 rows, which is enough because a leg and a stop take at least two intervals.

    The helicopter may leave the start after any interval from `first_departure` ≥ 0 on, with `first_run` flight time
    left. That is `full_run` less what was flown before the day, so it is within the tables, and the first run's unused
    time is r − f + `never_flown` like any other's. The tables, which `fill_tables` must have filled, do not depend on
    the start, so helicopters that differ only there can share them.
    """
    best_value = -np.inf
    t = 0
    for departure in range(net.horizon - 2, first_departure - 1, -1):
        value, _, _ = _best_leg(net, tables, net.start, departure, first_run)
        if value > best_value:
            best_value = value
            t = departure
    stop = 0
    stops[stop, NODE] = net.start
    stops[stop, FIRST] = 0
    origin = net.start
    left = first_run
    has_ended = best_value == -np.inf
    while not has_ended:
        value, node, is_final = _best_leg(net, tables, origin, t, left)
        if net.first_base <= origin < net.start and value < tables.rested[origin, t]:
            t += 1  # A longer rest is better.
            continue
        arrival = t + net.leg[origin, node] + 1
        stops[stop, LAST] = t
        stop += 1
        stops[stop, NODE] = node
        stops[stop, FIRST] = arrival
        stops[stop, LAST] = net.horizon - 1
        if node < net.first_base:
            t = arrival + net.service[node] - 1
            left -= net.leg[origin, node] + net.service[node]
        else:
            t = arrival + net.min_rest - 1
            left = net.full_run
        origin = node
        has_ended = is_final
    for padding in range(stop + 1, len(stops)):
        stops[padding, NODE] = stops[padding, FIRST] = stops[padding, LAST] = 0
    return best_value
