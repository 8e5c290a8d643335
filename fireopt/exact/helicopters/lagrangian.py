"""The Lagrangian bound of the linking rows A x ≤ b of `rows`.

Let v_r be the value of route r: its drops, less its flight, service and unused time. For multipliers π ≥ 0,

    L(π) = π b + Σ_h max over the routes r of helicopter h of (v_r − π A_r).

No plan is worth more than L(π) before its changes of circuit are paid for: its routes are among those of the maxima,
and its rows add π (b − A x) ≥ 0. This holds for any π up to the rows' `max_multiplier`, and each maximum is computed
exactly by `pricing`, so the bound owes nothing to a solver's tolerances. It is -inf if a helicopter has no route.

The variable of a blank interval would add (π_t − its weight) · blank_t, which is left out because `max_multiplier`
keeps it from being positive. In a trajectory's subproblem, the routes also pay the rows' `fixed_multiplier`. That is
part of their value, so it adds nothing to π b.

This module turns π into each helicopter's rewards and costs, by the formulas of "Pricing" in docs/exact/helicopters.md,
and adds up the maxima. It relies on the following.

- `RowNumbers` gives the number of each row, by which the multipliers are indexed, and the coefficients other than 1.
- `Openings.last_circuit[trajectory, point, interval]` is CLOSED only where no plan of the node works.
- After `fill_tables`, `trace_route` returns the greatest total of rewards less costs over a set of routes that includes
  those of the node's plans. It needs the reward -inf for every load or drop that ends in the last interval or later.
- `can_share_tables` is true only if two helicopters would fill the same tables, and `close_dominated_twins` changes no
  maximum ("Symmetry in pricing").

Fisher (1981), The Lagrangian relaxation method for solving integer programming problems, Management Science 27(1), 1.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Floats, Ints
from fireopt.exact.helicopters.openings import CLOSED, Openings
from fireopt.exact.helicopters.pricing import Network, Tables, fill_tables, full_runs, new_tables, trace_route
from fireopt.exact.helicopters.rows import END_NODE, FIRST_NODE, SIGN, UNTIL, RowNumbers, Rows, is_counted
from fireopt.exact.helicopters.symmetry import Symmetry, can_share_tables, close_dominated_twins, symmetry_of
from fireopt.heuristics.helicopters.lns.day import FIRE, WATER, Day
from fireopt.heuristics.helicopters.lns.roster import empty_stops
from fireopt.jit.decorators import compiled, subroutine

# Allowed for rounding error, as a share of the size of the bound's terms.
_ROUNDING = 1e-15


class Pricer(NamedTuple):
    """One thread's working space. After `lagrangian_bound`, `stops` holds the routes that attain it."""

    tables: Tables
    symmetry: Symmetry
    order: Ints  # the helicopters, those of one kind together
    full_run: Ints  # [helicopter]
    twin_leader: Ints  # [point]
    stops: NDArray[np.int32]  # [helicopter, stop, NODE | FIRST | LAST]


def new_pricer(day: Day) -> Pricer:
    symmetry = symmetry_of(day)
    return Pricer(
        tables=new_tables(day),
        symmetry=symmetry,
        order=np.argsort(symmetry.kind, kind="stable"),
        full_run=full_runs(day),
        twin_leader=np.zeros(day.first_base, dtype=np.int64),
        stops=empty_stops(day),
    )


def lagrangian_bound(day: Day, rows: Rows, openings: Openings, multipliers: Floats, pricer: Pricer) -> float:
    """L(π) over the routes that keep to `openings`. The rows' fixed multipliers count as part of v_r."""
    best_routes = _price_fleet(day, rows.numbers, openings, multipliers + rows.fixed_multiplier, pricer)
    return best_routes + value_of_limits(rows, multipliers)


def value_of_limits(rows: Rows, multipliers: Floats) -> float:
    """π b, rounded up."""
    terms = multipliers * rows.limit
    return float(terms.sum() + _ROUNDING * np.abs(terms).sum())


