"""Benders cuts on damage: a fleet is late for a ring if too few vehicles stand inside it.

Take a ring and a set of types, of which its incident needs r_k each and R in all. The useful slots are the h_ikz of
those types with i inside the ring and z ≤ r_k. Choose any stations and any other useful slots to count as full. Let d
be R, less the capacity of each full station and 1 for each full slot. If d > 0, then

    ℓ ≥ 1 − (the sum of the remaining useful slots) / d.

Proof. For ℓ = 1 it is trivial. If ℓ = 0, at least r_k useful slots of each type are 1, which is R in all. A full
station holds at most its capacity of them, and a full slot is at most 1. So the remaining ones sum to at least d.

With nothing full, this is row (T6) of the `tight` model. At an integer fleet that is late, take one type that is
short, and its occupied slots as full: the cut is then ℓ ≥ 1. So these cuts price every integer fleet exactly.

With times by type, a ring may hold some of a station's types and not the others. Only the slots of those are useful,
and the caller gives the others a `usable` count of 0. The proof stays as it is: a station holds at most its capacity
of useful slots, whichever they are.

Separation. Serving a share y of the incident inside the ring takes yR vehicles, with at most y from a slot and y times
its capacity from a station. For a threshold y, the deepest cut counts as full whatever exceeds those limits.
"""

from typing import NamedTuple

from fireopt.core.arrays import Floats, Ints
from fireopt.exact.location.columns import ROUNDING, Slots
from fireopt.heuristics.location.data import Orders
from fireopt.jit.decorators import subroutine


class SupplyCut(NamedTuple):
    """The choices that define a ring's cut at a given point."""

    first_kind: int
    end_kind: int  # the types are those from `first_kind` to before this one
    threshold: float  # what exceeds it counts as full


@subroutine
def deepest_supply_cut(
    slots: Slots, values: Floats, stations: Orders, needs: Ints, first_kind: int, end_kind: int
) -> tuple[float, SupplyCut]:
    """The most that a cut on these types asks of ℓ at `values`, and that cut. If it asks more than 0, its d is above 0.

    The supply is concave in the share y, so Newton's method comes down from 1 to the largest y in a few steps.
    `stations` are those inside the ring. Any whose slots are all 0 may be left out.
    """
    share = 1.0
    cut = SupplyCut(first_kind, end_kind, share)
    while share > 0:
        trial = SupplyCut(first_kind, end_kind, share)
        supply, lacking = _supply_and_lack(slots, values, stations, needs, trial)
        if supply >= lacking * share - ROUNDING:
            break
        share = supply / lacking
        cut = trial
    return 1 - share, cut


@subroutine
def add_supply_cut(
    slots: Slots,
    values: Floats,
    inside: Orders,
    needs: Ints,
    cut: SupplyCut,
    weight: float,
    coefficients: Floats,
) -> float:
    """Add `weight` times the cut to a row `surrogate + coefficients · fleet ≥ side`. Returns its part of the side.

    `inside` must list once each station that has any type inside the ring.
    """
    _, lacking = _supply_and_lack(slots, values, inside, needs, cut)
    coefficient = weight / lacking
    for position in range(len(inside)):
        station = inside[position]
        station_is_full, _, _ = _split_station(slots, values, station, needs, cut)
        if station_is_full:
            continue
        for kind in range(cut.first_kind, cut.end_kind):
            for z in range(min(needs[kind], slots.usable[station, kind])):
                slot = slots.first[station, kind] + z
                if values[slot] <= cut.threshold:
                    coefficients[slot] += coefficient
    return weight


@subroutine
def _supply_and_lack(
    slots: Slots, values: Floats, stations: Orders, needs: Ints, cut: SupplyCut
) -> tuple[float, int]:
    """The sum of the remaining useful slots at `values`, and d."""
    supply = 0.0
    lacking = 0
    for kind in range(cut.first_kind, cut.end_kind):
        lacking += needs[kind]
    for position in range(len(stations)):
        station = stations[position]
        station_is_full, full_slots, remaining = _split_station(slots, values, station, needs, cut)
        if station_is_full:
            lacking -= slots.capacities[station]
        else:
            lacking -= full_slots
            supply += remaining
    return supply, lacking


@subroutine
def _split_station(
    slots: Slots, values: Floats, station: int, needs: Ints, cut: SupplyCut
) -> tuple[bool, int, float]:
    """Whether the station counts as full, how many of its useful slots do, and the sum of the others."""
    full_slots = 0
    remaining = 0.0
    for kind in range(cut.first_kind, cut.end_kind):
        for z in range(min(needs[kind], slots.usable[station, kind])):
            value = values[slots.first[station, kind] + z]
            is_full = value > cut.threshold
            full_slots += 1 if is_full else 0
            remaining += 0.0 if is_full else value
    supply = remaining + full_slots * cut.threshold
    return supply > slots.capacities[station] * cut.threshold, full_slots, remaining
