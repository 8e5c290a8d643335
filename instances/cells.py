"""Merging nearby points into the cells of a square grid, and how far that moves them."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fireopt.core.arrays import Floats, Ints
from fireopt.core.errors import InputError, shown
from fireopt.instances.geography import EARTH_RADIUS_KM, haversine_km

_LEAST_KM, _MOST_KM = 0.001, 1000


@dataclass(frozen=True)
class Merger:
    """Points in degrees, with their frequencies and the cell of each, numbered from 0."""

    latitudes: Floats
    longitudes: Floats
    frequencies: Floats
    cell_of: Ints

    @classmethod
    def on_grid(
        cls, latitudes: Floats, longitudes: Floats, frequencies: Floats, km: float, kinds: Sequence[Hashable]
    ) -> "Merger":
        """Points share a cell if they are in one square of side `km` and of one kind."""
        if (
            isinstance(km, bool)
            or not isinstance(km, int | float | np.number)
            or not _LEAST_KM <= km <= _MOST_KM
        ):
            raise InputError(f"a cell's side must be from {_LEAST_KM} to {_MOST_KM} km, got {shown(km)}")
        side = km / EARTH_RADIUS_KM
        rows = np.floor(np.radians(latitudes) / side)
        # Each row of squares is divided at its own latitude, so they keep their size over any extent.
        columns = np.floor(np.radians(longitudes) * np.cos((rows + 0.5) * side) / side)
        numbers: dict[Hashable, int] = {}
        keys = np.column_stack([rows, columns, [numbers.setdefault(kind, len(numbers)) for kind in kinds]])
        return cls(
            latitudes, longitudes, frequencies, np.unique(keys, axis=0, return_inverse=True)[1].ravel()
        )

    @cached_property
    def firsts(self) -> Ints:
        """One point of each cell."""
        return np.unique(self.cell_of, return_index=True)[1]

    @cached_property
    def totals(self) -> Floats:
        return np.bincount(self.cell_of, self.frequencies).astype(np.float64)

    def mean(self, values: Floats) -> Floats:
        """Each cell's mean along the first axis, by frequency. A cell's values are all inf, or none is."""
        weights = np.where(self.totals[self.cell_of] > 0, self.frequencies, 1.0)
        shares = weights / np.bincount(self.cell_of, weights)[self.cell_of]
        # As offsets from the cell's first value, so that equal values keep every digit.
        means = values[self.firsts].astype(np.float64)
        offsets = np.subtract(
            values, means[self.cell_of], out=np.zeros(values.shape), where=np.isfinite(values)
        )
        np.add.at(means, self.cell_of, (offsets.T * shares).T)
        return means

    @cached_property
    def centres(self) -> Floats:
        """[cell][latitude, longitude], to about 10 cm."""
        return self.mean(np.column_stack([self.latitudes, self.longitudes])).round(6)

    @cached_property
    def errors_km(self) -> Floats:
        """How far each point is from its cell's centre."""
        north, east = np.radians(self.centres[self.cell_of]).T
        own_north, own_east = np.radians(self.latitudes), np.radians(self.longitudes)
        return haversine_km(own_north, own_east, north, east)

    def records(self) -> list[dict[str, Any]]:
        return [
            {"name": f"C{number}", "latitude": north, "longitude": east, "frequency": total}
            for number, ((north, east), total) in enumerate(
                zip(self.centres.tolist(), self.totals.tolist(), strict=True), 1
            )
        ]
