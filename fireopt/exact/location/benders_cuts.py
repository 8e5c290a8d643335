"""Benders cuts: lower bounds on an incident's travel or damage that are linear in the fleet's columns.

Every cut holds for every legal fleet, and at a whole fleet the strongest one gives the incident's least travel,
or its least damage. Both have closed forms, so no subproblem goes to a solver. For the travel cuts, see Fischetti,
Ljubić and Sinnl (2017), "Redesigning Benders decomposition for large-scale facility location", Manage. Sci. 63, 2146.
"""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.exact.location.rings import Rings
from fireopt.exact.location.shares import ROUNDING, Places, Point, share_served, share_stranded, split_supply
from fireopt.heuristics.compiled import compiled, subroutine
from fireopt.heuristics.location.data import Data, Orders


class CutBuffer(NamedTuple):
    """Room for rows in compressed form, and for the one being written."""

    columns: Ints
    entries: Floats
    starts: Ints
    sides: Floats
    slopes: Floats  # [column]
    suppliers: Orders


def new_buffer(nonzeros: int, rows: int, columns: int, stations: int) -> CutBuffer:
    positions, starts = np.empty(nonzeros + columns, dtype=np.int64), np.zeros(rows + 1, dtype=np.int64)
    return CutBuffer(
        positions,
        np.empty(len(positions)),
        starts,
        np.empty(rows),
        np.zeros(columns),
        np.empty(stations, np.int32),
    )


@compiled
def violated_cuts(
    data: Data,
    places: Places,
    rings: Rings,
    groups: Ints,
    point: Point,
    stranding: Ints,
    floors: Floats,
    start: int,
    out: CutBuffer,
) -> tuple[int, int]:
    """Write the cuts `θ + slopes · columns ≥ side` that ask more of a surrogate θ than its entry of `floors`.

    The surrogates are the rings, each group's travel, and each group's damage beyond its rings. Group g has the
    incidents from `groups[g]` to `groups[g + 1]` − 1. Stranding is tried for the types listed in `stranding`.
    Goes from surrogate `start` until `out` is full; returns the next surrogate and the number of cuts.
    """
    values, slopes, found, surrogate = point.values, out.slopes, 0, start
    while surrogate < len(floors) and out.starts[found] + len(values) < len(out.columns):
        group, side = surrogate - len(rings.rises), 0.0
        if group < 0:
            j, rank, rise = rings.incidents[surrogate], rings.ranks[surrogate], rings.rises[surrogate]
            side = _damage_cut(data, places, point, stranding, j, rank, rank + 1, rise, out)
        elif group < len(groups) - 1:
            for j in range(groups[group], groups[group + 1]):
                side += _travel_cut(data, places, values, j, slopes)
        else:
            for j in range(groups[group - len(groups) + 1], groups[group - len(groups) + 2]):
                side += _damage_cut(
                    data, places, point, stranding, j, rings.extent[j], len(data.least) - 1, 1.0, out
                )
        asked, end = side, out.starts[found]
        for column in range(len(values)):
            if slopes[column]:
                out.columns[end], out.entries[end] = column, slopes[column]
                asked -= slopes[column] * values[column]
                slopes[column] = 0.0
                end += 1
        if asked > floors[surrogate]:
            out.columns[end], out.entries[end] = len(values) + surrogate, 1.0
            out.sides[found], out.starts[found + 1] = side, end + 1
            found += 1
        surrogate += 1
    return surrogate, found


@subroutine
def _travel_cut(data: Data, places: Places, values: Floats, j: int, slopes: Floats) -> float:
    """At any price, r vehicles cost at least r times that price, less what the cheaper ones save.

    The best price is that of the critical station, at which the supply reaches r.
    """
    first, usable, travel, side = places.first, places.usable, data.travel, 0.0
    for kind in range(len(data.needs)):
        need, layer = data.needs[kind, j], kind % len(travel)
        order, supply, critical = data.orders[layer, j], 0.0, 0
        for critical in range(len(order)):
            for z in range(min(need, usable[order[critical], kind])):
                supply += values[first[order[critical], kind] + z]
            if supply >= need - ROUNDING:
                break
        price = travel[layer, order[critical], j]
        side += need * price
        for rank in range(critical):
            for z in range(min(need, usable[order[rank], kind])):
                slopes[first[order[rank], kind] + z] += price - travel[layer, order[rank], j]
    return side


@subroutine
def _damage_cut(
    data: Data,
    places: Places,
    point: Point,
    stranding: Ints,
    j: int,
    begin: int,
    end: int,
    unit: float,
    out: CutBuffer,
) -> float:
    """Each rise in damage after the ranks `begin` to `end` − 1 is paid, times the share not served inside it."""
    needs, order, losses, values = data.needs[:, j], data.orders[-1, j], data.losses[:, j], point.values
    types, side, supplying = len(needs), 0.0, 0
    for rank in range(end):
        out.suppliers[supplying] = order[rank]
        supplying += point.stocked[order[rank]]
        loss, rise = losses[order[rank]], (losses[order[rank + 1]] - losses[order[rank]]) / unit
        if rank < begin or rise <= 0:
            continue
        # Each type limits the share served, and so do all together, through the stations' capacities.
        late, scarce, scarce_end, threshold = ROUNDING, 0, 0, 1.0
        for group in range(types + (types > 1)):
            kind, kind_end = group % types, min(group + 1, types)
            share, at = share_served(places, values, out.suppliers[:supplying], needs, kind, kind_end)
            if 1 - share > late:
                late, scarce, scarce_end, threshold = 1 - share, kind, kind_end, at
        stranded, outside = -1, 0
        for position in range(len(stranding) if scarce_end else 0):
            kind = stranding[position]
            share, taken = share_stranded(
                places, point, losses, loss, kind, needs[kind], data.fleet_needs[kind]
            )
            if share > late + ROUNDING:
                late, stranded, outside = share, kind, taken
        if stranded >= 0:
            slope = rise / (outside - data.fleet_needs[stranded] + needs[stranded])
            for position in range(len(point.fullest)):
                place = point.fullest[position]
                if outside and places.kinds[place] == stranded and losses[places.stations[place]] > loss:
                    out.slopes[place] -= slope
                    outside -= 1
            out.slopes[len(places.kinds) + stranded] += slope
            side += slope * needs[stranded]
        elif scarce_end:
            inside, slopes = order[: rank + 1], out.slopes
            _, lacking = split_supply(
                places, values, inside, needs, scarce, scarce_end, threshold, 0.0, slopes
            )
            split_supply(places, values, inside, needs, scarce, scarce_end, threshold, rise / lacking, slopes)
            side += rise
        else:
            break
    return side
