"""Routes as sparse columns (v_r, A_r) of the master problem, whose rows are stated in `rows`.

Columns serve to choose multipliers and branches. No bound is computed from them.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.exact.helicopters.openings import CLOSED, Openings
from fireopt.exact.helicopters.rows import END_NODE, FIRST_NODE, SIGN, UNTIL, RowNumbers, Rows, is_counted
from fireopt.heuristics.helicopters.lns.day import FIRE, WATER, Day
from fireopt.heuristics.helicopters.lns.roster import FIRST, LAST, NODE, Roster, route_value
from fireopt.jit.decorators import compiled, subroutine

# The length of a column whose place is empty, or whose route the node does not allow.
ABSENT = -1


class Routes(NamedTuple):
    """Routes with their weights in a solution of the master."""

    owner: Ints  # [route] the helicopter
    stops: NDArray[np.int32]  # [route, stop, NODE | FIRST | LAST], padded with zeros
    weight: Floats  # [route]

    def take(self, chosen: Flags | Ints) -> "Routes":
        return Routes(self.owner[chosen], self.stops[chosen], self.weight[chosen])


class Columns(NamedTuple):
    """A sparse matrix by column. Only the rows that can bind have entries."""

    length: Ints  # [route] the number of its entries, or ABSENT
    row: NDArray[np.uint32]  # [route, entry]
    coefficient: Floats  # [route, entry]
    value: Floats  # [route] v_r, less what the rows' fixed multipliers cost it

    def is_entry(self) -> Flags:
        """By [route, entry], whether it is in use."""
        return np.asarray(np.arange(self.row.shape[1]) < self.length[:, None])


def routes_of(roster: Roster, fleet: Ints) -> Routes:
    """The routes of some helicopters of a plan, which are numbered afresh from 0."""
    is_stop = np.arange(roster.stops.shape[1]) < roster.length[fleet, None]
    stops = np.ascontiguousarray(np.where(is_stop[:, :, None], roster.stops[fleet], 0))
    return Routes(np.arange(len(fleet)), stops, np.ones(len(fleet)))


def new_columns(day: Day, rows: Rows, count: int) -> Columns:
    """Room for so many columns, all ABSENT."""
    numbers = rows.numbers
    by_interval = 3 * day.intervals  # blank, slots and separation
    by_helicopter = 2  # daily and drops
    entries = by_interval + by_helicopter + numbers.tank.size + len(day.epochs) + len(numbers.counts)
    return Columns(
        length=np.full(count, ABSENT),
        row=np.empty((count, entries), dtype=np.uint32),
        coefficient=np.empty((count, entries)),
        value=np.zeros(count),
    )


def columns_of(day: Day, rows: Rows, openings: Openings, routes: Routes) -> Columns:
    columns = new_columns(day, rows, len(routes.owner))
    write_columns(day, rows, openings, routes, np.arange(len(routes.owner)), columns)
    return columns


def write_columns(
    day: Day, rows: Rows, openings: Openings, routes: Routes, chosen: Ints, columns: Columns
) -> None:
    """Write the columns of the `chosen` routes to the same places. One that does not keep to `openings` is ABSENT."""
    _write_columns(day, rows.numbers, rows.can_bind, rows.fixed_multiplier, openings, routes, chosen, columns)


@compiled
def _write_columns(
    day: Day,
    rows: RowNumbers,
    can_bind: Flags,
    fixed_multiplier: Floats,
    openings: Openings,
    routes: Routes,
    chosen: Ints,
    columns: Columns,
) -> None:
    for position in range(len(chosen)):
        route = chosen[position]
        h = routes.owner[route]
        stops = routes.stops[route]
        row = columns.row[route]
        coefficient = columns.coefficient[route]
        final = 0
        while stops[final, LAST] < day.intervals - 1:
            final += 1
        entries = _write_time_entries(day, rows, h, stops, final, row, coefficient)
        entries = _write_stop_entries(day, rows, h, stops, final, row, coefficient, entries)
        value = route_value(day, h, stops)
        kept = 0
        for entry in range(entries):
            value -= fixed_multiplier[row[entry]] * coefficient[entry]
            if can_bind[row[entry]] and coefficient[entry] != 0:
                kept = _append(row, coefficient, kept, row[entry], coefficient[entry])
        columns.value[route] = value
        is_allowed = _keeps_to(openings, day.trajectory[h], day.first_base, stops, final)
        columns.length[route] = kept if is_allowed else ABSENT


@subroutine
def _write_time_entries(
    day: Day,
    rows: RowNumbers,
    h: int,
    stops: NDArray[np.int32],
    final: int,
    row: NDArray[np.uint32],
    coefficient: Floats,
) -> int:
    """Write the entries that count intervals, and return their number. `final` is the route's last stop."""
    entries = 0
    flight = 0
    for stop in range(1, final + 1):
        node = stops[stop, NODE]
        is_point = node < day.first_base
        kind = WATER if node < day.first_fire else FIRE
        for t in range(stops[stop - 1, LAST] + 1, stops[stop, LAST] + 1):
            has_arrived = t >= stops[stop, FIRST]
            if is_point or not has_arrived:
                entries = _append(row, coefficient, entries, rows.blank[t], -1.0)
                flight += 1
            if has_arrived:
                entries = _append(row, coefficient, entries, rows.slots[node, t], 1.0)
            if has_arrived and is_point:
                entries = _append(row, coefficient, entries, rows.separation[day.trajectory[h], kind, t], 1.0)
    return _append(row, coefficient, entries, rows.daily[h], float(flight))


