"""Each station's penalty as a piecewise-linear function of a count, with its pieces ending at the distinct needs."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fireopt.core.arrays import Floats, Ints
from fireopt.instances.shortage.instance import ShortageInstance


class Piecewise(NamedTuple):
    """The distinct needs as rising levels, and tables by [station][level]. No count reaches the last level.

    In the methods, `station` and `units` are broadcast against each other.
    """

    needs: Ints
    possible: Floats  # how many events of Q_j need exactly this many units
    weight: Floats  # the unit penalty of the events that need exactly this many
    weight_from: Floats  # the same, of those that need this many or more
    shortfall_at: Floats  # the penalty for the units still missing, once this many are there

    @classmethod
    def of(cls, instance: ShortageInstance) -> "Piecewise":
        order = np.argsort(instance.needs, kind="stable")
        needs, firsts = np.unique(instance.needs[order], return_index=True)

        def by_level(by_event: ArrayLike) -> Floats:
            table = np.zeros((len(instance.stations), len(needs) + 1))
            table[:, :-1] = np.add.reduceat(np.asarray(by_event)[order], firsts, dtype=np.float64).T
            return table

        levels = np.append(needs, np.iinfo(np.int64).max)
        weight = by_level(instance.unit_penalty)
        weight_from = _sums_from(weight)
        shortfall_at = np.zeros_like(weight)
        shortfall_at[:, :-1] = _sums_from(weight_from[:, 1:] * np.diff(levels))
        return cls(levels, by_level(instance.possible), weight, weight_from, shortfall_at)

    def uncovered(self, station: ArrayLike, units: ArrayLike) -> Floats:
        """The penalty for the events that `units` cannot serve. It is also the slope of `shortfall`."""
        penalty: Floats = self.weight_from[np.asarray(station), self._next_level(units)]
        return penalty

    def shortfall(self, station: ArrayLike, units: ArrayLike) -> Floats:
        """The penalty for the missing units, whether `units` are the station's own or its pool's. Convex."""
        cell = (np.asarray(station), level := self._next_level(units))
        penalty: Floats = self.shortfall_at[cell] + self.weight_from[cell] * (
            self.needs[level] - np.asarray(units)
        )
        return penalty

    def own(self, station: ArrayLike, units: ArrayLike) -> Floats:
        """The two penalties that depend on the station's own units. They drop at each need, so are not convex."""
        return self.uncovered(station, units) + self.shortfall(station, units)

    def drop_at(self, station: Ints, need: Ints) -> Floats:
        """What the last unit of a need takes off `own`: it also covers the events with that need."""
        cell = (station, self._next_level(need - 1))
        drop: Floats = self.weight_from[cell] + self.weight[cell]
        return drop

    def total(self, counts: Ints, pooled: Ints) -> float:
        """The objective, from every station's own and pooled units."""
        stations = np.arange(len(counts))
        return float((self.own(stations, counts) + self.shortfall(stations, pooled)).sum())

    def needs_between(self, station: int, low: int, high: int) -> list[int]:
        """The needs above `low`, up to and including `high`, that carry a penalty at a station."""
        levels = slice(*self._next_level([low, high]))
        needs: list[int] = self.needs[levels][self.weight[station, levels] > 0].tolist()
        return needs

    def _next_level(self, units: ArrayLike) -> Ints:
        return np.searchsorted(self.needs, np.asarray(units), side="right")


def _sums_from(table: Floats) -> Floats:
    """Each entry plus those to its right. Adding from the top keeps small penalties free of cancellation."""
    return np.ascontiguousarray(table[:, ::-1].cumsum(axis=1)[:, ::-1])
