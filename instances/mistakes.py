"""Detectors of likely mistakes in valid data, for `Instance.likely_mistakes`."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from fireopt.core.errors import listed, shown
from fireopt.instances.geography import great_circle_km
from fireopt.tabular.names import one_typo_apart

_MOST_PAIRS = 1_000_000
_CENTRES_TRIED = 32
# A place is an outlier beyond this many kilometres, and this many times the median distance, from the centre.
_FAR_KM, _FAR_RATIO = 50, 5
# Almost nobody lives beyond these latitudes.
_SOUTHMOST, _NORTHMOST = -60, 80


def misspellings(suspects: Mapping[str, str], known: Iterable[str]) -> Iterator[str]:
    """A message for each suspect word that is one typo from a known one.

    `suspects` maps a word to where it stands, such as "unit 'U1', capabilities".
    """
    words = list(known)
    for word, place in list(suspects.items())[: _MOST_PAIRS // max(len(words), 1)]:
        if near := next((other for other in words if one_typo_apart(word, other)), None):
            yield f"{place}: {shown(word)} and {shown(near)} are taken to be different; did you mean {shown(near)}?"


def misplaced(places: Mapping[str, Sequence[Any]]) -> Iterator[str]:
    """A message for each kind of mistake in coordinates: zero, swapped, or with the wrong sign.

    `places` maps a noun to records with a `name`, and a `latitude` and `longitude` that may be None.
    """
    located = [
        (noun, place)
        for noun, group in places.items()
        for place in group
        if place.latitude is not None and place.longitude is not None
    ]
    if len(located) < 2:
        return
    north, east = np.array([(place.latitude, place.longitude) for _, place in located]).T
    unexplained = np.ones(len(located), dtype=np.bool_)
    for mistake, suspected in _coordinate_mistakes(north, east):
        for noun in places:
            if names := [
                located[i][1].name for i in np.flatnonzero(suspected & unexplained) if located[i][0] == noun
            ]:
                yield f"{noun} {listed(names)}: {mistake}"
        unexplained &= ~suspected


def _coordinate_mistakes(north: Any, east: Any) -> Iterator[tuple[str, Any]]:
    zero = "a coordinate is 0, far from the other places; give the true position, or leave both out"
    swapped = "latitude and longitude seem to be swapped; exchange them"
    at_origin = (north == 0) & (east == 0)
    if at_origin.all():
        yield "latitude and longitude are 0; give the true position, or leave both out", at_origin
        return
    polar = (north < _SOUTHMOST) | (north > _NORTHMOST)
    trusted = ~at_origin & ~polar
    if not trusted.any():
        yield zero, at_origin
        yield swapped, (east > _SOUTHMOST) & (east < _NORTHMOST)
        return
    # The centre is a real place, since a mean would lie between the right places and the swapped ones.
    tried = np.flatnonzero(trusted)[:: max(1, trusted.sum() // _CENTRES_TRIED)]
    distances = great_circle_km(north[tried], east[tried], north[trusted], east[trusted])
    medians = np.quantile(distances, 0.5, axis=1, method="lower")
    centre, radius = tried[medians.argmin()], max(_FAR_KM, _FAR_RATIO * medians.min())

    def from_centre(latitudes: Any, longitudes: Any) -> Any:
        return great_circle_km(north[centre], east[centre], latitudes, longitudes)[0]

    distance = from_centre(north, east)

    def mended_by(latitudes: Any, longitudes: Any) -> Any:
        return (distance > radius) & (from_centre(latitudes, longitudes) < np.minimum(radius, distance / 10))

    yield zero, (distance > 10 * radius) & ((north == 0) | (east == 0))
    yield swapped, mended_by(east, north) & (np.abs(east) <= 90)
    yield "the longitude seems to have the wrong sign; west is negative", mended_by(north, -east)
    yield "the latitude seems to have the wrong sign; south is negative", mended_by(-north, east)
