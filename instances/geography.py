"""Places on the Earth, and the distances between them."""

from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from fireopt.core.arrays import Floats

EARTH_RADIUS_KM = 6371.0088
NEEDS_POSITION = "needs a latitude and a longitude (in a table, or x and y with the setting `crs`)"

# In degrees; north and east are positive.
Latitude = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=-90, le=90)]
Longitude = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=-180, le=180)]


def great_circle_km(
    latitudes_a: ArrayLike, longitudes_a: ArrayLike, latitudes_b: ArrayLike, longitudes_b: ArrayLike
) -> Floats:
    """The distance `[a][b]` from each place of one list to each of another."""
    north_a, east_a = (
        np.radians(np.reshape(np.asarray(degrees), (-1, 1))) for degrees in (latitudes_a, longitudes_a)
    )
    north_b, east_b = (
        np.radians(np.reshape(np.asarray(degrees), (1, -1))) for degrees in (latitudes_b, longitudes_b)
    )
    return haversine_km(north_a, east_a, north_b, east_b)


def haversine_km(north_a: Floats, east_a: Floats, north_b: Floats, east_b: Floats) -> Floats:
    """The distance between the places of two arrays of radians, entry by entry."""
    haversine = (
        np.sin((north_b - north_a) / 2) ** 2
        + np.cos(north_a) * np.cos(north_b) * np.sin((east_b - east_a) / 2) ** 2
    )
    # Rounding can lift the haversine of opposite points above 1.
    distances: Floats = 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1.0)))
    return distances