@subroutine
def _write_stop_entries(
    day: Day,
    rows: RowNumbers,
    h: int,
    stops: NDArray[np.int32],
    final: int,
    row: NDArray[np.uint32],
    coefficient: Floats,
    entries: int,
) -> int:
    """Append the entries that count stops to the first `entries`, and return the new number."""
    g = day.trajectory[h]
    drops = _count_stops(stops, final, day.first_fire, day.first_base, day.intervals)
    entries = _append(row, coefficient, entries, rows.drops[h], drops)
    for water in range(day.first_fire):
        loads = _count_stops(stops, final, water, water + 1, day.intervals)
        for measure in range(len(rows.load_size)):
            entries = _append(
                row, coefficient, entries, rows.tank[measure, water], loads * rows.load_size[measure, h]
            )
    for c in range(rows.tank_share.shape[1]):
        share = 0.0
        for stop in range(1, final + 1):
            if stops[stop, NODE] < day.first_fire and stops[stop, FIRST] < day.epochs[c + 1]:
                share += rows.load_share[h, c, stops[stop, NODE]]
        entries = _append(row, coefficient, entries, rows.tank_share[g, c], share)
    counts = rows.counts
    for count in range(len(counts)):
        if is_counted(counts, count, g, h):
            made = _count_stops(
                stops, final, counts[count, FIRST_NODE], counts[count, END_NODE], counts[count, UNTIL]
            )
            entries = _append(row, coefficient, entries, rows.first_count + count, made * counts[count, SIGN])
    return entries


@subroutine
def _append(row: NDArray[np.uint32], coefficient: Floats, entries: int, number: int, value: float) -> int:
    row[entries] = number
    coefficient[entries] = value
    return entries + 1


@subroutine
def _count_stops(stops: NDArray[np.int32], final: int, first_node: int, end_node: int, until: int) -> float:
    count = 0
    for stop in range(1, final + 1):
        if first_node <= stops[stop, NODE] < end_node and stops[stop, FIRST] < until:
            count += 1
    return float(count)


@subroutine
def _keeps_to(openings: Openings, g: int, first_base: int, stops: NDArray[np.int32], final: int) -> bool:
    """Whether a route works only at open points, and obeys the circuit-order rule."""
    first_circuit, last_circuit = openings
    for stop in range(1, final + 1):
        node = stops[stop, NODE]
        if node >= first_base:
            continue
        for t in range(stops[stop, FIRST], stops[stop, LAST] + 1):
            if last_circuit[g, node, t] == CLOSED:
                return False
        origin = stops[stop - 1, NODE]
        departure = stops[stop - 1, LAST]
        if (
            origin < first_base
            and first_circuit[g, origin, departure] > last_circuit[g, node, stops[stop, FIRST]]
        ):
            return False
    return True
