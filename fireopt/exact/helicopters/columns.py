"""Routes as sparse columns of the master problem."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fireopt.core.arrays import Floats, Ints
from fireopt.exact.helicopters.lagrangian import is_counted
from fireopt.exact.helicopters.openings import CLOSED, Openings
from fireopt.exact.helicopters.rows import END_NODE, FIRST_NODE, SIGN, UNTIL, RowNumbers, Rows
from fireopt.heuristics.compiled import compiled, subroutine
from fireopt.heuristics.helicopters.lns.day import FIRE, WATER, Day, Integers
from fireopt.heuristics.helicopters.lns.roster import FIRST, LAST, NODE, route_value

ABSENT = -1


class Routes(NamedTuple):
    """Routes with their weights in a solution of the master."""

    owner: Ints  # [route]
    stops: Integers  # [route, stop, NODE | FIRST | LAST], padded with zeros
    weight: Floats  # [route]

    def take(self, chosen: NDArray[np.bool_] | Ints) -> "Routes":
        return Routes(self.owner[chosen], self.stops[chosen], self.weight[chosen])


class Columns(NamedTuple):
    """Only the rows that can bind have entries."""

    length: Ints  # [route] the number of its entries, or ABSENT
    row: NDArray[np.uint32]  # [route, entry]
    coefficient: Floats  # [route, entry]
    value: Floats  # [route] less the rows' charges


def most_entries(day: Day, rows: Rows) -> int:
    """An interval counts in at most three rows."""
    numbers = rows.numbers
    return 3 * day.intervals + numbers.tank.size + len(day.epochs) + len(numbers.counts) + 2


def new_columns(day: Day, rows: Rows, count: int) -> Columns:
    shape = count, most_entries(day, rows)
    return Columns(np.full(count, ABSENT), np.empty(shape, dtype=np.uint32), np.empty(shape), np.zeros(count))


def columns_of(day: Day, rows: Rows, openings: Openings, routes: Routes) -> Columns:
    columns, every = new_columns(day, rows, len(routes.owner)), np.arange(len(routes.owner))
    write_columns(day, rows.numbers, rows.can_bind, rows.charge, openings, routes, every, columns)
    return columns


@compiled
def write_columns(
    day: Day,
    rows: RowNumbers,
    can_bind: NDArray[np.bool_],
    charge: Floats,
    openings: Openings,
    routes: Routes,
    chosen: Ints,
    columns: Columns,
) -> None:
    """The columns of the `chosen` routes. One that does not keep to `openings` is ABSENT."""
    busy, crowd, tank, daily, drops, circuits, cover, load_size, tank_share, counts = rows
    earliest, latest = openings
    for position in range(len(chosen)):
        route = chosen[position]
        h, stops = routes.owner[route], routes.stops[route]
        row, coefficient = columns.row[route], columns.coefficient[route]
        g, is_allowed = day.trajectory[h], True
        entries = end = flight = dropped = 0
        while stops[end, LAST] < day.intervals - 1:
            end += 1
            node, first, last = stops[end, NODE], stops[end, FIRST], stops[end, LAST]
            working, kind = node < day.first_base, WATER if node < day.first_fire else FIRE
            dropped += working and kind == FIRE
            origin, left = stops[end - 1, NODE], stops[end - 1, LAST]
            if working and origin < day.first_base and earliest[g, origin, left] > latest[g, node, first]:
                is_allowed = False
            for t in range(left + 1, last + 1):
                if t < first or working:
                    row[entries], coefficient[entries] = cover[t], -1.0
                    entries, flight = entries + 1, flight + 1
                if t >= first:
                    row[entries], coefficient[entries] = crowd[node, t], 1.0
                    entries += 1
                if t >= first and working:
                    row[entries], coefficient[entries] = busy[g, kind, t], 1.0
                    entries, is_allowed = entries + 1, is_allowed and latest[g, node, t] != CLOSED
        row[entries], coefficient[entries] = daily[h], flight
        row[entries + 1], coefficient[entries + 1] = drops[h], dropped
        entries += 2
        for water in range(day.first_fire):
            loads = _stops_at(stops, end, water, water + 1, day.intervals)
            for measure in range(len(load_size)):
                row[entries], coefficient[entries] = tank[measure, water], loads * load_size[measure, h]
                entries += 1
        for c in range(circuits.shape[1]):
            row[entries], coefficient[entries] = circuits[g, c], 0.0
            for stop in range(1, end + 1):
                if stops[stop, NODE] < day.first_fire and stops[stop, FIRST] < day.epochs[c + 1]:
                    coefficient[entries] += tank_share[h, c, stops[stop, NODE]]
            entries += 1
        for count in range(len(counts)):
            if is_counted(counts, count, g, h):
                made = _stops_at(
                    stops, end, counts[count, FIRST_NODE], counts[count, END_NODE], counts[count, UNTIL]
                )
                row[entries], coefficient[entries] = (
                    len(charge) - len(counts) + count,
                    made * counts[count, SIGN],
                )
                entries += 1
        value, kept = route_value(day, h, stops), 0
        for entry in range(entries):
            value -= charge[row[entry]] * coefficient[entry]
            if can_bind[row[entry]] and coefficient[entry] != 0:
                row[kept], coefficient[kept] = row[entry], coefficient[entry]
                kept += 1
        columns.value[route], columns.length[route] = value, kept if is_allowed else ABSENT


@subroutine
def _stops_at(stops: Integers, end: int, first_node: int, end_node: int, until: int) -> int:
    count = 0
    for stop in range(1, end + 1):
        count += first_node <= stops[stop, NODE] < end_node and stops[stop, FIRST] < until
    return count
