"""The integer columns that describe a fleet.

A slot is the place for the z-th vehicle of type k at station i. Its binary column h_ikz is 1 if the station has at
least z vehicles of that type. The slots come first, in the order of (i, k, z). Then each station with an opening cost
has a binary column a_i, which is 1 if it holds any vehicle. Each type's total n_k follows.
"""

from typing import NamedTuple

import numpy as np

from fireopt.core.arrays import Flags, Floats, Ints
from fireopt.heuristics.location.data import Data

# In separation, a difference below this is taken as rounding error. That can lose a cut, but not make one invalid.
ROUNDING = 1e-9


class Bounds(NamedTuple):
    """A lower and an upper bound for each of some columns."""

    lower: Floats
    upper: Floats

    @property
    def is_empty(self) -> bool:
        return bool((self.lower > self.upper).any())

    def contains(self, other: "Bounds") -> bool:
        return bool((self.lower <= other.lower).all() and (other.upper <= self.upper).all())

    def intersection(self, other: "Bounds") -> "Bounds":
        return Bounds(np.maximum(self.lower, other.lower), np.minimum(self.upper, other.upper))


class Slots(NamedTuple):
    """Where the fleet's columns are, for the compiled loops that write cuts."""

    first: Ints  # [station][type]: the column of z = 1
    usable: Ints  # [station][type]: how many slots may be 1. The root fixed the others at 0
    stations: Ints  # [slot]
    kinds: Ints  # [slot]: its type
    totals: Ints  # [type]: the column of its total
    capacities: Ints  # [station]


class FleetPoint(NamedTuple):
    """Fractional values of the fleet's columns, at which cuts are sought."""

    values: Floats  # [column]
    fullest: Ints  # the slots above 0, by falling value
    stocked: Flags  # [station]: whether it has such a slot


class FleetColumns:
    """The slots, openings and totals of an instance, and conversions between their values and a fleet's counts."""

    def __init__(self, data: Data) -> None:
        self._data = data
        # By slot: i, k and z − 1.
        self.stations, self.kinds, self.depths = np.nonzero(
            np.arange(data.most.max()) < data.most[:, :, None]
        )
        self.slots = slice(0, len(self.stations))
        # By opening: i.
        self.opened_stations = np.flatnonzero((data.opening[:-1] > 0) & data.most.any(axis=1))
        self.openings = slice(self.slots.stop, self.slots.stop + len(self.opened_stations))
        self.totals = slice(self.openings.stop, self.openings.stop + len(data.needs))
        self.bounds = Bounds(self.values_of(data.least), self.values_of(data.most))
        lower, upper = self.bounds
        lower[self.totals] = np.maximum(lower[self.totals], data.fleet_needs)
        upper[self.totals] = np.minimum(upper[self.totals], data.fleet_limits)

    def __len__(self) -> int:
        return int(self.totals.stop)

    def slots_within(self, usable: Ints) -> Slots:
        """The `Slots` for fleets with at most `usable` vehicles by [station][type]."""
        most = self._data.most
        first = (most.cumsum() - most.ravel()).reshape(most.shape)
        totals = np.arange(self.totals.start, self.totals.stop)
        return Slots(first, usable, self.stations, self.kinds, totals, self._data.capacities)

    def values_of(self, fleet: Ints) -> Floats:
        """The columns' values for a fleet by [station][type]."""
        slots = self.depths < fleet[self.stations, self.kinds]
        openings = fleet[self.opened_stations].any(axis=1)
        return np.concatenate([slots, openings, fleet.sum(axis=0)]).astype(float)

    def counts_of(self, values: Floats) -> Ints:
        """By [station][type], how many slots in a row are 1, from the first on. The slots' values must be 0 or 1."""
        empty = np.flatnonzero(values[self.slots] == 0)
        counts = self._data.most.copy()
        np.minimum.at(counts, (self.stations[empty], self.kinds[empty]), self.depths[empty])
        return counts

    def point_at(self, values: Floats) -> FleetPoint:
        slot_values = values[self.slots]
        fullest = np.argsort(-slot_values, kind="stable")[: np.count_nonzero(slot_values)]
        stocked = np.zeros(len(self._data.capacities), dtype=np.bool_)
        stocked[self.stations[fullest]] = True
        return FleetPoint(values[: len(self)].copy(), fullest, stocked)

    def rounded(self, values: Floats) -> Ints | None:
        """A fleet with the rounded totals of `values`, in its fullest slots that have room. None if it is too small.

        If `values` are those of a fleet that obeys the capacities, the result is that fleet.
        """
        data = self._data
        fleet = data.least.copy()
        missing = values[self.totals].round() - fleet.sum(axis=0)
        room = data.capacities - fleet.sum(axis=1)
        for slot in np.argsort(-values[self.slots], kind="stable").tolist():
            station, kind = self.stations[slot], self.kinds[slot]
            if missing[kind] > 0 and room[station] > 0 and self.depths[slot] >= data.least[station, kind]:
                fleet[station, kind] += 1
                missing[kind] -= 1
                room[station] -= 1
        return fleet if (fleet.sum(axis=0) >= data.fleet_needs).all() else None
