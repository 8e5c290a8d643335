"""Two reasons why a fractional fleet leaves a share of an incident unserved inside a radius.

Too few vehicles stand inside it (`share_served`), or too many of a small fleet stand outside (`share_stranded`).
"""

from typing import NamedTuple

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.heuristics.compiled import subroutine
from fireopt.heuristics.location.data import Orders

ROUNDING = 1e-9


class Places(NamedTuple):
    """Where the fleet's columns are. A place is "station i has at least z of type k"; the types' totals follow."""

    first: Ints  # [station][type]: the column of its first vehicle
    usable: Ints  # [station][type]: how many columns from there on may be above 0
    stations: Ints  # [place]
    kinds: Ints  # [place]
    capacities: Ints  # [station]


class Point(NamedTuple):
    values: Floats  # [column]
    fullest: Ints  # the places above 0, by falling value
    stocked: Flags  # [station]: it has such a place


@subroutine
def share_served(
    places: Places, values: Floats, stations: Orders, needs: Ints, begin: int, end: int
) -> tuple[float, float]:
    """The largest share y of the needs for types `begin` to `end` − 1 that `stations` meet, and its threshold.

    Serving y takes y times the need, with at most y from a place and y times its capacity from a station.
    That supply is concave in y, so Newton's method comes down to the answer in a few steps.
    """
    share, threshold = 1.0, 1.0
    while share > 0:
        supply, lacking = split_supply(places, values, stations, needs, begin, end, share, 0.0, values)
        if supply >= lacking * share - ROUNDING:
            break
        share, threshold = supply / lacking, share
    return share, threshold


@subroutine
def split_supply(
    places: Places,
    values: Floats,
    stations: Orders,
    needs: Ints,
    begin: int,
    end: int,
    threshold: float,
    slope: float,
    slopes: Floats,
) -> tuple[float, int]:
    """Count the places and stations above `threshold` as full. Returns the others' supply and the need left to them.

    `stations` serve the incident only if those other places meet that need. Adds `slope` to their `slopes`.
    """
    first, usable, supply, lacking = places.first, places.usable, 0.0, 0
    for kind in range(begin, end):
        lacking += needs[kind]
    for position in range(len(stations)):
        station, below, full = stations[position], 0.0, 0
        for kind in range(begin, end):
            for z in range(min(needs[kind], usable[station, kind])):
                value = values[first[station, kind] + z]
                full += value > threshold
                below += 0.0 if value > threshold else value
        if below + full * threshold > places.capacities[station] * threshold:
            lacking -= places.capacities[station]
            continue
        supply, lacking = supply + below, lacking - full
        for kind in range(begin, end if slope else begin):
            for z in range(min(needs[kind], usable[station, kind])):
                if values[first[station, kind] + z] <= threshold:
                    slopes[first[station, kind] + z] += slope
    return supply, lacking


@subroutine
def share_stranded(
    places: Places, point: Point, losses: Floats, loss: float, kind: int, need: int, least_total: int
) -> tuple[float, int]:
    """The share left unserved because of the type's places beyond `loss`, and how many of the fullest show it.

    With N vehicles of a type, a served incident leaves at most N − need in a set A of such places. An unserved one
    leaves at most |A|, and N ≥ `least_total`. So Σ_A − N + need ≤ (|A| − least_total + need) × the share unserved.
    """
    values, spare, taken, best_taken = point.values, least_total - need, 0, 0
    excess, share = need - values[len(places.kinds) + kind], 0.0
    for position in range(len(point.fullest)):
        place = point.fullest[position]
        if values[place] <= share:
            break
        if places.kinds[place] == kind and losses[places.stations[place]] > loss:
            excess, taken = excess + values[place], taken + 1
            if taken > spare and excess > share * (taken - spare):
                share, best_taken = excess / (taken - spare), taken
    return share, best_taken
