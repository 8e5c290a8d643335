"""What the maps of location share: coordinates, the frame, and the stations' marks and labels."""

import math
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from fireopt.core.arrays import Floats, Ints
from fireopt.instances.location import LocationInstance
from fireopt.reports.plots import labels

MOST_NAMED_INCIDENTS = 20
# Above so many, marks are drawn as one image, which keeps a report small.
MOST_VECTOR_MARKS = 2000
STATION_TEXT = "#9A3B00"
INCIDENT_TEXT = "#444444"
UNUSED_TEXT = "#707070"
_MOST_TYPES_LISTED = 5


def fleet_texts(instance: LocationInstance, fleet: Ints) -> tuple[str, list[str]]:
    """How to read a station's counts, such as `2+0+1`, and those of each station."""
    if len(instance.vehicle_types) > _MOST_TYPES_LISTED:
        key = "vehicles of all types"
        fleet = fleet.sum(axis=1, keepdims=True)
    else:
        key = f"vehicles ({' + '.join(labels.short(name, 16) for name in instance.vehicle_types)})"
    return key, ["+".join(map(str, counts)) for counts in fleet]


def _positions(instance: LocationInstance, across: str, up: str) -> Floats | None:
    """Two fields of every station and then of every incident, or None if any is missing."""
    places = (*instance.stations, *instance.incidents)
    points = np.array([(getattr(place, across), getattr(place, up)) for place in places], np.float64)
    return None if np.isnan(points).any() else points


def coordinates(instance: LocationInstance) -> Floats | None:
    if (points := _positions(instance, "x", "y")) is not None:
        return points
    points = _positions(instance, "longitude", "latitude")
    if points is not None and np.ptp(points[:, 0] % 360) < np.ptp(points[:, 0]) - 180:
        points[:, 0] %= 360  # The places lie on both sides of the 180th meridian.
    return points


def mark_stations(
    ax: Axes, points: Floats, colour: str, width: float, title: str
) -> list[tuple[Artist, str]]:
    """Hollow, because an incident often lies at the very same place. Returns the legend's entry, if any."""
    style: dict[str, Any] = {"marker": "s", "ms": 11, "mfc": "none", "mec": colour, "mew": width, "ls": ""}
    return [(ax.plot(*points.T, zorder=3 + width / 2, **style)[0], title)] if len(points) else []


def mark_sizes(frequencies: Floats) -> Floats:
    largest = np.clip(
        16_000 / max(len(frequencies), 1), 20 if len(frequencies) <= MOST_VECTOR_MARKS else 6, 110
    )
    sizes: Floats = largest * (0.25 + 0.75 * frequencies / (frequencies.max(initial=0) or 1))
    return sizes


def frame(ax: Axes, instance: LocationInstance, points: Floats) -> None:
    if _positions(instance, "x", "y") is not None:
        aspect = 1.0
    else:
        aspect = 1 / max(math.cos(math.radians(points[:, 1].mean())), 0.01)
        ax.set(xlabel="Longitude", ylabel="Latitude")
        ax.ticklabel_format(useOffset=False)
    ax.update_datalim(points)
    ax.margins(0.05)
    ax.set_aspect(aspect, adjustable="datalim")