@compiled
def _price_fleet(
    day: Day, rows: RowNumbers, openings: Openings, multipliers: Floats, pricer: Pricer
) -> float:
    """The sum of the maxima in L, rounded up."""
    tables, (kind, twin), order, full_run, twin_leader, stops = pricer
    total = 0.0
    waters_end = points_end = bases_end = 0
    largest_cost = 0.0
    for turn in range(len(order)):
        h = order[turn]
        first_circuit = openings.first_circuit[day.trajectory[h]]
        last_circuit = openings.last_circuit[day.trajectory[h]]
        needs_tables = turn == 0 or not can_share_tables(rows, multipliers, kind, order[turn - 1], h)
        if needs_tables:
            _set_time_costs(day, rows, multipliers, h, tables)
            _set_stop_rewards(day, rows, last_circuit, multipliers, h, tables.reward)
            _subtract_counts(rows, multipliers, day.trajectory[h], h, tables.reward)
            close_dominated_twins(
                tables.reward, day.service[h], first_circuit, last_circuit, twin[h], twin_leader
            )
            waters_end, points_end, bases_end, largest_cost = _list_usable_nodes(day, tables)
        net = Network(
            horizon=day.intervals,
            first_base=day.first_base,
            start=day.start,
            waters_end=waters_end,
            points_end=points_end,
            bases_end=bases_end,
            leg=day.leg[h],
            service=day.service[h],
            first_circuit=first_circuit,
            last_circuit=last_circuit,
            min_rest=day.min_rest[h],
            full_run=full_run[h],
            never_flown=day.max_flight[h] - full_run[h],
            unused_weight=day.weights.unused,
        )
        if needs_tables:
            fill_tables(net, tables)
        value = trace_route(net, tables, day.first_departure[h], full_run[h] - day.flown[h], stops[h])
        if value == -np.inf:
            return value
        # Costs are differences of running totals, so their errors scale with those totals.
        total += value + _ROUNDING * (largest_cost + abs(value) + abs(tables.flying[day.intervals]))
    return total


@subroutine
def _set_time_costs(day: Day, rows: RowNumbers, multipliers: Floats, h: int, tables: Tables) -> None:
    """An interval on a leg counts in the rows `daily` and `blank`, and one at a base in `slots`."""
    flying = tables.flying
    staying = tables.staying
    for t in range(day.intervals):
        flying[t + 1] = (
            flying[t] + day.weights.flight + multipliers[rows.daily[h]] - multipliers[rows.blank[t]]
        )
    for base in range(day.first_base, day.start):
        for t in range(day.intervals):
            staying[base, t + 1] = staying[base, t] + multipliers[rows.slots[base, t]]
            tables.reward[base, t] = 0.0 if day.slots[base] > 0 else -np.inf


@subroutine
def _set_stop_rewards(
    day: Day, rows: RowNumbers, last_circuit: NDArray[np.int16], multipliers: Floats, h: int, reward: Floats
) -> None:
    """The reward of each load and drop: its part of v_r − π A_r, or -inf unless its point is open throughout."""
    g = day.trajectory[h]
    for point in range(day.first_base):
        kind = WATER if point < day.first_fire else FIRE
        service = day.service[h, point]
        cost = (day.weights.service + multipliers[rows.daily[h]]) * service
        if kind == FIRE:
            cost += multipliers[rows.drops[h]]
        else:
            for measure in range(len(rows.load_size)):
                cost += multipliers[rows.tank[measure, point]] * rows.load_size[measure, h]
        for first in range(day.intervals):
            reward[point, first] = -np.inf
            if day.slots[point] <= 0 or first + service >= day.intervals:
                continue
            value = -cost
            for t in range(first, first + service):
                if last_circuit[point, t] == CLOSED:
                    value = -np.inf
                    break
                occupying = multipliers[rows.slots[point, t]] + multipliers[rows.separation[g, kind, t]]
                value = (
                    value + day.capacity[h] * day.rate[point, t] - (occupying - multipliers[rows.blank[t]])
                )
            reward[point, first] = value
        if kind == WATER:
            for c in range(rows.tank_share.shape[1]):
                for first in range(day.epochs[c + 1]):
                    reward[point, first] -= multipliers[rows.tank_share[g, c]] * rows.load_share[h, c, point]


@subroutine
def _subtract_counts(rows: RowNumbers, multipliers: Floats, g: int, h: int, reward: Floats) -> None:
    """A branching constraint changes only the rewards of the stops that it counts."""
    counts = rows.counts
    for count in range(len(counts)):
        if is_counted(counts, count, g, h):
            cost = multipliers[rows.first_count + count] * counts[count, SIGN]
            for node in range(counts[count, FIRST_NODE], counts[count, END_NODE]):
                for t in range(counts[count, UNTIL]):
                    reward[node, t] -= cost


@subroutine
def _list_usable_nodes(day: Day, tables: Tables) -> tuple[int, int, int, float]:
    """Fill `tables.usable`. Returns where its water, fires and bases end, and the largest cost of a day at a base."""
    waters_end = points_end = bases_end = 0
    largest_cost = 0.0
    for node in range(day.start):
        for t in range(day.intervals):
            if tables.reward[node, t] > -np.inf:
                tables.usable[bases_end] = node
                bases_end += 1
                if node < day.first_base:
                    points_end = bases_end
                if node < day.first_fire:
                    waters_end = bases_end
                largest_cost = max(largest_cost, tables.staying[node, day.intervals])
                break
    return waters_end, points_end, bases_end, largest_cost
