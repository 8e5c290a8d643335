"""The whole-number columns that describe a fleet, and the rules that bind them."""

import numpy as np
from scipy import sparse

from fireopt.core.arrays import Floats, Ints
from fireopt.heuristics.location.data import Data


class Columns:
    """First the places, "station i has at least z vehicles of type k", and then each type's total."""

    def __init__(self, data: Data) -> None:
        self._data = data
        self.stations, self.kinds, self.ranks = np.nonzero(np.arange(data.most.max()) < data.most[:, :, None])
        self.places = len(self.stations)
        # By [station][type], the column of z = 1.
        self.first = (data.most.cumsum() - data.most.ravel()).reshape(data.most.shape)
        self.lower, self.upper = self.point(data.least), self.point(data.most)
        self.lower[self.places :] = np.maximum(self.lower[self.places :], data.fleet_needs)
        self.upper[self.places :] = np.minimum(self.upper[self.places :], data.fleet_limits)

    def __len__(self) -> int:
        return len(self.lower)

    def point(self, fleet: Ints) -> Floats:
        """A fleet as column values."""
        return np.append(self.ranks < fleet[self.stations, self.kinds], fleet.sum(axis=0)).astype(float)

    def rounded(self, values: Floats) -> Ints | None:
        """A legal fleet with about the totals of `values`, from its fullest places; None if that fails."""
        data, fleet = self._data, self._data.least.copy()
        missing = values[self.places : len(self)].round() - fleet.sum(axis=0)
        room = data.capacities - fleet.sum(axis=1)
        for place in np.argsort(-values[: self.places], kind="stable").tolist():
            station, kind = self.stations[place], self.kinds[place]
            if missing[kind] > 0 and room[station] > 0 and self.ranks[place] >= data.least[station, kind]:
                fleet[station, kind] += 1
                missing[kind] -= 1
                room[station] -= 1
        return fleet if (fleet.sum(axis=0) >= data.fleet_needs).all() else None

    def counts(self, values: Floats) -> Ints:
        """By [station][type], how many places in a row are at 1, from the first on."""
        empty = np.flatnonzero(values[: self.places] < 0.5)
        counts = self._data.most.copy()
        np.minimum.at(counts, (self.stations[empty], self.kinds[empty]), self.ranks[empty])
        return counts

    def rules(self, width: int) -> tuple[sparse.csr_array, Floats]:
        """`rows @ columns >= sides`: totals add up, places fill in order, and stations keep within capacity."""
        data, column = self._data, sparse.eye_array(len(self), width, format="csr")

        def sums(groups: Ints, count: int) -> sparse.csr_array:
            cells = (np.ones(self.places), (groups, np.arange(self.places)))
            return sparse.csr_array(cells, shape=(count, width))

        totals = sums(self.kinds, len(data.needs)) - column[self.places :]
        later = np.flatnonzero(self.ranks)
        crowded = np.flatnonzero(data.most.sum(axis=1) > data.capacities)
        loads = sums(self.stations, len(data.capacities))[crowded]
        rows = sparse.vstack([totals, -totals, column[later - 1] - column[later], -loads], format="csr")
        return rows, np.append(np.zeros(rows.shape[0] - len(crowded)), -data.capacities[crowded])
